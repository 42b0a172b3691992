package lsq

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/linear/direct"
)

const (
	// rankTolerance is the share of ‖B‖ below which a singular value counts as zero.
	rankTolerance = 0x1p-44
	// vanished is the length below which a random vector has no part in the null space. Its
	// elements are near 1, so this is also the chance of overlooking a null vector.
	vanished = 1e-7
)

// probe returns a random vector that is 0 at the empty columns of B.
func (s *Solver) probe(seed int) []float64 {
	random := rand.New(rand.NewPCG(1, uint64(seed)))
	v := make([]float64, len(s.norms))
	for j := range v {
		v[j] = random.NormFloat64()
	}
	s.clearEmpty(v)
	return v
}

func (s *Solver) clearEmpty(v []float64) {
	for j, norm := range s.norms {
		if norm == 0 {
			v[j] = 0
		}
	}
}

// filter sets z to (I − M⁻¹N)z, which keeps null vectors, and multiplies the part along a
// singular value σ ≫ √δ by δ/σ². It reports whether z was a null vector already.
func (s *Solver) filter(z, work []float64) (wasNull bool) {
	s.normalProduct(work, z)
	wasNull = floats.Norm(s.tall, 2) <= rankTolerance*s.size*floats.Norm(z, 2)
	s.precondition(work, work)
	floats.Sub(z, work)
	return wasNull
}

// classify sets the regime from the factors of N − δI, or leaves it unknown. If all singular
// values below √δ are zero it returns their number, which is that of the negative pivots
// (Sylvester's law of inertia).
func (s *Solver) classify() (nullity int) {
	const steps = 5 // enough for δ/σ² up to about 1e-2, or 1e-3 beside a null space
	s.regime = unknown
	z, work := s.probe(0), make([]float64, len(s.norms))
	for range steps {
		wasNull := s.filter(z, work)
		if floats.Norm(z, 2) <= vanished {
			s.regime = regular
			return 0
		}
		if !wasNull {
			continue
		}
		summary := s.factors.Summary()
		nullity = len(z) - summary.Inertia[0]
		if !summary.Symmetric || nullity <= 0 {
			return 0
		}
		if s.uniform {
			s.regime, s.nullity = clearGap, nullity
		}
		return nullity
	}
	return 0
}

// findNullSpace collects orthonormal bases of the null space, one random vector at a time.
func (s *Solver) findNullSpace(ctx context.Context) error {
	most := int(math.Sqrt(1e10 / float64(len(s.norms)))) // bounds the work of orthogonalization
	if s.factors == nil {
		most = min(most, 8) // since each takes a whole iterative solve
	}
	for {
		s.steps = 0
		z, err := s.nullVector(ctx, s.nullity)
		if z == nil {
			return err
		}
		s.nullity++
		if s.nullity > most {
			return fmt.Errorf("%w: the matrix is ill conditioned, and lacks more than %d of full rank; some damping would serve", direct.ErrTooLarge, most)
		}
		s.nullUnscaled = extend(s.nullUnscaled, floats.MulTo(make([]float64, len(z)), z, s.scale))
		s.nullScaled = extend(s.nullScaled, z)
	}
}

// nullVector returns a null vector of B beyond those that are known, or nil if there is
// none. It is what remains of a random v when ‖Bv‖ is minimized.
func (s *Solver) nullVector(ctx context.Context, seed int) ([]float64, error) {
	const cycles, reduction = 20, 1e-6
	v := s.probe(seed)
	removeSpan(v, s.nullScaled)
	gradient, step := make([]float64, len(v)), make([]float64, len(v))
	for range cycles {
		s.normalProduct(gradient, v)
		image := floats.Norm(s.tall, 2)
		wasNull := image <= rankTolerance*s.size*floats.Norm(v, 2) // one more cycle polishes it
		if err := s.conjugateGradients(ctx, step, gradient, reduction, 8*epsilon*s.size*image); err != nil {
			return nil, err
		}
		floats.Sub(v, step)
		if floats.Norm(v, 2) <= vanished {
			return nil, nil
		}
		if wasNull {
			return v, nil
		}
	}
	return nil, fmt.Errorf("%w: rounding leaves the rank of the matrix open; some damping would settle it", errStalled)
}

// extend adds to an orthonormal basis the part of v that is new. It overwrites v.
func extend(basis [][]float64, v []float64) [][]float64 {
	for range 2 { // twice is enough (Kahan and Parlett)
		removeSpan(v, basis)
		floats.Scale(1/floats.Norm(v, 2), v)
	}
	return append(basis, v)
}

func removeSpan(v []float64, basis [][]float64) {
	for _, z := range basis {
		floats.AddScaled(v, -floats.Dot(z, v), z)
	}
}

// projectOnRange sets v to NM⁻¹v in the regime clearGap. That lies in the range of Bᵀ, and is
// v's part there up to δ/σ², as long as its part in the null space is small.
func (s *Solver) projectOnRange(v []float64) {
	s.precondition(v, v)
	s.normalProduct(v, v)
}

// removeNullPart makes v orthogonal to the null space of C.
func (s *Solver) removeNullPart(v []float64) {
	s.clearEmpty(v)
	removeSpan(v, s.nullUnscaled)
	if s.regime != clearGap {
		return
	}
	// −δM⁻¹v is v's null part to within the rounding of M over δ, a digit or two, and a small
	// rest that the filter removes.
	z, work := slices.Clone(v), make([]float64, len(v))
	for range 16 {
		s.precondition(z, v)
		floats.Scale(s.shift, z)
		for range 6 {
			if s.filter(z, work) {
				break
			}
		}
		floats.Sub(v, z)
		if floats.Norm(z, 2) <= 1e-12*floats.Norm(v, 2) {
			return
		}
	}
}
