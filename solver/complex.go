package solver

import (
	"context"
	"errors"
	"fmt"
	"math/cmplx"
	"sync"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/blockpart"
	"github.com/asolve/asolve/internal/base/indexed"
	"github.com/asolve/asolve/internal/linear/realform"
	"github.com/asolve/asolve/sparse"
)

// SolveComplex solves a complex system Ax = b, from the starting guess x0 or from zero if
// that is nil. A large matrix should be a [sparse.Complex].
//
// The solvers work on a real system in which each unknown is its real part followed by its
// imaginary part. That system is symmetric if A is Hermitian, so [CG] serves a positive
// definite A. If A is complex symmetric and the settings name no iteration, it is symmetric
// too. An answer passes the tests of [Solve], and its residual is then recomputed in
// complex arithmetic. [Settings.Precondition] gets such interleaved vectors, while
// [Settings.Partition] and the errors count complex unknowns.
func SolveComplex(ctx context.Context, a mat.CMatrix, b, x0 []complex128, settings *Settings) (*Result[complex128], error) {
	began := time.Now()
	s, err := newComplexSystem(a, settings)
	if err != nil {
		return nil, err
	}
	return s.solve(b, x0, began, func(b, x0 []float64) (*Result[float64], error) { return SolveFrom(ctx, s.real, b, x0, &s.settings) })
}

// PreparedComplex is [Prepared] for a complex matrix.
type PreparedComplex struct {
	given    *Settings
	mu       sync.RWMutex // keeps system and prepared in step
	system   *complexSystem
	prepared *Prepared
}

// PrepareComplex does the set-up of [SolveComplex], as [Prepare] does for a real matrix.
func PrepareComplex(ctx context.Context, a mat.CMatrix, settings *Settings) (*PreparedComplex, error) {
	s, err := newComplexSystem(a, settings)
	if err != nil {
		return nil, err
	}
	prepared, err := Prepare(ctx, s.real, &s.settings)
	if err != nil {
		return nil, s.form.Renumber(err)
	}
	p := &PreparedComplex{system: s, prepared: prepared, given: new(Settings)}
	if settings != nil {
		*p.given = *settings
	}
	return p, nil
}

// Solve is [SolveComplex] with the prepared matrix and settings.
func (p *PreparedComplex) Solve(ctx context.Context, b, x0 []complex128) (*Result[complex128], error) {
	p.mu.RLock()
	defer p.mu.RUnlock()
	return p.system.solve(b, x0, time.Now(), func(b, x0 []float64) (*Result[float64], error) { return p.prepared.Solve(ctx, b, x0) })
}

// Update is [Prepared.Update], except that the old matrix stays after any error.
func (p *PreparedComplex) Update(ctx context.Context, a mat.CMatrix) error {
	next, err := newComplexSystem(a, p.given)
	if err != nil {
		return err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	n, _ := p.system.a.Dims()
	if rows, _ := next.a.Dims(); rows != n {
		return fmt.Errorf("the new matrix is %d×%d, but the prepared one is %d×%d", rows, rows, n, n)
	}
	if err := p.prepared.Update(ctx, next.real); err != nil {
		_ = p.prepared.Update(ctx, p.system.real) // which stays the matrix even if its set-up is cut short
		return next.form.Renumber(err)
	}
	p.system = next
	return nil
}

// Close is [Prepared.Close].
func (p *PreparedComplex) Close() { p.prepared.Close() }

// A complexSystem is a complex matrix with its real form, and the settings for that.
type complexSystem struct {
	a        *sparse.Complex
	real     *sparse.CSR
	form     realform.Form
	settings Settings
}

func newComplexSystem(a mat.CMatrix, settings *Settings) (s *complexSystem, err error) {
	s = new(complexSystem)
	if settings != nil {
		s.settings = *settings
	}
	if s.settings.Coordinates != nil || s.settings.NearNullspace != nil {
		return nil, errors.New("coordinates and a near null space are for real systems, and this one is complex")
	}
	if s.a, err = sparse.FromCMatrix(a); err != nil {
		return nil, err
	}
	mayConjugate := s.settings.Precondition == nil && realform.MayConjugate(string(s.settings.Method), string(s.settings.Precond))
	if s.real, s.form, err = realform.Matrix(s.a, mayConjugate); err != nil {
		return nil, err
	}
	if p := s.settings.Partition; p != nil {
		rows, _ := s.a.Dims()
		if p.Len() != rows {
			return nil, fmt.Errorf("the partition has %d nodes, but the matrix has %d rows", p.Len(), rows)
		}
		owner := make([]int, 2*rows)
		for i := range owner {
			owner[i] = p.Owner(i / 2)
		}
		s.settings.Partition, err = blockpart.Assign(owner)
	}
	return s, err
}

// solve passes the real forms of b and x0 to solveReal, and verifies its answer. The
// set-up time is counted from began.
func (s *complexSystem) solve(b, x0 []complex128, began time.Time, solveReal func(b, x0 []float64) (*Result[float64], error)) (*Result[complex128], error) {
	if err := s.checkVector("the right-hand side", b); err != nil {
		return nil, err
	}
	if err := s.checkVector("the starting guess", x0); x0 != nil && err != nil {
		return nil, err
	}
	realB, realX0 := s.form.RHS(realform.Interleave(b)), realform.Interleave(x0)
	conversion := time.Since(began)
	res, err := solveReal(realB, realX0)
	err = s.form.Renumber(err)
	if res == nil {
		return nil, err
	}
	solved := time.Now()
	out := &Result[complex128]{X: realform.Complex(res.X), Report: res.Report}
	if err == nil {
		if mismatch := realform.Verify(s.a, b, out.X, res.Residual); mismatch != nil {
			out.Status, err = Stalled, fmt.Errorf("%w: %w", ErrNotConverged, mismatch)
		}
	}
	out.Setup, out.Solve = out.Setup+conversion, out.Solve+time.Since(solved)
	return out, err
}

func (s *complexSystem) checkVector(name string, v []complex128) error {
	if rows, _ := s.a.Dims(); len(v) != rows {
		return fmt.Errorf("%s has %d elements, but the matrix has %d rows", name, len(v), rows)
	}
	for i, z := range v {
		if cmplx.IsNaN(z) || cmplx.IsInf(z) {
			return indexed.Errorf("element %d of %s is %v", indexed.Index(i), name, z)
		}
	}
	return nil
}
