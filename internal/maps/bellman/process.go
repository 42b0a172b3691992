// Package bellman is the Bellman operator of a discounted Markov decision process,
// whose iteration is value iteration. See Bertsekas and Tsitsiklis, "Parallel and
// distributed computation" (1989), on its asynchronous form.
package bellman

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/indexed"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/maps/nodewise"
	"github.com/asolve/asolve/sparse"
)

// Action has the fields of operators.Action, which documents them.
type Action = struct {
	Reward      float64
	Next        []int
	Probability []float64
}

// Process is a [problem.Problem].
type Process struct {
	nodewise.Reals
	states   []state
	next     nodewise.Lists // the outcomes of all of each state's actions, as states
	discount float64
	pattern  *sparse.CSR
}

// A state is a choice between actions, without the states that they lead to.
type state struct {
	actions []action
	chance  []float64 // of each outcome, action by action
}

type action struct {
	reward float64
	end    int // of its outcomes
}

// slack is how far from 1 probabilities may sum: enough for those kept as float32.
const slack = 1e-6

// New returns the process in which state i offers actions[i], which it copies.
func New[A ~Action](actions [][]A, discount float64) (*Process, error) {
	if !(0 <= discount && discount < 1) {
		return nil, fmt.Errorf("the discount is %v, and must be at least 0 and below 1", discount)
	}
	n := len(actions)
	start, firstAction := hugepage.Make[int](n+1), hugepage.Make[int](n+1)
	for i, offered := range actions {
		start[i+1], firstAction[i+1] = start[i], firstAction[i]+len(offered)
		for k := range offered {
			start[i+1] += len(Action(offered[k]).Next)
		}
	}
	p := &Process{states: hugepage.Make[state](n), next: nodewise.Lists{Start: start, Local: hugepage.Make[int32](start[n])}, discount: discount}
	all, chance := hugepage.Make[action](firstAction[n]), hugepage.Make[float64](start[n])
	// The pattern only guides the partition, for which one outcome of each action will do.
	sample := hugepage.Make[int32](firstAction[n])
	team := par.TeamFor(start[n])
	defer team.Close()
	faults := make([]error, n/statesPerTask+1)
	team.Ranges(n, statesPerTask, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			s, next, end := &p.states[i], p.next.Of(i), 0
			s.actions, s.chance = all[firstAction[i]:firstAction[i+1]], chance[start[i]:start[i+1]]
			for k, offered := range actions[i] {
				a := Action(offered)
				if err := check(a, n, discount); err != nil {
					faults[lo/statesPerTask] = indexed.Errorf("action %d of state %d: %w", indexed.Index(k), indexed.Index(i), err)
					return
				}
				last := int32(i)
				for o, j := range a.Next {
					last = int32(j)
					next[end], s.chance[end] = last, a.Probability[o]
					end++
				}
				s.actions[k], sample[firstAction[i]+k] = action{a.Reward, end}, last
			}
		}
	})
	err := cmp.Or(faults...)
	if err != nil {
		return nil, err
	}
	p.pattern, err = sparse.NewCSR(n, n, firstAction, sample, hugepage.Make[float64](len(sample)))
	return p, err
}

func check(a Action, states int, discount float64) error {
	if !nodewise.Finite(a.Reward) {
		return fmt.Errorf("the reward is %v; to forbid an action, leave it out", a.Reward)
	}
	if len(a.Next) != len(a.Probability) {
		return fmt.Errorf("there are %d next states, but %d probabilities", len(a.Next), len(a.Probability))
	}
	total := 0.0
	for k, j := range a.Next {
		if j < 0 || j >= states {
			return fmt.Errorf("it leads to %d, which is not one of the %d states", j, states)
		}
		if !(a.Probability[k] >= 0) {
			return fmt.Errorf("the probability of state %d is %v", j, a.Probability[k])
		}
		total += a.Probability[k]
	}
	if len(a.Next) > 0 && (math.Abs(total-1) > slack || discount*total >= 1) {
		return fmt.Errorf("the probabilities sum to %v, and not to 1", total)
	}
	return nil
}

