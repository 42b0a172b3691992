package driver

import (
	"cmp"
	"errors"
	"math"
	"sync/atomic"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/base/indexed"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/linear/auto"
	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/solver/spec"
)

type (
	run        = engine.Run[float64]
	checkpoint = engine.Checkpoint[float64]
	workspace  = engine.Workspace[float64]
)

var errHugeRHS = errors.New("the right-hand side is too large for float64: its norm, or the answer, would overflow; scale it down")

// A driver is the [engine.Driver] of linear systems.
type driver struct {
	engine   *engine.Engine[float64]
	settings *engine.Settings

	// tooSlowAt is the coupling at which relaxation has proved too slow, or nil.
	tooSlowAt atomic.Pointer[float64]
	// hasSetup says that the solver holds factors or a hierarchy, which follow a change
	// more cheaply than sweeps would.
	hasSetup atomic.Bool

	// The rest is used only under the engine's lock.
	solver      *auto.Solver
	refiner     *auto.Solver // for small systems, where the settings restrict solver
	ofTranspose *auto.Solver
	rhs         paged.Vector[float64]
	flatRHS     []float64 // a copy of rhs, once that has been edited
	// unfinished is how far a solve had come when a new epoch stopped it.
	unfinished []float64
	repetition repetition
	local      system.LocalSolver
}

func newDriver(e *engine.Engine[float64]) *driver { return &driver{engine: e, settings: e.Settings()} }

// Admit implements [engine.Driver].
func (d *driver) Admit(next *engine.Config[float64]) error {
	if err := CheckSettings(d.settings); err != nil {
		return err
	}
	if next.Replaced {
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
	const surelyStrong = (1 + weakSymmetricCoupling) / 2 // with a margin for the sample
	p, stored := next.Problem.(Linear)
	if !stored || d.settings.Method.Relaxes() || d.settings.Executor != nil {
		return false
	}
	return !d.settings.AllowRelaxation() || isLargeLaplacian(p.System) || p.Sample(halo.Run(0, next.Nodes())).Coupling() > surelyStrong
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
	if d.settings.ErrorTolerance > 0 {
		r.RequireConfirmation()
	}
	p, stored := r.Problem.(Linear)
	if stored && d.needsNoGuess(r, p.System) {
		if _, err := r.StartFromZero(); err != nil {
			return engine.Failed(err)
		}
		return d.solveOffPool(r, "")
	}
	var local localOutcome
	if stored {
		local = d.relaxLocally(r, p.System)
	}
	c, err := d.firstCheckpoint(r, local)
	if err != nil {
		return engine.Failed(err)
	}
	total := c.Total.(system.Reading)
	if total.B == 0 && total.X != 0 || !(c.Residual <= math.MaxFloat64) {
		// Zero is the answer to b = 0, and a better start than one that overflows.
		if c, err = r.StartFrom(r.Problem.Initial); err != nil {
			return engine.Failed(err)
		}
	}
	var end engine.Ending
	switch {
	case math.IsInf(max(total.B, total.ScaledB), 1):
		return engine.Ending{Status: spec.Stalled, Cause: errHugeRHS}
	case d.settings.Executor != nil:
		return d.solveOnCluster(r)
	case !stored:
		return d.solveOffPool(r, "")
	case local.Updates > 0 && c.Converged():
		end.Status = spec.Converged
	default:
		plan, relaxes := d.planRelaxation(r, p.System, c)
		if !relaxes || !c.Converged() && d.prefersFactors(r, p.System) {
			return d.solveOffPool(r, "")
		}
		if end = r.Relax(c, plan); end.Status == spec.Converged {
			d.noteRelaxed(r, p.System)
		}
		if end.Status == engine.TooSlow {
			if coupling := total.Coupling(); plan.Why != whyLocal {
				d.tooSlowAt.Store(&coupling)
			}
			return d.solveOffPool(r, "relaxation was too slow; ")
		}
	}
	switch end.Status {
	case spec.Diverged:
		return end.WithAdvice("leave out the method to let asolve choose")
	case spec.Converged:
		return d.finishRelaxed(r)
	}
	return end
}

// Prepare does the set-up that a solve of the epoch's linear system would, and ends the
// epoch. It takes the place of [engine.Run.Drive], and returns the solver that holds the
// set-up, or nil if there is none. ofTranspose is as in [auto.Options], and counts in epoch 0.
func Prepare(r *engine.Run[float64], ofTranspose *auto.Solver) (setup *auto.Solver, err error) {
	r.DriveWith(func(driven engine.Driver[float64]) engine.Ending {
		d := driven.(*driver)
		d.ofTranspose = ofTranspose
		err = d.prepare(r)
		setup = d.solver
		return engine.Endf(spec.Canceled, "the epoch was only prepared")
	})
	return setup, err
}

func (d *driver) prepare(r *run) error {
	c, err := r.Measure()
	if err != nil || d.settings.Executor != nil {
		return err
	}
	unsolved := *c
	unsolved.Excess = math.Inf(1)
	if _, relaxes := d.planRelaxation(r, r.Problem.(Linear).System, &unsolved); relaxes {
		r.BuildBlocks()
		return r.Context().Err()
	}
	return r.Exclusively(func() error {
		d.load(r)
		return d.solver.Prepare(r.Context())
	})
}
