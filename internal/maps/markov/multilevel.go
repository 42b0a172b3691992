package markov

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/async/anderson"
	"github.com/asolve/asolve/internal/base/par"
)

const (
	// coarsestStates are few enough to be eliminated in every cycle.
	coarsestStates = 48
	// floor is the least probability that the cycles keep, so that flows stay in range.
	floor = 1e-200
	// mixingDepth is the cycles that Anderson acceleration combines.
	mixingDepth = 8
	// The aggregates are chosen anew while a cycle changes some probability by more than the
	// factor settledRatio, but less and less often.
	settledRatio = 1.5
	// An answer changes by at most finalRatio in any component. Its tolerance is at most
	// loosest, since a slow mode shows only when the fast ones have gone.
	finalRatio, loosest = 1.05, 1e-5
	// patience is the cycles that may pass without halving the change.
	patience = 60
)

// A level is a chain whose distribution is found with the help of a smaller one, between
// aggregates of its states. The rates of that one are the flows between the aggregates, so
// its distribution is the factor by which each aggregate must be scaled.
//
// G. Horton and S. Leutenegger, "A multi-level solution algorithm for steady-state Markov
// chains", SIGMETRICS 1994.
type level struct {
	*chain
	x, exit []float64
	mass    []float64 // the probability that each state stands for while its x is 1

	group  []int32
	target []int
	coarse *level // nil until the first cycle needs it
}

func newLevel(c *chain) *level {
	n := c.states()
	return &level{chain: c, x: make([]float64, n), exit: make([]float64, n), mass: slices.Repeat([]float64{1}, n)}
}

// cycle improves x, and gives it a total probability of 1.
func (l *level) cycle(ctx context.Context) error {
	if l.states() <= coarsestStates {
		x, err := eliminate(ctx, l.chain)
		copy(l.x, x)
		l.normalize()
		return err
	}
	l.relax()
	if l.coarse == nil {
		var count int
		var merged *chain
		l.group, count = l.aggregate(l.x)
		merged, l.target = l.merged(l.group, count)
		l.coarse = newLevel(merged)
	}
	c := l.coarse
	l.restrict()
	visits := 1
	if 5*len(c.from) <= 2*len(l.from) && c.states() > coarsestStates {
		visits = 2 // a W-cycle, where its cost still shrinks from level to level
	}
	for range visits {
		if err := c.cycle(ctx); err != nil {
			return err
		}
	}
	for i, g := range l.group {
		l.x[i] *= c.x[g]
	}
	l.relax()
	return nil
}

// restrict sets the rates of the coarse level from x.
func (l *level) restrict() {
	c := l.coarse
	clear(c.rate)
	for k, t := range l.target {
		if t >= 0 {
			c.rate[t] += max(l.x[l.from[k]]*l.rate[k], 0x1p-1000)
		}
	}
	c.exitRates(c.exit)
	clear(c.mass)
	for i, g := range l.group {
		c.mass[g] += l.x[i] * l.mass[i]
		c.x[g] = 1
	}
}

// relax balances each state's flows by Gauss-Seidel, forwards and then backwards.
func (l *level) relax() {
	balance := func(i int) {
		from, rates := l.into(i)
		inflow := 0.0
		for k, j := range from {
			inflow += l.x[j] * rates[k]
		}
		if l.x[i] = inflow / l.exit[i]; l.x[i] > 1/floor {
			l.x[i] = 1 / floor
		}
	}
	for i := range l.x {
		balance(i)
	}
	for i := len(l.x) - 2; i >= 0; i-- {
		balance(i)
	}
	l.normalize()
}

func (l *level) normalize() {
	total := 0.0
	for i, v := range l.x {
		total += v * l.mass[i]
	}
	scale := 1 / total
	for i, v := range l.x {
		if l.x[i] = v * scale; !(l.x[i]*l.mass[i] >= floor) {
			l.x[i] = floor / l.mass[i]
		}
	}
}

