package driver

import (
	"errors"
	"math"
	"slices"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/base/indexed"
	"github.com/asolve/asolve/internal/linear/planner"
	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/solver/spec"
)

// OnOneMachine ends a message that names something a cluster cannot do.
const OnOneMachine = "which runs on one machine only: solve without a cluster"

// ErrModesOnCluster refuses coordinates and near null spaces.
var ErrModesOnCluster = errors.New("coordinates and a near null space are for the multigrid preconditioner, " + OnOneMachine)

// CheckCluster refuses resolved settings that a cluster cannot follow.
func CheckCluster(s *engine.Settings) error {
	switch multigrid := s.Method == spec.Multigrid; {
	case !s.AllowRelaxation() && (!multigrid || s.Precond != spec.Precond(spec.Auto) || s.Precondition != nil):
		return errors.New("a cluster runs jacobi, gauss-seidel, sor and multigrid, and these settings ask for a Krylov method or factors, " + OnOneMachine)
	case s.Schedule == spec.Sync && !multigrid:
		return errors.New("a cluster runs all methods but multigrid on the async schedule, and these settings ask for sync, " + OnOneMachine)
	case s.Coordinates != nil || s.NearNullspace != nil:
		return ErrModesOnCluster
	case s.ErrorTolerance > 0:
		return errors.New("these settings ask for an estimate of the error, " + OnOneMachine)
	}
	return nil
}

// ZeroDiagonalOnCluster returns the refusal of a matrix that has a zero on the diagonal in the given row.
func ZeroDiagonalOnCluster(row int) error {
	return indexed.Errorf("the methods of a cluster divide by the diagonal, and that is zero in row %d; this matrix needs a Krylov method, %s",
		indexed.Index(row), OnOneMachine)
}

// admitOnCluster is [driver.Admit] for a cluster, which has no other method to turn to.
func (d *driver) admitOnCluster(s *system.System, next *engine.Config[float64]) error {
	if err := CheckCluster(d.settings); err != nil {
		return err
	}
	if row, found := d.zeroDiagonal(s, next); found {
		return ZeroDiagonalOnCluster(row)
	}
	return nil
}

// solveOnCluster lends the state to the executor.
func (d *driver) solveOnCluster(r *run) engine.Ending {
	c, err := r.FirstCheckpoint()
	if err != nil {
		return engine.Failed(err)
	}
	if _, end := checkStart(r, c); end.Status != "" {
		return end
	}
	execute := func(*checkpoint) (end engine.Ending) {
		err := r.Borrow(func(w *workspace) error {
			d.resumeUnfinished(r, w)
			end = w.Execute()
			if end.Status == spec.Canceled {
				d.unfinished = slices.Clone(w.X)
			}
			return nil
		})
		if err != nil {
			return engine.Failed(err)
		}
		return end
	}
	return d.confirm(r, execute(c), execute)
}

// correctsHere reports whether this process solves for any correction. With a cluster it does so
// only if that is quick, or if the matrix has weak spots, which a cluster's methods may never see.
func (d *driver) correctsHere(r *run) (here bool) {
	const quickEntries = 1 << 20
	p, stored := r.Problem.(Linear)
	if !stored || d.settings.Executor == nil || p.Matrix().Entries() <= quickEntries {
		return stored
	}
	d.withPlanner(r, func(p *planner.Solver) { here = !p.WellTied() })
	return here
}

// confirmByMovement is a solve for the correction on a cluster: the iteration goes on for some more
// digits, and how far x moves is the error that it had. Of a matrix in a file nothing is known, so it
// goes on to the level of rounding.
func (d *driver) confirmByMovement(r *run, reading system.Reading, iterate iteration) engine.Ending {
	const (
		wellTiedFactor = 1e-3
		// floor is the residual that an iteration can reach, as a share of ‖|A||x|‖.
		floor = 32 * system.Epsilon
		// shortfall is how far above its target an iteration may stall.
		shortfall = 30
	)
	for range maxTightenings {
		before, factor := currentX(r), floor*reading.Terms/reading.R
		if _, stored := r.Problem.(Linear); stored {
			factor = max(factor, wellTiedFactor)
		}
		if !(factor < 0.5) {
			break // x is as good as a stable direct solver leaves it
		}
		end, target := d.goOn(r, &reading, factor, iterate), factor*reading.R
		c := r.Best()
		if c == nil {
			return end
		}
		reading = c.Total.(system.Reading)
		// The part of b outside the range of a singular matrix also sets a floor.
		reached := reading.R <= shortfall*target || errors.Is(end.Cause, planner.ErrSingular)
		if end.Status != spec.Converged && (end.Status != spec.Stalled || !reached) {
			return end.WithAdvice("the residual had met the tolerance, but there is no evidence that the error is small")
		}
		if moved := movement(before, currentX(r)); d.rule.Accepts(&reading, moved) {
			return accept(r, moved)
		}
	}
	return accept(r, math.Inf(1))
}

// currentX returns a copy of the epoch's state.
func currentX(r *run) []float64 {
	out, _ := r.Outcome() // the error of an epoch that is over is found later
	return out.AppendX(nil)
}
