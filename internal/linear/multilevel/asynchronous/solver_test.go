package asynchronous

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/sparse"
)

func TestAnswersAgreeWithADenseSolve(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, name := range []string{"poisson2d", "porous3d", "convection2d"} {
		for _, n := range []int{1, 30, 500} {
			for _, scale := range []float64{1, -1e-150, 1e150} {
				a, b := generate(t, name, n)
				a = mapEntries(a, func(_, _ int, v float64) float64 { return scale * v })
				opts := Options{Symmetric: name != "convection2d", Sync: rng.IntN(3) == 0, Blocks: rng.IntN(9)}
				if rng.IntN(3) == 0 {
					opts.Layout = scattered(rng, len(b), 3)
				}
				x := make([]float64, len(b))
				solve(t, newSolver(t, 1+rng.IntN(3), a, opts), x, b, nil)

				csr, _ := a.CSR()
				var want mat.VecDense
				if err := want.SolveVec(mat.DenseCopyOf(csr), mat.NewVecDense(len(b), b)); err != nil {
					t.Fatal(err)
				}
				if off := floats.Distance(x, want.RawVector().Data, math.Inf(1)) / want.Norm(math.Inf(1)); !(off < 1e-5) {
					t.Errorf("%s, %d rows, times %g, %+v: off by %g", name, n, scale, opts, off)
				}
			}
		}
	}
}

func TestMatricesThatDoNotCoarsenOrHaveNoInverse(t *testing.T) {
	grid, b := generate(t, "poisson2d", 2500)
	neumann := mapEntries(grid, func(i, j int, _ float64) float64 {
		if cols, _ := grid.Row(i); i == j {
			return float64(len(cols) - 1)
		}
		return -1
	})
	floats.AddConst(-floats.Sum(b)/float64(len(b)), b)
	for name, a := range map[string]*paged.Matrix{"identity": paged.MatrixOf(sparse.Identity(len(b))), "Neumann": neumann} {
		if done := solve(t, newSolver(t, 1, a, Options{Symmetric: true, Blocks: 4}), make([]float64, len(b)), b, nil); done.Cycles > 40 {
			t.Errorf("%s: %.0f cycles", name, done.Cycles)
		}
	}
}

func TestWorkForEachUnknownDoesNotGrow(t *testing.T) {
	if testing.Short() {
		t.Skip("needs a large system")
	}
	var work []float64
	for _, n := range []int{4000, 100_000} {
		a, b := generate(t, "poisson2d", n)
		done := solve(t, newSolver(t, 1, a, Options{Symmetric: true}), make([]float64, len(b)), b, nil)
		work = append(work, float64(done.Work)/float64(len(b)))
	}
	if work[1] > 1.5*work[0] {
		t.Errorf("entries read for each unknown: %.0f", work)
	}
}

func TestTheSynchronousFormGivesTheSameBytes(t *testing.T) {
	a, b := generate(t, "porous3d", 8000)
	var answers [2][]float64
	for k, workers := range []int{1, 3} {
		answers[k] = make([]float64, len(b))
		solve(t, newSolver(t, workers, a, Options{Symmetric: true, Sync: true, Blocks: 7}), answers[k], b, nil)
	}
	if !slices.Equal(answers[0], answers[1]) {
		t.Error("one worker and three differ")
	}
}

func TestTheSynchronousFormNeedsNoMoreCyclesThanOneWorker(t *testing.T) {
	a, b := generate(t, "porous3d", 8000)
	var cycles [2]float64
	for k, sync := range []bool{false, true} {
		cycles[k] = solve(t, newSolver(t, 1, a, Options{Symmetric: true, Sync: sync, Blocks: 12}), make([]float64, len(b)), b, nil).Cycles
	}
	if cycles[1] > 1.2*cycles[0] {
		t.Errorf("%.0f cycles in order, and %.0f by colours", cycles[0], cycles[1])
	}
}

func TestBlocksSleepWhereTheResidualIsSmall(t *testing.T) {
	const blocks = 32
	grid, b := generate(t, "poisson2d", 16_000)
	// In this heat step, a point load is felt for some ten cells only.
	a := mapEntries(grid, func(i, j int, v float64) float64 {
		if i == j {
			return 1.5 * v
		}
		return v
	})
	s, x := newSolver(t, 1, a, Options{Symmetric: true, Blocks: blocks}), make([]float64, len(b))
	first := solve(t, s, x, b, nil)
	b[0] += 1e-2
	// The residual has to fall by four digits, half as many as at first.
	if again := solve(t, s, x, b, nil); again.Cycles == 0 || again.Cycles > first.Cycles/4 {
		t.Errorf("a point load took %.1f sweeps of each row, and the whole solve %.1f", again.Cycles, first.Cycles)
	}
}

