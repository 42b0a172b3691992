package solver

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/base/indexed"
	"github.com/asolve/asolve/internal/linear/system"
)

// A ColumnsError says that some right-hand sides of [Prepared.SolveColumns] have no answer.
// It stands for the first of their errors.
type ColumnsError struct {
	// Errs has the error of each column, or nil if that has converged.
	Errs []error
}

func (e *ColumnsError) Error() string { return e.Unwrap().Error() }

// Unwrap returns the first of the errors.
func (e *ColumnsError) Unwrap() error { return cmp.Or(e.Errs...) }

// SolveColumns solves for each column of b, and puts the result in the same column of x, which
// has the size of b and may be b itself. With complete factors, all workers take several columns at
// a time, and those share their time equally. Each column has its own report and its own verdict.
// If any has no answer, the error is a [*ColumnsError]. If the solve is refused there are no reports.
func (p *Prepared) SolveColumns(ctx context.Context, x, b *mat.Dense) ([]Report, error) {
	if err := p.takeTurn(ctx); err != nil {
		return nil, err
	}
	defer p.endTurn()
	if err := p.checkColumns(x, b); err != nil {
		return nil, err
	}
	n, count := b.Dims()
	reports, errs := make([]Report, count), make([]error, count)
	together := false
	var answer, rhs []float64
	for k := range count {
		if !together {
			together = p.plain.SolveColumns(ctx, reports[k:], errs[k:], columnsFrom(x, k), columnsFrom(b, k))
		}
		if reports[k].Status != "" {
			continue
		}
		if answer == nil {
			answer, rhs = make([]float64, n), make([]float64, n)
		}
		var ran bool
		if ran, errs[k] = p.plain.Solve(ctx, &reports[k], answer, mat.Col(rhs, k, b), nil); !ran {
			return nil, errs[k]
		}
		if reports[k].History == nil {
			reports[k].History = []Sample{p.plain.Sample(&reports[k])}
		}
		x.SetCol(k, answer)
	}
	if cmp.Or(errs...) != nil {
		return reports, &ColumnsError{errs}
	}
	return reports, nil
}

// columnsFrom returns the columns of m from the k-th on.
func columnsFrom(m *mat.Dense, k int) blas64.General {
	raw := m.RawMatrix()
	raw.Data, raw.Cols = raw.Data[k:], raw.Cols-k
	return raw
}

// checkColumns refuses a solve before it has overwritten anything.
func (p *Prepared) checkColumns(x, b *mat.Dense) error {
	if x == nil || b == nil || b.IsEmpty() {
		return errors.New("the right-hand sides or the answers are nil or empty")
	}
	n, count := b.Dims()
	if rows, cols := x.Dims(); rows != n || cols != count {
		return fmt.Errorf("the right-hand sides are %d×%d, but the answers are %d×%d", n, count, rows, cols)
	}
	if rows, _ := p.plain.Matrix().Dims(); rows != n {
		return fmt.Errorf("the right-hand sides have %d rows, but the matrix has %d", n, rows)
	}
	if raw := b.RawMatrix(); floats.Sum(raw.Data)*0 != 0 { // the sum is not finite, so some element may not be
		for k := range count {
			if err := system.CheckVector("a right-hand side", mat.Col(nil, k, b), n); err != nil {
				return indexed.Errorf("column %d: %w", indexed.Index(k), err)
			}
		}
	}
	return nil
}
