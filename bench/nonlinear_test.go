package bench

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/asolve/asolve/internal/gallery"
	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/solver"
)

// BenchmarkBratu solves Bratu's problem at λ = 6 on a 700×700 grid. The time includes the
// evaluations of F and of the Jacobian.
func BenchmarkBratu(b *testing.B) {
	const side = 700
	p := gallery.NewBratu(side, 6)
	run := func(eq solver.Equations) func(b *testing.B) {
		return func(b *testing.B) {
			for b.Loop() {
				res := checked(solver.Newton(b.Context(), eq, make([]float64, side*side), nil))
				if peak := slices.Max(res.X); math.Abs(peak-0.7971) > 1e-4 {
					b.Fatalf("the peak is %v", peak)
				}
				b.ReportMetric(float64(res.Iterations), "steps")
			}
		}
	}
	b.Run("jacobian", run(solver.Equations{Func: p.Func, Jacobian: p.Jacobian}))
	b.Run("pattern", run(solver.Equations{Func: p.Func, Pattern: p.Laplacian}))
}

// BenchmarkHEquation solves Chandrasekhar's H-equation on 500 points at c = 0.9999 to 1e-10.
func BenchmarkHEquation(b *testing.B) {
	const n, c = 500, 0.9999
	op := checked(operators.FromMap(operators.Map[float64]{Size: n, Component: gallery.HEquation(n, c)}))
	for _, acceleration := range []solver.Acceleration{"auto", solver.NoAcceleration} {
		b.Run(string(acceleration), func(b *testing.B) {
			for b.Loop() {
				res := checked(solver.FixedPoint(b.Context(), op, nil, &solver.Settings{Tolerance: 1e-10, Acceleration: acceleration}))
				b.ReportMetric(float64(res.Evaluations), "evaluations")
			}
		})
	}
}

// BenchmarkBellman solves decision processes of 20,000 states and 4 actions, and reports
// each time over that at the discount 0.9.
func BenchmarkBellman(b *testing.B) {
	for name, process := range map[string][][]gallery.Action{
		"random": gallery.RandomProcess(20_000, 1), "maze": gallery.Maze(141, 1), "queue": gallery.Queue(20_000),
	} {
		actions := actionsOf(process)
		var usual time.Duration
		for _, discount := range []float64{0.9, 0.999} {
			b.Run(fmt.Sprint(name, "/", discount), func(b *testing.B) {
				for b.Loop() {
					res := checked(solver.FixedPoint(b.Context(), checked(operators.Bellman(actions, discount)), nil, nil))
					b.ReportMetric(float64(res.Iterations), "iterations")
				}
				reportMultiple(b, &usual, "x-0.9")
			})
		}
	}
}

// BenchmarkObstacle lets a membrane of 500×500 points sag freely and onto a floor, and
// reports each time over the first.
func BenchmarkObstacle(b *testing.B) {
	a, load, floor := gallery.Obstacle(500)
	var free time.Duration
	b.Run("free", func(b *testing.B) {
		for b.Loop() {
			checked(solver.Solve(b.Context(), a, load, nil))
		}
		reportMultiple(b, &free, "x-free")
	})
	b.Run("floor", func(b *testing.B) {
		for b.Loop() {
			checked(solver.FixedPoint(b.Context(), checked(operators.Projected(a, load, floor, nil)), nil, nil))
		}
		reportMultiple(b, &free, "x-free")
	})
}

// reportMultiple reports the time of one iteration as a multiple of first, which it sets if that is 0.
func reportMultiple(b *testing.B, first *time.Duration, unit string) {
	took := b.Elapsed() / time.Duration(b.N)
	if *first == 0 {
		*first = took
	}
	b.ReportMetric(float64(took)/float64(*first), unit)
}