func TestAStuckWorkerDoesNotHoldUpTheAnswer(t *testing.T) {
	a, b := generate(t, "poisson2d", 4000)
	s := newSolver(t, 2, a, Options{Symmetric: true, Blocks: 6})
	stuck, release := make(chan struct{}), make(chan struct{})
	defer close(release)
	var caught atomic.Bool
	solve(t, s, make([]float64, len(b)), b, func(worker, _ int, _, _ time.Time) {
		switch {
		case worker == 0:
			<-stuck
		case !caught.Swap(true):
			close(stuck)
			<-release
		}
	})
}

func TestOthersTakeOverTheBlockOfAHeldCaller(t *testing.T) {
	a, b := generate(t, "poisson2d", 4000)
	s := newSolver(t, 2, a, Options{Symmetric: true, Blocks: 6})
	var held atomic.Int64 // the block, counted from 1
	var once sync.Once
	caught, taken := make(chan struct{}), make(chan struct{})
	solve(t, s, make([]float64, len(b)), b, func(worker, block int, _, _ time.Time) {
		if worker != 0 {
			<-caught
			time.Sleep(grace / 4) // so that it is still at work when the block falls due
			if held.Load() == int64(block+1) {
				once.Do(func() { close(taken) })
			}
		} else if held.CompareAndSwap(0, int64(block+1)) {
			close(caught)
			select {
			case <-taken:
			case <-time.After(time.Minute):
				t.Error("no other worker swept the caller's block")
			}
		}
	})
}

// A slowSweeper takes several times the grace for each sweep.
type slowSweeper struct{ *sweeper }

func (s slowSweeper) Sweep(rule pool.Rule) (float64, error) {
	time.Sleep(4 * grace)
	return s.sweeper.Sweep(rule)
}

func TestASlowBlockIsNotHandedOnForEver(t *testing.T) {
	a, b := generate(t, "poisson2d", 900)
	s := newSolver(t, 3, a, Options{Symmetric: true, Blocks: 3})
	s.wrap = func(block int, inner *sweeper) pool.Sweeper[float64] {
		if block == 1 {
			return slowSweeper{inner}
		}
		return inner
	}
	goal := Goal{Reduction: 1e-4, Cycles: 1e6}
	if done, outcome, _ := s.Improve(t.Context(), make([]float64, len(b)), b, goal); outcome != Reached {
		t.Errorf("outcome %d after %d rounds", outcome, done.Rounds)
	}
}

func TestAFailureLeavesXAloneAndTriesEveryForm(t *testing.T) {
	grid, b := generate(t, "poisson2d", 900)
	indefinite := mapEntries(grid, func(i, j int, v float64) float64 {
		if i == j {
			return 0.3 * v
		}
		return v
	})
	s, x := newSolver(t, 2, indefinite, Options{Symmetric: true, Blocks: 4}), make([]float64, len(b))
	_, outcome, err := s.Improve(t.Context(), x, b, Goal{Reduction: tolerance, Cycles: 10_000})
	if err != nil || outcome != Failed || s.form != synchronous || floats.Norm(x, 1) != 0 {
		t.Errorf("outcome %d, error %v, form %d, ‖x‖ = %g", outcome, err, s.form, floats.Norm(x, 1))
	}
}

func TestStoppingKeepsTheProgress(t *testing.T) {
	a, b := generate(t, "poisson2d", 4000)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	s := newSolver(t, 1, a, Options{Symmetric: true, Blocks: 5})
	for name, goal := range map[string]Goal{
		"limit":    {Cycles: 4},
		"callback": {Cycles: 99, Progress: func(p Progress) bool { return p.Cycles < 3.5 }},
	} {
		x := make([]float64, len(b))
		done, outcome, _ := s.Improve(ctx, x, b, goal)
		if left := floats.Norm(residual(a, x, b), 2) / floats.Norm(b, 2); outcome != Stopped || done.Cycles > 5 || left > 0.1 {
			t.Errorf("%s: outcome %d after %g cycles, with residual %g", name, outcome, done.Cycles, left)
		}
	}
	cancel()
	if _, outcome, _ := s.Improve(ctx, make([]float64, len(b)), b, Goal{Cycles: 99}); outcome != Stopped {
		t.Errorf("outcome %d after the context ended", outcome)
	}
	if _, err := New(ctx, nil, a, Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("set-up ended with %v", err)
	}
}
