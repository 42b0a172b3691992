package markov

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/kernel"
)

const (
	// minSweptStates are the fewest for which sweeps are tried. Fewer are eliminated in a millisecond.
	minSweptStates = 200
	// maxSweeps cost about as much as the set-up of another method. Whether they will do is judged
	// from sweep firstJudgement on.
	maxSweeps, firstJudgement = 100, 6
	// The two iterations must agree to within maxDisagreement in every state.
	maxDisagreement = 1e-8
	// A sweep takes the states in so many stages, and those of one stage in parallel from the same values.
	stages, statesPerTask = 16, 4096
)

// solveBySweeps reports whether Gauss-Seidel has found the distribution, as it does for a chain that mixes fast.
//
// Small changes alone prove nothing, since barely linked parts keep the weights that they start
// with. So a second iteration runs beside the first, from random values, which give such parts other
// weights. If the two come to agree in every state, the chain has forgotten its start. That
// also shows that it has only one closed class.
func (c *chain) solveBySweeps(ctx context.Context, team *par.Team, exit []float64, opts Options, res *Result) bool {
	n := c.states()
	if slices.Contains(exit, 0) {
		return false
	}
	x, rng := hugepage.Make[[2]float64](n), rand.New(rand.NewPCG(1, 1))
	for i := range x {
		x[i] = [2]float64{1, rng.Float64()}
	}
	next := hugepage.Make[[2]float64](n/stages + 1)
	limit, change, excess := maxSweeps, math.Inf(1), math.Inf(1)
	if opts.MaxCycles > 0 {
		limit = min(limit, opts.MaxCycles)
	}
	for sweep := 1; sweep <= limit && ctx.Err() == nil; sweep++ {
		lastChange, lastExcess := change, excess
		sums := c.sweepPair(team, x, next, exit)
		change = sums.change / sums.total
		// The later changes add up to a geometric series. The margin is for a slower mode beneath.
		const margin = 3
		estimate := margin * change / (1 - min(change/lastChange, 0.9))
		excess = max(estimate/opts.Tolerance, (sums.most/sums.least-1)/maxDisagreement)
		if excess <= 1 {
			res.Method, res.Cycles, res.Error, res.X = Sweeps, sweep, estimate, hugepage.Make[float64](n)
			for i, v := range x {
				res.X[i] = v[0] / sums.total
			}
			return true
		}
		if sweep >= firstJudgement && !(math.Log(excess) < math.Log(lastExcess/excess)*float64(limit-sweep)) {
			break
		}
	}
	return false
}

// sweepSums describes a sweep of two vectors.
type sweepSums struct {
	total, change float64 // of the first
	least, most   float64 // of the ratios between them
}

// sweepPair balances each state's flows in two vectors. next is room for one stage.
func (c *chain) sweepPair(team *par.Team, x, next [][2]float64, exit []float64) sweepSums {
	all := sweepSums{least: math.Inf(1)}
	for first := 0; first < len(x); first += len(next) {
		stage := next[:min(len(next), len(x)-first)]
		parts := make([]sweepSums, (len(stage)-1)/statesPerTask+1)
		team.Ranges(len(stage), statesPerTask, func(_, lo, hi int) {
			parts[lo/statesPerTask] = c.balance(stage[lo:hi], first+lo, x, exit)
		})
		copy(x[first:], stage)
		for _, p := range parts {
			all = sweepSums{all.total + p.total, all.change + p.change, min(all.least, p.least), max(all.most, p.most)}
		}
	}
	return all
}

// balance sets dst to the values at which the states from first on lose as much as they gain.
func (c *chain) balance(dst [][2]float64, first int, x [][2]float64, exit []float64) sweepSums {
	const fetchedStates = 64 // whose inputs fit in the first cache
	sums := sweepSums{least: math.Inf(1)}
	for k := range dst {
		i := first + k
		if k%fetchedStates == 0 {
			kernel.Fetch(x, c.from[c.start[i]:c.start[min(i+fetchedStates, first+len(dst))]])
		}
		from, rates := c.into(i)
		var inflow, otherInflow float64
		for e, j := range from {
			inflow += x[j][0] * rates[e]
			otherInflow += x[j][1] * rates[e]
		}
		// A state that nothing leads to has no ratio, and fails both comparisons.
		ratio := otherInflow / inflow
		if ratio < sums.least {
			sums.least = ratio
		}
		if ratio > sums.most {
			sums.most = ratio
		}
		dst[k] = [2]float64{inflow / exit[i], otherInflow / exit[i]}
		sums.total += dst[k][0]
		sums.change += math.Abs(dst[k][0] - x[i][0])
	}
	return sums
}
