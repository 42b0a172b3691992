package usermap

import (
	"errors"
	"slices"

	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/maps/nodewise"
)

// A sweeper's step is the largest distance that a component asked to move.
//
// A function that reads by component, because it has no Reads or is a Range, gets a vector of
// the whole problem. The sweeper borrows one for each sweep, and copies its frame there.
type sweeper[T any] struct {
	nodewise.Frame[T]
	calls *evaluator[T]
	// earlier holds the values before the present ones, and is empty if there are none.
	earlier []T
}

// Build implements [problem.Problem].
func (m *Map[T]) Build(block problem.Block[T]) pool.Sweeper[T] {
	own := block.Own
	s := &sweeper[T]{calls: m.newEvaluator(own, block.Roster)}
	switch {
	case m.reads == nil:
		others := slices.DeleteFunc(nodewise.Count(m.spec.Size), func(j int32) bool {
			_, found := own.Find(int(j))
			return found
		})
		s.Frame = nodewise.NewFrame[T](own, others)
	case m.spec.Range != nil:
		s.Frame = nodewise.NewFrame[T](own, nodewise.Halo(own, m.readsOf))
		s.calls.masked = true
	default:
		lists, outside := nodewise.Localize(own, m.readsOf)
		s.Frame = nodewise.NewFrame[T](own, outside)
		s.calls.x, s.calls.lists, s.calls.outside = s.X, &lists, outside
	}
	return s
}

// Sweep implements [pool.Sweeper].
func (s *sweeper[T]) Sweep(rule pool.Rule) (largest float64, err error) {
	e, out := s.calls, s.X[:s.Own.Len()]
	if rule.Jacobi {
		image := e.borrowImage(len(out))
		defer e.images.Put(image)
		if len(e.runs) != 1 || e.runs[0].count < len(out) {
			copy(*image, out) // for the nodes that do not take part
		}
		out = *image
	}
	dst := func(r run) []T { return out[r.local:][:r.count] }
	if e.lists == nil {
		whole := e.vectors.Get().(*[]T)
		defer s.giveBack(whole)
		e.x = *whole
		halo.Place(e.x, s.X, s.Own)
		halo.Place(e.x, s.Halo(), halo.List(s.Reads()))
		if !rule.Jacobi {
			dst = func(r run) []T { return e.x[r.first:][:r.count] }
		}
	}
	err = e.evaluate(dst, s.X, rule.Omega)
	switch {
	case rule.Jacobi && err != nil: // the image is incomplete
	case rule.Momentum > 0:
		s.coast(out, rule.Momentum)
	case rule.Jacobi:
		s.Load(out)
	case e.lists == nil:
		halo.Pick(out, e.x, s.Own)
	}
	if errors.Is(err, problem.ErrInterrupted) {
		err = nil // the updates so far are as good as any
	}
	return e.largest, err
}

// Load implements [pool.Sweeper].
func (s *sweeper[T]) Load(own []T) {
	s.Frame.Load(own)
	s.earlier = s.earlier[:0]
}

// coast applies [pool.Rule.Momentum], given F(x).
func (s *sweeper[T]) coast(image []T, beta float64) {
	if len(s.earlier) == 0 {
		s.earlier = append(s.earlier, s.X[:len(image)]...)
	}
	x, earlier := any(s.X).([]float64)[:len(image)], any(s.earlier).([]float64)[:len(image)]
	for k, v := range any(image).([]float64) {
		x[k], earlier[k] = v+beta*(v-earlier[k]), x[k]
	}
}

// giveBack returns a borrowed vector, without any values that the next block should not read.
func (s *sweeper[T]) giveBack(whole *[]T) {
	e := s.calls
	if e.masked {
		e.mask(*whole, s.Own)
		e.mask(*whole, halo.List(s.Reads()))
	}
	e.x = nil
	e.vectors.Put(whole)
}

// borrowImage returns room for n values of F, which is likely to be in this core's cache.
func (m *Map[T]) borrowImage(n int) *[]T {
	image := m.images.Get().(*[]T)
	*image = slices.Grow((*image)[:0], n)[:n]
	return image
}

// mask gives the nodes a value that shows if it is read.
func (m *Map[T]) mask(x []T, nodes halo.Nodes) {
	lo, hi := nodes.Span()
	for lo < hi {
		lo += copy(x[lo:hi], m.unknown)
	}
	for k := 0; hi == 0 && k < nodes.Len(); k++ {
		x[nodes.At(k)] = m.unknown[0]
	}
}
