package pool

import (
	"slices"
	"testing"
	"time"
)

func TestOnlyItsReadersWaitForAWorkerAndNotForEver(t *testing.T) {
	var swept []int
	it, g := newToyIteration(t, 1, nil), newGate()
	stuck := g.at("sweep", 0, nil)
	e := it.Install(toyPlan(evenly(4, 4), func(event string, first int) error {
		if event == "sweep" && first > 0 {
			swept = append(swept, first)
		}
		return stuck(event, first)
	}))
	e.BuildAll()
	resume(e, Tuning{Sweeps: 1, Ordered: true})
	began := time.Now()
	finish := g.stick(it)
	for !slices.Contains(swept, 1) {
		e.Pass(t.Context())
	}
	if waited := time.Since(began); waited < turnPatience || swept[0] != 2 {
		t.Errorf("blocks %v were swept within %v", swept, waited)
	}
	finish()
	settle(t, e)
	expectFixedPoint(t, e)
}
