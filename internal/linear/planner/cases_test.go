package planner

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/solver/spec"
	"github.com/asolve/asolve/sparse"
)

var tridiagonal = []float64{2, -1, 0, -1, 2, -1, 0, -1, 2}

func TestSmallSystems(t *testing.T) {
	type vector = []float64
	scaled := func(by float64, v ...float64) vector { return floats.ScaleTo(make(vector, len(v)), by, v) }
	for name, c := range map[string]struct{ a, b, start, want vector }{
		"zero b":          {tridiagonal, vector{0, 0, 0}, vector{5, 6, 7}, vector{0, 0, 0}},
		"one row":         {vector{4}, vector{2}, nil, vector{0.5}},
		"multiple of I":   {vector{7, 0, 0, 7}, vector{7, 14}, nil, vector{1, 2}},
		"small b":         {tridiagonal, vector{0, 0, 4e-25}, nil, scaled(1e-25, 1, 2, 3)},
		"tiny b":          {tridiagonal, vector{0, 0, 4e-300}, vector{1, 1, 1}, scaled(1e-300, 1, 2, 3)},
		"huge b":          {tridiagonal, vector{0, 0, 4e300}, nil, scaled(1e300, 1, 2, 3)},
		"tiny A and b":    {scaled(1e-300, tridiagonal...), vector{0, 0, 4e-300}, nil, vector{1, 2, 3}},
		"huge A and b":    {scaled(1e300, tridiagonal...), vector{0, 0, 4e300}, nil, vector{1, 2, 3}},
		"negated":         {scaled(-1, tridiagonal...), vector{0, 0, -4}, nil, vector{1, 2, 3}},
		"absurd start":    {tridiagonal, vector{0, 0, 4}, vector{1e308, -1e308, math.NaN()}, vector{1, 2, 3}},
		"penalty row":     {vector{1e30, -1, 0, -1, 2, -1, 0, -1, 2}, vector{1e30, 0, 0}, nil, vector{1, 2. / 3, 1. / 3}},
		"deceptive start": {vector{1, 0, 0, 0, 2e12, -1e12, 0, -1e12, 2e12}, vector{1, 1, 1}, vector{1, 0, 0}, vector{1, 1e-12, 1e-12}},
	} {
		t.Run(name, func(t *testing.T) {
			everyChoice(t, func(t *testing.T, opts Options) {
				a, s, x := dense(t, c.a...), New(nil, opts), make(vector, len(c.b))
				copy(x, c.start)
				s.SetMatrix(paged.MatrixOf(a), nil)
				outcome := s.Solve(t.Context(), c.b, x, goalOf(tolerance))
				if name == "penalty row" && outcome.Method == "cg" && opts.Precond == "none" && outcome.Status == spec.Stalled {
					return // the condition number is 1e30 and CG cannot scale rows, so the rounding decides
				}
				mustConverge(t, outcome)
				mustBeNear(t, x, c.want)
			})
		})
	}
}

func TestSystemsThatDefeatRelaxation(t *testing.T) {
	for _, c := range [][3][]float64{
		{{1, 2, 2, 1}, {3, 3}, {1, 1}},
		{{2, 0, 1, 0, 2, 1, 1, 1, 0}, {5, 7, 3}, {1, 2, 3}},
		{{4, 1, -2, 5}, {6, 8}, {1, 2}},
		{{0, 1, -1, 0}, {2, -1}, {1, 2}},
	} {
		for _, precond := range []string{"auto", "none", "ilu"} {
			x, outcome := solve(t, dense(t, c[0]...), c[1], Options{Precond: precond})
			mustConverge(t, outcome)
			mustBeNear(t, x, c[2])
		}
	}
}

func TestAnswerAsStart(t *testing.T) {
	a, b, s := dense(t, tridiagonal...), []float64{0, 0, 4}, New(nil, Options{})
	s.SetMatrix(paged.MatrixOf(a), nil)
	outcome := s.Solve(t.Context(), b, []float64{1, 2, 3}, goalOf(tolerance))
	if mustConverge(t, outcome); outcome.Iterations != 0 || s.held != nil {
		t.Errorf("took %d iterations and built %v", outcome.Iterations, s.held)
	}
}

