package usermap

import (
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/halo"
)

// A visitor evaluates one component at a time.
type visitor[T any] struct {
	*evaluator[T]
	next [1]T
}

// Reads implements [problem.Local].
func (m *Map[T]) Reads(i int) []int32 { return m.readsOf(i) }

// Next implements [problem.Local]. It panics with any fault of the user's function.
func (m *Map[T]) Next(i int, omega float64, x []T) (next T, step float64) {
	v, _ := m.visitors.Get().(*visitor[T])
	if v == nil {
		v = &visitor[T]{evaluator: m.newEvaluator(halo.Run(0, 1), problem.Roster{})}
	}
	v.Map, v.x, v.own, v.runs[0].first = m, x, halo.Run(i, i+1), i
	if err := v.evaluate(func(run) []T { return v.next[:] }, x[i:i+1], omega); err != nil {
		panic(err)
	}
	next, step = v.next[0], v.largest
	m.visitors.Put(v)
	return next, step
}
