// Package usermap is the problem x = F(x) for an F that a user has written. It
// trusts the user's functions with nothing: what goes wrong in them is an error.
package usermap

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/indexed"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/maps/nodewise"
	"github.com/asolve/asolve/sparse"
)

// Spec has the fields of operators.Map, which documents them.
type Spec[T any] struct {
	Size        int
	Component   func(i int, x func(j int) T) T
	Block       func(dst []T, components []int, x func(j int) T)
	Reads       func(i int) []int
	Contraction float64
	Distance    func(a, b T) float64
	Bottom      T
	Vector      func(dst, x []T)
	Range       func(dst []T, first int, x []T)
}

// Map is a [problem.Problem].
type Map[T any] struct {
	spec   Spec[T]
	reads  *sparse.CSR // with the diagonal; nil if each component reads all
	metric metric[T]
	// vectorLock keeps calls of a Vector function apart, so that it may have scratch space.
	vectorLock *sync.Mutex
	calls      *problem.Calls
	// vectors lends pointers to vectors of the whole problem. Unless all components are read,
	// their elements are like those of unknown: NaN for numbers, and otherwise Bottom.
	vectors  *sync.Pool
	unknown  []T
	visitors *sync.Pool // for [Map.Next]
	images   *sync.Pool // for [Map.borrowImage]
}

const (
	// callCost is the work of one read through the user's function, in matrix entries.
	callCost = 4
	// sharedWork is enough to occupy all workers. Beyond it the work decides how many blocks fit
	// in the cache, where a read takes no more room than an entry.
	sharedWork = 1 << 20
)

// New checks a map and tabulates what it reads.
func New[T any](spec Spec[T]) (*Map[T], error) {
	m := &Map[T]{spec: spec, metric: metricOf(spec.Distance), vectorLock: new(sync.Mutex), calls: new(problem.Calls)}
	functions := 0
	for _, given := range []bool{spec.Component != nil, spec.Range != nil, spec.Block != nil, spec.Vector != nil} {
		if given {
			functions++
		}
	}
	switch q := spec.Contraction; {
	case spec.Size < 1 || spec.Size > math.MaxInt32:
		return nil, fmt.Errorf("the map's Size is %d, and must be from 1 to %d", spec.Size, math.MaxInt32)
	case functions != 1:
		return nil, errors.New("a map needs exactly one of the functions Component, Range, Block and Vector")
	case spec.Vector != nil && spec.Reads != nil:
		return nil, errors.New("a Vector function reads all components, and takes no Reads")
	case !(0 <= q && q < 1):
		return nil, fmt.Errorf("the contraction factor is %v, and must be below 1, or 0 if it is not known", q)
	case q > 0 && m.metric.exact:
		return nil, errors.New("a contraction factor needs a Distance, unless the states are float64")
	}
	if err := m.Vet(0, spec.Bottom); err != nil {
		return nil, fmt.Errorf("the map's Bottom: %w", err)
	}
	unknown, isNumber := any(math.NaN()).(T)
	if !isNumber {
		unknown = spec.Bottom
	}
	m.unknown = slices.Repeat([]T{unknown}, min(spec.Size, 256))
	m.visitors = new(sync.Pool)
	m.images = &sync.Pool{New: func() any { return new([]T) }}
	m.vectors = &sync.Pool{New: func() any {
		whole := hugepage.Make[T](spec.Size)
		m.mask(whole, halo.Run(0, spec.Size))
		return &whole
	}}
	if spec.Reads == nil {
		return m, nil
	}
	var err error
	if m.reads, err = tabulate(spec.Size, spec.Reads); err != nil {
		return nil, err
	}
	return m, nil
}

// tabulate lists what each component reads, itself included.
func tabulate(n int, reads func(i int) []int) (*sparse.CSR, error) {
	const grain = 8192
	team := par.TeamFor(callCost * n)
	defer team.Close()
	start := hugepage.Make[int](n + 1)
	parts, faults := make([][]int32, n/grain+1), make([]error, n/grain+1)
	team.Ranges(n, grain, func(_, lo, hi int) {
		parts[lo/grain], faults[lo/grain] = listReads(start[lo+1:hi+1], lo, n, reads)
	})
	if err := cmp.Or(faults...); err != nil {
		return nil, err
	}
	for i := range n {
		start[i+1] += start[i]
	}
	col := hugepage.Make[int32](start[n])
	team.Ranges(n, grain, func(_, lo, _ int) { copy(col[start[lo]:], parts[lo/grain]) })
	return sparse.NewCSR(n, n, start, col, hugepage.Make[float64](len(col)))
}

// listReads returns the sorted reads of the components from first on, and sets their counts.
func listReads(counts []int, first, n int, reads func(i int) []int) (col []int32, err error) {
	i := first
	defer func() {
		if cause := recover(); cause != nil {
			err = panicked("the Reads", i, cause)
		}
	}()
	col = make([]int32, 0, 5*len(counts))
	for ; i < first+len(counts); i++ {
		begin := len(col)
		col = append(col, int32(i))
		for _, j := range reads(i) {
			if j < 0 || j >= n {
				return nil, indexed.Errorf("the Reads of component %d list %d, which is not one of the %d components", indexed.Index(i), indexed.Index(j), n)
			}
			col = append(col, int32(j))
		}
		slices.Sort(col[begin:])
		counts[i-first] = len(slices.Compact(col[begin:]))
		col = col[:begin+counts[i-first]]
	}
	return col, nil
}

