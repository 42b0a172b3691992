package engine

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// A map that is not known to contract may have many fixed points, and the one that is meant is
// the one that the plain iteration reaches. Extrapolation keeps to that only once the iteration
// has settled into its basin. The tests here are by component, so that units do not matter.

// noticeableStep is a relative step that is neither rounding nor, in a smooth iteration, the last.
const noticeableStep = 0x1p-36

// hasSettled reports whether it is safe to extrapolate from x, which it then advances by the few
// plain sweeps that it took to find out. It is safe if every component is slowing down, or if
// the map is nearly linear over the way that is left.
func (e *extrapolation) hasSettled(x []float64) bool {
	// Steps can be compared only if the schedule is the same for each.
	defer func(sync bool) { e.sync = sync }(e.sync)
	e.sync = true
	at := slices.Clone(x)
	var steps [][]float64
	stopped, faster := true, true
	// Nodes of a grid may move in turns under Jacobi's rule, and blocks may have to catch up
	// with each other. So a doubt takes a third sweep.
	for len(steps) < 3 && (stopped || faster) {
		step := make([]float64, len(x))
		if !e.stepAt(step, at) {
			return false
		}
		floats.Add(at, step)
		steps = append(steps, step)
		if len(steps) > 1 {
			stopped, faster = compareSteps(steps, at)
		}
	}
	if stopped || faster && !e.looksLinear(at, steps[0], steps[2]) {
		return false
	}
	copy(x, at)
	return true
}

// compareSteps judges the two or three steps that led to x. Stopped says that some component
// came to an abrupt rest, as under a map that ends in finitely many sweeps; see [errOvershot].
// Faster says that some component's last step was its longest.
func compareSteps(steps [][]float64, x []float64) (stopped, faster bool) {
	first, second, beforeLast, last := steps[0], steps[1], steps[len(steps)-2], steps[len(steps)-1]
	for i, v := range x {
		least := noticeableStep * math.Abs(v)
		stopped = stopped || math.Abs(first[i]) > least && second[i] == 0 && last[i] == 0
		faster = faster || math.Abs(last[i]) > max(math.Abs(first[i]), math.Abs(beforeLast[i]), least)
	}
	return stopped, faster
}

// looksLinear reports whether the steps at x, at x + way/2 and at x + way lie nearly on a line, where
// way is the sum of all later steps if they shrink as they did from first to last, two sweeps on.
func (e *extrapolation) looksLinear(x, first, last []float64) bool {
	// maxBend is the second difference of a component's step, over the largest of the three steps.
	const maxBend = 0.05
	rate := math.Sqrt(floats.Norm(last, 2) / floats.Norm(first, 2))
	if !(rate < 1) {
		return false
	}
	var steps [3][]float64
	point := make([]float64, len(x))
	for k := range steps {
		floats.AddScaledTo(point, x, float64(k)/2/(1-rate), last)
		steps[k] = make([]float64, len(x))
		if !e.stepAt(steps[k], point) {
			return false
		}
	}
	for i, v := range x {
		near, middle, far := steps[0][i], steps[1][i], steps[2][i]
		size := max(math.Abs(near), math.Abs(middle), math.Abs(far))
		if !(math.Abs(near-2*middle+far) <= maxBend*size+noticeableStep*math.Abs(v)) {
			return false
		}
	}
	return true
}

// stepAt sets step to where one sweep moves x, and reports whether that worked.
func (e *extrapolation) stepAt(step, x []float64) bool {
	if e.mustStop() || e.sweep(step, x, 1) != nil {
		return false
	}
	floats.Sub(step, x)
	return true
}

// leadsTo reports whether the plain iteration would go from start to end, by its steps at points
// on the line between them. Each component's step must be nearly linear there, or else point to
// the end and shrink on the way, which leaves no room for another fixed point. The last point
// is close to the end, to see that it attracts.
func (e *extrapolation) leadsTo(start, end []float64) bool {
	const maxBend = 0.1
	if slices.Equal(start, end) {
		return true
	}
	e.sync = true
	vector := func() []float64 { return make([]float64, len(end)) }
	way, point := floats.SubTo(vector(), start, end), vector()
	atEnd, first, last, step := vector(), vector(), vector(), vector()
	bent, astray := make([]bool, len(end)), make([]bool, len(end))
	if !e.stepAt(atEnd, end) {
		return false
	}
	for _, share := range []float64{1, 0.89, 0.71, 0.47, 0.26, 0.11, 0.03, 0.001} {
		if !e.stepAt(step, floats.AddScaledTo(point, end, share, way)) {
			return false
		}
		floats.Sub(step, atEnd)
		if share == 1 {
			copy(first, step)
			copy(last, step)
		}
		var doubted []int
		for i, v := range step {
			noise := noticeableStep * math.Abs(point[i])
			bent[i] = bent[i] || !(math.Abs(v-share*first[i]) <= maxBend*share*math.Abs(first[i])+noise)
			astray[i] = astray[i] || v*math.Copysign(1, way[i]) > noise || math.Abs(v) > math.Abs(last[i])+noise
			if bent[i] && astray[i] {
				doubted = append(doubted, i)
			}
		}
		// The line is not the iteration's path, so a step may only be the way back to that path.
		// The next is then much shorter, or reversed.
		floats.Add(point, step)
		if doubted != nil && !e.stepAt(last, point) {
			return false
		}
		for _, i := range doubted {
			if !((last[i]-atEnd[i])/step[i] < 0.5) {
				return false
			}
			astray[i] = false
		}
		step, last = last, step
	}
	return true
}