// best returns the value of the state and the first action that attains it, or 0 and
// −1 if it has none. The values of its outcomes are at those places in x.
func (s *state) best(discount float64, at []int32, x []float64) (value float64, choice int) {
	choice = -1
	outcome := 0
	for k, a := range s.actions {
		expected := 0.0
		for ; outcome < a.end; outcome++ {
			expected += float64(s.chance[outcome] * x[at[outcome]])
		}
		if v := a.reward + float64(discount*expected); k == 0 || v > value {
			value, choice = v, k
		}
	}
	return value, choice
}

// outcomes returns where those of an action are among all the state's.
func (s *state) outcomes(action int) (lo, hi int) {
	if action > 0 {
		lo = s.actions[action-1].end
	}
	return lo, s.actions[action].end
}

// value is what [state.best] finds for one action.
func (s *state) value(action int, discount float64, at []int32, x []float64) float64 {
	expected := 0.0
	for outcome, end := s.outcomes(action); outcome < end; outcome++ {
		expected += float64(s.chance[outcome] * x[at[outcome]])
	}
	return s.actions[action].reward + float64(discount*expected)
}

func errOverflow(state int) error {
	return indexed.Errorf("the value of state %d overflows; scale the rewards down", indexed.Index(state))
}

// Policy returns the action that is best in each state, given the values of all.
func (p *Process) Policy(values []float64) ([]int, error) {
	if len(values) != len(p.states) {
		return nil, fmt.Errorf("there are %d values for %d states", len(values), len(p.states))
	}
	policy := make([]int, len(values))
	for i, v := range values {
		if !nodewise.Finite(v) {
			return nil, indexed.Errorf("the value of state %d is %v", indexed.Index(i), v)
		}
		_, policy[i] = p.states[i].best(p.discount, p.next.Of(i), values)
	}
	return policy, nil
}

// Shape implements [problem.Problem].
func (p *Process) Shape() problem.Shape {
	return problem.Shape{Nodes: len(p.states), Work: len(p.next.Local) + len(p.states), Pattern: p.pattern}
}

// Initial implements [problem.Problem].
func (p *Process) Initial(int) float64 { return 0 }

// Update implements [problem.Problem].
func (p *Process) Update(i int, _ pool.Rule, read func(j int) float64) float64 {
	at, x := nodewise.Gather(p.next.Of(i), read)
	value, _ := p.states[i].best(p.discount, at, x)
	return value
}

// Same implements [problem.Comparer].
func (p *Process) Same(old problem.Problem[float64], own halo.Nodes) bool {
	other, ok := old.(*Process)
	ok = ok && p.discount == other.discount
	for k := 0; ok && k < own.Len(); k++ {
		i := own.At(k)
		a, b := p.states[i], other.states[i]
		ok = slices.Equal(a.actions, b.actions) && slices.Equal(a.chance, b.chance) && slices.Equal(p.next.Of(i), other.next.Of(i))
	}
	return ok
}

// Measure implements [problem.Problem].
func (p *Process) Measure(own halo.Nodes, roster problem.Roster, x []float64) (problem.Reading, error) {
	var r nodewise.Contraction
	for k := range own.Len() {
		i := own.At(k)
		if !roster.Has(i) {
			continue
		}
		s, next := &p.states[i], p.next.Of(i)
		value, _ := s.best(p.discount, next, x)
		if !nodewise.Finite(value) {
			return nil, errOverflow(i)
		}
		r.Largest, r.Size = max(r.Largest, math.Abs(value-x[i])), max(r.Size, math.Abs(x[i]))
		// Each operation errs by at most half an epsilon of its result. The last
		// addition matters only for an action that comes close to the best.
		outcome := 0
		for _, a := range s.actions {
			total, partials, size := 0.0, 0.0, 0.0
			for ; outcome < a.end; outcome++ {
				total += s.chance[outcome]
				size += s.chance[outcome] * math.Abs(x[next[outcome]])
				partials += size
			}
			r.Factor = max(r.Factor, p.discount*total)
			r.Rounding = max(r.Rounding, nodewise.Epsilon*(partials/2+size+math.Abs(value)))
		}
	}
	return r, nil
}
