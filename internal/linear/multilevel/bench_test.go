package multilevel

import (
	"fmt"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/gallery"
	"github.com/asolve/asolve/internal/linear/krylov"
	"github.com/asolve/asolve/sparse"
)

// converge improves x to a residual of 1e-8 and returns the steps.
func converge(b *testing.B, team *par.Team, a *sparse.CSR, h *Hierarchy, x, rhs []float64) int {
	s := krylov.Solver{Team: team, A: krylov.NewMatrix(team, paged.MatrixOf(a)), M: h, Target: 1e-8 * floats.Norm(rhs, 2), Restart: 4, MaxSteps: 500}
	method := s.GMRES
	if h.opts.Symmetric {
		method = s.CG
	}
	result := method(b.Context(), x, rhs)
	if result.Outcome != krylov.Converged {
		b.Fatal(result)
	}
	return result.Steps
}

// BenchmarkSolve times set-up and solve together.
func BenchmarkSolve(b *testing.B) {
	for _, name := range []string{"poisson2d", "poisson3d", "porous3d", "convection2d"} {
		for _, size := range []struct{ n, workers int }{{1e5, 2}, {1e6, 1}, {1e6, 2}} {
			b.Run(fmt.Sprintf("%s/n=%d/workers=%d", name, size.n, size.workers), func(b *testing.B) {
				team, a, steps := newTeam(b, size.workers), model(name, size.n), 0
				rhs := random(order(a), 1)
				for b.Loop() {
					h := must(New(b.Context(), team, paged.MatrixOf(a), Options{Symmetric: name != "convection2d"}))
					steps = converge(b, team, a, h, make([]float64, len(rhs)), rhs)
				}
				b.ReportMetric(float64(steps), "steps")
			})
		}
	}
}

// BenchmarkEpochs times an epoch in which every conductivity has changed by 1%.
func BenchmarkEpochs(b *testing.B) {
	for _, policy := range []string{"fresh", "refresh", "keep"} {
		b.Run(policy, func(b *testing.B) {
			shape, team, opts := []int{100, 100, 100}, newTeam(b, 2), Options{Symmetric: true}
			kappa := gallery.PorousConductivity(shape, 1)
			a, rhs, x := gallery.Diffusion(shape, kappa), random(len(kappa), 1), make([]float64, len(kappa))
			h, rng, steps := must(New(b.Context(), team, paged.MatrixOf(a), opts)), seeded(2), 0
			converge(b, team, a, h, x, rhs)
			for b.Loop() {
				b.StopTimer()
				for i := range kappa {
					kappa[i] *= 1.01 - 0.02*float64(rng.IntN(2))
				}
				a = gallery.Diffusion(shape, kappa)
				b.StartTimer()
				switch policy {
				case "fresh":
					h = must(New(b.Context(), team, paged.MatrixOf(a), opts))
					clear(x)
				case "refresh":
					h = must(h, refresh(b.Context(), h, a))
				}
				steps += converge(b, team, a, h, x, rhs)
			}
			b.ReportMetric(float64(steps)/float64(b.N), "steps")
		})
	}
}