// iterate runs cycles on an irreducible chain until the estimated error meets the tolerance.
// The cycles solve for the weights of barely linked parts, so unlike a residual their change
// does show an error in those. They are combined as in H. De Sterck, K. Miller, T. Manteuffel
// and G. Sanders, "Top-level acceleration of adaptive algebraic multilevel methods for
// steady-state solution to Markov chains", Adv. Comput. Math. 35 (2011).
func iterate(ctx context.Context, team *par.Team, c *chain, opts Options, res *Result) error {
	n, top := c.states(), newLevel(c)
	c.exitRates(top.exit)
	x, correction := slices.Repeat([]float64{1 / float64(n)}, n), make([]float64, n)
	res.X = top.x
	mixer := anderson.NewMixer(team, n, mixingDepth, false)
	// gain is the largest ratio of the extrapolated error to the change, and at least a
	// margin for slow modes that have not shown yet.
	const margin = 30
	gain, regroupAt := float64(margin), 1
	goal, ratioGoal, goalAt := math.Inf(1), math.Inf(1), 0
	for {
		copy(top.x, x)
		if err := top.cycle(ctx); err != nil {
			return err
		}
		res.Cycles++
		change, ratio := compare(x, top.x)
		res.Error = min(gain*change, 2)
		if err := opts.Progress(res.Cycles, res.Error); err != nil {
			return err
		}
		// A part with hardly any probability may still be gaining it, cycle by cycle.
		accurate := res.Error <= min(opts.Tolerance, loosest)
		if accurate && ratio <= finalRatio {
			return c.checkBarriers(top.x)
		}
		if change < goal || accurate && ratio-1 < ratioGoal {
			goal, ratioGoal, goalAt = min(goal, change/2), (ratio-1)/2, res.Cycles
		}
		switch {
		case res.Cycles == opts.MaxCycles:
			return fmt.Errorf("%w, %d, at an estimated error of %.1e", ErrCycleLimit, res.Cycles, res.Error)
		case res.Cycles > goalAt+patience:
			return fmt.Errorf("%w at an estimated error of %.1e", ErrStalled, res.Error)
		case ratio > settledRatio && res.Cycles >= regroupAt:
			top.coarse, regroupAt = nil, res.Cycles+1+res.Cycles/2
			fallthrough
		case accurate: // mixing would fit rounding errors, and disturb the small probabilities
			mixer.Reset()
			copy(x, top.x)
			continue
		}
		mixer.Add(x, top.x)
		copy(x, top.x)
		if _, ok := mixer.Correction(correction); ok {
			gain = max(gain, floats.Norm(correction, 1)/change)
			for i, v := range x {
				// The combination is chosen for the large probabilities, and may not suit the small.
				x[i] = min(max(v+correction[i], v/2), 2*v)
			}
			floats.Scale(1/floats.Sum(x), x)
		}
	}
}

// negligible is a probability that the floor may have distorted.
const negligible = 1e20 * floor

// compare returns the L1 distance of two distributions, and the largest factor between them.
func compare(a, b []float64) (distance, ratio float64) {
	ratio = 1
	for i, v := range a {
		distance += math.Abs(v - b[i])
		if low, high := min(v, b[i]), max(v, b[i]); high > ratio*low && high > negligible {
			ratio = high / low
		}
	}
	return distance, ratio
}

var errBarrier = errors.New("likely states are linked only through probabilities too small for float64")

// checkBarriers returns an error if the floor may have decided the weights of two regions.
// Otherwise it sets the probabilities near the floor to 0.
func (c *chain) checkBarriers(x []float64) error {
	var likely []int32
	for i, v := range x {
		if v > negligible {
			likely = append(likely, int32(i))
		} else {
			x[i] = 0
		}
	}
	if len(likely) == len(x) {
		return nil
	}
	class, count := c.restricted(likely).components()
	peak := make([]float64, count)
	for k, i := range likely {
		peak[class[k]] = max(peak[class[k]], x[i])
	}
	// States at the edge of the likely region may be cut off from it, and do no harm.
	slices.Sort(peak)
	if count > 1 && peak[count-2] > 1e20*negligible {
		return fmt.Errorf("%w: %w", ErrStalled, errBarrier)
	}
	return nil
}
