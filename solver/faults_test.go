package solver_test

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/solver"
)

var eachFault = []solver.Settings{{Delay: 100 * time.Microsecond}, {Drop: 0.1, Seed: 7}, {SlowWorker: 8}}

func TestFaultsChangeTheScheduleAndNotTheAnswer(t *testing.T) {
	a, b := chain(64, 3), wave(64)
	var want mat.VecDense
	if err := want.SolveVec(mat.DenseCopyOf(a), mat.NewVecDense(len(b), b)); err != nil {
		t.Fatal(err)
	}
	for _, s := range eachFault {
		for _, s.Method = range []solver.Method{"", solver.Jacobi, solver.SOR, solver.Multigrid} {
			s.Workers = 2
			res := solve(t, a, b, nil, s)
			if !floats.EqualApprox(res.X, want.RawVector().Data, 1e-6) {
				t.Errorf("%+v gave another answer", s)
			}
			if s.Method == "" && (res.Method != solver.SOR || res.Blocks < 2) {
				t.Errorf("%s on %d blocks feels no fault", res.Method, res.Blocks)
			}
		}
	}
}

func TestTheSynchronousScheduleWaitsFaultsOut(t *testing.T) {
	a, b := chain(64, 4), wave(64)
	exact := func(s solver.Settings) *solver.Result[float64] {
		s.Method, s.Schedule, s.Blocks, s.Workers, s.Tolerance = solver.Jacobi, solver.Sync, 4, 2, 1e-8
		return solve(t, a, b, nil, s)
	}
	want := exact(solver.Settings{})
	for _, s := range eachFault {
		got := exact(s)
		if !slices.Equal(got.X, want.X) || got.Iterations != want.Iterations {
			t.Errorf("%+v took %d steps, and not the same %d", s, got.Iterations, want.Iterations)
		}
		if least := time.Duration(got.Iterations) * s.Delay; got.Setup+got.Solve < least {
			t.Errorf("%d steps with a delay of %v took %v", got.Iterations, s.Delay, got.Setup+got.Solve)
		}
	}
}

func TestAnyOperatorSuffersFaults(t *testing.T) {
	const n = 24
	ring := mat.NewDense(n, n, nil)
	for i := range n {
		ring.Set(i, (i+1)%n, 2)
	}
	const delay = 500 * time.Microsecond
	op := must(operators.Routing(ring, 0, operators.Shortest{}))
	res := must(solver.FixedPoint(t.Context(), op, nil, &solver.Settings{Delay: delay, Drop: 0.3, Blocks: 6}))
	for i, route := range res.X {
		if route.Cost() != float64(2*((n-i)%n)) {
			t.Errorf("node %d has the route %v", i, route)
		}
	}
	if took := res.Setup + res.Solve; took < 4*delay {
		t.Errorf("routes crossed five borders in %v", took)
	}
}

func TestATimeoutEndsAnyFault(t *testing.T) {
	for _, s := range []solver.Settings{{Delay: math.MaxInt64}, {Drop: 1 - 1e-15}, {SlowWorker: 1e300, Workers: 1}} {
		for _, s.Schedule = range []solver.Schedule{solver.Async, solver.Sync} {
			s.Timeout = 5 * time.Millisecond
			if res, err := solver.Solve(t.Context(), chain(64, 3), wave(64), &s); err == nil || res == nil {
				t.Errorf("%+v ended with %v", s, err)
			}
		}
	}
}

func TestBadFaultsAreRefused(t *testing.T) {
	for want, s := range map[string]solver.Settings{
		"the delay is -1ns": {Delay: -1},
		"drop is 1":         {Drop: 1},
		"drop is NaN":       {Drop: math.NaN()},
		"factor is 0.5":     {SlowWorker: 0.5},
		"factor is +Inf":    {SlowWorker: math.Inf(1)},
		"exchange values":   {Drop: 0.1, Method: solver.CG},
	} {
		if _, err := solver.Solve(t.Context(), chain(4, 3), wave(4), &s); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
