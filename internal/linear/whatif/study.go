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

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/callback"
	"github.com/asolve/asolve/internal/kernel"
	"github.com/asolve/asolve/internal/linear/driver"
	"github.com/asolve/asolve/internal/linear/islands"
	"github.com/asolve/asolve/internal/linear/planner"
	"github.com/asolve/asolve/internal/linear/system"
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

// A Study is a base system, and how to judge its cases.
type Study struct {
	Base    problem.Problem[float64]
	Outputs Outputs // the zero value has none
	// KnowsIslands says that every row of the base reaches ground, and that each case names
	// the rows that it cuts off. The matrix's graph is then not searched.
	KnowsIslands bool
	// OmitX lets a result go without its X.
	OmitX bool
}

// A Case is one variant of the base.
type Case struct {
	Changes []engine.Change
	Scales  []Scale // those that differ from the base's, by increasing output
	Island  []int   // see [Study.KnowsIslands]
	Err     error   // makes the case invalid
	Tag     any     // is shown with its result
}

// Result has the fields of dynamic.Case, which documents them.
type Result struct {
	Number int
	spec.Report
	Err                         error
	X                           []float64
	MaxChange                   float64
	MaxChangeAt                 int
	CutOff                      []int
	MaxLoading                  float64
	MaxLoadingAt                int
	Overloaded, NewlyOverloaded []int
}

// A study is what all cases share. It does not change once the base has been solved.
type study struct {
	Study
	settings     engine.Settings
	workers      int
	kernel       kernel.Kind
	base         driver.Linear
	baseX, baseB []float64
	zeroB        bool
	rule         system.Rule
	outputs      *limitedOutputs

	// ground takes no account of what may be rounding, at the precision of the matrix.
	ground    *islands.Forest
	precision precision
	// exactGround holds the parts that float even in exact arithmetic, or is nil if none can.
	exactGround *islands.Forest
	floating    []islands.Part

	factors *sharedFactors // or nil
	// idle holds the ordinary solvers that no worker is using.
	idle chan *ordinarySolver
	// vectors holds answers that have been visited, as *[]float64.
	vectors sync.Pool
}

// Run solves the base and then each case, and calls visit with the results in that order,
// and with the cases' tags. dynamic.WhatIf states the contract.
func (given Study) Run(ctx context.Context, cases iter.Seq[Case], settings *spec.Settings, visit func(r *Result, tag any) error) error {
	began := time.Now()
	s, err := newStudy(given, settings)
	if err != nil {
		return err
	}
	s.factors = s.factorBase(ctx)
	sideBySide := s.startOrdinarySolvers()
	defer s.closeOrdinarySolvers()

	base, err := s.solveBase(ctx)
	if err != nil {
		return err
	}
	base.Setup = time.Since(began) - base.Solve
	if err := visit(base, nil); err != nil || base.Err != nil {
		return cmp.Or(err, fmt.Errorf("the base system has no answer: %w", base.Err))
	}
	workers := s.workers
	if s.factors == nil {
		workers = sideBySide
	}
	return s.solveCases(ctx, cases, workers, visit)
}

func newStudy(given Study, public *spec.Settings) (*study, error) {
	settings, err := driver.Resolve(public)
	if err != nil {
		return nil, err
	}
	base, ok := given.Base.(driver.Linear)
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
	s := &study{Study: given, settings: settings, workers: min(cmp.Or(settings.Workers, cores), cores), kernel: kind, base: base, baseB: base.RHS().Flat()}
	s.rule = driver.RuleOf(&settings)
	s.zeroB = floats.Norm(s.baseB, math.Inf(1)) == 0
	a := base.Matrix()
	s.outputs, err = newLimitedOutputs(given.Outputs, a.Len())
	if err != nil || s.KnowsIslands {
		return s, err
	}
	s.precision = precisionOf(a)
	s.ground = islands.NewForest(a.Len(), matrixGraph{&variant{base: a}, s.precision})
	if len(s.ground.Floating) > 0 {
		s.exactGround = islands.NewForest(a.Len(), matrixGraph{&variant{base: a}, lastBits})
		s.floating = s.exactGround.Floating
	}
	return s, nil
}

// solveBase returns the result of case 0, or an error if the settings cannot work on it. It
// gives up factors that cannot vouch for their answer, as for an ill-conditioned matrix.
func (s *study) solveBase(ctx context.Context) (*Result, error) {
	r := new(Result)
	if t := s.newBatch(); t != nil {
		t.add(&variant{base: s.base.Matrix()}, r, nil)
		t.solve(func(*variant, *Result, bool) {})
	}
	if r.X != nil {
		r.Why, r.Reuse = fmt.Sprintf("complete %v factors, which the cases share", s.factors.Kind()), ""
		r.Overloaded = nil
	} else {
		s.factors = nil
		o := <-s.idle
		defer func() { s.idle <- o }()
		if err := o.solveBase(ctx, r); err != nil {
			return nil, err
		}
	}
	s.baseX = slices.Clone(r.X)
	s.conclude(r, nil)
	if r.Err == nil {
		s.outputs.setBase(r)
	}
	return r, nil
}

// solveCases runs so many workers until the cases end, or one of them meets an error.
func (s *study) solveCases(ctx context.Context, cases iter.Seq[Case], workers int, visit func(*Result, any) error) error {
	inner, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	q := newQueue(cases, workers, len(s.baseX), func(r *Result, tag any) error {
		x := r.X
		if s.OmitX {
			r.X = nil // also if an ordinary solve has one
		}
		err := visit(r, tag)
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

// conclude compares an answer with that of the base, and takes away an x that is no answer.
func (s *study) conclude(r *Result, scales []Scale) {
	if r.Err == nil {
		r.MaxChange, r.MaxChangeAt = largestDifference(r.X, s.baseX)
		s.outputs.loadAll(r, scales)
		return
	}
	if r.Status != CutOff && errors.Is(r.Err, planner.ErrSingular) {
		r.Status = Singular
	}
	s.recycle(r.X)
	r.X, r.MaxChange, r.MaxChangeAt = nil, math.NaN(), -1
	r.MaxLoading, r.MaxLoadingAt = math.NaN(), -1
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
