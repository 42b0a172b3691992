package whatif

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"math"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/callback"
	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/base/indexed"
	"github.com/asolve/asolve/internal/kernel"
	"github.com/asolve/asolve/internal/linear/auto"
	"github.com/asolve/asolve/internal/linear/driver"
	"github.com/asolve/asolve/solver/spec"
)

// The statuses that a case may have beside those of a solve.
const (
	CutOff   spec.Status = "cut-off"
	Singular spec.Status = "singular"
)

const (
	// usualCases is the number of cases to plan for if the settings give none.
	usualCases = 1000
	// largeEntries is the size from which ordinary solves take turns on all workers, and
	// do not run side by side on one each. They then scale well enough, and a set-up for
	// each worker would take much memory.
	largeEntries = 500_000
)

// Result has the fields of dynamic.Case, which documents them.
type Result struct {
	Number int
	spec.Report
	Err         error
	X           []float64
	MaxChange   float64
	MaxChangeAt int
	CutOff      []int
}

// A study is what all cases share. It does not change once the base has been solved.
type study struct {
	settings engine.Settings
	workers  int
	kernel   kernel.Kind
	base     driver.Linear
	baseX    []float64
	layout   *halo.Layout // one block, in which a worker verifies an answer
	packed   *packedRows  // nil unless cases are cheap enough for it to matter

	ground *grounding
	// firmGround takes no account of row sums that may be a file's rounding. It is nil
	// if there are none.
	firmGround *grounding
	// rounded says that those sums have both signs, as rounding has and leaks to ground do not.
	rounded bool

	factors *sharedFactors // or nil
	// idle holds the ordinary solvers that no worker is using.
	idle chan *ordinarySolver
	// vectors holds answers that have been visited, as *[]float64.
	vectors sync.Pool
}

// Run solves the base and then each case, and calls visit with the results in that order.
// dynamic.WhatIf states the contract. The settings must be resolved.
func Run(ctx context.Context, p problem.Problem[float64], cases iter.Seq[[]engine.Change], settings engine.Settings, visit func(*Result) error) error {
	began := time.Now()
	s, err := newStudy(p, settings)
	if err != nil {
		return err
	}
	if s.factors, s.baseX = s.factorBase(ctx); s.factors != nil {
		s.packed = packRows(s.base.Matrix())
	}
	sideBySide := s.startOrdinarySolvers()
	defer s.closeOrdinarySolvers()

	base, err := s.solveBase(ctx)
	if err != nil {
		return err
	}
	base.Setup = time.Since(began) - base.Solve
	if err := visit(base); err != nil || base.Err != nil {
		return cmp.Or(err, fmt.Errorf("the base system has no answer: %w", base.Err))
	}
	workers := s.workers
	if s.factors == nil {
		workers = sideBySide
	}
	return s.solveCases(ctx, cases, workers, visit)
}

func newStudy(p problem.Problem[float64], settings engine.Settings) (*study, error) {
	base, ok := p.(driver.Linear)
	switch {
	case !ok:
		return nil, errors.New("a what-if study needs a linear system")
	case settings.Executor != nil:
		return nil, errors.New("a what-if study runs on one machine")
	}
	kind, err := kernel.Choose()
	if err != nil {
		return nil, err
	}
	settings.ExpectedSolves = cmp.Or(settings.ExpectedSolves, usualCases)
	cores := runtime.GOMAXPROCS(0)
	s := &study{settings: settings, workers: min(cmp.Or(settings.Workers, cores), cores), kernel: kind, base: base}
	n := base.Matrix().Len()
	s.layout = halo.Cuts(n, 1, func(int) int { return n })
	s.ground = newGrounding(base.Matrix(), arithmeticRounding)
	if alike, opposite := s.ground.weakGrounds(printedRounding); alike+opposite > 0 {
		s.firmGround, s.rounded = newGrounding(base.Matrix(), printedRounding), alike > 0 && opposite > 0
	}
	return s, nil
}

// solveBase returns the result of case 0, or an error if the settings cannot work on it.
func (s *study) solveBase(ctx context.Context) (*Result, error) {
	r := new(Result)
	if s.factors != nil {
		r.Report = s.factors.baseReport
	} else {
		o := <-s.idle
		defer func() { s.idle <- o }()
		if err := o.solveBase(ctx, r); err != nil {
			return nil, err
		}
		s.baseX = r.X
	}
	r.X = slices.Clone(s.baseX)
	s.conclude(r)
	return r, nil
}

