package dynamic_test

import (
	"errors"
	"maps"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/internal/gallery"
	"github.com/asolve/asolve/solver"
)

// A logbook notes which blocks, by first node, each kind of event has befallen.
type logbook struct {
	mu     sync.Mutex
	blocks map[string]map[int]bool
}

func (l *logbook) tell(event string, first int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.blocks == nil {
		l.blocks = map[string]map[int]bool{"build": {}, "sweep": {}, "measure": {}}
	}
	l.blocks[event][first] = true
}

func (l *logbook) turnPage() (built, swept, measured []int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	page := l.blocks
	l.blocks = nil
	return slices.Sorted(maps.Keys(page["build"])), slices.Sorted(maps.Keys(page["sweep"])), slices.Sorted(maps.Keys(page["measure"]))
}

func TestAnEpochCostsWhatItChanges(t *testing.T) {
	const n = 2000
	var log logbook
	b := wave(n)
	sys := begin(t, spyOn(chain(n, 4), b, log.tell), &solver.Settings{Blocks: 20, Workers: 1})
	answer(t, sys.Epoch())
	if built, _, _ := log.turnPage(); len(built) != 20 {
		t.Fatalf("%d blocks were built at first", len(built))
	}
	middle := sys.Partition().Nodes(7)
	i, firstOf := middle[len(middle)/2], func(b int) int { return sys.Partition().Nodes(b)[0] }
	b[i] = 3
	for k, change := range []dynamic.Change{
		dynamic.Replace(spyOn(chain(n, 4), b, log.tell)), dynamic.SetRHS(i, 2), dynamic.SetEntry(i, i+2, 1), dynamic.Leave(i), dynamic.Join(i),
	} {
		answer(t, apply(t, sys, change))
		built, swept, measured := log.turnPage()
		near := func(blocks []int, reach int) bool {
			return len(blocks) > 0 && blocks[0] >= firstOf(7-reach) && blocks[len(blocks)-1] <= firstOf(7+reach)
		}
		if !near(built, 0) || !near(swept, 1) || !near(measured, 2) {
			t.Errorf("change %d, to the block at %d, built %v, swept %v and measured %v", k, middle[0], built, swept, measured)
		}
	}
	answer(t, apply(t, sys, dynamic.Workers(2)))
	if built, swept, measured := log.turnPage(); len(built)+len(swept)+len(measured) > 0 {
		t.Errorf("more workers alone built %v, swept %v and measured %v", built, swept, measured)
	}
}

func TestAConvergedSystemRests(t *testing.T) {
	var events atomic.Int64
	sys := begin(t, spyOn(chain(600, 2.5), wave(600), func(string, int) { events.Add(1) }), &solver.Settings{Blocks: 12, Workers: 4})
	answer(t, sys.Epoch())
	eventually(t, "all workers are parked", func() bool {
		stacks := make([]byte, 1<<20)
		for stack := range strings.SplitSeq(string(stacks[:runtime.Stack(stacks, true)]), "\n\n") {
			if (strings.Contains(stack, "/async/pool.") || strings.Contains(stack, "/async/engine.")) && !strings.Contains(stack, "[chan receive") {
				return false
			}
		}
		return true
	})
	before := events.Load()
	time.Sleep(10 * time.Millisecond)
	if after := events.Load(); after != before {
		t.Errorf("%d more sweeps or measurements", after-before)
	}
}

func TestOthersGoOnWhileAWorkerIsBlocked(t *testing.T) {
	const n = 400
	for _, victim := range []string{"engine.(*Run[...]).Drive", "par.(*Team).serve"} {
		t.Run(victim, func(t *testing.T) {
			defer expectNoLeak(t)()
			var (
				caught atomic.Bool
				sweeps atomic.Int64
			)
			release := make(chan struct{})
			tell := func(event string, _ int) {
				if event != "sweep" {
					return
				}
				if sweeps.Add(1); !caught.Load() {
					stack := make([]byte, 1<<13)
					if strings.Contains(string(stack[:runtime.Stack(stack, false)]), victim) && !caught.Swap(true) {
						<-release
					}
				}
				runtime.Gosched()
			}
			// This epoch would take millions of sweeps.
			sys := begin(t, spyOn(chain(n, 2), wave(n), tell), &solver.Settings{Blocks: 4, Workers: 3, Acceleration: solver.NoAcceleration})
			defer sys.Close()
			defer close(release)
			eventually(t, "the worker is blocked", caught.Load)
			from := sweeps.Load()
			eventually(t, "the others have swept on", func() bool { return sweeps.Load() > from+300 })

			first := sys.Epoch()
			second := apply(t, sys, dynamic.SetRHS(0, 5))
			if _, err := wait(first); !errors.Is(err, dynamic.ErrSuperseded) {
				t.Errorf("the first epoch ended with %v", err)
			}
			want := denseSolve(chain(n, 3), wave(n))
			expectNear(t, answer(t, apply(t, sys, dynamic.Replace(linearOp(chain(n, 3), wave(n))))).X(), want...)
			expectNear(t, answer(t, apply(t, sys, dynamic.Blocks(7))).X(), want...)
			if snap, _ := wait(second); snap.Status != solver.Superseded {
				t.Errorf("the second epoch is %q", snap.Status)
			}
		})
	}
}

