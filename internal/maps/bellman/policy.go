package bellman

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/maps/inner"
	"github.com/asolve/asolve/internal/maps/nodewise"
	"github.com/asolve/asolve/sparse"
)

// The constants were set on BenchmarkBellman's random, inventory and maze processes.
const (
	// statesPerTask is the grain of the parallel passes.
	statesPerTask = 2048
	// roughEvaluation is the factor by which a policy's evaluation cuts its residual while many
	// actions still change. More accuracy is wasted on a policy that is about to be replaced.
	roughEvaluation = 0.03
	// maxSweeps of a policy cost about as much as setting up a linear solver for it. The need
	// for more is judged after every sweepsPerCheck.
	maxSweeps, sweepsPerCheck = 600, 20
	// propagationSweeps of value iteration follow each linear solve, and cost about as much.
	// They carry a better action many states on, where an improvement carries it one.
	propagationSweeps = 16
	// maxPolicies ends a search that rounding errors keep from ending.
	maxPolicies = 2000
)

// Outlook implements [problem.Shortcut]. Below this discount either way takes few sweeps.
func (p *Process) Outlook() problem.Outlook {
	if p.discount > 0.3 {
		return problem.Slow
	}
	return problem.Quick
}

// A policySearch is modified policy iteration: it takes the best actions for the present
// values, and then moves the values most of the way to those of that policy. See M. Puterman,
// "Markov decision processes" (1994), sections 6.5 and 6.6.
type policySearch struct {
	*Process
	problem.Search
	ctx context.Context

	policy   []int32   // −1 for no action
	residual []float64 // of the Bellman equation at X
	// The transitions of the policy, times the discount.
	start  []int
	to     []int32
	chance []float64
	closed bool // none of them ends the process

	term, spare []float64
	linear      *inner.Solver // nil until sweeps have proved slow
}

// Method implements [problem.Shortcut].
func (*Process) Method() string { return "policy-iteration" }

// Approach implements [problem.Shortcut].
func (p *Process) Approach(ctx context.Context, search problem.Search) string {
	n := len(p.states)
	s := &policySearch{
		Process: p, Search: search, ctx: ctx, policy: slices.Repeat([]int32{-1}, n), start: make([]int, n+1),
		residual: make([]float64, n), term: make([]float64, n), spare: make([]float64, n),
	}
	for i := range s.X {
		if len(p.states[i].actions) == 0 {
			s.X[i] = 0
		}
	}
	s.run()
	if s.linear != nil {
		return "policy iteration with linear solves: the chain mixes slowly"
	}
	return "modified policy iteration with MacQueen's extrapolation"
}

func (s *policySearch) run() {
	least, stable := math.Inf(1), 0
	for range maxPolicies {
		reading, changed := s.improve()
		// The margin leaves room for the rounding errors that the exact measurement adds.
		excess := 4 * s.Excess(reading)
		stable++
		if changed > 0 || reading.Largest < least/2 {
			least, stable = reading.Largest, 0
		}
		if !s.Continue(1, reading) || !(excess > 1 && nodewise.Finite(excess)) || stable == 2 {
			return
		}
		if changed > 0 {
			s.tabulate()
		}
		reduction := max(min(roughEvaluation, float64(changed)/float64(len(s.X))), 0.5/excess)
		switch {
		case s.linear != nil:
			if !s.evaluateBySolve(reading, reduction) || changed > 0 && !s.propagate(reading) {
				return
			}
		case !s.evaluateBySweeps(reading, reduction, excess):
			s.linear, stable = inner.For(s.Search), -1
		}
	}
}

// improve sets the policy and the residuals from X. It returns their reading, without the
// rounding errors, and the number of states whose action has changed by more than a tie.
func (s *policySearch) improve() (reading nodewise.Contraction, changed int) {
	counts := make([]int, len(s.X)/statesPerTask+1)
	s.Team.Ranges(len(s.X), statesPerTask, func(_, lo, hi int) {
		count := 0
		for i := lo; i < hi; i++ {
			state, next := &s.states[i], s.next.Of(i)
			if !s.Roster.Has(i) || len(state.actions) == 0 {
				continue
			}
			value, choice := state.best(s.discount, next, s.X)
			s.residual[i] = value - s.X[i]
			if old := int(s.policy[i]); old != choice && (old < 0 || value-state.value(old, s.discount, next, s.X) > 2*nodewise.Epsilon*math.Abs(value)) {
				s.policy[i] = int32(choice)
				count++
			}
		}
		counts[lo/statesPerTask] = count
	})
	for _, count := range counts {
		changed += count
	}
	largest := math.Inf(1)
	return nodewise.Contraction{Largest: floats.Norm(s.residual, largest), Size: floats.Norm(s.X, largest), Factor: s.discount}, changed
}

