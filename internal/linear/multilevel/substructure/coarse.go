package substructure

import (
	"context"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/linear/krylov"
	"github.com/asolve/asolve/internal/linear/multilevel"
	"github.com/asolve/asolve/sparse"
)

// coarseSteps is the Krylov steps of one coarse solve. Two do for Poisson's equation, but
// porous3d then takes 28 cycles in place of 15.
const coarseSteps = 3

// CoarseSolver improves the solution of a coarse system by a few Krylov steps, with the
// multigrid preconditioner for all the levels below. It serves one call at a time.
type CoarseSolver struct {
	steps     krylov.Solver
	symmetric bool
}

// NewCoarseSolver returns the solver for a square matrix, which it keeps.
func NewCoarseSolver(ctx context.Context, team *par.Team, csr *sparse.CSR, symmetric bool) (*CoarseSolver, error) {
	a := paged.MatrixOf(csr)
	h, err := multilevel.New(ctx, team, a, multilevel.Options{Symmetric: symmetric})
	steps := krylov.Solver{Team: team, A: krylov.NewMatrix(team, a), M: h, MaxSteps: coarseSteps, Restart: coarseSteps}
	return &CoarseSolver{steps, symmetric}, err
}

// Improve moves y towards the solution for the right-hand side f. It never raises the energy
// of the error or, without symmetry, the residual.
func (c *CoarseSolver) Improve(y, f []float64) {
	if c.symmetric {
		c.steps.CG(context.Background(), y, f)
	} else {
		c.steps.GMRES(context.Background(), y, f)
	}
}