func TestRebalanceShrinksTheSlowBlock(t *testing.T) {
	const n = 400
	var slow atomic.Bool
	slow.Store(true)
	sys := begin(t, spyOn(chain(n, 4), wave(n), func(event string, first int) {
		if event == "sweep" && first == 0 && slow.Load() {
			time.Sleep(5 * time.Millisecond) // a thousand times the others
		}
	}), &solver.Settings{Blocks: 4, Workers: 1})
	before, size := answer(t, sys.Epoch()), len(sys.Partition().Nodes(0))
	slow.Store(false)
	expectNear(t, answer(t, apply(t, sys, dynamic.Rebalance())).X(), before.X()...)
	if p := sys.Partition(); p.Blocks() != 4 || len(p.Nodes(0)) >= size {
		t.Errorf("%d blocks, and the slow one went from %d nodes to %d", p.Blocks(), size, len(p.Nodes(0)))
	}
	if snap := answer(t, apply(t, sys, dynamic.Blocks(6), dynamic.Rebalance())); snap.Blocks != 6 {
		t.Errorf("%d blocks, want 6", snap.Blocks)
	}
}

func TestANewEpochInterruptsAKrylovSolve(t *testing.T) {
	const n = 2000
	var calls atomic.Int64
	reached, applied := make(chan struct{}), make(chan struct{})
	sys := begin(t, linearOp(chain(n, 2), wave(n)), &solver.Settings{Method: solver.CG, Precondition: func(dst, r []float64) {
		if copy(dst, r); calls.Add(1) == 10 {
			close(reached)
			<-applied
		}
	}})
	first := sys.Epoch()
	<-reached
	second := apply(t, sys, dynamic.Replace(linearOp(chain(n, 100), wave(n))))
	if snap, err := wait(first); !errors.Is(err, dynamic.ErrSuperseded) || snap.Status != solver.Superseded {
		t.Errorf("the first epoch ended with %v", err)
	}
	close(applied)
	if snap := answer(t, second); calls.Load() > int64(10+snap.Iterations+3) {
		t.Errorf("%d steps in all, of which the second epoch took %d", calls.Load(), snap.Iterations)
	}
}

func TestThePreconditionerIsReusedAndSaysSo(t *testing.T) {
	shape := []int{60, 60}
	kappa := gallery.PorousConductivity(shape, 1)
	sys := begin(t, linearOp(gallery.Diffusion(shape, kappa), wave(3600)), &solver.Settings{Precond: solver.AMG})
	expect := func(snap *dynamic.Snapshot[float64], reuse ...string) {
		t.Helper()
		if snap.Precond != solver.AMG || snap.Schedule != solver.Sync || snap.Pseudocycles != 0 || !slices.Contains(reuse, snap.Reuse) {
			t.Errorf("epoch %d: %q, with reuse %q; want one of %q", snap.Epoch, snap.Why, snap.Reuse, reuse)
		}
	}
	expect(answer(t, sys.Epoch()), "")
	expect(answer(t, apply(t, sys, dynamic.SetRHS(5, 50))), "kept")
	for i := range kappa {
		kappa[i] *= 1 + 0.01*float64(i%3-1)
	}
	expect(answer(t, apply(t, sys, dynamic.Replace(linearOp(gallery.Diffusion(shape, kappa), wave(3600))))), "kept", "refreshed")
	expect(answer(t, apply(t, sys, dynamic.Leave(77))), "kept", "updated", "refreshed")
}

func TestASoakKeepsMemoryFlatAndLeavesNoGoroutine(t *testing.T) {
	defer expectNoLeak(t)()
	epochs := 100_000
	if testing.Short() {
		epochs = 3000
	}
	const n = 16
	heap := func() int64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.GC() // the second empties the pools
		runtime.ReadMemStats(&m)
		return int64(m.HeapAlloc)
	}
	rng, op := rand.New(rand.NewPCG(1, 2)), linearOp(chain(n, 6), wave(n))
	sys := begin(t, op, &solver.Settings{Blocks: 3, Workers: 2, Tolerance: 1e-4})
	defer sys.Close()
	var early int64
	for k := 1; k <= epochs; k++ {
		i := rng.IntN(n)
		epoch := apply(t, sys, []dynamic.Change{
			dynamic.SetRHS(i, rng.Float64()), dynamic.SetEntry(i, i, 6+rng.Float64()), dynamic.SetEntry(i, (i+5)%n, float64(k%2)),
			dynamic.Leave(i), dynamic.Join(i), dynamic.Replace(op), dynamic.Blocks(1 + k%4), dynamic.Workers(1 + k%3),
		}[rng.IntN(8)])
		if k%10 == 0 {
			answer(t, epoch)
		}
		if k == epochs/10 {
			early = heap()
		}
	}
	// A leak of one small object an epoch would be several times this.
	if growth := heap() - early; growth > 256<<10 {
		t.Error("the heap grew by", growth, "bytes")
	} else {
		t.Log("the heap grew by", growth, "bytes")
	}
}
