package driver

import (
	"errors"
	"slices"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/base/indexed"
	"github.com/asolve/asolve/internal/linear/auto"
	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/solver/spec"
)

// OnOneMachine ends a message that names something a cluster cannot do.
const OnOneMachine = "which runs on one machine only: leave out --listen and --cluster"

// ErrModesOnCluster refuses coordinates and near null spaces.
var ErrModesOnCluster = errors.New("coordinates and a near null space are for the multigrid preconditioner, " + OnOneMachine)

// CheckCluster refuses resolved settings that a cluster cannot follow.
func CheckCluster(s *engine.Settings) error {
	switch multigrid := s.Method == auto.Multigrid; {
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

// solveOnCluster lends the state to the executor. A small system's answer is then refined
// here, as on one machine.
func (d *driver) solveOnCluster(r *run) (end engine.Ending) {
	err := r.Borrow(func(w *workspace) error {
		d.chooseStart(r, w, 0)
		if end = w.Execute(); end.Status == spec.Canceled {
			d.unfinished = slices.Clone(w.X)
		}
		return nil
	})
	switch {
	case err != nil:
		return engine.Failed(err)
	case end.Status == spec.Converged:
		return d.finishRelaxed(r)
	}
	return end
}
