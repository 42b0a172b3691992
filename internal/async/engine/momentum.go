package engine

import (
	"math"

	"github.com/asolve/asolve/solver/spec"
)

// momentum is the report's name for the second-order Richardson method, x⁺ = F(x) + β(F(x) − x⁻).
// If the eigenvalues of F′ are real and at most μ, then β = ω − 1, with Young's optimal ω, gives the
// rate √β. Unlike Anderson's method it needs no pause of the workers and only one more vector, so
// it is for maps whose sweeps are cheap. See G. Golub and R. Varga, "Chebyshev semi-iterative
// methods, successive overrelaxation iterative methods, and second order Richardson iterative
// methods", Numer. Math. 3 (1961).
const momentum spec.Acceleration = "momentum"

// suitsMomentum reports whether F is a user's contraction, which has only one fixed point,
// and costs less than mixing.
func (a *accelerator) suitsMomentum() bool {
	return a.callsUser() && a.latest.Factor > 0 && a.plan.Omega == 1 && !a.forced && !a.swerved && a.mixingCost() > 1
}

// coast sweeps with momentum for as long as that seems faster than plain sweeps would be. It
// starts from the μ that those suggest, and raises it if the rate shows a larger one.
func (a *accelerator) coast() Ending {
	const (
		// A stretch is long enough to shrink the step by exp(stretchDecay), if all goes well.
		stretchDecay = 5
		// Above maxAsyncMomentum, values that are a sweep late spoil the rate.
		maxAsyncMomentum = 0.5
	)
	// A few sweeps cannot show a rate close to 1. That of Gauss-Seidel is μ².
	mu := math.Sqrt(min(math.Exp(-a.decay()), 1-1/(a.sweepsDone()+2)))
	worstRate := 1.0
	if err := a.runPool(a.tuning, 0); err != nil { // no plain sweep may use up the budget
		return Ending{}
	}
	a.update(func() {
		a.report.Method, a.report.Acceleration, a.stage = spec.Jacobi, momentum, string(momentum)
		a.report.Why = "jacobi sweeps with momentum: the plain iteration was slow, and its sweeps are cheap"
	})
	tuning := a.tuning
	tuning.Jacobi, tuning.Sweeps, tuning.Threshold, tuning.Reduction = true, 1, -1, 0
	start := a.latest
	step, goal := start.Total.Step(), start.Total.Step()/start.Excess/2
	for step > goal && !a.mustStop() {
		omega := OptimalOmega(min(mu, start.Factor))
		tuning.Momentum = omega - 1
		if tuning.Momentum > maxAsyncMomentum {
			tuning.Sync = true
			a.update(func() { a.report.Schedule = spec.Sync })
		}
		decay := -math.Log(tuning.Momentum) / 2
		sweeps := min(math.Ceil(min(stretchDecay, math.Log(step/goal))/decay)+1, a.sweepsLeft())
		err := a.runPool(tuning, int64(sweeps))
		before := step
		step = a.largestStep()
		rate := math.Pow(step/before, 1/sweeps)
		a.sample(start.Residual*(step/start.Total.Step()), false)
		// F may fail at a point that overshot, or F′ may have complex eigenvalues.
		a.swerved = err != nil || !(rate < worstRate)
		if a.swerved {
			break
		}
		if rate*rate > tuning.Momentum { // the rate ρ of a larger μ has ρ² − ωμρ + β = 0
			mu = (rate + tuning.Momentum/rate) / omega
		}
		worstRate = math.Pow(min(mu, start.Factor), 2)
	}
	c, err := a.Verify()
	if err != nil || !(c.Residual <= start.Residual) {
		a.swerved = true
		a.epoch.Put(start.state.Flat())
		c, err = a.Verify()
	}
	if err != nil {
		return Failed(err)
	}
	a.latest = c
	return Ending{}
}

// largestStep returns the largest of the blocks' latest steps.
func (a *accelerator) largestStep() (step float64) {
	for b := range a.Layout().Blocks() {
		step = max(step, a.epoch.Step(b))
	}
	return step
}
