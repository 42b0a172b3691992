package pool

import (
	"context"
	"math"
	"slices"
	"sync"
	"testing"
	"time"
)

// Nothing verifies here, so a message that never arrived would leave a wrong value.
func TestQuietMeansAFixedPointUnderFaults(t *testing.T) {
	for seed, faults := range []Faults{
		{Delay: 50 * time.Microsecond}, {Drop: 0.3}, {SlowWorker: 5}, {Delay: 20 * time.Microsecond, Drop: 0.2, SlowWorker: 3},
	} {
		for workers := 1; workers <= 3; workers++ {
			for _, tuning := range []Tuning{{Sweeps: 1}, {Sweeps: 1, Sync: true}, {Sweeps: 1, Ordered: true}} {
				it, layout := newToyIteration(t, workers, nil), evenly(24, 6)
				faults.Seed = uint64(seed + workers)
				it.Suffer(faults)
				for touched := range 2 {
					e := it.Install(toyPlan(layout, nil, touched))
					resume(e, tuning)
					settle(t, e)
					expectFixedPoint(t, e)
				}
			}
		}
	}
}

func TestNewsTakesTheDelayForEachBlockThatItCrosses(t *testing.T) {
	const delay, blocks = 2 * time.Millisecond, 5
	for _, sync := range []bool{false, true} {
		it := newToyIteration(t, 2, nil)
		it.Suffer(Faults{Delay: delay})
		e, began := it.Install(toyPlan(evenly(blocks, blocks), nil)), time.Now()
		resume(e, Tuning{Sweeps: 1, Sync: sync})
		settle(t, e)
		expectFixedPoint(t, e)
		if took := time.Since(began); took < (blocks-1)*delay {
			t.Errorf("sync %v: the chain settled in %v", sync, took)
		}
	}
}

func TestAStateIsNeverLate(t *testing.T) {
	it := newToyIteration(t, 1, nil)
	it.Suffer(Faults{Delay: time.Hour})
	e := it.Install(toyPlan(evenly(4, 2), nil))
	resume(e, oneSweep)
	for range 10 {
		it.Work(0)
	}
	// The second block still reads the −1 with which the first began.
	if x := e.State().Flat(); !slices.Equal(x, []int{0, 1, 0, 1}) || e.Quiescent() {
		t.Errorf("the state is %v; quiescent: %v", x, e.Quiescent())
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
	defer cancel()
	if e.Pass(ctx) {
		t.Error("the pass did not end with its context")
	}
}

func TestTheShareOfLossesFollowsDropAndTheSeed(t *testing.T) {
	const messages = 20_000
	var lost, twice, differ float64
	faults, other := Faults{Drop: 0.3, Seed: 1}, Faults{Drop: 0.3, Seed: 2}
	for k := range messages {
		source, reader, commit := int32(k%7), int32(k/7%5), uint64(k/35)
		transit := faults.transit(source, reader, commit)
		lost += float64(min(transit, 1))
		if float64(transit) >= 2*faults.timeout() {
			twice++
		}
		if (transit > 0) != (other.transit(source, reader, commit) > 0) {
			differ++
		}
	}
	got, want := []float64{lost / messages, twice / messages, differ / messages}, []float64{0.3, 0.09, 2 * 0.3 * 0.7}
	if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 0.015 }) {
		t.Errorf("the shares lost, lost twice, and lost under one seed alone are %v, want %v", got, want)
	}
}

func TestTheSlowWorkerTakesItsFactorLonger(t *testing.T) {
	const sweep, factor = time.Millisecond, 5
	var once sync.Once
	it := newToyIteration(t, 1, nil)
	it.Suffer(Faults{SlowWorker: factor})
	e := it.Install(toyPlan(evenly(2, 1), func(event string, _ int) error {
		if event == "sweep" {
			once.Do(func() { time.Sleep(sweep) })
		}
		return nil
	}))
	resume(e, oneSweep)
	began := time.Now()
	it.Work(0)
	if took := time.Since(began); took < factor*sweep {
		t.Errorf("an activation of %v took %v", sweep, took)
	}
}
