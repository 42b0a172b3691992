package direct

import (
	"math/rand/v2"
	"testing"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/gallery"
	"github.com/asolve/asolve/internal/kernel"
	"github.com/asolve/asolve/internal/kernel/dense"
)

// BenchmarkPhases times each phase on all cores. It reports the time over the predicted one, and
// the factorization's GFLOP/s with their share of the cores' peak.
func BenchmarkPhases(b *testing.B) {
	team := par.NewTeam(0)
	defer team.Close()
	peak := float64(team.Size()) * dense.For(must(kernel.Choose())).PeakRate()
	for _, problem := range []struct {
		name string
		n    int
	}{{"network", 10_000}, {"network", 1_000_000}, {"sheet2d", 500_000}, {"stokes2d", 300_000}, {"convection2d", 300_000}, {"poisson3d", 200_000}} {
		b.Run(problem.name, func(b *testing.B) {
			csr, rhs, err := gallery.Generate(problem.name, problem.n, 1)
			if err != nil {
				b.Fatal(err)
			}
			a, x := paged.MatrixOf(csr), make([]float64, len(rhs))
			f := factor(b, team, a, FactorOptions{})
			perCall := func(b *testing.B) float64 { return b.Elapsed().Seconds() / float64(b.N) }
			b.Run("analyze", func(b *testing.B) {
				for b.Loop() {
					must(Analyze(b.Context(), team, a, Options{}))
				}
			})
			b.Run("refactor", func(b *testing.B) {
				for b.Loop() {
					must(f.refactorAll(b.Context(), a))
				}
				rate := f.Cost().Flops / perCall(b)
				b.ReportMetric(rate/1e9, "GFLOP/s")
				b.ReportMetric(100*rate/peak, "%peak")
				b.ReportMetric(perCall(b)/f.Cost().RefactorSeconds, "x-predicted")
			})
			b.Run("solve", func(b *testing.B) {
				for b.Loop() {
					f.Apply(x, rhs)
				}
				b.ReportMetric(perCall(b)/f.Cost().SolveSeconds, "x-predicted")
			})
			for _, change := range []struct {
				name string
				rows int
			}{{"update1", 1}, {"update100", 100}} {
				b.Run(change.name, func(b *testing.B) {
					rng, predicted := rand.New(rand.NewPCG(1, 2)), 0.0
					for b.Loop() {
						entries := make([]paged.Entry, change.rows)
						for k := range entries {
							i := rng.IntN(a.Len())
							entries[k] = paged.Entry{Row: i, Col: i, Value: 1.5 * csr.At(i, i)}
						}
						old := a
						a = a.With(entries)
						c, _ := a.Since(old)
						predicted += must(f.Update(b.Context(), a, c)).Seconds
					}
					b.ReportMetric(b.Elapsed().Seconds()/predicted, "x-predicted")
				})
			}
		})
	}
}
