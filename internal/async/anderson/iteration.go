package anderson

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/par"
)

// The constants were set on the maps of this package's tests: the H-equation, an EM
// algorithm, diffusion, a random chain, and maps with several fixed points.
const (
	// depth trades 2·depth vectors of memory, and of work in each step, against steps.
	depth = 10
	// firstRadius is the longest first correction, in plain steps, and radiusGrowth is the
	// factor by which that grows each time it binds. Shorter corrections cost evaluations;
	// longer ones may leap to the basin of another fixed point.
	firstRadius, radiusGrowth = 4, 2
	// maxRise is the growth of the residual at which an extrapolated point is refused.
	maxRise = 4
	// repelledSteps in a row without an attracting model show that extrapolation has gone
	// too far. The point is then drawn back towards the start, at first by firstPullback.
	repelledSteps, firstPullback = 3, 1.0 / 8
	// A window of steps that does not halve the residual doubles the sweeps in a step, up to
	// maxSweeps. A short history then has fewer slow modes to resolve.
	window, maxSweeps = depth + 2, 32
	// minProgress is the factor by which a window of the longest steps must cut the residual.
	minProgress = 0.99
	// minGain is the factor by which an abandoned attempt must have cut the residual, unless F
	// contracts, to keep its best point. That may lie outside the basin in which it began.
	minGain = 1e-3
	// maxDrift is the share of the size of x by which an answer may be expected to move yet.
	maxDrift = 1e-3
	// noise is the size of a step, relative to x, at which secants keep about three digits.
	noise = 0x1p-42
)

// Iteration is an attempt to reach a fixed point sooner than the plain iteration would.
//
// An extrapolated point is refused, for the plain step that it replaced, if F fails there
// or the residual rises much. An attempt that makes no progress ends, at its best point. So
// a caller that runs the plain iteration for longer and longer between attempts converges
// on every contraction.
type Iteration struct {
	Team *par.Team
	// Step sets dst to where so many plain sweeps take x. If it finds that x or dst meets
	// the caller's tolerance it returns that one, and otherwise nil.
	Step func(dst, x []float64, sweeps int) (accepted []float64, err error)
	// Sweeps is the length of the first steps. 0 is 1.
	Sweeps int
	// Stop is asked before and after each step whether the attempt must end.
	Stop func() bool
	// Contracts says that F is known to be a contraction, and so has one fixed point.
	Contracts bool
}

// Outcome says why an attempt ended.
type Outcome int

// The outcomes of an attempt.
const (
	running   Outcome = iota
	Converged         // x was accepted
	Stopped           // Stop said so
	Abandoned         // it made no progress, or F failed at a plain step
	// Drifting says that the steps have shrunk to rounding errors while the extrapolated
	// fixed point keeps its distance, as it does for x + exp(−x), which has none.
	Drifting
)

// Run improves x. Unless it converges, it leaves there the point with the shortest step
// among those that were not accepted, or the start if that is little worse.
func (it *Iteration) Run(x []float64) Outcome {
	a := attempt{
		Iteration: it, mixer: NewMixer(it.Team, len(x), depth, !it.Contracts), sweeps: max(1, it.Sweeps),
		x: hugepage.Clone(x), g: hugepage.Make[float64](len(x)), best: x, least: math.Inf(1), pullback: firstPullback,
	}
	if !it.Contracts {
		a.start = hugepage.Clone(x)
	}
	outcome := running
	for outcome == running {
		outcome = a.window()
	}
	if outcome == Abandoned && !it.Contracts && !(a.least <= minGain*a.first) {
		copy(x, a.start)
	}
	return outcome
}

type attempt struct {
	*Iteration
	mixer  *Mixer
	sweeps int       // in a step
	x, g   []float64 // the point; and where a step takes it, or the correction
	start  []float64 // nil for a contraction

	best  []float64
	least float64 // the length of the step from best
	first float64 // that from the start

	extrapolated bool    // x is not a plain step
	strayed      bool    // some point since the start or the last pullback was not
	radius       float64 // the longest correction
	repelled     int     // steps in a row without an attracting model
	pullback     float64 // the share of the way to the start that the next pullback goes
	// gain is the last ratio of a correction to a residual, which estimates 1/(1 − rate).
	gain float64
}

