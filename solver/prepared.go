package solver

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/linear/auto"
	"github.com/asolve/asolve/internal/linear/driver"
	"github.com/asolve/asolve/sparse"
)

// Prepared is a matrix with its blocks, its factors or its preconditioner, ready for any
// number of right-hand sides. Where it iterates, it starts from the best combination of
// recent answers. It is safe for concurrent use; calls take turns.
type Prepared struct {
	turn   chan struct{} // full while a call runs
	engine *preparedEngine
	matrix *sparse.CSR
	setup  *auto.Solver // nil if the matrix is only relaxed

	// transposed solves with Aᵀ. It is nil until needed, and is engine if A is symmetric.
	// Only the call whose turn it is sets it, and then under mu, which Close also takes.
	mu         sync.Mutex
	transposed *preparedEngine
	closed     bool
}

// Prepare does the set-up of [Solve]. The context bounds only that. Close the
// result to stop its workers.
func Prepare(ctx context.Context, a mat.Matrix, settings *Settings) (*Prepared, error) {
	csr, err := sparse.FromMatrix(a)
	if err != nil {
		return nil, err
	}
	resolved, err := driver.Resolve(settings)
	if err != nil {
		return nil, err
	}
	resolved.NoLocalChanges = true
	if resolved.ExpectedSolves == 0 {
		resolved.ExpectedSolves = usualSolves
	}
	e, setup, err := startPrepared(ctx, csr, resolved, nil)
	if err != nil {
		return nil, err
	}
	return &Prepared{turn: make(chan struct{}, 1), engine: e, matrix: csr, setup: setup}, nil
}

// usualSolves is what [Prepare] expects if it is not told: nobody prepares for one solve.
const usualSolves = 8

// startPrepared returns an engine that has done the set-up for a. If there is a set-up
// for the transpose of a, its factors are shared.
func startPrepared(ctx context.Context, a *sparse.CSR, settings engine.Settings, ofTranspose *auto.Solver) (*preparedEngine, *auto.Solver, error) {
	rows, _ := a.Dims()
	system, err := driver.NewLinear(a, make([]float64, rows))
	if err != nil {
		return nil, nil, err
	}
	e, run, err := engine.Start(context.Background(), system, nil, settings, nil)
	if err != nil {
		return nil, nil, err
	}
	defer run.Within(ctx)()
	setup, err := driver.Prepare(run, ofTranspose)
	if err != nil {
		e.Close()
		return nil, nil, err
	}
	return &preparedEngine{Engine: e}, setup, nil
}

