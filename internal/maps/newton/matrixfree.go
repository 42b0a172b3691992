package newton

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/internal/maps/inner"
)

// matrixFree multiplies by the Jacobian with one difference of F for each product. See
// D. Knoll and D. Keyes, "Jacobian-free Newton-Krylov methods", J. Comput. Phys. 193 (2004).
type matrixFree struct{}

const (
	// minDifferenceForcing is the least residual that products with half their digits allow.
	minDifferenceForcing = 1e-5
	// maxProducts ends a linear solve, so that its partial step renews the linearisation.
	maxProducts = 2000
	// termProbes are the random products from which |J||v| is estimated.
	termProbes = 3
)

func (matrixFree) linearize(*solve) error { return nil }

// apply takes a difference that moves the unknowns by their increments, in the root mean square.
func (matrixFree) apply(s *solve, dst, v []float64) error {
	for j, x := range s.X {
		dst[j] = v[j] / max(math.Abs(x), s.typical[j], tiny)
	}
	size := system.Norm(dst)
	if !(size > tiny) {
		clear(dst)
		return nil
	}
	return s.difference(dst, v, increment*math.Sqrt(float64(len(v)))/size)
}

// terms gives the elements of v random factors, so that the terms of an equation seldom cancel.
func (m matrixFree) terms(s *solve, dst, v []float64) error {
	rng := rand.New(rand.NewPCG(1, 1))
	probe, product := make([]float64, len(v)), make([]float64, len(v))
	clear(dst)
	for range termProbes {
		for j := range probe {
			probe[j] = v[j] * math.Copysign(0.5+rng.Float64(), rng.Float64()-0.5)
		}
		if err := m.apply(s, product, probe); err != nil {
			return err
		}
		for i, p := range product {
			dst[i] = max(dst[i], math.Abs(p))
		}
	}
	return nil
}

// solve runs a Krylov method on RJC·y = Rb, and returns Cy. The diagonal matrices R and C are
// the identity until the unknowns' own scales are called for, or if the user has a
// preconditioner for J. Otherwise C holds those scales, and R gives the rows of |J|C the sum 1.
func (m matrixFree) solve(s *solve, dst, b []float64, forcing float64) (inner.Outcome, error) {
	n := len(b)
	rows, columns := slices.Repeat([]float64{1}, n), slices.Repeat([]float64{1}, n)
	if s.ownScales && s.Options.Linear.Custom == nil {
		copy(columns, s.typical)
		if err := m.terms(s, rows, columns); err != nil {
			return inner.Outcome{}, err
		}
		invert(rows)
	}
	ctx, cancel := context.WithCancel(s.ctx)
	defer cancel()
	var fault error
	direction := make([]float64, n)
	s.linear.SetOperator(n, func(product, y []float64) {
		if fault == nil {
			fault = m.apply(s, product, floats.MulTo(direction, columns, y))
			floats.Mul(product, rows)
		}
		if fault != nil {
			cancel()
			clear(product)
		}
	})
	out := s.linear.Solve(ctx, dst, floats.MulTo(make([]float64, n), rows, b), max(forcing, minDifferenceForcing), maxProducts)
	floats.Mul(dst, columns)
	return out, cmp.Or(fault, inner.Fault(out))
}
