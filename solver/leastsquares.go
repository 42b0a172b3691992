package solver

import (
	"context"
	"errors"
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/base/indexed"
	"github.com/asolve/asolve/internal/linear/driver"
	"github.com/asolve/asolve/internal/linear/lsq"
	"github.com/asolve/asolve/internal/linear/realform"
	"github.com/asolve/asolve/sparse"
)

// Objective adds weights and damping to least squares, which then minimizes
//
//	Σ Weights[i]·(b − Ax)[i]² + Damping²·‖x‖².
//
// A nil *Objective has weights of 1 and no damping.
type Objective struct {
	// Weights has an element for each row, such as the inverse of its variance, or is nil.
	// None may be negative, and 0 leaves a row out.
	Weights []float64
	Damping float64
}

// Fit is the result of least squares. Its Residual is ResidualNorm over the weighted norm
// of b, and need not be small. Its ErrorEstimate is always set, and its History follows
// the gradient.
type Fit[T any] struct {
	X []T
	Report
	// ResidualNorm is ‖W^½r‖₂, for r = b − Ax and the weights W.
	ResidualNorm float64
	// Optimality is ‖AᵀWr − λ²x‖₂ / (‖A‖(‖b‖₂ + ‖A‖‖x‖₂)), with the weighted b and the Frobenius
	// norm of the weighted and damped A. It is at most the tolerance in an answer.
	Optimality float64
	// Rank is the numerical rank of the weighted matrix. It is −1 with damping, and for a
	// very deficient matrix that was solved without factors.
	Rank int
}

// LeastSquares returns the x that minimizes ‖b − Ax‖₂, or the objective if there is one, for A
// of any shape. If many do, because A is wide or rank deficient, it is the one of least norm.
// Deficient rank also gives a warning.
//
// The methods are [Auto], [Direct], and [CG], which needs no factors. Of the other settings the
// tolerances of the residual and the error apply, and the limits, Workers, ExpectedSolves and Monitor.
func LeastSquares(ctx context.Context, a mat.Matrix, b []float64, objective *Objective, settings *Settings) (*Fit[float64], error) {
	p, err := newPreparedLeastSquares(a, objective, settings)
	if err != nil {
		return nil, err
	}
	defer p.Close()
	return p.Solve(ctx, b)
}

// LeastSquaresComplex is [LeastSquares] for a complex problem.
func LeastSquaresComplex(ctx context.Context, a mat.CMatrix, b []complex128, objective *Objective, settings *Settings) (*Fit[complex128], error) {
	csr, err := sparse.FromCMatrix(a)
	if err != nil {
		return nil, err
	}
	re, im := csr.Parts()
	problem, err := leastSquaresProblem(re, objective)
	if err != nil {
		return nil, err
	}
	if err := problem.CheckRHS(make([]float64, len(b))); err != nil {
		return nil, err
	}
	// The real form is re ⊗ I + im ⊗ [0 −1; 1 0], with each weight twice.
	realPart, errRe := sparse.Kron(re, sparse.Identity(2))
	imagPart, errIm := sparse.Kron(im, mat.NewDense(2, 2, []float64{0, -1, 1, 0}))
	if err := errors.Join(errRe, errIm); err != nil {
		return nil, err
	}
	form, err := sparse.Add(1, realPart, 1, imagPart)
	if err != nil {
		return nil, err
	}
	doubled := &Objective{Weights: realform.Plain.Vector(problem.Weights, problem.Weights), Damping: problem.Damping}
	p, err := newPreparedLeastSquares(form, doubled, settings)
	if err != nil {
		return nil, err
	}
	defer p.Close()
	p.solver.Width = 2
	fit, err := p.Solve(ctx, realform.Interleave(b))
	if fit == nil {
		return nil, indexed.Renumber(err, func(i int) int { return i / 2 })
	}
	return &Fit[complex128]{realform.Complex(fit.X), fit.Report, fit.ResidualNorm, fit.Optimality, fit.Rank}, err
}

// PreparedLeastSquares is [Prepared] for least squares. It is safe for concurrent use; calls take turns.
type PreparedLeastSquares struct {
	mu     sync.Mutex
	solver *lsq.Solver // nil once it is closed
}

var errLeastSquaresClosed = errors.New("the prepared matrix is closed")

// PrepareLeastSquares does the set-up of [LeastSquares]. The context bounds only that. Close the
// result to stop its workers.
func PrepareLeastSquares(ctx context.Context, a mat.Matrix, objective *Objective, settings *Settings) (*PreparedLeastSquares, error) {
	var own Settings
	if settings != nil {
		own = *settings
	}
	if own.ExpectedSolves == 0 {
		own.ExpectedSolves = driver.UsualSolves
	}
	p, err := newPreparedLeastSquares(a, objective, &own)
	if err != nil {
		return nil, err
	}
	if err := p.solver.Prepare(ctx); err != nil {
		p.Close()
		return nil, err
	}
	return p, nil
}

func newPreparedLeastSquares(a mat.Matrix, objective *Objective, settings *Settings) (*PreparedLeastSquares, error) {
	problem, err := leastSquaresProblem(a, objective)
	if err != nil {
		return nil, err
	}
	s, err := lsq.New(problem, settings)
	return &PreparedLeastSquares{solver: s}, err
}

func leastSquaresProblem(a mat.Matrix, objective *Objective) (p lsq.Problem, err error) {
	if objective != nil {
		p.Weights, p.Damping = slices.Clone(objective.Weights), objective.Damping
	}
	if p.A, err = sparse.FromMatrix(a); err != nil {
		return p, err
	}
	return p, p.Check()
}

// Solve is [LeastSquares] with the prepared matrix, objective and settings.
func (p *PreparedLeastSquares) Solve(ctx context.Context, b []float64) (*Fit[float64], error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.solver == nil {
		return nil, errLeastSquaresClosed
	}
	res, err := p.solver.Solve(ctx, b)
	return (*Fit[float64])(res), err
}

// Update replaces the matrix and the objective. If only a few rows or weights differ, or rows
// have been added, the factors get an update of low rank; the next result's Reuse tells. If
// the new problem is refused, the old one stays.
func (p *PreparedLeastSquares) Update(ctx context.Context, a mat.Matrix, objective *Objective) error {
	problem, err := leastSquaresProblem(a, objective)
	if err != nil {
		return err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.solver == nil {
		return errLeastSquaresClosed
	}
	p.solver.Update(ctx, problem)
	return nil
}

// Close waits for any solve, and stops the workers. It may be called again.
func (p *PreparedLeastSquares) Close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.solver != nil {
		p.solver.Close()
		p.solver = nil
	}
}
