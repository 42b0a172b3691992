package driver

import (
	"fmt"
	"math"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/solver/spec"
)

// A localOutcome is what [driver.relaxLocally] has done.
type localOutcome struct {
	system.LocalResult
	marked []bool // the blocks that it has changed
}

// relaxLocally corrects a large, solved system around the rows that a change has touched,
// which is cheaper than sweeping even a few blocks. Verification decides whether that
// is enough.
func (d *driver) relaxLocally(r *run, s *system.System) (out localOutcome) {
	const maxSweeps = 16 // that the updates of single rows can add up to
	settings, warm, layout := d.settings, r.WarmStart(), r.Layout()
	answer, wasLinear := warm.Answer.(system.Reading)
	if !warm.Verified || !wasLinear || layout.Len() < engine.LargeProblem || d.engine.OnlySweeps() ||
		settings.Executor != nil || !settings.AllowRelaxation() || settings.Method == spec.Jacobi ||
		0 < settings.MaxIterations && settings.MaxIterations < maxSweeps {
		return out
	}
	plan := r.PlanRelaxation(min(system.Omega(answer.Coupling(), s.LooksSymmetric()), 1.5), "")
	excess := answer.Verdict(settings.Tolerance).Within(settings.AbsoluteTolerance).Excess
	task := system.LocalTask{Omega: plan.Omega, Step: answer.Step() / excess, Layout: layout}
	if !(task.Step > 0) {
		return out
	}
	// An error here only says that the epoch is over.
	_ = r.EditLocally(func(x []float64, renewed []int, marked []bool) bool {
		if task.X, task.Marked = x, marked; r.Replaced {
			for _, b := range renewed {
				task.Suspects = append(task.Suspects, layout.Block(b))
			}
		} else {
			task.Suspects = []halo.Nodes{halo.List(changedRows(r))}
		}
		if out = (localOutcome{d.local.Correct(d.engine.Team(), s, task), marked}); out.Updates > 0 {
			r.AddUpdates(out.Updates)
			plan.Why = fmt.Sprintf("%s, and took %d updates of single rows", whyLocal, out.Updates)
			r.ReportRelaxation(plan)
		}
		return out.Updates > 0
	})
	return out
}

// firstCheckpoint is [engine.Run.FirstCheckpoint], unless a local correction has left so much
// to the sweeps that a verification is sure to fail. That costs as much as five sweeps, so
// an estimate from the last answer then takes its place.
func (d *driver) firstCheckpoint(r *run, local localOutcome) (*checkpoint, error) {
	const sure = 10 // times the tolerance
	total, _ := r.WarmStart().Answer.(system.Reading)
	// Only a change that is small beside b leaves the rest of the reading as it was.
	if local.Updates == 0 || !(max(local.Found, local.Left) < total.ScaledB/2) {
		return r.FirstCheckpoint()
	}
	growth := local.Left / total.Steps
	total.R, total.ScaledR, total.Steps, total.Precise = growth*total.R, growth*total.ScaledR, local.Left, system.Precise{}
	readings, layout, rows := make([]problem.Reading, len(local.marked)), r.Layout(), 0
	for b, mark := range local.marked {
		if mark {
			rows += layout.Block(b).Len()
		}
	}
	for b, mark := range local.marked {
		reading := system.Reading{Rows: layout.Block(b).Len()}
		if mark {
			reading.Steps = local.Left * math.Sqrt(float64(reading.Rows)/float64(rows))
		}
		readings[b] = reading
	}
	if c := r.Estimate(readings, total, local.marked); c.Excess > sure {
		return c, nil
	}
	return r.FirstCheckpoint()
}