func TestNoRows(t *testing.T) {
	_, outcome := solve(t, dense(t), nil, Options{})
	mustConverge(t, outcome)
}

func TestSingular(t *testing.T) {
	for _, a := range []*sparse.CSR{floating(t, laplacian(3)), floating(t, laplacian(24, 25))} {
		everyChoice(t, func(t *testing.T, opts Options) {
			_, outcome := solve(t, a, reachable(a), opts)
			mustConverge(t, outcome)

			b := make([]float64, rowsOf(a))
			b[0] = 1
			x, outcome := solve(t, a, b, opts)
			if outcome.Status == spec.Converged || !errors.Is(outcome.Err(), ErrSingular) {
				t.Errorf("outcome %+v", outcome)
			}
			if residual, _ := residuals(a, b, x); math.Abs(residual-outcome.Residual) > 1e-9*residual || !(residual <= 1) {
				t.Errorf("x has residual %g, and %g is reported", residual, outcome.Residual)
			}
		})
	}
}

func TestSingularWithoutASimpleProof(t *testing.T) {
	for _, a := range []*sparse.CSR{dense(t, 1, 2, 3, 4, 5, 6, 7, 8, 9), dense(t, 1, 0, 2, 0), dense(t, 0, 0, 0, 0)} {
		x, outcome := solve(t, a, append(make([]float64, rowsOf(a)-1), 1), Options{})
		if outcome.Status != spec.Stalled || !errors.Is(outcome.Err(), ErrSingular) || !finite(system.Norm(x)) {
			t.Errorf("x = %v, outcome %+v", x, outcome)
		}
	}
}

func TestUnreachableToleranceStallsPromptly(t *testing.T) {
	a, b := laplacian(200), make([]float64, 200)
	for i := range b {
		b[i] = math.Sin(float64(i + 1))
	}
	everyChoice(t, func(t *testing.T, opts Options) {
		s, x, goal := New(nil, opts), make([]float64, len(b)), goalOf(1e-20)
		s.SetMatrix(paged.MatrixOf(a), nil)
		outcome := s.Solve(t.Context(), b, x, goal)
		residual, _ := residuals(a, b, x)
		if outcome.Status != spec.Stalled || !errors.Is(outcome.Err(), errRoundingFloor) ||
			outcome.Residual > 1e-12 || residual > 1e-12 {
			t.Errorf("residual %g, outcome %+v", residual, outcome)
		}
		if opts.Precond != "none" && outcome.Iterations > 500 {
			t.Errorf("took %d iterations", outcome.Iterations)
		}
	})
}

func TestOptionsThatCannotWork(t *testing.T) {
	lopsided, hollow := dense(t, 4, 1, -2, 5), dense(t, 2, 0, 1, 0, 2, 1, 1, 1, 0)
	prepare := func(a *sparse.CSR, opts Options) error {
		s := New(nil, opts)
		s.SetMatrix(paged.MatrixOf(a), nil)
		return s.Prepare(t.Context())
	}
	for _, c := range []struct {
		a    *sparse.CSR
		opts Options
		want string
	}{
		{lopsided, Options{Method: "cg"}, "entry (0, 1) is 1 but (1, 0) is -2"},
		{dense(t, 1, 0, 1, 1), Options{Method: "cg"}, "entry (1, 0) is 1 but (0, 1) is 0"},
		{hollow, Options{Precond: "amg"}, "row 2"},
		{hollow, Options{Precond: "relax"}, "row 2"},
		{hollow, Options{Method: "qmr"}, `"qmr"`},
		{hollow, Options{Precond: "ic"}, `"ic"`},
		{hollow, Options{Precond: "none", Custom: infallible(func(_, _ []float64) {})}, "choose one"},
	} {
		if err := prepare(c.a, c.opts); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v: error %v, want %q", c.opts, err, c.want)
		}
	}
	if err := (Options{Precond: "ilu"}).Check(true); err == nil {
		t.Error("factors of an operator without entries were allowed")
	}
	if err := prepare(dense(t, 4, 0.3, math.Nextafter(0.3, 1), 5), Options{Method: "cg"}); err != nil {
		t.Errorf("rounding counts as asymmetry: %v", err)
	}
	if _, outcome := solve(t, lopsided, []float64{6, 8}, Options{Method: "cg"}); !errors.Is(outcome.Err(), ErrNotSymmetric) {
		t.Errorf("Solve skips the check: %+v", outcome)
	}
}