func (m *Map[T]) readsOf(i int) []int32 {
	nodes, _ := m.reads.Row(i)
	return nodes
}

func (m *Map[T]) newEvaluator(own halo.Nodes, roster problem.Roster) *evaluator[T] {
	return &evaluator[T]{Map: m, runs: runsOf(own, roster), reader: reader[T]{size: m.spec.Size, pattern: m.reads, own: own}}
}

// Shape implements [problem.Problem].
func (m *Map[T]) Shape() problem.Shape {
	n := m.spec.Size
	entries := float64(n) * float64(n)
	if m.reads != nil {
		entries = float64(m.reads.NNZ())
	}
	return problem.Shape{
		Nodes: n, Work: int(min(callCost*entries, entries+sharedWork, math.MaxInt32/2)), Pattern: m.reads, Dense: 2*entries > float64(n)*float64(n),
		Relaxable: m.metric.blend != nil, Simultaneous: m.spec.Block != nil || m.spec.Vector != nil, Indivisible: m.spec.Vector != nil,
	}
}

// Initial implements [problem.Problem].
func (m *Map[T]) Initial(int) T { return m.spec.Bottom }

// Bottom implements [problem.Problem].
func (m *Map[T]) Bottom(int) T { return m.spec.Bottom }

// Vet implements [problem.Vetter].
func (m *Map[T]) Vet(_ int, start T) error {
	if v, ok := any(start).(float64); ok && math.IsNaN(v) {
		return errors.New("it is NaN")
	}
	return nil
}

// Update implements [problem.Problem].
func (m *Map[T]) Update(i int, rule pool.Rule, read func(j int) T) T {
	var next [1]T
	switch {
	case m.spec.Vector != nil:
		_, x := nodewise.Gather(nodewise.Count(m.spec.Size), read)
		image := make([]T, len(x))
		m.callVector(image, x)
		next[0] = image[i]
	case m.spec.Block != nil:
		m.spec.Block(next[:], []int{i}, read)
	case m.spec.Range != nil:
		m.updateByRange(next[:], i, read)
	default:
		next[0] = m.spec.Component(i, read)
	}
	return m.metric.relaxed(read(i), next[0], rule.Omega)
}

func (m *Map[T]) updateByRange(next []T, i int, read func(j int) T) {
	var nodes []int32
	if m.reads != nil {
		nodes = m.readsOf(i)
	} else {
		nodes = nodewise.Count(m.spec.Size)
	}
	whole := m.vectors.Get().(*[]T)
	for _, j := range nodes {
		(*whole)[j] = read(int(j))
	}
	m.spec.Range(next, i, *whole)
	m.mask(*whole, halo.List(nodes))
	m.vectors.Put(whole)
}

func (m *Map[T]) callVector(dst, x []T) {
	m.vectorLock.Lock()
	defer m.vectorLock.Unlock()
	m.spec.Vector(dst, x)
}

// WithCalls implements [problem.Caller].
func (m *Map[T]) WithCalls(calls *problem.Calls) problem.Problem[T] {
	watched := *m
	watched.calls = calls
	return &watched
}

// measurementGrace lets a cheap map report the residual of a solve that was canceled, and
// is too short for anyone to wait on a costly one.
const measurementGrace = 5 * time.Millisecond

// Measure implements [problem.Problem].
func (m *Map[T]) Measure(own halo.Nodes, roster problem.Roster, x []T) (problem.Reading, error) {
	e := m.newEvaluator(own, roster)
	e.x, e.grace = x, measurementGrace
	if m.reads != nil && m.spec.Block != nil {
		e.outside = nodewise.Halo(own, m.readsOf)
	}
	lo, hi := own.Span()
	old := x[lo:hi]
	if hi == lo {
		old = make([]T, own.Len())
		halo.Pick(old, x, own)
	}
	image := m.borrowImage(own.Len())
	defer m.images.Put(image)
	err := e.evaluate(func(r run) []T { return (*image)[r.local:][:r.count] }, old, 1)
	reading := nodewise.Contraction{Largest: e.largest, Factor: cmp.Or(m.spec.Contraction, 1)}
	if numbers, ok := any(old).([]float64); ok {
		for _, r := range e.runs {
			reading.Size = max(reading.Size, largestFinite(numbers[r.local:][:r.count]))
		}
	}
	if m.spec.Distance == nil { // in a distance of the user's, rounding errors are of unknown size
		reading.Rounding = nodewise.Epsilon * reading.Size
	}
	switch {
	case err != nil:
		return nil, err
	case m.metric.exact:
		return nodewise.Stability{Unstable: e.unstable, Nodes: own.Len()}, nil
	case reading.Largest == farthest:
		reading.Patience = nodewise.PatienceFor(m.spec.Size)
	}
	return reading, nil
}
