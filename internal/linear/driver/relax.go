package driver

import (
	"math"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/solver/spec"
)

// Relaxation is tried where the coupling (see [system.Reading.Coupling]) is below these.
// Above them multigrid is faster on the heat workloads of bench/compare. Over-relaxation,
// which needs symmetry to be reliable, copes with more.
const (
	weakCoupling          = 0.95
	weakSymmetricCoupling = 0.985
)

func isWeak(coupling float64, symmetric bool) bool {
	return coupling < weakCoupling || symmetric && coupling < weakSymmetricCoupling
}

// sweepsSuit reports whether relaxation goes first on a whole system with this coupling.
func (d *driver) sweepsSuit(s *system.System, coupling float64) bool {
	tooSlowAt := d.tooSlowAt.Load()
	return isWeak(coupling, s.LooksSymmetric()) && (tooSlowAt == nil || coupling < *tooSlowAt-0.01) && !isLargeLaplacian(s)
}

// quickCoupling is that of a disturbed region below which its sweeps beat a set-up that is
// at hand. Blocks at the boundary of poisson3d come to 0.98, and take over 100 sweeps.
const quickCoupling = 0.9

// isLargeLaplacian reports whether sweeps would be slow whatever the mean coupling says.
func isLargeLaplacian(s *system.System) bool {
	const fewRows = 2000 // on which a few hundred sweeps take no time
	return s.Matrix().Len() > fewRows && s.LooksBalanced()
}

const whyLocal = "the change is local"

// planRelaxation reports whether to begin with relaxation from the checkpoint c, and how.
func (d *driver) planRelaxation(r *run, s *system.System, c *checkpoint) (plan engine.Relaxation, relaxes bool) {
	if !d.settings.AllowRelaxation() {
		return plan, false
	}
	total := c.Total.(system.Reading)
	coupling, symmetric := total.Coupling(), s.LooksSymmetric()
	plan = r.PlanRelaxation(system.Omega(coupling, symmetric), "as asked")
	if d.settings.Method == spec.SOR && d.settings.Omega == 0 && symmetric && !d.engine.Recording() {
		plan.Guessed, plan.Adaptive = true, true
	}
	if d.settings.Method != spec.Auto {
		return plan, true
	}
	switch {
	case c.Converged():
		plan.Why, relaxes = "the starting vector was already an answer", true
	case total.ZeroDiagonals > 0:
	case d.sweepsSuit(s, coupling):
		plan.Why, relaxes = "the diagonal is strong", true
	case r.WarmStart().Verified:
		// With a set-up at hand, only sweeps that are sure to be quick are worth trying.
		region, local := disturbedRegion(c)
		if relaxes = local && (region.Coupling() < quickCoupling || !d.hasSetup.Load()); relaxes {
			plan = r.PlanRelaxation(system.Omega(region.Coupling(), symmetric), whyLocal)
		}
	}
	plan.HasFallback = true
	return plan, relaxes
}

// disturbedRegion returns the reading of the blocks that keep c from being an answer,
// and whether they are few enough, and dominant enough, to try relaxing them alone.
func disturbedRegion(c *checkpoint) (region system.Reading, local bool) {
	// Measured against the share that a block may have of the whole residual.
	allowed := c.Total.Step() / c.Excess * math.Sqrt(float64(len(c.Readings)))
	for _, reading := range c.Readings {
		if reading.Step() > allowed {
			region = region.Plus(reading).(system.Reading)
		}
	}
	return region, region.Rows > 0 && 8*region.Rows <= c.Total.(system.Reading).Rows && region.Coupling() <= 1+1e-9
}