// tabulate gathers the transitions of the policy, so that its sweeps read no others.
func (s *policySearch) tabulate() {
	s.to, s.chance, s.closed = s.to[:0], s.chance[:0], true
	for i, choice := range s.policy {
		if choice >= 0 {
			lo, hi := s.states[i].outcomes(int(choice))
			s.to, s.chance = append(s.to, s.next.Of(i)[lo:hi]...), append(s.chance, s.states[i].chance[lo:hi]...)
		}
		s.start[i+1] = len(s.to)
		s.closed = s.closed && s.start[i+1] > s.start[i]
	}
	floats.Scale(s.discount, s.chance)
}

// evaluateBySweeps adds the series r + γPr + (γP)²r + … to X, until it has cut the residual
// by the given factor. It reports false if the whole excess would take too many sweeps.
//
// If no transition ends the process, the rest of the series lies between γ/(1 − γ) times the
// least and the greatest component of the last term. Adding the middle of those bounds leaves
// an error that shrinks as fast as the chain mixes, whatever the discount. See J. MacQueen,
// "A modified dynamic programming method for Markovian decision problems", J. Math. Anal.
// Appl. 14 (1966).
func (s *policySearch) evaluateBySweeps(reading nodewise.Contraction, reduction, excess float64) bool {
	copy(s.term, s.residual)
	floats.Add(s.X, s.term)
	middle, spread := s.centre(floats.Min(s.term), floats.Max(s.term))
	goal, final := max(reduction*spread, reading.Largest/excess/2), reading.Largest/excess
	checked, fast := spread, true
	for sweeps := 1; spread > goal && fast; sweeps++ {
		middle, spread = s.centre(s.sweep())
		reading.Largest = spread
		if !s.Continue(1, reading) {
			break
		}
		if sweeps%sweepsPerCheck == 0 {
			fast = math.Log(spread/final) < math.Log(checked/spread)*maxSweeps/sweepsPerCheck
			checked = spread
		}
	}
	if fast {
		floats.AddConst(middle*s.discount/(1-s.discount), s.X)
	}
	return fast
}

// centre returns the constant part of a term that extrapolation removes, and the size of the rest.
func (s *policySearch) centre(least, greatest float64) (middle, spread float64) {
	if !s.closed {
		return 0, max(-least, greatest)
	}
	return (least + greatest) / 2, (greatest - least) / 2
}

// sweep multiplies the term by γP and adds it to X. It returns the range of its components.
func (s *policySearch) sweep() (least, greatest float64) {
	tasks := (len(s.X) + statesPerTask - 1) / statesPerTask
	lows, highs := make([]float64, tasks), make([]float64, tasks)
	s.Team.Ranges(len(s.X), statesPerTask, func(_, lo, hi int) {
		term, to, chance := s.term, s.to, s.chance
		for i := lo; i < hi; i++ {
			sum := 0.0
			for k := s.start[i]; k < s.start[i+1]; k++ {
				sum += chance[k] * term[to[k]]
			}
			s.spare[i] = sum
		}
		floats.Add(s.X[lo:hi], s.spare[lo:hi])
		lows[lo/statesPerTask], highs[lo/statesPerTask] = floats.Min(s.spare[lo:hi]), floats.Max(s.spare[lo:hi])
	})
	s.term, s.spare = s.spare, s.term
	return floats.Min(lows), floats.Max(highs)
}

// evaluateBySolve adds (I − γP)⁻¹r to X, and reports whether the search may go on.
func (s *policySearch) evaluateBySolve(reading nodewise.Contraction, reduction float64) bool {
	n := len(s.X)
	start, col, val := make([]int, n+1), make([]int32, 0, n+len(s.to)), make([]float64, 0, n+len(s.to))
	for i := range n {
		col, val = append(col, int32(i)), append(val, 1)
		for k := s.start[i]; k < s.start[i+1]; k++ {
			col, val = append(col, s.to[k]), append(val, -s.chance[k])
		}
		start[i+1] = len(col)
	}
	a, _ := sparse.NewCSR(n, n, start, col, val) // New has checked the states and the probabilities
	s.linear.SetMatrix(a)
	// The error of the values may be 1/(1 − γ) times the residual, which is in another norm too.
	out := s.linear.Solve(s.ctx, s.term, s.residual, max(reduction*(1-s.discount), 1e-11), 0)
	if !(out.Residual < 0.5) {
		return false
	}
	floats.Add(s.X, s.term)
	return s.Continue(out.Iterations, reading)
}

// propagate sweeps the states forwards and backwards by value iteration.
func (s *policySearch) propagate(reading nodewise.Contraction) bool {
	for sweep := range propagationSweeps {
		for k := range s.X {
			i := k
			if sweep%2 == 1 {
				i = len(s.X) - 1 - k
			}
			if s.policy[i] >= 0 {
				s.X[i], _ = s.states[i].best(s.discount, s.next.Of(i), s.X)
			}
		}
		if !s.Continue(1, reading) {
			return false
		}
	}
	return true
}
