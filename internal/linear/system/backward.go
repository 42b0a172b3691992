package system

import (
	"math"
	"slices"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/kernel"
	"github.com/asolve/asolve/internal/kernel/residual"
)

// parallelEntries is the size of a matrix from which a pass over it repays waking other workers.
const parallelEntries = 64 << 10

// TeamFor returns the team for a pass over a, or nil if the caller alone is faster.
func TeamFor(team *par.Team, a *paged.Matrix) *par.Team {
	if a.Entries() < parallelEntries {
		return nil
	}
	return team
}

// LargestElement returns ‖x‖∞, passing over NaNs.
func LargestElement(x []float64) float64 {
	kind := kernel.Chosen()
	lanes := residual.Largest(kind, x)
	return slices.Max(lanes[:])
}

// Backward sets r to b − Ax, computed in twice the precision. It returns the componentwise
// backward error of x (see [residual.BackwardError]), and the root mean square of |A||x| + |b|.
func Backward(team *par.Team, a *paged.Matrix, r, b, x []float64) (backward, typicalTerms float64) {
	largest := LargestElement(x)
	negligible := residual.Negligible(largest, len(x))
	type part struct{ backward, terms float64 }
	parts := make([]part, (len(x)+batch-1)/batch)
	TeamFor(team, a).Ranges(len(x), batch, func(_, lo, hi int) {
		var terms [batch]float64
		worst := 0.0
		for i := lo; i < hi; i++ {
			cols, vals := a.Row(i)
			r[i] = PreciseResidual(cols, vals, b[i], x)
			sum, size := math.Abs(b[i]), math.SmallestNonzeroFloat64
			for k, j := range cols {
				sum += math.Abs(vals[k] * x[j])
				if entry := math.Abs(vals[k]); entry > size {
					size = entry
				}
			}
			terms[i-lo] = sum
			if r[i] != 0 {
				worst = max(worst, residual.BackwardError(r[i], sum, size*largest, size*negligible))
			}
		}
		parts[lo/batch] = part{worst, Norm(terms[:hi-lo])}
	})
	for _, p := range parts {
		backward, typicalTerms = max(backward, p.backward), math.Hypot(typicalTerms, p.terms)
	}
	return backward, typicalTerms / math.Sqrt(float64(max(1, len(x))))
}
