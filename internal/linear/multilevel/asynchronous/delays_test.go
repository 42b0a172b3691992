package asynchronous

import (
	"math/rand/v2"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/async/pool"
)

func TestDelaysAndDropsEndInAnAnswer(t *testing.T) {
	seeds := uint64(9)
	if testing.Short() {
		seeds = 3
	}
	for seed := range seeds {
		rng := rand.New(rand.NewPCG(seed, 4))
		name := []string{"poisson2d", "porous3d", "convection2d"}[seed%3]
		a, b := generate(t, name, 1500)
		s := newSolver(t, 1, a, Options{Symmetric: name != "convection2d", Blocks: 2 + rng.IntN(10)})
		faults := pool.Faults{Delay: time.Duration(rng.IntN(100)) * time.Microsecond, Drop: 0.02 * rng.Float64(), Seed: seed}
		done := solveWith(t, s, make([]float64, len(b)), b, Goal{Faults: faults})
		t.Logf("%s, %+v: %.0f cycles in form %d", name, faults, done.Cycles, s.form)
	}
}

// This is the theorem of docs/theory.md: a revised step never raises the energy of the
// error, however much was published while it was being computed.
func TestRevisedStepsNeverRaiseTheEnergy(t *testing.T) {
	a, b := generate(t, "porous3d", 1500)
	s := newSolver(t, 1, a, Options{Symmetric: true, Blocks: 6})
	rises := func(revise bool) (count int, last float64) {
		rng, r := rand.New(rand.NewPCG(5, 1)), s.newRun(b, Goal{})
		plan := r.plan()
		e := pool.NewIteration[float64](s.team, nil, nil).Install(plan)
		gather := func(sw *sweeper) {
			nodes := e.State().Flat()
			for h, node := range sw.Reads() {
				sw.halo[h] = nodes[node]
			}
		}
		sweeping := make([]*sweeper, len(s.blocks))
		for range 300 {
			k := rng.IntN(len(sweeping))
			sw := sweeping[k]
			if sw == nil {
				sw = plan.Build(s.layout.Block(k), nil).(*sweeper)
				e.Peek(k, sw.Load)
				gather(sw)
				_, _ = sw.Sweep(pool.Rule{Omega: 1})
				sweeping[k] = sw
				continue
			}
			if revise {
				gather(sw)
				sw.Revise()
			}
			e.PutBlock(k, sw.Store)
			sweeping[k] = nil

			x := make([]float64, len(b))
			r.addCorrection(x, e.State())
			energy := -(floats.Dot(x, b) + floats.Dot(x, residual(a, x, b))) / 2 // ½xᵀAx − xᵀb
			if energy > last*(1-1e-12) {
				count++
			}
			last = energy
		}
		return count, last
	}
	if count, energy := rises(true); count > 0 || !(energy < 0) {
		t.Errorf("the energy rose %d times, and ended at %g", count, energy)
	}
	if count, _ := rises(false); count == 0 {
		t.Error("the energy never rose without revision either, so the schedule is too mild")
	}
}
