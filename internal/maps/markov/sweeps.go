package markov

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/asolve/asolve/internal/base/hugepage"
)

const (
	// minSweptStates are the fewest for which sweeps are tried. Fewer are eliminated in a millisecond.
	minSweptStates = 200
	// maxSweeps cost about as much as the set-up of another method. Whether they will do is judged
	// from sweep firstJudgement on.
	maxSweeps, firstJudgement = 100, 6
	// The two iterations must agree to within maxDisagreement in every state.
	maxDisagreement = 1e-8
)

// solveBySweeps reports whether Gauss-Seidel has found the distribution, as it does for a chain that mixes fast.
//
// Small changes alone prove nothing, since barely linked parts keep the weights that they start
// with. So a second iteration runs beside the first, from random values, which give such parts other
// weights. If the two come to agree in every state, the chain has forgotten its start. That
// also shows that it has only one closed class.
func (c *chain) solveBySweeps(ctx context.Context, opts Options, res *Result) (bool, error) {
	n := c.states()
	exit := hugepage.Make[float64](n)
	c.exitRates(exit)
	if slices.Contains(exit, 0) {
		return false, nil
	}
	x, rng := hugepage.Make[[2]float64](n), rand.New(rand.NewPCG(1, 1))
	for i := range x {
		x[i] = [2]float64{1, rng.Float64()}
	}
	limit, change, excess := maxSweeps, math.Inf(1), math.Inf(1)
	if opts.MaxCycles > 0 {
		limit = min(limit, opts.MaxCycles)
	}
	for sweep := 1; sweep <= limit && ctx.Err() == nil; sweep++ {
		lastChange, lastExcess := change, excess
		var total, disagreement float64
		total, change, disagreement = c.sweepPair(x, exit)
		// The later changes add up to a geometric series. The margin is for a slower mode beneath.
		const margin = 3
		estimate := margin * change / (1 - min(change/lastChange, 0.9))
		excess = max(estimate/opts.Tolerance, disagreement/maxDisagreement)
		if excess <= 1 {
			res.Method, res.Cycles, res.Error, res.X = Sweeps, sweep, estimate, exit
			for i, v := range x {
				res.X[i] = v[0] / total
			}
			return true, opts.Progress(sweep, estimate)
		}
		if sweep >= firstJudgement && !(math.Log(excess) < math.Log(lastExcess/excess)*float64(limit-sweep)) {
			break
		}
	}
	return false, nil
}

// sweepPair balances each state's flows in two vectors. It returns the sum of the first, its
// relative change, and by how much the ratio between the two varies over the states.
func (c *chain) sweepPair(x [][2]float64, exit []float64) (total, change, disagreement float64) {
	least, most := math.Inf(1), 0.0
	for i := range x {
		from, rates := c.into(i)
		var first, second float64
		for k, j := range from {
			first += x[j][0] * rates[k]
			second += x[j][1] * rates[k]
		}
		// A state that nothing leads to has no ratio, and fails both comparisons.
		ratio := second / first
		if ratio < least {
			least = ratio
		}
		if ratio > most {
			most = ratio
		}
		first, second = first/exit[i], second/exit[i]
		total += first
		change += math.Abs(first - x[i][0])
		x[i] = [2]float64{first, second}
	}
	return total, change / total, most/least - 1
}
