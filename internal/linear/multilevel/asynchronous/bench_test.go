package asynchronous

import (
	"fmt"
	"testing"
)

var models = []string{"poisson2d", "poisson3d", "porous3d"}

// BenchmarkSolve times the iteration alone, and counts its work.
func BenchmarkSolve(b *testing.B) {
	for _, name := range models {
		for _, n := range []int{1e5, 1e6, 1e7} {
			b.Run(fmt.Sprintf("%s/n=%d", name, n), func(b *testing.B) {
				a, rhs := generate(b, name, n)
				s := newSolver(b, 0, a, Options{Symmetric: true})
				var total Progress
				for b.Loop() {
					done := solve(b, s, make([]float64, len(rhs)), rhs, nil)
					total.Cycles, total.Work = total.Cycles+done.Cycles, total.Work+done.Work
				}
				b.ReportMetric(total.Cycles/float64(b.N), "cycles")
				b.ReportMetric(float64(total.Work)/float64(b.N*len(rhs)), "entries/unknown")
			})
		}
	}
}

// BenchmarkSetup times the making of levels and blocks.
func BenchmarkSetup(b *testing.B) {
	for _, name := range models {
		b.Run(name, func(b *testing.B) {
			a, _ := generate(b, name, 1e6)
			for b.Loop() {
				newSolver(b, 0, a, Options{Symmetric: true})
			}
		})
	}
}
