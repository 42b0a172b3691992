package projected

import (
	"context"
	"math"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/internal/maps/inner"
	"github.com/asolve/asolve/internal/maps/nodewise"
	"github.com/asolve/asolve/sparse"
)

// The constants were set on BenchmarkObstacle.
const (
	// rowsPerTask is the grain of the parallel passes.
	rowsPerTask = 4096
	// The first penalty is firstPenalty over the square of the graph's diameter, as a multiple
	// of the diagonal. It grows by penaltyGrowth a step, up to lastPenalty. A faster growth saves
	// penalty steps, but leaves the active set steps further to go.
	firstPenalty, penaltyGrowth, lastPenalty = 100, 4, 1
	// roughSolve is the relative residual of a step that is not expected to be the last.
	roughSolve = 0.03
	// warmSteps are tried from a state that may be near the answer, before the penalties.
	warmSteps = 6
	// patience is the active set steps that may pass without a better residual.
	patience = 25
)

// Outlook implements [problem.Shortcut]. It looks for a diagonal that barely dominates.
func (s *System) Outlook() problem.Outlook {
	const rowsSampled, smallSystem, weakCoupling = 256, 64, 0.985
	n, ratio, rows := len(s.lower), 0.0, 0.0
	for i := 0; i < n; i += n/rowsSampled + 1 {
		_, r := s.row(i)
		ratio, rows = ratio+floats.Norm(r.vals, 1)/r.diagonal-1, rows+1
	}
	if n > smallSystem && ratio > weakCoupling*rows {
		return problem.Slow
	}
	return problem.Quick
}

// An activeSetSearch is the primal-dual active set method: it holds at their bounds the
// unknowns that a step would take beyond them, solves for the others, and repeats.
//
// On a grid that frees only one layer of unknowns a step. So it first replaces the bounds by
// springs, which are soft at first, and let the contact region move far in one step. See
// M. Hintermüller and K. Kunisch, "Path-following methods for a class of constrained
// minimization problems in function space", SIAM J. Optim. 17 (2006).
type activeSetSearch struct {
	*System
	problem.Search
	ctx    context.Context
	a      *sparse.CSR
	linear *inner.Solver

	b, diagonal []float64

	x, rhs, step []float64
	held         []bool

	best        problem.Reading // of X
	least       float64         // its excess
	interrupted bool
}

// Method implements [problem.Shortcut].
func (*System) Method() string { return "active-set" }

// Approach implements [problem.Shortcut].
func (s *System) Approach(ctx context.Context, search problem.Search) string {
	const why = "primal-dual active sets, with a linear solve for each"
	w, err := s.newSearch(ctx, search, inner.For(search))
	if err != nil {
		return why
	}
	w.judge()
	if !search.Warm || !w.activeSets(warmSteps) {
		w.penalties()
		w.activeSets(math.MaxInt)
	}
	return why
}

func (s *System) newSearch(ctx context.Context, search problem.Search, linear *inner.Solver) (*activeSetSearch, error) {
	a, err := s.free.Matrix().CSR()
	if err != nil {
		return nil, err
	}
	n := len(search.X)
	w := &activeSetSearch{
		System: s, Search: search, ctx: ctx, a: a, linear: linear, least: math.Inf(1),
		x: slices.Clone(search.X), rhs: make([]float64, n), step: make([]float64, n), held: make([]bool, n),
	}
	w.b, w.diagonal = s.free.RHS().Flat(), make([]float64, n)
	w.Team.Ranges(n, rowsPerTask, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			w.diagonal[i] = a.At(i, i)
		}
	})
	return w, nil
}

// judge returns the excess of x, and keeps x if it is the best so far.
func (w *activeSetSearch) judge() float64 {
	readings := make([]problem.Reading, (len(w.x)+rowsPerTask-1)/rowsPerTask)
	w.Team.Ranges(len(w.x), rowsPerTask, func(_, lo, hi int) {
		readings[lo/rowsPerTask], _ = w.Measure(halo.Run(lo, hi), w.Roster, w.x) // it never fails
	})
	total := readings[0]
	for _, r := range readings[1:] {
		total = total.Plus(r)
	}
	excess := w.Excess(total)
	if w.best == nil || excess < w.least {
		w.best, w.least = total, excess
		copy(w.X, w.x)
	}
	return excess
}

// penalties takes one Newton step for each stiffness of the springs.
func (w *activeSetSearch) penalties() {
	diameter := float64(w.diameter())
	for penalty := firstPenalty / (diameter * diameter); penalty < lastPenalty && !w.interrupted; penalty *= penaltyGrowth {
		w.solve(roughSolve, func(i int, cols []int32, vals []float64) float64 {
			spring, beyond := penalty*w.diagonal[i], w.x[i]-w.bounded(i, w.x[i])
			if beyond != 0 {
				vals[slices.Index(cols, int32(i))] += spring
			}
			return w.residual(i) - spring*beyond
		})
	}
}

// activeSets reports whether it reached an answer in so many steps.
func (w *activeSetSearch) activeSets(steps int) bool {
	for idle, excess := 0, math.Inf(1); steps > 0 && idle < patience && !w.interrupted; steps-- {
		changed := w.hold()
		tolerance := max(0.1/excess, 1e-12)
		if changed > 0 {
			tolerance = max(tolerance, roughSolve)
		}
		w.solve(tolerance, w.freeEquation)
		w.smooth()
		before := w.least
		if excess = w.judge(); excess <= 1 || changed == 0 && !(excess < before/2) && idle > 0 {
			break
		}
		idle++
		if excess < 0.9*before {
			idle = 0
		}
	}
	return w.least <= 1
}

