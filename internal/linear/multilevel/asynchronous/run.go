package asynchronous

import (
	"context"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/base/hugepage"
)

// A Goal says how far [Solver.Improve] should go, and who is told on the way.
type Goal struct {
	// Reduction is the factor, below 1, by which the residual should fall.
	Reduction float64
	// Cycles is the most times that a block of the finest level may be swept.
	Cycles int
	// Progress, if not nil, is called by the caller's goroutine about once a cycle. It
	// may return false to stop the iteration.
	Progress func(Progress) bool
	// Observe may be nil. Blocks are numbered through all levels, from the finest.
	Observe pool.Observer
	// Faults are what the iteration suffers on purpose.
	Faults pool.Faults
}

// Progress is what a call of [Solver.Improve] has done so far.
type Progress struct {
	// Cycles is the mean number of times that a row of the finest level was swept.
	Cycles float64
	// Rounds counts the periods in which every block was swept or slept. While a worker
	// is held up, the others add to Cycles but not to this.
	Rounds int
	// Work counts the matrix entries that were read on all levels.
	Work int64
	// Levels estimates the residual of each level, from the finest, as a fraction of the
	// residual at the start. The slice is reused.
	Levels []float64
}

// Outcome is why [Solver.Improve] returned.
type Outcome int

// The outcomes.
const (
	// Reached means that the estimate of the residual has met the goal.
	Reached Outcome = iota
	// Stalled means that the residual fell, and then stopped. Rounding errors can cause
	// that, and a new call with a new residual then gets further.
	Stalled
	// Stopped means that the cycles are used up, the context has ended, or Progress said so.
	Stopped
	// Failed means that no form of the iteration reduces the residual.
	Failed
)

// Improve adds to x an approximate solution e of A·e = r, where r is the residual of x.
// It judges by estimates, so the caller must verify x. A correction that has grown is
// discarded, and a more cautious form is tried.
func (s *Solver) Improve(ctx context.Context, x, r []float64, goal Goal) (Progress, Outcome, error) {
	var done Progress
	for {
		outcome := s.newRun(r, goal).iterate(ctx, x, goal, &done)
		switch {
		case outcome != Failed && (outcome != Stalled || s.patched == 0):
			return done, outcome, nil
		case s.patched > 0:
			// The interpolation was made for another matrix.
			if err := s.coarsen(ctx, s.chain.Matrix()); err != nil || outcome == Stalled {
				return done, outcome, err
			}
		case !s.opts.Symmetric && !s.plain:
			// With a strong flow, smoothed aggregates make coarse levels on which sweeps
			// diverge. Plain ones keep the signs and the dominance of an upwind matrix.
			s.plain = true
			if err := s.coarsen(ctx, s.chain.Matrix()); err != nil {
				return done, Failed, err
			}
		case !s.fallBack():
			s.failed = true
			return done, Failed, nil
		}
	}
}

// A run is the iteration for one residual. It holds all that workers touch, since one
// that is stuck may go on after Improve has returned.
type run struct {
	solver     *Solver // for the driver alone
	symmetric  bool
	workspaces *sync.Pool

	unit      float64     // a power of two near the size of the residual, which rhs is divided by
	rhs       [][]float64 // by block of the finest level
	first     [][]float64 // what each of those blocks adds to coarser residuals at the start
	steps     []float64   // the residual of each block at the start, as a sweep measures it
	start     float64     // the same for the whole finest level
	threshold float64

	rows, work atomic.Int64 // rows of the finest level, and entries of all
}

// sleepFraction is the residual at which a block sleeps, as a fraction of the goal. Near
// 1 a coarse level falls asleep while the finest still needs it.
const sleepFraction = 0.5

func (s *Solver) newRun(residual []float64, goal Goal) *run {
	fine := s.levels[0].layout.Blocks()
	r := &run{
		solver: s, symmetric: s.opts.Symmetric, workspaces: &s.workspaces,
		rhs: make([][]float64, fine), first: make([][]float64, fine), steps: make([]float64, len(s.blocks)),
	}
	s.team.Each(fine, func(_, k int) {
		b := s.blocks[k]
		r.rhs[k] = hugepage.Make[float64](b.own.Len())
		halo.Pick(r.rhs[k], residual, b.own)
		for i, v := range r.rhs[k] {
			v = math.Abs(v) * math.Sqrt(math.Abs(b.rows.inverse[i]))
			if v > r.steps[k] {
				r.steps[k] = v
			}
		}
	})
	_, exponent := math.Frexp(floats.Max(r.steps))
	r.unit = math.Ldexp(1, max(-1000, min(1000, exponent)))
	s.team.Each(fine, func(_, k int) {
		b, w, squares := s.blocks[k], s.workspaces.Get().(*workspace), 0.0
		defer s.workspaces.Put(w)
		floats.Scale(1/r.unit, r.rhs[k])
		for i, v := range r.rhs[k] {
			squares += math.Abs(v * b.rows.inverse[i] * v)
		}
		r.steps[k] = math.Sqrt(squares / float64(b.own.Len()))
		w.x = hugepage.Resize(w.x, b.size)
		clear(w.x[copy(w.x, r.rhs[k]):])
		b.restrict(w.x)
		r.first[k] = hugepage.Clone(w.x[b.overlapStart():])
	})
	r.start = s.levelNorm(0, func(k int) float64 { return r.steps[k] })
	r.threshold = sleepFraction * goal.Reduction * r.start
	for k := fine; k < len(r.steps); k++ {
		r.steps[k] = r.start // unknown until the block has been swept, so it starts awake
	}
	return r
}

