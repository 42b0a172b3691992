package cluster

import (
	"context"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/kernel"
)

type sweeper = pool.Sweeper[float64]

// shareRelaxation sweeps a share on a pool of its own, which has a ghost block for each
// border. It is safe for concurrent use.
type shareRelaxation struct {
	team      *par.Team
	epoch     *pool.Epoch[float64]
	ownBlocks int // the pool's blocks before the ghosts
	ownNodes  int

	borders  *switchboard  // nil if the share has no borders
	wake     chan struct{} // for the goroutine of run
	stop     context.CancelFunc
	running  sync.WaitGroup
	passTime atomic.Int64 // nanoseconds that the last pass over the blocks took

	mu         sync.Mutex
	neighbours []*neighbour
	tuning     pool.Tuning
	resumed    bool
	held       bool // paused, for being too far ahead of a neighbour
}

func (s *share) handleRelaxation(request any) (reply any, err error) {
	if m, ok := request.(startRelaxation); ok {
		if err := s.startRelaxation(m); err != nil {
			return nil, err
		}
	} else if s.relaxation == nil {
		return nil, errDamaged
	}
	if m, ok := request.(resumeSweeps); ok {
		s.relaxation.resume(m)
		return nil, nil
	}
	return s.relaxation.status(), nil
}

// startRelaxation sets up a paused pool that starts from the frozen vector.
func (s *share) startRelaxation(m startRelaxation) error {
	s.stopIterating()
	s.multigrid = nil
	layout, ownBlocks, err := s.poolLayout(m)
	if err != nil {
		return err
	}
	sweepers, err := s.buildSweepers(layout, ownBlocks)
	if err != nil {
		return err
	}
	r := &shareRelaxation{
		team: par.NewTeam(s.team.Size()), ownBlocks: ownBlocks, ownNodes: len(s.rows.own),
		wake: make(chan struct{}, 1),
	}
	r.epoch = pool.NewIteration[float64](r.team, nil, nil).Install(pool.Plan[float64]{
		Layout: layout,
		Start:  func(own halo.Nodes, values []float64) { halo.Pick(values, s.frozen, own) },
		Build:  func(own halo.Nodes, _ sweeper) sweeper { return sweepers[layout.Owner(own.At(0))] },
	})
	r.epoch.BuildAll()
	if err := s.connectNeighbours(r, m); err != nil {
		r.team.Close()
		return err
	}
	var ctx context.Context
	ctx, r.stop = context.WithCancel(context.Background())
	r.running.Go(func() { r.run(ctx) })
	s.relaxation = r
	return nil
}

// poolLayout cuts the share's own nodes into blocks as the engine would, and adds a
// ghost block for each border that it reads.
func (s *share) poolLayout(m startRelaxation) (layout *halo.Layout, ownBlocks int, err error) {
	chosen := engine.ChooseLayout(s.system.Shape(), m.Blocks, min(s.team.Size(), s.team.Threads()))
	owner, numbers := make([]int32, len(s.rows.nodes)), map[int]int32{}
	for b := range chosen.Blocks() {
		for k := range chosen.Block(b).Len() {
			owner[chosen.Block(b).At(k)] = int32(b)
		}
	}
	// Blocks that hold only ghosts get no number.
	last, number := int32(-1), int32(0)
	for _, i := range s.rows.own {
		if block := owner[i]; block != last {
			if _, known := numbers[int(block)]; !known {
				numbers[int(block)] = int32(len(numbers))
			}
			last, number = block, numbers[int(block)]
		}
		owner[i] = number
	}
	next := int32(len(numbers))
	for _, b := range s.borders.Borders {
		reads, err := s.rows.local(b.Reads)
		if err != nil {
			return nil, 0, err
		}
		for _, i := range reads {
			owner[i] = next
		}
		if len(reads) > 0 {
			next++
		}
	}
	return halo.Owned(owner), len(numbers), nil
}

// buildSweepers returns a sweeper for each block. It keeps those of the last relaxation
// whose rows and right-hand sides are the same, which after a small change is most.
func (s *share) buildSweepers(layout *halo.Layout, ownBlocks int) ([]sweeper, error) {
	kind, err := kernel.Choose()
	if err != nil {
		return nil, err
	}
	sweepers, sums := slices.Repeat([]sweeper{pool.Ghost[float64]{}}, layout.Blocks()), make([]uint64, ownBlocks)
	s.team.Each(ownBlocks, func(_, b int) {
		own, sum := layout.Block(b), uint64(0)
		for k := range own.Len() {
			i := own.At(k)
			cols, values := s.rows.a.Row(i)
			sum = mix(addRow(sum, i, cols, values), math.Float64bits(s.b[i]))
		}
		sums[b], sweepers[b] = sum, s.sweepers[sum]
		if sweepers[b] == nil {
			sweepers[b] = s.system.Build(problem.Block[float64]{Own: own, Kernel: kind})
		}
	})
	s.sweepers = make(map[uint64]sweeper, ownBlocks)
	for b, sum := range sums {
		s.sweepers[sum] = sweepers[b]
	}
	return sweepers, nil
}

