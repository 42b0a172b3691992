package dynamic_test

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/solver"
)

var seeds = flag.Uint64("seeds", 3, "how many seeds each property test tries")

func TestRandomChangesMatchTheDenseSolve(t *testing.T) {
	for name, c := range map[string]struct {
		settings solver.Settings
		skew     bool
	}{
		"auto":         {},
		"jacobi":       {settings: solver.Settings{Method: solver.Jacobi}},
		"gauss-seidel": {settings: solver.Settings{Method: solver.GaussSeidel}},
		"sor":          {settings: solver.Settings{Method: solver.SOR}},
		"sync":         {settings: solver.Settings{Schedule: solver.Sync}},
		"sync jacobi":  {settings: solver.Settings{Schedule: solver.Sync, Method: solver.Jacobi}},
		"relax":        {settings: solver.Settings{Precond: solver.Relax}},
		"skew auto":    {skew: true},
		"skew gmres":   {settings: solver.Settings{Method: solver.GMRES}, skew: true},
		"skew ilu":     {settings: solver.Settings{Precond: solver.ILU}, skew: true},
	} {
		for seed := range *seeds {
			t.Run(fmt.Sprint(name, "/", seed), func(t *testing.T) {
				c.settings.Tolerance, c.settings.Workers, c.settings.Blocks = 1e-10, 3, 5
				changeAtRandom(t, seed, c.skew, c.settings)
			})
		}
	}
}

// changeAtRandom has up to three goroutines change one system, with no order among
// them. The numbers of their epochs tell afterwards which system each one had.
func changeAtRandom(t *testing.T, seed uint64, skew bool, settings solver.Settings) {
	type taken struct {
		step
		epoch *dynamic.Epoch[float64]
	}
	var (
		mu      sync.Mutex
		history []taken
		users   sync.WaitGroup
	)
	truth := mutator{rand.New(rand.NewPCG(seed, 0)), skew}.system(32)
	sys := begin(t, linearOp(truth.a, truth.b), &settings)
	for user := range 1 + seed%3 {
		m := mutator{rand.New(rand.NewPCG(seed, user+1)), skew}
		users.Go(func() {
			for range 40 {
				n := len(sys.Snapshot().X())
				s := m.step(n)
				epoch, err := sys.Apply(s.changes...)
				if err != nil {
					// Only another goroutine's change of size can make it wrong.
					if seed%3 == 0 || !strings.ContainsAny(err.Error(), "0123456789") {
						t.Error(err)
					}
					continue
				}
				mu.Lock()
				history = append(history, taken{s, epoch})
				mu.Unlock()
				if m.dawdle(); m.IntN(2) == 0 {
					_, _ = wait(epoch) // judged below
				}
			}
		})
	}
	users.Wait()

	slices.SortFunc(history, func(a, b taken) int { return a.epoch.Number() - b.epoch.Number() })
	for k, h := range history {
		if h.epoch.Number() != k+1 {
			t.Fatalf("change %d started epoch %d", k+1, h.epoch.Number())
		}
		h.mirror(truth)
		if snap, err := wait(h.epoch); errors.Is(err, dynamic.ErrSuperseded) && snap.Status == solver.Superseded && k+1 < len(history) {
			continue
		}
		snap := answer(t, h.epoch)
		x := snap.X()
		expectNear(t, x, truth.solution()...)
		for i := range truth.absent {
			if x[i] != 0 {
				t.Fatalf("epoch %d: node %d is absent, and holds %v (%s)", k+1, i, x[i], snap.Why)
			}
		}
		if want := len(x) - len(truth.absent); snap.Participants != want {
			t.Fatalf("epoch %d has %d participants, want %d", k+1, snap.Participants, want)
		}
	}
}
