package projected

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/halo"
	linear "github.com/asolve/asolve/internal/linear/system"
)

// A reading is a linear system's, with the steps F(x) − x in place of D⁻¹r and F(0)
// in place of D⁻¹b, where D is the diagonal. Without bounds they are the same.
type reading struct {
	linear.Reading
	outside   bool // some value is beyond its bounds
	symmetric bool
}

// Measure implements [problem.Problem].
func (s *System) Measure(own halo.Nodes, roster problem.Roster, x []float64) (problem.Reading, error) {
	total := reading{symmetric: s.symmetric}
	const batch = 256
	for lo := 0; lo < own.Len(); lo += batch {
		var steps, first, residuals, loads, values [batch]float64
		var part linear.Reading
		for k := range min(batch, own.Len()-lo) {
			i := own.At(lo + k)
			if !roster.Has(i) {
				continue
			}
			cols, r := s.row(i)
			steps[k], first[k], values[k] = r.step(x[i], r.correction(cols, x)), r.project(r.rhs/r.diagonal), x[i]
			residuals[k], loads[k] = r.diagonal*steps[k], r.diagonal*first[k]
			total.outside = total.outside || x[i] != r.project(x[i])
			others := floats.Norm(r.vals, 1) - r.diagonal
			// Varah's bound holds here too, since moving into the bounds lengthens no distance.
			if margin := r.diagonal - others; margin > linear.MinMargin*r.diagonal {
				part.Dominant++
				part.Varah = max(part.Varah, math.Abs(residuals[k])/margin)
			}
			part.LargestX = max(part.LargestX, math.Abs(x[i]))
			part.Rows++
			part.Diagonal += r.diagonal
			part.OffDiagonal += others
			part.Ratio += others / r.diagonal
		}
		part.R, part.B, part.X = floats.Norm(residuals[:], 2), floats.Norm(loads[:], 2), floats.Norm(values[:], 2)
		part.Steps, part.ScaledB = floats.Norm(steps[:], 2), floats.Norm(first[:], 2)
		part.ScaledR = part.Steps
		total.Reading = total.Reading.Plus(part).(linear.Reading)
	}
	return total, nil
}

// Plus implements [problem.Reading].
func (r reading) Plus(other problem.Reading) problem.Reading {
	o := other.(reading)
	return reading{r.Reading.Plus(o.Reading).(linear.Reading), r.outside || o.outside, r.symmetric && o.symmetric}
}

// Verdict implements [problem.Reading].
func (r reading) Verdict(tolerance float64) problem.Verdict {
	if r.ScaledB == 0 && r.X != 0 {
		// The answer is 0, which sets no scale, so the test is on the steps themselves.
		r.R, r.B, r.ScaledB = r.Steps, 1, 1
	}
	v := r.Reading.Verdict(tolerance)
	v.Omega = linear.Omega(r.Coupling(), r.symmetric)
	if r.outside && !math.IsNaN(v.Excess) {
		v.Excess = max(v.Excess, 2)
	}
	return v
}
