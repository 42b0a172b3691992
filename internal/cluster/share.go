package cluster

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/linear/system"
)

// A share is one rank's part of the system, in a worker or in the coordinator itself. It
// carries out the coordinator's requests one at a time, in the goroutine of serve.
type share struct {
	inbox *mailbox
	reply func(envelope)
	conn  *connection
	team  *par.Team

	merger  *rowMerger // while rows arrive
	rows    *shareRows
	borders setBorders

	// By local number. frozen is the vector that was last collected or loaded.
	b, frozen []float64
	system    *system.System

	sweepers   map[uint64]sweeper // of the last relaxation, by the checksum of their rows
	relaxation *shareRelaxation   // or nil
	multigrid  *shareMultigrid    // or nil
}

// serve carries out requests until ctx ends, with a team of the given size.
func (s *share) serve(ctx context.Context, workers int) {
	s.team = par.NewTeam(workers)
	defer s.team.Close()
	defer s.stopIterating()
	for ctx.Err() == nil {
		if request, found := s.inbox.take(); found {
			body, err := s.handle(ctx, request)
			if err != nil {
				body = failed{err.Error()}
			}
			if body != nil && ctx.Err() == nil {
				s.reply(envelope{request.Tag, body})
			}
		} else if s.multigrid == nil || !s.multigrid.cycleAlone(time.Now()) {
			select {
			case <-s.inbox.wake:
			case <-ctx.Done():
			}
		}
	}
}

// handle carries out a request, and returns its reply if it has one.
func (s *share) handle(ctx context.Context, request delivery) (reply any, err error) {
	switch m := request.Body.(type) {
	case failed:
		return nil, errors.New(m.Reason) // the request could not be decoded
	case assignRows:
		s.stopIterating()
		s.merger, s.system = &rowMerger{assignRows: m, previous: s.rows}, nil
		return nil, nil
	case rowBatch:
		return s.addRows(m)
	case setBorders:
		if !sameBorders(m, s.borders) {
			s.multigrid = nil
		}
		s.borders = m
		return nil, nil
	case loadVectors:
		return nil, s.load(m)
	case pauseSweeps:
		if s.relaxation != nil {
			s.relaxation.pause()
		}
		return nil, nil
	}
	if s.system == nil {
		return nil, errDamaged
	}
	switch m := request.Body.(type) {
	case freeze:
		return s.freeze(), nil
	case measure:
		return s.measure(m)
	case startRelaxation, resumeSweeps, pollSweeps:
		return s.handleRelaxation(m)
	}
	return s.handleMultigrid(ctx, request)
}

func sameBorders(a, b setBorders) bool {
	return slices.EqualFunc(a.Borders, b.Borders, func(a, b border) bool {
		return slices.Equal(a.Sends, b.Sends) && slices.Equal(a.Reads, b.Reads)
	})
}

// stopIterating drops the iterate of either method, and keeps their set-up.
func (s *share) stopIterating() {
	if s.relaxation != nil {
		s.relaxation.close()
		s.relaxation = nil
	}
	if s.multigrid != nil {
		s.multigrid.x, s.multigrid.midCycle = nil, false
	}
}

// addRows takes in a batch of rows. After the last it returns the share's ghosts.
func (s *share) addRows(batch rowBatch) (reply any, err error) {
	if s.merger == nil {
		return nil, errDamaged
	}
	if len(batch.Nodes) > 0 {
		s.multigrid = nil // before the new rows take memory
	}
	if err := s.merger.add(batch); err != nil || !batch.Last {
		return nil, err
	}
	rows, err := s.merger.finish()
	s.merger = nil
	if err != nil {
		return nil, err
	}
	if rows != s.rows {
		s.rows, s.multigrid = rows, nil
	}
	return ghostList{gather(rows.nodes, rows.ghosts)}, nil
}

func (s *share) load(m loadVectors) (err error) {
	if s.rows == nil || len(m.B) != len(s.rows.own) || len(m.X) != len(s.rows.own) {
		return errDamaged
	}
	s.stopIterating()
	if m.Workers > 0 {
		s.team.Resize(m.Workers)
	}
	s.b, s.frozen = hugepage.Make[float64](len(s.rows.nodes)), hugepage.Make[float64](len(s.rows.nodes))
	scatter(s.b, s.rows.own, m.B)
	scatter(s.frozen, s.rows.own, m.X)
	s.system, err = system.New(s.rows.a, s.b)
	return err
}

// freeze copies the iterate into the frozen vector, and returns its own nodes' values.
// Relaxation goes on meanwhile.
func (s *share) freeze() ownValues {
	if s.relaxation != nil {
		s.relaxation.copyValues(s.frozen)
	} else if s.multigrid != nil {
		s.multigrid.copyValues(s.frozen)
	}
	return ownValues{gather(s.frozen, s.rows.own)}
}

// measure computes the residual of the share's rows for the frozen vector.
func (s *share) measure(m measure) (reply any, err error) {
	const rowsPerTask = 16 << 10
	if len(m.Ghosts) != len(s.rows.ghosts) {
		return nil, errDamaged
	}
	scatter(s.frozen, s.rows.ghosts, m.Ghosts)
	own := s.rows.own
	readings := make([]system.Reading, (len(own)+rowsPerTask-1)/rowsPerTask)
	s.team.Ranges(len(own), rowsPerTask, func(_, lo, hi int) {
		nodes := halo.List(own[lo:hi])
		reading := s.system.Read(nodes, problem.Roster{}, s.frozen)
		if m.Precise {
			reading = s.system.Confirm(reading, nodes, problem.Roster{}, s.frozen).(system.Reading)
		}
		readings[lo/rowsPerTask] = reading
	})
	return measurement{sumReadings(readings)}, nil
}

func sumReadings(readings []system.Reading) (total system.Reading) {
	for _, r := range readings {
		total = total.Plus(r).(system.Reading)
	}
	return total
}