// window takes some steps, and lengthens the later ones if these gained little.
func (a *attempt) window() Outcome {
	if a.least > math.MaxFloat64 {
		return a.step()
	}
	before, pullback := a.least, a.pullback
	for range window {
		if outcome := a.step(); outcome != running {
			return outcome
		}
	}
	switch {
	case a.least <= before/2 || a.pullback != pullback:
	case a.sweeps < maxSweeps && a.repelled < window:
		copy(a.x, a.best)
		a.sweeps, a.least, a.extrapolated = 2*a.sweeps, math.Inf(1), false
		a.mixer.Reset()
	case !(a.least <= minProgress*before):
		return Abandoned
	}
	return running
}

func (a *attempt) step() Outcome {
	if a.Stop() {
		return Stopped
	}
	accepted, err := a.Step(a.g, a.x, a.sweeps)
	length := distance(a.g, a.x)
	a.first = cmp.Or(a.first, length)
	switch failed := err != nil || !(length <= math.MaxFloat64); {
	case err == nil && accepted != nil && (a.Contracts || a.settled()):
		copy(a.best, accepted)
		return Converged
	case a.Stop():
		return Stopped
	case a.extrapolated && (failed || length > maxRise*a.mixer.Residual()):
		a.retreat()
		return running
	case failed || length == 0:
		return Abandoned
	case a.drifting():
		return Drifting
	case accepted == nil && length < a.least:
		copy(a.best, a.x)
		a.least = length
	case accepted != nil: // best stays, but this is progress
		a.least = min(a.least, length)
	}
	a.mixer.Add(a.x, a.g)
	correction, found := a.mixer.Correction(a.g)
	if !found || !(correction <= math.MaxFloat64) {
		return a.stepPlainly()
	}
	a.gain, a.repelled = correction/length, 0
	a.extrapolate(correction)
	return running
}

// sizes returns the largest component of the step, and that of x or the start.
func (a *attempt) sizes() (step, size float64) {
	largest := math.Inf(1)
	return floats.Distance(a.g, a.x, largest), max(floats.Norm(a.x, largest), floats.Norm(a.start, largest))
}

// settled reports whether x has stopped moving. A small step alone proves little after
// extrapolation, which can follow vanishing steps to any distance.
func (a *attempt) settled() bool {
	step, size := a.sizes()
	return step == 0 || a.gain*step <= maxDrift*size
}

func (a *attempt) drifting() bool {
	if a.Contracts || a.gain*noise <= maxDrift {
		return false
	}
	step, size := a.sizes()
	return step <= noise*size && !a.settled()
}

// extrapolate moves x to the end of its step, plus as much of the correction in g as is trusted.
func (a *attempt) extrapolate(correction float64) {
	share := 1.0
	if a.radius == 0 {
		a.radius = firstRadius * a.mixer.Residual()
	}
	if correction > a.radius && !a.Contracts {
		share = a.radius / correction
		a.radius *= radiusGrowth
	}
	a.Team.Ranges(len(a.x), 8*chunk, func(_, lo, hi int) {
		floats.AddScaledTo(a.x[lo:hi], a.mixer.g[lo:hi], share, a.g[lo:hi])
	})
	a.extrapolated, a.strayed = true, true
}

// stepPlainly moves x to the end of its step. If the map keeps expanding there,
// extrapolation may have passed the fixed point and come near another that repels.
func (a *attempt) stepPlainly() Outcome {
	copy(a.x, a.mixer.g)
	a.extrapolated = false
	a.repelled++
	if a.repelled < repelledSteps || !a.strayed || a.Contracts {
		return running
	}
	if a.pullback >= 1 {
		copy(a.best, a.start)
		return Abandoned
	}
	floats.SubTo(a.g, a.start, a.x)
	floats.AddScaled(a.x, a.pullback, a.g)
	a.radius = a.pullback * distance(a.start, a.x) / firstRadius
	a.pullback, a.repelled, a.strayed, a.gain = 2*a.pullback, 0, false, 0
	copy(a.best, a.start)
	a.least = math.Inf(1)
	a.mixer.Reset()
	return running
}

// retreat replaces an extrapolated point by the plain step, and restarts the history.
func (a *attempt) retreat() {
	a.radius = min(a.radius, distance(a.x, a.mixer.g)) / (2 * radiusGrowth)
	copy(a.x, a.mixer.g)
	a.mixer.truncate(0)
	a.extrapolated = false
}

// distance is ‖a − b‖₂, by plain squares where they stay in range.
func distance(a, b []float64) float64 {
	squares := 0.0
	for i, v := range a {
		squares += (v - b[i]) * (v - b[i])
	}
	if squares > 1e-280 && squares < 1e280 {
		return math.Sqrt(squares)
	}
	return floats.Distance(a, b, 2)
}