// levelNorm returns the norm of a level's residual from the root mean squares of its
// blocks. It divides by the rows of the finest level, so that levels compare by energy.
func (s *Solver) levelNorm(l int, step func(block int) float64) float64 {
	lv, squares := s.levels[l], 0.0
	for k := range lv.layout.Blocks() {
		v := step(lv.first + k)
		squares += v * v * float64(lv.layout.Block(k).Len())
	}
	return math.Sqrt(squares / float64(s.levels[0].A.Rows))
}

// count notes an activation of b.
func (r *run) count(b *block, work int) {
	r.work.Add(int64(work))
	if b.level == 0 {
		r.rows.Add(int64(b.own.Len()))
	}
}

// plan describes the run to the pool.
func (r *run) plan() pool.Plan[float64] {
	s := r.solver
	layout, blocks, in, coarse, wrap := s.layout, s.blocks, s.inputs, s.coarse, s.wrap
	var colours []int
	if s.Synchronous() {
		colours = s.colours()
	}
	return pool.Plan[float64]{
		Layout: layout, Stages: s.stages(), Colours: colours,
		Start: func(own halo.Nodes, values []float64) {
			if k := layout.Owner(own.At(0)); k < len(r.first) {
				copy(values[blocks[k].own.Len():], r.first[k])
			}
		},
		Build: func(own halo.Nodes, _ pool.Sweeper[float64]) pool.Sweeper[float64] {
			k := layout.Owner(own.At(0))
			sw := &sweeper{block: blocks[k], run: r, in: in[k], state: make([]float64, own.Len()), halo: make([]float64, len(in[k].nodes))}
			if k < len(r.rhs) {
				sw.rhs = r.rhs[k]
				if r.steps[k] <= r.threshold {
					sw.asleepAt, sw.asleepSize = make([]float64, len(sw.halo)), r.steps[k]
				}
			}
			if k == len(blocks)-1 {
				sw.coarse = coarse
			}
			if wrap != nil {
				return wrap(k, sw)
			}
			return sw
		},
	}
}

// begin sets the workers going, for at most the given number of cycles.
func (r *run) begin(cycles float64, goal Goal) *handover {
	s := r.solver
	rows := float64(s.levels[0].A.Rows)
	tuning := pool.Tuning{Rule: pool.Rule{Omega: 1}, Sweeps: 1, Threshold: r.threshold, Sync: s.Synchronous(), MaxWait: grace}
	if s.form != undamped {
		tuning.Omega = damping
	}
	h := &handover{plan: r.plan(), began: time.Now(), budget: func() int64 { return int64(cycles - float64(r.rows.Load())/rows) }}
	h.it = pool.NewIteration[float64](s.team, nil, func(worker, block int, begin, end time.Time) {
		if !tuning.Sync {
			h.look(end, block)
		}
		if goal.Observe != nil {
			goal.Observe(worker, block, begin, end)
		}
	})
	h.it.Suffer(goal.Faults)
	e := h.it.Install(h.plan)
	h.epoch = e
	e.SetBudget(h.budget())
	e.Resume(tuning, r.steps)
	return h
}

// iterate drives the pool until the goal is met or the residual grows or stalls. Unless it fails,
// it adds the correction to x. It adds its counts to done.
func (r *run) iterate(ctx context.Context, x []float64, goal Goal, done *Progress) Outcome {
	if !(r.start > 0 && r.start <= math.MaxFloat64) {
		return Stalled // nothing that a sweep could reduce
	}
	before := *done
	done.Levels = make([]float64, len(r.solver.levels))
	h, outcome, monitor := r.begin(float64(goal.Cycles)-done.Cycles, goal), Stopped, newProgressMonitor(1)
	for {
		passed, _ := h.current()
		asleep := passed.Pass(ctx)
		e, pastRounds := h.current()
		stats := e.Stats()
		r.report(e, before, done)
		estimate, rounds := done.Levels[0], pastRounds+stats.Rounds
		done.Rounds = before.Rounds + rounds
		if stats.Fault != nil || !monitor.healthy(estimate, rounds) {
			outcome = Stalled
			if stats.Fault != nil || !(estimate < 0.5) {
				outcome = Failed
			}
			break
		}
		if estimate <= goal.Reduction {
			outcome = Reached
			break
		}
		if asleep && e == passed || ctx.Err() != nil || goal.Progress != nil && !goal.Progress(*done) {
			break
		}
		h.look(time.Now(), -1)
	}
	if e := h.stop(); outcome != Failed {
		r.addCorrection(x, e.State())
	}
	return outcome
}

// report brings done up to date, given its counts before this run.
func (r *run) report(e *pool.Epoch[float64], before Progress, done *Progress) {
	s := r.solver
	done.Cycles = before.Cycles + float64(r.rows.Load())/float64(s.levels[0].A.Rows)
	done.Work = before.Work + r.work.Load()
	for l := range done.Levels {
		done.Levels[l] = s.levelNorm(l, e.Step) / r.start
	}
}

// addCorrection sums the levels of a state, and adds the result to x.
func (r *run) addCorrection(x []float64, state pool.State[float64]) {
	s := r.solver
	s.team.Each(len(r.rhs), func(_, k int) {
		b, w := s.blocks[k], s.workspaces.Get().(*workspace)
		defer s.workspaces.Put(w)
		w.x = hugepage.Resize(w.x, b.size)
		copy(w.x, state.Block(k)[:b.own.Len()])
		slot := b.own.Len()
		for l, rows := range b.reads {
			lv := s.levels[l]
			for _, i := range rows {
				w.x[slot] = state.Block(lv.first + int(lv.owner[i]))[lv.position[i]]
				slot++
			}
		}
		b.interpolate(w.x)
		for i, v := range w.x[:b.own.Len()] {
			x[b.own.At(i)] += r.unit * v
		}
	})
}
