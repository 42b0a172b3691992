package newton

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/linear/system"
)

// sufficientDecrease is Armijo's constant, and shortestStep ends a line search.
const sufficientDecrease, shortestStep = 1e-4, 1e-12

// weigh chooses the weights of the line search, and returns the relative rate at which the
// merit at first falls along the step, whose linear solve left the given relative residual.
//
// The weights are 1/(|J|(|x| + |step|)), which no change of units alters. An inexact step may
// have neglected the small equations, though, and then only the plain norm is sure to fall.
func (s *solve) weigh(residual float64) (slope float64, err error) {
	sizes := make([]float64, len(s.X))
	for j, v := range s.X {
		sizes[j] = math.Abs(v) + math.Abs(s.step[j])
	}
	if !s.ownScales { // where a field fades away, its equations may hold only the rounding of constants
		floats.AddConst(increment*min(slices.Max(sizes), 1), sizes)
	}
	if err := s.jacobian.terms(s, s.weight, sizes); err != nil {
		return 0, err
	}
	invert(s.weight)
	left := sizes
	if err := s.jacobian.apply(s, left, s.step); err != nil {
		return 0, err
	}
	floats.Sub(left, s.rhs)
	if weighted := s.merit(left) / s.merit(s.f); weighted < 0.5 && !s.unweighted {
		return 1 - weighted, nil
	}
	for i := range s.weight {
		s.weight[i] = 1
	}
	return 1 - residual, nil
}

// invert replaces sizes by their reciprocals. A size of 0 counts as the largest.
func invert(sizes []float64) {
	largest := max(slices.Max(sizes), tiny)
	for i, v := range sizes {
		if v < tiny {
			v = largest
		}
		sizes[i] = 1 / v
	}
}

// merit is the weighted norm of residuals, less their noise.
func (s *solve) merit(f []float64) float64 {
	excess := s.argument
	for i, v := range f {
		excess[i] = s.weight[i] * max(math.Abs(v)-s.noise[i], 0)
	}
	return system.Norm(excess)
}

// search moves X against the step, along which the merit at first falls at the given relative
// rate, and returns the share of the merit that is left. It backtracks by quadratic
// interpolation, or by halves where F is not finite.
func (s *solve) search(slope float64) (ratio float64, err error) {
	before := s.merit(s.f)
	for length := 1.0; length >= shortestStep && before > 0; {
		floats.AddScaledTo(s.trial, s.X, -length, s.step)
		if slices.Equal(s.trial, s.X) {
			break
		}
		ratio = math.Inf(1)
		if !slices.ContainsFunc(s.trial, notFinite) {
			if err := s.evaluate(s.atTrial, s.trial); err != nil {
				return 0, err
			}
			ratio = s.merit(s.atTrial) / before
		}
		if ratio < 1 && ratio <= 1-sufficientDecrease*length*slope {
			s.X, s.trial = s.trial, s.X
			s.f, s.atTrial = s.atTrial, s.f
			s.norm = system.Norm(s.f)
			return ratio, nil
		}
		shrink := 0.5
		if !notFinite(ratio) {
			shrink = min(max(slope*length/(ratio*ratio-1+2*slope*length), 0.1), 0.5)
		}
		length *= shrink
	}
	return 0, ErrStalled
}