// takeTurn waits for other calls to end. Unless it fails, endTurn must follow.
func (p *Prepared) takeTurn(ctx context.Context) error {
	select {
	case p.turn <- struct{}{}:
		return nil
	default:
	}
	select {
	case p.turn <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (p *Prepared) endTurn() { <-p.turn }

// Solve is [SolveFrom] with the prepared matrix and settings. If ctx ends while it
// waits for its turn, it returns only the context's error.
func (p *Prepared) Solve(ctx context.Context, b, x0 []float64) (*Result[float64], error) {
	if err := p.takeTurn(ctx); err != nil {
		return nil, err
	}
	defer p.endTurn()
	return p.engine.solve(ctx, b, x0, nil)
}

// SolveInto is [Prepared.Solve] in place: x is the starting guess, and becomes the best
// vector found, unless the solve is refused. b may be x itself, as in a time step.
//
// Once the method has settled, a call allocates no vector, only its report and about a
// kilobyte for each block. [Multigrid] and a cluster do allocate vectors.
func (p *Prepared) SolveInto(ctx context.Context, x, b []float64) (Report, error) {
	if err := p.takeTurn(ctx); err != nil {
		return Report{}, err
	}
	defer p.endTurn()
	if x == nil {
		x = []float64{} // too short, whereas nil would stand for zeros
	}
	result, err := p.engine.solve(ctx, b, x, x)
	if result == nil {
		return Report{}, err
	}
	return result.Report, err
}

// SolveColumns solves for each column of b, and puts the answer in the same column of x, which
// has the size of b and may be b itself. The columns share their passes over the factors,
// and their time. Each has its own report, and the error is that of the first without an answer.
// If the solve is refused there are no reports.
func (p *Prepared) SolveColumns(ctx context.Context, x, b *mat.Dense) ([]Report, error) {
	if x == nil || b == nil {
		return nil, errors.New("the right-hand sides or the answers are nil")
	}
	n, count := b.Dims()
	if rows, cols := x.Dims(); rows != n || cols != count {
		return nil, fmt.Errorf("the right-hand sides are %d×%d, but the answers are %d×%d", n, count, rows, cols)
	}
	var first error
	reports := make([]Report, count)
	for k := range reports {
		result, err := p.Solve(ctx, mat.Col(nil, k, b), nil)
		if result == nil {
			return nil, err
		}
		x.SetCol(k, result.X)
		reports[k], first = result.Report, cmp.Or(first, err)
	}
	return reports, first
}

// A preparedEngine solves for one right-hand side after another, in the same memory.
type preparedEngine struct {
	*engine.Engine[float64]
	// rhs is the copy of b that the last epoch has. A late sweep may read it until the
	// next epoch has begun, so that one gets spare.
	rhs, spare []float64
}

// solve puts the result in x, or in a new slice if that is nil.
func (e *preparedEngine) solve(ctx context.Context, b, x0, x []float64) (*Result[float64], error) {
	if e.Settings().Executor != nil {
		e.spare = nil // nothing says when a cluster has done with it
	}
	e.spare = hugepage.Resize(e.spare, len(b))
	copy(e.spare, b)
	run, err := e.Apply(engine.ReplaceRHS(e.spare), engine.Restart[float64]{Start: x0, Recycle: true})
	if err != nil {
		return nil, err
	}
	e.rhs, e.spare = e.spare, e.rhs
	defer run.Within(ctx)()
	run.Drive()
	return resultOf(run, func(out *engine.Outcome[float64]) []float64 { return out.AppendX(x[:0]) })
}

// SolveTranspose is [Prepared.Solve] for Aᵀx = b, as adjoint methods need. Factors serve
// both; any other set-up is done for Aᵀ at the first call, unless A is symmetric. For an
// unsymmetric A, [Settings.Precondition] is not used.
func (p *Prepared) SolveTranspose(ctx context.Context, b, x0 []float64) (*Result[float64], error) {
	if err := p.takeTurn(ctx); err != nil {
		return nil, err
	}
	defer p.endTurn()
	if p.transposed == nil {
		e, err := p.prepareTranspose(ctx)
		if err != nil {
			return nil, err
		}
		p.setTransposed(e)
	}
	return p.transposed.solve(ctx, b, x0, nil)
}

func (p *Prepared) prepareTranspose(ctx context.Context) (*preparedEngine, error) {
	transpose, err := sparse.Transpose(p.matrix)
	if err != nil {
		return nil, err
	}
	start, col, val := p.matrix.Raw()
	if tStart, tCol, tVal := transpose.Raw(); slices.Equal(start, tStart) && slices.Equal(col, tCol) && slices.Equal(val, tVal) {
		return p.engine, nil
	}
	settings := *p.engine.Settings()
	settings.Precondition = nil
	e, _, err := startPrepared(ctx, transpose, settings, p.setup)
	return e, err
}

// setTransposed replaces the engine for Aᵀ, and closes what is no longer needed.
func (p *Prepared) setTransposed(e *preparedEngine) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.transposed != nil && p.transposed != p.engine {
		p.transposed.Close()
	}
	if p.transposed = e; p.closed && e != nil {
		e.Close()
	}
}

// Update replaces the matrix by another of the same size. With new values in the same
// pattern, the ordering and the analysis or the hierarchy are reused, and the next result's
// Reuse says how much else was. If a is refused, the old matrix stays. If only its set-up
// fails, or ctx ends during it, a is the matrix and the next solve takes the set-up up again.
func (p *Prepared) Update(ctx context.Context, a mat.Matrix) error {
	csr, err := sparse.FromMatrix(a)
	if err != nil {
		return err
	}
	if err := p.takeTurn(ctx); err != nil {
		return err
	}
	defer p.endTurn()
	n, _ := p.matrix.Dims()
	if rows, cols := csr.Dims(); rows != n || cols != n {
		return fmt.Errorf("the new matrix is %d×%d, but the prepared one is %d×%d", rows, cols, n, n)
	}
	system, err := driver.NewLinear(csr, make([]float64, n))
	if err != nil {
		return err
	}
	run, err := p.engine.Apply(engine.Replace[float64]{Problem: system}, engine.Restart[float64]{})
	if err != nil {
		return err
	}
	defer run.Within(ctx)()
	p.setTransposed(nil)
	p.matrix = csr
	p.setup, err = driver.Prepare(run, nil)
	return err
}

// Close cancels any solve and stops the workers. It may be called again, but not from a monitor.
func (p *Prepared) Close() {
	p.engine.Close()
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed = true; p.transposed != nil {
		p.transposed.Close()
	}
}