// solveCases runs so many workers until the cases end, or one of them meets an error.
func (s *study) solveCases(ctx context.Context, cases iter.Seq[[]engine.Change], workers int, visit func(*Result) error) error {
	inner, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	q := newQueue(cases, workers, len(s.baseX), func(r *Result) error {
		x := r.X
		err := visit(r)
		s.recycle(x)
		return err
	})
	defer q.close()
	faults := make([]error, workers)
	var running sync.WaitGroup
	for w := range workers {
		running.Go(func() {
			// The cases and visit are the user's functions.
			err := callback.Call("a what-if study", func() { faults[w] = s.work(inner, q) })
			if faults[w] = cmp.Or(err, faults[w]); faults[w] != nil {
				stop(faults[w])
			}
		})
	}
	running.Wait()
	switch {
	case cmp.Or(faults...) == nil:
		return nil
	case ctx.Err() != nil:
		return engine.Interrupted(ctx).Cause
	}
	return context.Cause(inner) // the first fault, and not the interruptions that it caused
}

// work solves cases until there are no more.
func (s *study) work(ctx context.Context, q *queue) error {
	corrector := s.factors.newCorrector()
	for {
		number, changes, err := q.take(ctx)
		if number == 0 {
			return err
		}
		r := &Result{Number: number}
		if err := s.solveCase(ctx, corrector, changes, r); err != nil {
			return q.put(number, nil, fmt.Errorf("case %d: %w", number, err))
		}
		if ctx.Err() != nil && (r.Status == spec.Canceled || r.Status == spec.Timeout) {
			return ctx.Err()
		}
		if err := q.put(number, r, nil); err != nil {
			return err
		}
	}
}

// solveCase fills in r. It returns an error only if a change is invalid.
func (s *study) solveCase(ctx context.Context, corrector *corrector, changes []engine.Change, r *Result) error {
	began := time.Now()
	v, err := s.newVariant(changes)
	if err != nil {
		return err
	}
	var weaklyHeld []int
	if s.firmGround != nil && len(v.cutOff) == 0 {
		if weaklyHeld = s.firmGround.follow(v).cutOff; s.rounded {
			v.cutOff, weaklyHeld = weaklyHeld, nil
		}
	}
	switch {
	case len(v.cutOff) > 0:
		r.Report = spec.Report{Residual: math.NaN(), ErrorBound: math.Inf(1), Why: "a search of the matrix's graph"}
		r.blameCutOff(v.cutOff)
	case corrector != nil && corrector.solve(v, r):
	default:
		o := <-s.idle
		o.solveCase(ctx, v, r)
		s.idle <- o
	}
	r.noteWeakGround(weaklyHeld)
	s.conclude(r)
	r.Solve = time.Since(began) - r.Setup
	return nil
}

func (r *Result) blameCutOff(rows []int) {
	cause := indexed.Errorf("%w: the case cuts off a part of size %d, whose first row is %d", auto.ErrSingular, len(rows), indexed.Index(rows[0]))
	r.Status, r.CutOff, r.Err = CutOff, rows, engine.Ending{Status: CutOff, Cause: cause}.Err()
}

// noteWeakGround takes account of rows that are cut off but for row sums that may be rounding.
func (r *Result) noteWeakGround(rows []int) {
	switch {
	case len(rows) == 0:
	case r.Status == spec.Converged:
		r.Warnings = append(r.Warnings, fmt.Sprintf(
			"a part of size %d is held only by row sums below %.0e of their terms; if those are the rounding of a file, the part is cut off and x means nothing there",
			len(rows), printedRounding))
	case r.Status == spec.Stalled || r.Status == spec.Diverged:
		r.blameCutOff(rows)
	}
}

// conclude compares an answer with that of the base, and takes away an x that is no answer.
func (s *study) conclude(r *Result) {
	if r.Err == nil {
		r.MaxChange, r.MaxChangeAt = largestDifference(r.X, s.baseX)
		return
	}
	if r.Status != CutOff && errors.Is(r.Err, auto.ErrSingular) {
		r.Status = Singular
	}
	s.recycle(r.X)
	r.X, r.MaxChange, r.MaxChangeAt = nil, math.NaN(), -1
}

// largestDifference returns the largest |x[i] − y[i]| and the first i that has it, or -1 if
// that is 0. The shorter vector is 0 beyond its end.
func largestDifference(x, y []float64) (largest float64, at int) {
	if len(x) < len(y) {
		x, y = y, x
	}
	at = -1
	for i, v := range x[:len(y)] {
		if d := math.Abs(v - y[i]); d > largest {
			largest, at = d, i
		}
	}
	for i := len(y); i < len(x); i++ {
		if d := math.Abs(x[i]); d > largest {
			largest, at = d, i
		}
	}
	return largest, at
}

// newVector returns a vector of the base's size, with any values.
func (s *study) newVector() []float64 {
	if x, ok := s.vectors.Get().(*[]float64); ok {
		return *x
	}
	return make([]float64, s.base.Matrix().Len())
}

func (s *study) recycle(x []float64) {
	if len(x) > 0 && len(x) == s.base.Matrix().Len() {
		s.vectors.Put(&x)
	}
}
