package driver

import (
	"cmp"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/base/indexed"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/linear/planner"
	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/solver/spec"
)

type (
	run        = engine.Run[float64]
	checkpoint = engine.Checkpoint[float64]
	workspace  = engine.Workspace[float64]
)

// A driver is the [engine.Driver] of linear systems.
type driver struct {
	engine   *engine.Engine[float64]
	settings *engine.Settings
	rule     system.Rule

	// The rest is used only under the engine's lock.
	planner     *planner.Solver
	ofTranspose *planner.Solver
	rhs         paged.Vector[float64]
	flatRHS     []float64 // a copy of rhs, once that has been edited
	// offPool says that the planner has made a solve of its own, or has set up for one.
	offPool bool
	// answer is the planner's last outcome, which ended the epoch answerEpoch.
	answer      planner.Outcome
	answerEpoch int
	previous    system.Reading // room for [planner.Goal.Previous]
	// unfinished is how far a solve had come when a new epoch stopped it.
	unfinished []float64
}

func newDriver(e *engine.Engine[float64]) *driver {
	return &driver{engine: e, settings: e.Settings(), rule: RuleOf(e.Settings())}
}

// Admit implements [engine.Driver].
func (d *driver) Admit(next *engine.Config[float64]) error {
	if next.Replaced {
		if err := CheckSettings(d.settings); err != nil {
			return err
		}
		if err := SolverOptions(d.settings).CheckModes(next.Nodes()); err != nil {
			return err
		}
	}
	p, stored := next.Problem.(Linear)
	switch _, streamed := next.Problem.(*Streamed); {
	case streamed:
		return d.admitStreamed()
	case !stored:
		return d.admitMatrixFree()
	case d.settings.Executor != nil:
		return d.admitOnCluster(p.System, next)
	case d.settings.Method.Relaxes():
		if row, found := d.zeroDiagonal(p.System, next); found {
			return indexed.Errorf("%s divides by the diagonal, which is zero in row %d; leave out the method to let asolve choose",
				d.settings.Method, indexed.Index(row))
		}
	}
	return nil
}

// AvoidsPool implements [engine.OffPoolDriver].
func (d *driver) AvoidsPool(next *engine.Config[float64]) bool {
	p, stored := next.Problem.(Linear)
	if !stored || d.settings.Method.Relaxes() || d.settings.Executor != nil {
		return false
	}
	if !d.settings.AllowRelaxation() {
		return true
	}
	if next.Nodes() <= 4*paged.PageLen {
		return false // it is one block either way
	}
	facts := system.Glance(p.Matrix())
	return !planner.MayRelax(&facts)
}

// zeroDiagonal returns the first row that relaxation cannot update, among those that the epoch may have changed.
func (d *driver) zeroDiagonal(s *system.System, next *engine.Config[float64]) (row int, found bool) {
	const grain = 1 << 14
	var suspects []halo.Nodes
	if next.Replaced {
		for lo := 0; lo < next.Nodes(); lo += grain {
			suspects = append(suspects, halo.Run(lo, min(lo+grain, next.Nodes())))
		}
	} else {
		for _, i := range next.Touched {
			suspects = append(suspects, halo.Run(i, i+1))
		}
	}
	rows := make([]int, len(suspects)) // counted from 1, with 0 for none
	d.engine.Team().Each(len(suspects), func(_, k int) {
		if row, found := s.ZeroDiagonal(suspects[k], next.Roster); found {
			rows[k] = row + 1
		}
	})
	row = cmp.Or(rows...)
	return row - 1, row > 0
}

// Solve implements [engine.Driver].
func (d *driver) Solve(r *run) engine.Ending {
	r.RequireConfirmation()
	if d.keepAnswer(r) {
		return engine.Ending{Status: spec.Converged}
	}
	if d.settings.Executor != nil {
		return d.solveOnCluster(r)
	}
	if p, stored := r.Problem.(Linear); stored {
		if maxSweeps, chosen := d.choosesRelaxation(r); chosen {
			return d.relax(r, p.System, maxSweeps)
		}
	}
	return d.solveOffPool(r, "")
}

// prepare does the set-up that a solve of the epoch would.
func (d *driver) prepare(r *run) error {
	if d.settings.Executor != nil {
		return nil
	}
	if _, chosen := d.choosesRelaxation(r); chosen {
		r.BuildBlocks()
		return r.Context().Err()
	}
	return r.Exclusively(func() error {
		d.offPool = true
		return d.plannerFor(r).Prepare(r.Context())
	})
}
