package engine

import (
	"testing"

	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/solver/spec"
)

func TestOnlyRoundsWithoutSleepMakeAStall(t *testing.T) {
	for _, atFloor := range []bool{false, true} {
		w, rounds := NewProgressMonitor(1, 1, pool.Stats{}), 0
		stretch := func(before, during int) Ending {
			w.BeginStretch(pool.Stats{Rounds: rounds + before})
			rounds += before + during
			return w.Assess(problem.Verdict{Residual: 1, AtFloor: atFloor}, 1, pool.Stats{Rounds: rounds}, 100, spec.Jacobi)
		}
		for !w.KeepAwake {
			if end := stretch(0, 1000); end.Status != "" {
				t.Fatalf("while blocks slept: %v", end)
			}
		}
		// The driver was off its core, and the workers swept on under the old threshold.
		if end := stretch(1000, 10); end.Status != "" {
			t.Fatalf("after ten rounds without sleep: %v", end)
		}
		if end := stretch(0, 300); end.Status != spec.Stalled {
			t.Errorf("after 310 rounds without sleep or progress, the status is %q", end.Status)
		}
	}
}

func TestAnOverflowCountsOnlyIfItComesAgain(t *testing.T) {
	w, end, seen := NewProgressMonitor(1, 1, pool.Stats{}), Ending{}, 0
	for ; end.Status == "" && seen < 10; seen++ {
		end = w.Assess(problem.Verdict{Residual: 0.5}, 0.5, pool.Stats{Fault: pool.ErrNotFinite}, 2, spec.Jacobi)
	}
	if end.Status != spec.Diverged || seen == 1 {
		t.Errorf("the status is %q after %d overflows", end.Status, seen)
	}
}
