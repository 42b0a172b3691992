package solver

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/linear/driver"
	"github.com/asolve/asolve/sparse"
)

// Prepared is a matrix with its blocks, its factors or its preconditioner, ready for any
// number of right-hand sides. Where it iterates, it starts from the best combination of
// recent answers. It is safe for concurrent use; calls take turns.
type Prepared struct {
	turn  chan struct{} // full while a call runs
	plain *driver.Prepared

	// transposed solves with Aᵀ. It is nil until needed, and is plain if A is symmetric.
	// Only the call whose turn it is sets it, and then under mu, which Close also takes.
	mu         sync.Mutex
	transposed *driver.Prepared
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
	plain, err := driver.Prepare(ctx, csr, resolved, nil)
	if err != nil {
		return nil, err
	}
	return &Prepared{turn: make(chan struct{}, 1), plain: plain}, nil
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
	return solvePrepared(ctx, p.plain, b, x0)
}

func solvePrepared(ctx context.Context, p *driver.Prepared, b, x0 []float64) (*Result[float64], error) {
	result := &Result[float64]{X: hugepage.Make[float64](len(b))}
	ran, err := p.Solve(ctx, &result.Report, result.X, b, x0)
	if !ran {
		return nil, err
	}
	if result.History == nil {
		result.History = []Sample{p.Sample(&result.Report)}
	}
	return result, err
}

// SolveInto is [Prepared.Solve] in place: x is the starting guess, and becomes the best
// vector found, unless the solve is refused. b may be x itself, as in a time step.
//
// Once complete factors have given an answer, a call allocates nothing, nor does [Prepared.Update]
// with a [sparse.CSR] of the same pattern. Its report
// then has no history. An iteration allocates no vector, but about a kilobyte for each block.
// [Multigrid] and a cluster do allocate vectors.
func (p *Prepared) SolveInto(ctx context.Context, x, b []float64) (report Report, err error) {
	if err := p.takeTurn(ctx); err != nil {
		return report, err
	}
	defer p.endTurn()
	if x == nil {
		x = []float64{} // too short, whereas nil would stand for zeros
	}
	_, err = p.plain.Solve(ctx, &report, x, b, x)
	return report, err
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
	return solvePrepared(ctx, p.transposed, b, x0)
}

func (p *Prepared) prepareTranspose(ctx context.Context) (*driver.Prepared, error) {
	transpose, err := sparse.Transpose(p.plain.Matrix())
	if err != nil {
		return nil, err
	}
	start, col, val := p.plain.Matrix().Raw()
	if tStart, tCol, tVal := transpose.Raw(); slices.Equal(start, tStart) && slices.Equal(col, tCol) && slices.Equal(val, tVal) {
		return p.plain, nil
	}
	settings := *p.plain.Settings()
	settings.Precondition = nil
	return driver.Prepare(ctx, transpose, settings, p.plain)
}

// setTransposed replaces the solver for Aᵀ, and closes what is no longer needed.
func (p *Prepared) setTransposed(next *driver.Prepared) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.transposed != nil && p.transposed != p.plain {
		p.transposed.Close()
	}
	p.transposed = next
	if p.closed && next != nil {
		next.Close()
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
	n, _ := p.plain.Matrix().Dims()
	if rows, cols := csr.Dims(); rows != n || cols != n {
		return fmt.Errorf("the new matrix is %d×%d, but the prepared one is %d×%d", rows, cols, n, n)
	}
	if p.transposed != nil {
		p.setTransposed(nil)
	}
	return p.plain.Update(ctx, csr)
}

// Close cancels any solve and stops the workers. It may be called again, but not from a monitor.
func (p *Prepared) Close() {
	p.plain.Close()
	p.mu.Lock()
	defer p.mu.Unlock()
	p.closed = true
	if p.transposed != nil {
		p.transposed.Close()
	}
}
