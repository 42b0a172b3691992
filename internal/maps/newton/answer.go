package newton

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/maps/nodewise"
)

const (
	// stepSlack is the factor by which an unknown's relative error may exceed the tolerance.
	stepSlack = 100
	// A correction of at most rootContraction times the last step shows that a root is near, as
	// in Kantorovich's theorem. A double root gives ¼, and so does a near miss such as x² + δ.
	// Those are told apart by going on, while the corrections shrink by slowContraction, until
	// they are multipleRootError of the unknowns.
	rootContraction, slowContraction, multipleRootError = 0.1, 0.85, 0x1p-40
	// lastDigits is a relative change of x that rounding alone could make.
	lastDigits = 16 * nodewise.Epsilon
	// tiny is the least size that is safe to divide by.
	tiny = 0x1p-900
)

// arrived reports whether X, which the last step reached, is a root on the scale of each
// unknown and of each equation. The error is estimated by Deuflhard's simplified correction
// J⁻¹F(X), with the Jacobian of that step.
func (s *solve) arrived() (bool, error) {
	s.distance = nil
	allowed, terms := s.allowedErrors(stepSlack*s.Tolerance), s.weight
	if err := s.jacobian.terms(s, terms, allowed); err != nil {
		return false, err
	}
	for i, v := range s.f {
		if !(math.Abs(v) <= terms[i]) {
			return false, nil
		}
	}
	if err := s.measureNoise(); err != nil {
		return false, err
	}
	correction := make([]float64, len(s.X))
	residual, err := s.solveLinear(correction, firstForcing)
	if err != nil || !(residual < 0.5) {
		return false, err
	}
	excess := largestRatio(correction, allowed)
	contraction := excess / largestRatio(s.step, allowed)
	switch {
	case !(excess <= 1):
		return false, nil
	case contraction <= rootContraction:
		return true, nil
	case !(contraction <= slowContraction):
		return false, nil
	}
	s.distance = correction
	return largestRatio(correction, s.allowedErrors(multipleRootError)) <= 1, nil
}

// allowedErrors returns the given share of each unknown. One whose root is 0 has no scale of
// its own, and must become negligible beside the values that it has had, or beside all others.
func (s *solve) allowedErrors(share float64) []float64 {
	negligible := max(nodewise.Epsilon*nodewise.Epsilon*floats.Norm(s.X, math.Inf(1)), tiny)
	allowed := make([]float64, len(s.X))
	for j, v := range s.X {
		allowed[j] = max(share*math.Abs(v), s.Tolerance*s.Tolerance*s.reach[j], negligible)
	}
	return allowed
}

// largestRatio returns max |vⱼ|/sizeⱼ.
func largestRatio(v, size []float64) (largest float64) {
	for j := range v {
		largest = max(largest, math.Abs(v[j])/size[j])
	}
	return largest
}

// atFloor reports whether every component of F reaches 0 or changes its sign when the last digits
// of X change. It does not rely on the Jacobian. An unknown near 0 changes as a larger one would,
// since F may add it to a constant, as in exp(x) − 1.
func (s *solve) atFloor() bool {
	const probes = 16
	rng := rand.New(rand.NewPCG(1, 1))
	least := min(floats.Norm(s.X, math.Inf(1)), 1)
	unchanged := slices.Clone(s.f) // 0 where the sign has changed
	for probe := range probes {
		for j, v := range s.X {
			if probe%2 == 1 { // the mirror image of the last probe
				s.trial[j] = v - (s.trial[j] - v)
			} else {
				s.trial[j] = v + lastDigits*rng.NormFloat64()*max(math.Abs(v), s.reach[j], least)
			}
		}
		if s.evaluate(s.atTrial, s.trial) != nil {
			return false
		}
		for i, v := range s.atTrial {
			if unchanged[i] > 0 && v <= 0 || unchanged[i] < 0 && v >= 0 {
				unchanged[i] = 0
			}
		}
		if floats.Norm(unchanged, 1) == 0 {
			return true
		}
	}
	return false
}
