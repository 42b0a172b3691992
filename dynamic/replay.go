package dynamic

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/asolve/asolve/dynamic/model"
	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/callback"
	"github.com/asolve/asolve/operators"
)

// Iteration is operators in the terms of package model, ready for [model.Run] or [Iteration.Replay].
type Iteration[T any] struct {
	// Operators are by epoch. The last one serves all later epochs too.
	Operators []operators.Operator[T]
	// X0 is where nodes start and rejoin. If it is nil they have the operator's initial values.
	X0 []T
	// Omega is the relaxation factor, for an operator that takes one. 0 is 1.
	Omega float64
}

// Model returns the arguments of [model.Run] for a schedule. The function is for one
// goroutine, and its states are those of the iteration: PageRank's do not sum to 1.
func (it Iteration[T]) Model(s model.Schedule) (f model.Func[T], x, bottom []T, err error) {
	m, err := it.bind(s)
	if err != nil {
		return nil, nil, nil, err
	}
	return m.update, m.initial, m.bottom, nil
}

// A boundIteration is an iteration that fits a schedule.
type boundIteration[T any] struct {
	problems        []problem.Problem[T]
	rule            pool.Rule
	initial, bottom []T

	// The latest configuration, with its problem.
	config  model.Config
	roster  problem.Roster
	current problem.Problem[T]
}

func (it Iteration[T]) bind(s model.Schedule) (*boundIteration[T], error) {
	if s == nil || len(it.Operators) == 0 {
		return nil, errors.New("a replay needs a schedule and at least one operator")
	}
	m := &boundIteration[T]{rule: pool.Rule{Omega: cmp.Or(it.Omega, 1), Scale: 1}}
	if !(m.rule.Omega > 0 && m.rule.Omega < 2) {
		return nil, fmt.Errorf("the relaxation factor is %v, and must be between 0 and 2", it.Omega)
	}
	for k, op := range it.Operators {
		p := problem.Unwrap(op)
		switch {
		case p == nil:
			return nil, fmt.Errorf("the operator of epoch %d is nil", k)
		case m.rule.Omega != 1 && !p.Shape().Relaxable:
			return nil, fmt.Errorf("the operator of epoch %d takes no relaxation factor", k)
		}
		m.problems = append(m.problems, p)
		for i, n := len(m.initial), p.Shape().Nodes; i < n; i++ {
			m.initial, m.bottom = append(m.initial, p.Initial(i)), append(m.bottom, p.Bottom(i))
		}
	}
	if err := m.fit(s); err != nil {
		return nil, err
	}
	if it.X0 == nil {
		return m, nil
	}
	first := m.problems[0]
	if n := first.Shape().Nodes; len(it.X0) != n {
		return nil, fmt.Errorf("there are %d starting values for %d nodes", len(it.X0), n)
	}
	copy(m.initial, it.X0)
	if finisher, ok := first.(problem.Finisher[T]); ok {
		finisher.Unfinish(m.initial[:len(it.X0)])
	}
	return m, nil
}

// fit checks that each epoch's operator has all the nodes that take part. The schedule may have
// further nodes that never do.
func (m *boundIteration[T]) fit(s model.Schedule) error {
	nodes, ticks := s.Size()
	if nodes < len(m.initial) {
		return fmt.Errorf("the schedule has %d nodes, but the problem has %d", nodes, len(m.initial))
	}
	for t, last := 0, -1; t <= ticks; t++ {
		epoch := s.Epoch(t)
		if epoch <= last { // a fall is for the model to report
			continue
		}
		last = epoch
		flags, n := s.Participants(epoch), m.problemOf(epoch).Shape().Nodes
		if len(flags) > n && slices.Contains(flags[n:], true) {
			return fmt.Errorf("the schedule has %d nodes, but in epoch %d the problem has only %d", nodes, epoch, n)
		}
	}
	spare := make([]T, nodes-len(m.initial))
	m.initial, m.bottom = append(m.initial, spare...), append(m.bottom, spare...)
	return nil
}

func (m *boundIteration[T]) problemOf(epoch int) problem.Problem[T] {
	return m.problems[min(epoch, len(m.problems)-1)]
}