// connectNeighbours gives r a neighbour for each border, with a link to it.
func (s *share) connectNeighbours(r *shareRelaxation, m startRelaxation) (err error) {
	if len(s.borders.Borders) == 0 {
		return nil
	}
	ghost, rank := r.ownBlocks, s.borders.Rank
	if r.borders, err = openSwitchboard(s.conn, subjectHalo(m.Session, m.Exchange, rank, "*")); err != nil {
		return err
	}
	for _, b := range s.borders.Borders {
		sends, err := s.rows.local(b.Sends)
		if err != nil {
			r.borders.close()
			return err
		}
		n := &neighbour{epoch: r.epoch, ghost: -1}
		if len(b.Reads) > 0 {
			n.ghost = ghost
			ghost++
		}
		n.setSends(sends)
		out, in := subjectHalo(m.Session, m.Exchange, b.Rank, rank), subjectHalo(m.Session, m.Exchange, rank, b.Rank)
		n.link = r.borders.connect(out, in, func(values []byte) { r.receive(n, values) }, r.wake)
		r.neighbours = append(r.neighbours, n)
	}
	return nil
}

// close returns when nothing uses the sweepers any more.
func (r *shareRelaxation) close() {
	if r.borders != nil {
		r.borders.close()
	}
	r.stop()
	r.running.Wait()
	r.team.Close()
}

func (r *shareRelaxation) receive(from *neighbour, values []byte) {
	r.mu.Lock()
	defer r.mu.Unlock()
	from.receive(values)
	notify(r.wake)
}

// run is worker 0 of the pool. It sends border values between its passes over the blocks.
func (r *shareRelaxation) run(ctx context.Context) {
	for sweep := false; ctx.Err() == nil; {
		sweep = r.sendBorders(sweep)
		if sweep {
			begin := time.Now()
			r.epoch.Pass(ctx)
			r.passTime.Store(int64(time.Since(begin)))
			continue
		}
		select {
		case <-r.wake:
		case <-ctx.Done():
		}
	}
}

// sendBorders sends each neighbour what is new, and holds the pool while it is too far
// ahead of one. It reports whether to make a pass.
func (r *shareRelaxation) sendBorders(afterPass bool) (sweep bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.resumed {
		return false
	}
	// Seen before sending, or a block could commit and go to sleep unnoticed.
	quiescent, hold := r.epoch.Quiescent(), false
	for _, n := range r.neighbours {
		hold = n.sendNews(afterPass, quiescent) || hold
	}
	switch {
	case hold && !r.held:
		r.epoch.Pause()
	case r.held && !hold:
		r.epoch.Continue(r.tuning)
	}
	r.held = hold
	return !quiescent && !hold
}

func (r *shareRelaxation) resume(m resumeSweeps) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.epoch.Pause()
	if m.Budget > 0 {
		r.epoch.SetBudget(m.Budget)
	}
	steps := make([]float64, r.epoch.Layout().Blocks())
	for b := range r.ownBlocks {
		steps[b] = m.Step
	}
	r.tuning, r.resumed, r.held = m.Tuning, true, false
	r.epoch.Resume(m.Tuning, steps)
	notify(r.wake)
}

func (r *shareRelaxation) pause() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.resumed, r.held = false, false
	r.epoch.Pause()
}

func (r *shareRelaxation) status() sweepStatus {
	r.mu.Lock()
	defer r.mu.Unlock()
	s := sweepStatus{Blocks: r.ownBlocks, Asleep: r.epoch.Quiescent(), PassTime: time.Duration(r.passTime.Load())}
	for _, n := range r.neighbours {
		s.Asleep, s.Sent, s.Received = s.Asleep && !n.hasUnsent(), s.Sent+n.sent, s.Received+n.received
	}
	stats := r.epoch.Stats()
	s.Updates, s.Rounds, s.BudgetSpent, s.Overflowed = stats.Updates, stats.Rounds, stats.BudgetSpent, stats.Fault != nil
	s.Step = stats.Step * math.Sqrt(float64(r.epoch.Layout().Len())/float64(r.ownNodes)) // ghosts take no steps
	return s
}

// copyValues copies the newest values of the share's own nodes into a local vector.
func (r *shareRelaxation) copyValues(dst []float64) {
	for b := range r.ownBlocks {
		r.epoch.Peek(b, func(values []float64) { halo.Place(dst, values, r.epoch.Layout().Block(b)) })
	}
}