// freeEquation is that of an active set step, for [activeSetSearch.solve].
func (w *activeSetSearch) freeEquation(i int, cols []int32, vals []float64) float64 {
	for k, j := range cols {
		if int(j) != i && (w.held[i] || w.held[j]) {
			vals[k] = 0
		}
	}
	if w.held[i] {
		return 0
	}
	// A weak link would magnify the rounding errors of a plain residual.
	cols, vals = w.a.Row(i)
	return system.PreciseResidual(cols, vals, w.b[i], w.x)
}

// hold puts on its bound each unknown that a step would take beyond it by more than rounding,
// and returns the number of unknowns for which that has changed. One that merely rests on its
// bound is free, so that a whole region can lift off in one solve.
func (w *activeSetSearch) hold() int {
	var changed atomic.Int64
	w.Team.Ranges(len(w.x), rowsPerTask, func(_, lo, hi int) {
		count := int64(0)
		for i := lo; i < hi; i++ {
			unbounded := w.x[i] + w.residual(i)/w.diagonal[i]
			target := w.bounded(i, unbounded)
			pressed := math.Abs(unbounded-target) > 8*nodewise.Epsilon*math.Abs(target)
			held := w.Roster.Has(i) && (pressed || w.lower[i] == w.upper[i])
			w.step[i] = w.x[i]
			if held {
				w.step[i] = target
			}
			if held != w.held[i] {
				w.held[i] = held
				count++
			}
		}
		changed.Add(count)
	})
	w.x, w.step = w.step, w.x
	return int(changed.Load())
}

func (w *activeSetSearch) bounded(i int, v float64) float64 {
	switch {
	case v < w.lower[i]:
		return w.lower[i]
	case v > w.upper[i]:
		return w.upper[i]
	}
	return v
}

// residual is row i of b − Ax.
func (w *activeSetSearch) residual(i int) float64 {
	cols, vals := w.a.Row(i)
	residual := w.b[i]
	for k, j := range cols {
		residual -= vals[k] * w.x[j]
	}
	return residual
}

// smooth sweeps each run of rows forwards and backwards, which puts x within its bounds.
// Runs see only the old values of each other, so they need no order.
func (w *activeSetSearch) smooth() {
	w.Team.Ranges(len(w.x), rowsPerTask, func(_, lo, hi int) {
		own := w.step[lo:hi]
		copy(own, w.x[lo:hi])
		for turn := range 2 * len(own) {
			i := lo + min(turn, 2*len(own)-1-turn)
			if !w.Roster.Has(i) {
				continue
			}
			cols, vals := w.a.Row(i)
			residual := w.b[i]
			for k, j := range cols {
				if at := uint(int(j) - lo); at < uint(len(own)) {
					residual -= vals[k] * own[at]
				} else {
					residual -= vals[k] * w.x[j]
				}
			}
			own[i-lo] = w.bounded(i, own[i-lo]+residual/w.diagonal[i])
		}
	})
	w.x, w.step = w.step, w.x
}

// solve adds to x the solution of a linear system in the pattern of A. The function alters a
// copy of a participant's row, and returns its right-hand side.
func (w *activeSetSearch) solve(tolerance float64, equation func(i int, cols []int32, vals []float64) float64) {
	start, col, given := w.a.Raw()
	val := hugepage.Make[float64](len(given))
	w.Team.Ranges(len(w.x), rowsPerTask, func(_, lo, hi int) {
		copy(val[start[lo]:start[hi]], given[start[lo]:])
		for i := lo; i < hi; i++ {
			cols, vals := col[start[i]:start[i+1]], val[start[i]:start[i+1]]
			w.rhs[i] = 0
			if w.Roster.Has(i) {
				w.rhs[i] = equation(i, cols, vals)
			}
			for k := 0; k < len(cols) && w.Roster.Absent() > 0; k++ {
				if j := int(cols[k]); j != i && (!w.Roster.Has(i) || !w.Roster.Has(j)) {
					vals[k] = 0
				}
			}
		}
	})
	a, err := sparse.NewCSR(len(w.x), len(w.x), start, col, val)
	if w.interrupted = err != nil; w.interrupted {
		return
	}
	w.linear.SetMatrix(a)
	out := w.linear.Solve(w.ctx, w.step, w.rhs, tolerance, 0)
	floats.Add(w.x, w.step)
	w.interrupted = !w.Continue(max(1, out.Iterations), w.best)
}

// diameter returns at least half the longest distance between two linked unknowns, by a
// breadth-first search of each part of the graph.
func (w *activeSetSearch) diameter() int {
	depth, queue := make([]int32, len(w.x)), make([]int32, 0, len(w.x))
	search := func(root int32) (farthest int32) {
		queue, depth[root] = append(queue[:0], root), 1
		for k := 0; k < len(queue); k++ {
			cols, _ := w.a.Row(int(queue[k]))
			for _, j := range cols {
				if depth[j] == 0 {
					queue, depth[j] = append(queue, j), depth[queue[k]]+1
				}
			}
		}
		return queue[len(queue)-1]
	}
	longest := int32(1)
	for i := range depth {
		if depth[i] == 0 {
			longest = max(longest, depth[search(int32(i))])
		}
	}
	return int(longest)
}