// enter makes c the latest configuration.
func (m *boundIteration[T]) enter(c model.Config) {
	if m.current != nil && c.Epoch == m.config.Epoch {
		return
	}
	m.config, m.current = c, m.problemOf(c.Epoch)
	n, absent := m.current.Shape().Nodes, map[int]bool{}
	for i, in := range c.Participants[:n] {
		if !in {
			absent[i] = true
		}
	}
	m.roster = problem.Roster{}.With(n, absent)
	if regrouper, ok := m.current.(problem.Regrouper[T]); ok && len(absent) > 0 {
		m.current, _ = regrouper.Regrouped(m.roster, m.roster.Absentees())
	}
}

// update is a [model.Func].
func (m *boundIteration[T]) update(c model.Config, i int, read func(j int) T) T {
	m.enter(c)
	return m.current.Update(i, m.rule, read)
}

// answer turns a copy of a state of the latest configuration into what [Snapshot.X] would show.
func (m *boundIteration[T]) answer(x []T) []T { return answerOf(m.current, x) }

func answerOf[T any](p problem.Problem[T], x []T) []T {
	x = x[:p.Shape().Nodes]
	if finisher, ok := p.(problem.Finisher[T]); ok {
		finisher.Finish(x)
	}
	return x
}

// History is how a replay went. Package plots draws it.
type History struct {
	Nodes, Ticks int
	Epochs       []ReplayedEpoch
	Pseudocycles []model.Period
	// Samples are in order of time. There are some hundreds, and one at each end of an epoch.
	Samples []TickSample
	// Reads counts all reads. StaleReads counts those of a state that had been replaced,
	// OldEpochReads those of them that were sent in an earlier epoch, and DepartedReads those of
	// these whose node has left.
	Reads, StaleReads, OldEpochReads, DepartedReads int64
	// Log lists the first 100,000 reads, if there are at most [MaxLoggedNodes] nodes.
	Log []model.Read
}

// MaxLoggedNodes is the most nodes for which a [History] lists reads.
const MaxLoggedNodes = 40

// A ReplayedEpoch is an epoch of a schedule, from its first tick to its last.
type ReplayedEpoch struct {
	model.Period
	Participants []bool
	// Factor is that by which each pseudocycle is proved to shrink the error, or 0.
	Factor float64

	// The error is at most spread·Factorᵏ·radius after k pseudocycles. The radius is the largest
	// error at the start, or of a value from before it.
	spread, radius float64
}

// A TickSample describes the state at one time.
type TickSample struct {
	Tick int
	// Error is the largest distance from the fixed point of the tick's epoch, or, unless the
	// states are float64, the number of nodes that differ from it. It is NaN if the solver
	// finds no fixed point.
	Error float64
	// Bound is what the theory allows the error to be, rounding aside, or +Inf.
	Bound float64
	// Residual is the operator's own, as in a solver's report.
	Residual float64
}

// Replay evaluates the paper's model under any schedule, one update at a time, and returns
// the last state and the history. The error is measured against a solve of each epoch.
func (it Iteration[T]) Replay(ctx context.Context, s model.Schedule) (x []T, history *History, err error) {
	m, err := it.bind(s)
	if err != nil {
		return nil, nil, err
	}
	w := &witness[T]{boundIteration: m, ctx: ctx, schedule: s}
	w.Nodes, w.Ticks = s.Size()
	w.written = make([]int, w.Nodes)
	defer callback.Recover(&err, "the operator")
	x, w.Pseudocycles, err = model.Play(s, w.update, m.initial, m.bottom, model.Observer[T]{Tick: w.tick, Read: w.read})
	if err != nil {
		return nil, nil, err
	}
	w.bound()
	return m.answer(x), &w.History, nil
}

// bound sets that of each sample.
func (h *History) bound() {
	epochs, cycles, done := h.Epochs, h.Pseudocycles, 0
	for k := range h.Samples {
		sample := &h.Samples[k]
		for sample.Tick > epochs[0].End {
			epochs, done = epochs[1:], 0
		}
		e := epochs[0]
		for ; len(cycles) > 0 && cycles[0].End <= sample.Tick; cycles = cycles[1:] {
			if cycles[0].Epoch == e.Epoch {
				done++
			}
		}
		sample.Bound = math.Inf(1)
		if e.Factor > 0 && !math.IsNaN(sample.Error) {
			sample.Bound = e.spread * math.Pow(e.Factor, float64(done)) * e.radius
		}
	}
}
