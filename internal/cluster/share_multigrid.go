package cluster

import (
	"context"
	"slices"
	"time"

	"github.com/asolve/asolve/internal/linear/multilevel/substructure"
)

// maxCyclesAlone is the most cycles that a share makes while it waits for one correction.
// The first saves about a third of the corrections on the gallery's diffusion problems,
// and the second a few more on porous3d. After that the error is all on the interface.
const maxCyclesAlone = 2

// shareMultigrid is a share's part in multigrid: it descends, sends its coarse right-hand
// side, and ascends when the correction comes. Under the asynchronous schedule it does
// not idle in between, but goes on cycling on its interior.
type shareMultigrid struct {
	subdomain *substructure.Subdomain
	options   substructure.Options
	fixed     []bool    // by local number: on the interface, or a ghost
	x         []float64 // the iterate, or nil before startCycles
	midCycle  bool      // it has descended, and awaits a correction
	async     bool

	sentAt      time.Time     // of the last coarse right-hand side
	wait        time.Duration // for the last correction
	cycleTime   time.Duration
	cyclesAlone int // since sentAt
}

// handleMultigrid serves one request of the multigrid method: it builds the hierarchy, starts
// the cycles, or ends a cycle with the coarse correction. After a start, or a correction that
// is not the last, it descends again and replies with the coarse residual.
func (s *share) handleMultigrid(ctx context.Context, request delivery) (reply any, err error) {
	if m, ok := request.Body.(buildHierarchy); ok {
		return s.buildHierarchy(ctx, m.Options)
	}
	g, began := s.multigrid, time.Now()
	if g == nil {
		return nil, errDamaged
	}
	switch m := request.Body.(type) {
	case startCycles:
		s.stopIterating()
		g.x, g.async = slices.Clone(s.frozen), m.Async
		g.subdomain.Start(g.x, s.b)
	case correction:
		if _, fixed := g.subdomain.Coarse(); !g.midCycle || len(m.Y) != len(fixed) {
			return nil, errDamaged
		}
		g.subdomain.Ascend(m.Y)
		g.wait, g.midCycle = request.arrived.Sub(g.sentAt), false
		if m.Last {
			return nil, nil
		}
	default:
		return nil, errDamaged
	}
	rhs, norm := g.subdomain.Descend()
	g.midCycle, g.sentAt, g.cycleTime, g.cyclesAlone = true, time.Now(), time.Since(began), 0
	return coarseResidual{rhs, norm}, nil
}

// buildHierarchy coarsens the share, unless it has done so for the same rows and
// borders, and returns its part of the coarse system.
func (s *share) buildHierarchy(ctx context.Context, options substructure.Options) (reply any, err error) {
	s.stopIterating()
	if s.multigrid == nil || s.multigrid.options != options {
		s.sweepers, s.multigrid = nil, nil
		fixed, err := s.interfaceNodes()
		if err != nil {
			return nil, err
		}
		subdomain, err := substructure.New(ctx, s.team, s.rows.a, fixed, options)
		if err != nil {
			return coarseRows{Failure: err.Error()}, nil //nolint:nilerr // the fault is the matrix's, and not this worker's
		}
		s.multigrid = &shareMultigrid{subdomain: subdomain, options: options, fixed: fixed}
	}
	return s.multigrid.coarseRows(s.rows.nodes), nil
}

// interfaceNodes marks the ghosts, the rows that read one, and the rows that other shares read.
func (s *share) interfaceNodes() ([]bool, error) {
	isGhost := make([]bool, len(s.rows.nodes))
	for _, i := range s.rows.ghosts {
		isGhost[i] = true
	}
	marks := slices.Clone(isGhost)
	for _, i := range s.rows.own {
		cols, _ := s.rows.a.Row(int(i))
		marks[i] = slices.ContainsFunc(cols, func(j int32) bool { return isGhost[j] })
	}
	for _, b := range s.borders.Borders {
		sends, err := s.rows.local(b.Sends)
		if err != nil {
			return nil, err
		}
		for _, i := range sends {
			marks[i] = true
		}
	}
	return marks, nil
}

// coarseRows returns the last level, given the numbers of the share's nodes in the whole system.
func (g *shareMultigrid) coarseRows(nodes []int32) coarseRows {
	a, fixed := g.subdomain.Coarse()
	start, col, val := a.Raw()
	rows, fine := coarseRows{Cols: col, Values: val, Levels: g.subdomain.Levels()}, 0
	for i, onInterface := range fixed {
		node := int32(-1)
		if onInterface {
			fine += slices.Index(g.fixed[fine:], true) + 1
			node = nodes[fine-1]
		}
		rows.Interface, rows.Lengths = append(rows.Interface, node), append(rows.Lengths, int32(start[i+1]-start[i]))
	}
	return rows
}

// cycleAlone makes one cycle without a correction, if that is worth while, and reports
// whether it did. A correction that comes meanwhile has to wait for the cycle to end,
// which only the first is worth, and only if half of it fits into the expected wait.
func (g *shareMultigrid) cycleAlone(now time.Time) bool {
	needed := g.cycleTime
	if g.cyclesAlone == 0 {
		needed /= 2
	}
	if !g.async || !g.midCycle || g.cyclesAlone == maxCyclesAlone || g.sentAt.Add(g.wait).Sub(now) < needed {
		return false
	}
	g.subdomain.Ascend(nil)
	g.subdomain.Descend()
	g.cyclesAlone++
	return true
}

// copyValues ends the cycle, and copies the iterate if there is one.
func (g *shareMultigrid) copyValues(dst []float64) {
	if g.midCycle {
		g.subdomain.Ascend(nil)
		g.midCycle = false
	}
	copy(dst, g.x)
}