func TestNamedCGOnAnIndefiniteMatrix(t *testing.T) {
	a := shifted(t, laplacian(20, 20), -1)
	_, outcome := solve(t, a, reachable(a), Options{Method: "cg", Precond: "none"})
	if outcome.Status != spec.Stalled || !errors.Is(outcome.Err(), ErrNotDefinite) {
		t.Errorf("outcome %+v", outcome)
	}
}

func TestIterationLimitAndProgress(t *testing.T) {
	a, s := laplacian(40, 40), New(nil, Options{Precond: "none"})
	b := reachable(a)
	goal, steps := goalOf(tolerance), []int(nil)
	goal.MaxIterations = 3
	goal.Progress = func(step int, residual float64, stage string) {
		if step == 0 {
			return
		}
		if steps = append(steps, step); stage != "cg+none" || !(residual > 0 && residual < 1) {
			t.Errorf("progress %g in %q", residual, stage)
		}
	}
	s.SetMatrix(paged.MatrixOf(a), nil)
	outcome := s.Solve(t.Context(), b, make([]float64, len(b)), goal)
	if outcome.Status != spec.IterationLimit || outcome.Iterations != 3 || outcome.Residual >= 1 || !slices.Equal(steps, []int{1, 2, 3}) {
		t.Errorf("steps %v, outcome %+v", steps, outcome)
	}
}

func TestCancel(t *testing.T) {
	a := laplacian(70, 70)
	b := reachable(a)
	for _, precond := range []string{"auto", "none", "relax", "amg", "ilu"} {
		for _, after := range []int{0, 1} {
			ctx, cancel := context.WithCancel(t.Context())
			s, x, goal := New(nil, Options{Precond: precond}), make([]float64, len(b)), goalOf(1e-20)
			goal.Progress = func(iterations int, _ float64, _ string) {
				if iterations > 0 {
					cancel()
				}
			}
			if after == 0 {
				cancel()
			}
			s.SetMatrix(paged.MatrixOf(a), nil)
			outcome := s.Solve(ctx, b, x, goal)
			if cancel(); outcome.Status != spec.Canceled || outcome.Iterations != after || !errors.Is(outcome.Err(), context.Canceled) {
				t.Errorf("%s: outcome %+v", precond, outcome)
			}
			mustConverge(t, s.Solve(t.Context(), b, x, goalOf(tolerance)))
		}
	}
}

func TestOperatorAndCustomPreconditioner(t *testing.T) {
	symmetric := laplacian(20, 20)
	quarter := func(dst, r []float64) { floats.ScaleTo(dst, 0.25, r) }
	for _, c := range []struct {
		a               *sparse.CSR
		custom          func(dst, r []float64)
		method, precond string
	}{
		{symmetric, nil, "cg", "none"},
		{symmetric, quarter, "cg", "custom"},
		{shifted(t, symmetric, -0.2), nil, "gmres", "none"},
		{convected(t, symmetric, 0.3), nil, "bicgstab", "none"},
		{convected(t, symmetric, 0.3), quarter, "gmres", "custom"},
	} {
		s, b := New(nil, Options{Custom: infallible(c.custom)}), reachable(c.a)
		s.SetOperator(len(b), infallible(func(dst, x []float64) { copy(dst, times(c.a, x)) }))
		outcome := s.Solve(t.Context(), b, make([]float64, len(b)), goalOf(tolerance))
		if mustConverge(t, outcome); outcome.Method != c.method || outcome.Precond != c.precond {
			t.Errorf("ran %s, want %s+%s", outcome.Why, c.method, c.precond)
		}
	}
}

func TestBrokenCustomPreconditioner(t *testing.T) {
	a := laplacian(10, 10)
	for _, value := range []float64{0, math.NaN(), math.Inf(1)} {
		x, outcome := solve(t, a, reachable(a), Options{Custom: infallible(func(dst, _ []float64) { copy(dst, uniform(len(dst), value, value, 0)) })})
		if outcome.Status == spec.Converged || outcome.Cause == nil || !finite(system.Norm(x)) {
			t.Errorf("%g: outcome %+v", value, outcome)
		}
	}
}
