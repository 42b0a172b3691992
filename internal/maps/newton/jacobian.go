package newton

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/base/callback"
	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/indexed"
	"github.com/asolve/asolve/internal/maps/inner"
	"github.com/asolve/asolve/sparse"
)

// A jacobian is one of the ways to linearise F.
type jacobian interface {
	// linearize makes J the Jacobian at s.X.
	linearize(s *solve) error
	// apply sets dst to Jv.
	apply(s *solve, dst, v []float64) error
	// terms sets dst to |J||v|, or to an estimate of it.
	terms(s *solve, dst, v []float64) error
	// solve sets dst to about J⁻¹b, to the relative residual forcing.
	solve(s *solve, dst, b []float64, forcing float64) (inner.Outcome, error)
}

// increment is the relative length of a forward difference, which balances its errors of
// truncation and of rounding.
const increment = 0x1p-26

func (s *solve) chooseJacobian(eq Equations) error {
	n, pattern := len(s.X), eq.Pattern
	switch {
	case eq.Jacobian != nil && pattern != nil:
		return errors.New("give a Jacobian or a Pattern, and not both")
	case eq.Jacobian != nil:
		s.jacobian, s.Jacobian = &given{jacobian: eq.Jacobian}, "the given Jacobian"
		return nil
	case pattern == nil && (n > smallSystem || s.Options.Linear.Custom != nil):
		s.jacobian, s.Jacobian = matrixFree{}, "matrix-free differences"
		if method := &s.Options.Linear.Method; *method == "" || *method == "auto" {
			*method = "gmres" // the only one that the errors of differences do not upset
		}
		return nil
	case pattern == nil:
		pattern = mat.NewDense(n, n, slices.Repeat([]float64{1}, n*n))
	}
	a, err := square("Pattern", pattern, n)
	if err != nil {
		return err
	}
	d := newDifferences(a)
	s.jacobian, s.Jacobian = d, fmt.Sprintf("a Jacobian from %d differences", len(d.groups))
	return nil
}

func square(name string, m mat.Matrix, n int) (*sparse.CSR, error) {
	a, err := sparse.FromMatrix(m)
	if err != nil {
		return nil, fmt.Errorf("the %s: %w", name, err)
	}
	if rows, cols := a.Dims(); rows != n || cols != n {
		return nil, fmt.Errorf("the %s is %d×%d, but there are %d unknowns", name, rows, cols, n)
	}
	return a, nil
}

// stored is a Jacobian whose entries are known. It is a [jacobian] but for linearize.
type stored struct{ a *sparse.CSR }

func (m *stored) apply(_ *solve, dst, v []float64) error { //nolint:unparam // a product by differences can fail
	for i := range dst {
		cols, vals := m.a.Row(i)
		sum := 0.0
		for k, j := range cols {
			sum += vals[k] * v[j]
		}
		dst[i] = sum
	}
	return nil
}

func (m *stored) terms(_ *solve, dst, v []float64) error { //nolint:unparam // a product by differences can fail
	for i := range dst {
		cols, vals := m.a.Row(i)
		dst[i] = sumOfTerms(cols, vals, v)
	}
	return nil
}

func sumOfTerms(cols []int32, vals, v []float64) (sum float64) {
	for k, j := range cols {
		sum += math.Abs(vals[k] * v[j])
	}
	return sum
}

func (*stored) solve(s *solve, dst, b []float64, forcing float64) (inner.Outcome, error) {
	out := s.linear.Solve(s.ctx, dst, b, forcing, 0)
	return out, inner.Fault(out)
}

// given is the user's Jacobian. It is copied, so the user may fill the same arrays each time.
type given struct {
	stored
	jacobian func(x []float64) (mat.Matrix, error)
	start    []int // the last pattern
	col      []int32
}

func (g *given) linearize(s *solve) (err error) {
	if g.a, err = g.at(append(s.argument[:0], s.X...)); err != nil {
		return err
	}
	s.linear.SetMatrix(g.a)
	return nil
}

func (g *given) at(x []float64) (_ *sparse.CSR, err error) {
	defer callback.Recover(&err, "Equations.Jacobian")
	m, err := g.jacobian(x)
	if err != nil {
		return nil, fmt.Errorf("the Jacobian: %w", err)
	}
	a, err := square("Jacobian", m, len(x))
	if err != nil {
		return nil, err
	}
	start, col, val := a.Raw()
	if !slices.Equal(start, g.start) || !slices.Equal(col, g.col) {
		g.start, g.col = hugepage.Clone(start), hugepage.Clone(col)
	}
	return sparse.NewCSR(len(x), len(x), g.start, g.col, hugepage.Clone(val))
}

var errNoDerivative = errors.New("has no finite derivative at the point reached")

// difference sets dst to (F(X + hv) − F(X))/h, with −h if X is at the edge of F's domain.
func (s *solve) difference(dst, v []float64, h float64) error {
	for _, h := range []float64{h, -h} {
		if err := s.evaluate(dst, floats.AddScaledTo(s.trial, s.X, h, v)); err != nil {
			return err
		}
		floats.Sub(dst, s.f)
		floats.Scale(1/h, dst)
		if !slices.ContainsFunc(dst, notFinite) {
			return nil
		}
	}
	return indexed.Errorf("component %d of F %w", indexed.Index(slices.IndexFunc(dst, notFinite)), errNoDerivative)
}
