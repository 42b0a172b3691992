package solver

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/asolve/asolve/dynamic/model"
)

// DivergingSchedule returns a schedule under which relaxation on a [NotGuaranteed] matrix does not
// converge, for almost any start and right-hand side. Every node updates at every tick after the
// first few, and no value is more than three ticks old.
//
// It is the construction of Chazan and Miranker. Let B = I − D⁻¹A. Ticks come in pairs. At the
// first of a pair, node i reads node j from the first tick of the pair before if Bᵢⱼ is positive,
// and otherwise from the second. At the second tick it does the opposite. The difference w between
// the two states of a pair then follows w ← |B|w, and grows by ρ(|B|) each time.
//
// The schedule is long enough for a growth of 10¹⁰, if 2,000 ticks and 20 million reads allow that.
func (d *Diagnosis) DivergingSchedule() (model.Schedule, error) {
	const (
		growth, minPairs, maxPairs, maxReads = 1e10, 20, 1000, 2e7
		// In the prelude only some nodes update, so that the first w has no special symmetry.
		prelude = 4
	)
	switch {
	case d == nil || d.matrix == nil:
		return nil, errors.New("the diagnosis does not come from Check")
	case d.ZeroDiagonals > 0:
		return nil, errors.New("relaxation cannot run at all with a zero on the diagonal")
	case d.Verdict == Guaranteed:
		return nil, errors.New("every schedule converges")
	case d.Verdict == Undecided:
		return nil, errors.New("it is not known whether any schedule diverges")
	case 2*minPairs*float64(d.Entries) > maxReads:
		return nil, fmt.Errorf("the matrix has %d entries, and a diverging schedule is made for at most %d", d.Entries, int(maxReads/2/minPairs))
	}
	pairs := min(math.Log(growth)/math.Log(max(d.RhoLower, 1)), maxPairs, maxReads/2/float64(d.Entries))
	a, rng := d.matrix, rand.New(rand.NewPCG(1, 1))
	n, _ := a.Dims()
	s, err := model.New(n, prelude+2*max(int(pairs), minPairs), model.Funcs{
		Active: func(t, i int) bool { return t > prelude || (t+i)%prelude == 0 || rng.IntN(2) == 0 },
		Sent: func(t, i, j int) int {
			if t <= prelude || i == j {
				return t - 1
			}
			first, lastPair := t%2 == 1, t-3+t%2
			if positive := (a.At(i, j) > 0) != (a.At(i, i) > 0); positive == first {
				return lastPair
			}
			return lastPair + 1
		},
	})
	if err != nil {
		return nil, err
	}
	reads := make([][]int, n)
	for i := range reads {
		cols, _ := a.Row(i)
		for _, j := range cols {
			reads[i] = append(reads[i], int(j))
		}
	}
	return model.Restrict(s, func(i int) []int { return reads[i] }), nil
}
