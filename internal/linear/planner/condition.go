package planner

import (
	"fmt"
	"math"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/linear/system"
)

// singularCondition is the condition number from which a matrix is within the rounding of its entries
// of a singular one.
const singularCondition = 0.5 / system.Epsilon

// conditionAt estimates by how much relative changes in the entries of A and b can move x. Unlike
// the usual condition number it does not depend on the scale of the rows (Skeel, 1979):
//
//	cond(A, x) = ‖ |A⁻¹| (|A||x| + |b|) ‖∞ / ‖x‖∞
func (f *factors) conditionAt(b, x []float64) float64 {
	rowScale := make([]float64, len(x))
	for i := range rowScale {
		rowScale[i] = 1 / max(termsOfRow(f.solver.a, i, b, x), 0x1p-1000)
	}
	return f.InverseNorm(rowScale) / system.LargestElement(x)
}

// termsOfRow returns element i of |A||x| + |b|.
func termsOfRow(a *paged.Matrix, i int, b, x []float64) float64 {
	cols, vals := a.Row(i)
	terms := math.Abs(b[i])
	for k, j := range cols {
		terms += math.Abs(vals[k] * x[j])
	}
	return terms
}

// estimateCondition sets the condition number, and a warning if it leaves x no digit. That takes a
// few solves. So it is done once for each matrix, and only if the factors were asked for, if it is cheap
// beside them, or if their pivots or the amplification that refinement has seen are suspect.
func (f *factors) estimateCondition(b, x []float64, seen float64) {
	const (
		estimateSolves = 5
		cheapShare     = 0.03
		tinyEntries    = 1000
		// suspect is a ratio that may come of a condition number near 1/ε.
		suspect = 1e10
	)
	if f.estimated || f.warnings != nil || f.Singular() {
		return
	}
	f.estimated = true
	s := f.solver
	cost := s.factorsCost(f.Cost())
	cheap := estimateSolves*cost.Apply < cheapShare*cost.Setup || s.a.Entries() <= tinyEntries
	if !s.opts.Inner && (cheap || s.method == directMethod) {
		f.condition = f.UnscaledCondition()
	}
	// From a condition number of 0.1/ε on, rounding the entries of the matrix may change x by a tenth.
	if max(f.condition, seen, 1/f.PivotRatio()) <= suspect {
		return
	}
	if condition := f.conditionAt(b, x); !(condition*system.Epsilon < 0.1) {
		f.warnings = lostDigits("the condition number is about %.0e", condition)
	}
}

// lostDigits returns the warning for a system that is too ill conditioned, with the reason.
func lostDigits(format string, size float64) []string {
	return []string{"the data do not determine x in float64: " + fmt.Sprintf(format, size) + ", and x may have no correct digit"}
}
