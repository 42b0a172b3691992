package usermap

import (
	"cmp"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"time"

	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/callback"
	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/base/indexed"
)

// A run is some consecutive components that take part.
type run struct {
	first, count int
	local        int // the first one's number in its block
}

func runsOf(own halo.Nodes, roster problem.Roster) (runs []run) {
	if lo, hi := own.Span(); hi > lo && roster.Absent() == 0 {
		return []run{{first: lo, count: hi - lo}}
	}
	for k := range own.Len() {
		switch i, last := own.At(k), len(runs)-1; {
		case !roster.Has(i):
		case last >= 0 && runs[last].first+runs[last].count == i:
			runs[last].count++
		default:
			runs = append(runs, run{first: i, count: 1, local: k})
		}
	}
	return runs
}

// An evaluator calls the user's function for the participants of one block. One goroutine
// uses it at a time.
type evaluator[T any] struct {
	*Map[T]
	reader[T]
	runs  []run
	grace time.Duration // for [problem.Calls.Interrupted]

	called   int     // components, by a Component or a Range function
	largest  float64 // of the steps so far
	unstable int     // the steps so far that are not 0; counted only for an exact metric

	results             []T // of a Block or a Vector function
	present, components []int
	input               []T // the copy of x that a Vector function sees
}

// evaluate updates the participants. Their old values are in old, by their numbers in the
// block, and dst gives the place for a run's new ones. That may be what the function reads.
func (e *evaluator[T]) evaluate(dst func(r run) []T, old []T, omega float64) (err error) {
	e.largest, e.unstable = 0, 0
	switch {
	case len(e.runs) == 0:
	case e.calls.Interrupted(e.grace):
		return problem.ErrInterrupted
	case e.spec.Block != nil:
		err = e.callBlock()
	case e.spec.Vector != nil:
		err = e.callWhole()
	}
	if err != nil {
		return err
	}
	e.called = 0
	defer func() { e.calls.Add(e.called) }()
	defer e.explain(&err)
	results := e.results
	for _, r := range e.runs {
		next, old := dst(r), old[r.local:][:r.count]
		switch {
		case e.spec.Component != nil:
			err = e.callComponents(next, old, r.first, omega)
		case e.spec.Range != nil:
			err = e.callRange(next, old, r.first, omega)
		case e.spec.Block != nil:
			results = results[copy(next, results):]
			err = e.adopt(next, old, r.first, omega)
		default:
			copy(next, results[r.first:])
			err = e.adopt(next, old, r.first, omega)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// callComponents updates the components from first on, with a call for each.
func (e *evaluator[T]) callComponents(dst, old []T, first int, omega float64) error {
	if numbers, ok := any(e).(*evaluator[float64]); ok && e.metric.plain && omega == 1 {
		return callNumbers(numbers, e.metric.numbers(dst), e.metric.numbers(old), first)
	}
	read := e.function()
	for k := range dst {
		if e.calls.Ended() && e.calls.Interrupted(e.grace) {
			return problem.ErrInterrupted
		}
		e.component = first + k
		e.called++
		before := old[k]
		dst[k] = e.spec.Component(first+k, read)
		if err := e.note(before, &dst[k], omega); err != nil {
			return err
		}
	}
	return nil
}

// callNumbers is callComponents for plain numbers, which need no calls of the metric.
func callNumbers(e *evaluator[float64], dst, old []float64, first int) error {
	read := e.function()
	old = old[:len(dst)]
	e.component = first - 1
	defer func() { e.called += e.component + 1 - first }()
	for k := range dst {
		if e.calls.Ended() && e.calls.Interrupted(e.grace) {
			return problem.ErrInterrupted
		}
		e.component = first + k
		next := e.spec.Component(first+k, read)
		before := old[k]
		dst[k] = next
		if step := next - before; step <= e.largest && step >= -e.largest {
			continue
		}
		if err := e.note(before, &dst[k], 1); err != nil {
			return err
		}
	}
	return nil
}

// note takes account of the step of the present component, and relaxes it.
func (e *evaluator[T]) note(old T, next *T, omega float64) error {
	step, err := e.metric.step(old, *next)
	if step > 0 {
		e.unstable++
	}
	e.largest = max(e.largest, step)
	*next = e.metric.relaxed(old, *next, omega)
	return err
}

// adopt takes account of the steps of the components from first on, and relaxes them.
func (e *evaluator[T]) adopt(next, old []T, first int, omega float64) error {
	numbers, oldNumbers := e.metric.numbers(next), e.metric.numbers(old)
	for k := 0; k < len(next); k++ {
		if numbers != nil && omega == 1 {
			k += within(numbers[k:], oldNumbers[k:], e.largest)
			if k == len(next) {
				break
			}
		}
		e.component = first + k
		if err := e.note(old[k], &next[k], omega); err != nil {
			return err
		}
	}
	return nil
}

// within returns the length of the prefixes of a and b that differ by at most the bound.
func within(a, b []float64, bound float64) int {
	b = b[:len(a)]
	for k, v := range a {
		if d := v - b[k]; !(d <= bound && d >= -bound) {
			return k
		}
	}
	return len(a)
}

// callRange updates the components from first on by a Range function. If each must read the
// relaxed value of the last, they take a call each.
func (e *evaluator[T]) callRange(dst, old []T, first int, omega float64) error {
	stride := len(dst)
	if omega != 1 && &dst[0] == &e.x[first] {
		stride = 1
	}
	e.called += len(dst)
	for k := 0; k < len(dst); k += stride {
		part := dst[k : k+stride : k+stride]
		e.component = first + k
		e.spec.Range(part, first+k, e.x)
		if err := e.adopt(part, old[k:], first+k, omega); err != nil {
			if e.reads != nil && e.masked {
				return fmt.Errorf("%w, or reads a component that its Reads do not list", err)
			}
			return err
		}
	}
	return nil
}

// explain is deferred. It turns any fault into an error that names the component.
func (e *evaluator[T]) explain(err *error) {
	// A bad read counts even if the user's function recovered from it.
	switch cause, fault := recover(), cmp.Or(e.badRead, *err); {
	case e.badRead != nil:
		*err = indexed.Errorf("component %d of the map %w", indexed.Index(e.badReader), fault)
	case cause != nil && e.spec.Range != nil:
		*err = indexed.Errorf("in the range that begins %w", panicked("the map", e.component, cause))
	case cause != nil:
		*err = panicked("the map", e.component, cause)
	case fault != nil && !errors.Is(fault, problem.ErrInterrupted):
		*err = indexed.Errorf("component %d of the map %w", indexed.Index(e.component), fault)
	}
	e.badRead = nil
}

// panicked must be called while the panic's stack is still there.
func panicked(function string, component int, cause any) error {
	return indexed.Errorf("at component %d %w", indexed.Index(component), &callback.PanicError{Function: function, Value: cause, Stack: debug.Stack()})
}

// callWhole fills the results, by component, from a Vector function.
func (e *evaluator[T]) callWhole() error {
	e.results = slices.Grow(e.results[:0], len(e.x))[:len(e.x)]
	clear(e.results)
	e.input = append(e.input[:0], e.x...) // the function may write to it
	e.calls.Add(len(e.x))
	return callback.Call("the map", func() { e.callVector(e.results, e.input) })
}

// callBlock fills the results, in the order of the participants. After a fault it tries them
// one by one, to learn which is to blame.
func (e *evaluator[T]) callBlock() error {
	if e.present == nil {
		for _, r := range e.runs {
			for k := range r.count {
				e.present = append(e.present, r.first+k)
			}
		}
	}
	e.component = e.present[0]
	together := e.tryBlock(e.present, e.functionOfBlock())
	if together == nil {
		return nil
	}
	for p, i := range e.present {
		e.component = i
		if err := e.tryBlock(e.present[p:p+1], e.declared); err != nil {
			return err
		}
	}
	return fmt.Errorf("only in a block with others: %w", together)
}

func (e *evaluator[T]) tryBlock(components []int, read func(j int) T) (err error) {
	defer e.explain(&err)
	e.results = slices.Grow(e.results[:0], len(components))[:len(components)]
	clear(e.results)
	e.components = append(e.components[:0], components...) // the function may write to them
	e.calls.Add(len(components))
	e.spec.Block(e.results, e.components, read)
	return nil
}
