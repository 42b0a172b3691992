package engine

import (
	"cmp"
	"math"

	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/base/par"
)

// A Checkpoint is the exact judgement of one vector.
type Checkpoint[T any] struct {
	problem.Verdict
	// Readings are by block, and Total is their sum.
	Readings []problem.Reading
	Total    problem.Reading

	state     pool.State[T] // the vector, unless it was judged outside the pool
	sweeps    float64       // of the epoch, when it was recorded
	disturbed []bool        // by block: its rows or its step are not those of the checkpoint before
	// growth is 0 unless the checkpoint is only an estimate. Total is then the last answer's, and
	// the steps are so many times as large.
	growth float64
	local  bool // it comes of [Run.RelaxLocally]
}

// step returns the step of all nodes.
func (c *Checkpoint[T]) step() float64 { return cmp.Or(c.growth, 1) * c.Total.Step() }

// Converged reports whether the vector is an answer.
func (c *Checkpoint[T]) Converged() bool { return c.Excess <= 1 }

// SolvedLocally reports whether the vector is an answer that [Run.RelaxLocally] has found, and reported.
func (c *Checkpoint[T]) SolvedLocally() bool { return c.local && c.Converged() }

// contracts reports whether F is known to be a contraction, which is what bounds the error.
func (c *Checkpoint[T]) contracts() bool { return c.ErrorBound <= math.MaxFloat64 }

// improvesOn reports whether c is a better result than an earlier checkpoint of its epoch.
// Of two answers the later one counts, since it may have been refined beyond what the residual
// shows. So it does while a contraction keeps its promise: sweeps then never raise the error,
// although they may raise the residual.
func (c *Checkpoint[T]) improvesOn(earlier *Checkpoint[T]) bool {
	if c.Converged() || c.merit() <= earlier.merit() {
		return true
	}
	return c.Factor > 0 && !earlier.Converged() && (1-c.Factor)*c.ErrorBound <= 2*earlier.ErrorBound
}

// merit is lower for better states of one epoch.
func (c *Checkpoint[T]) merit() float64 {
	switch {
	case math.IsNaN(c.Residual):
		return math.Inf(1)
	case math.IsInf(c.Excess, 1) && c.Patience > 0:
		return 1 + c.Residual
	}
	return c.Excess
}

// A Criterion is the test that an answer to one problem must pass. Every verdict of
// "converged" comes from one.
type Criterion[T any] struct {
	Team    *par.Team
	Problem problem.Problem[T]
	Roster  problem.Roster
	// Layout fixes the order of the sums, so that they do not depend on the workers.
	Layout *halo.Layout
	// Tolerance is the problem's own. AbsoluteTolerance, if positive, also accepts any
	// smaller [problem.Verdict.Norm].
	Tolerance, AbsoluteTolerance float64
	// RelativeTolerance also accepts a residual of that share of x, for a [problem.Absolute]
	// reading. For any other it is a second Tolerance.
	RelativeTolerance float64

	tileSize int
	tilings  []tiling // by block; nil unless the readings of tiles are to be kept
}

// Criterion returns the test of the epoch's answers.
func (r *Run[T]) Criterion() Criterion[T] {
	s := &r.engine.settings
	t := Criterion[T]{
		Team: r.engine.teamFor(r.shape), Problem: r.Problem, Roster: r.Roster, Layout: r.epoch.Layout(), tileSize: r.tileSize(),
		Tolerance: s.Tolerance, AbsoluteTolerance: s.AbsoluteTolerance, RelativeTolerance: s.RelativeTolerance,
	}
	if s.toleranceDefaulted && s.RelativeTolerance > 0 {
		t.Tolerance = math.SmallestNonzeroFloat64
	}
	if factor := r.tightening.Load(); factor != nil {
		t.Tolerance *= *factor
		t.AbsoluteTolerance *= *factor
		t.RelativeTolerance *= *factor
	}
	return t
}

// Tighten makes the epoch's tolerances those of the settings times factor, for a driver that needs a
// smaller residual than they ask for. It forgets the best state, so [Run.Verify] must follow.
func (r *Run[T]) Tighten(factor float64) {
	r.tightening.Store(&factor)
	r.update(func() { r.best = nil })
}

// Judge measures all of x.
func (t Criterion[T]) Judge(x []T) (*Checkpoint[T], error) {
	return t.complete(make([]problem.Reading, t.Layout.Blocks()), x)
}

// complete measures the blocks of x whose readings are nil, and judges the whole.
func (t Criterion[T]) complete(readings []problem.Reading, x []T) (*Checkpoint[T], error) {
	var missing []int
	for b, reading := range readings {
		if reading == nil {
			missing = append(missing, b)
		}
	}
	faults := make([]error, len(missing))
	t.Team.Each(len(missing), func(_, k int) {
		if reading, err := t.measureBlock(missing[k], x); err != nil {
			faults[k] = err
		} else {
			readings[missing[k]] = reading
		}
	})
	if err := cmp.Or(faults...); err != nil {
		return nil, err
	}
	c := t.checkpointOf(readings)
	// An answer is judged again, more precisely, if rounding might have made it one.
	if p, ok := t.Problem.(problem.Confirmer[T]); ok && c.Converged() && p.Doubtful(c.Total, max(t.Tolerance, t.RelativeTolerance, c.Residual)) {
		t.Team.Each(len(readings), func(_, b int) { readings[b] = p.Confirm(readings[b], t.Layout.Block(b), t.Roster, x) })
		c = t.checkpointOf(readings)
	}
	return c, nil
}

// checkpointOf adds up the readings in block order, and takes their verdict.
func (t Criterion[T]) checkpointOf(readings []problem.Reading) *Checkpoint[T] {
	c := &Checkpoint[T]{Readings: readings, Total: readings[0]}
	for _, r := range readings[1:] {
		c.Total = c.Total.Plus(r)
	}
	c.Verdict = t.verdict(c.Total)
	return c
}

// verdict judges the reading of all nodes by whichever tolerance asks the least.
func (t Criterion[T]) verdict(total problem.Reading) problem.Verdict {
	relative := t.RelativeTolerance
	if r, ok := total.(problem.Absolute); ok {
		relative *= r.Magnitude()
	}
	return total.Verdict(max(t.Tolerance, relative)).Within(t.AbsoluteTolerance)
}
