package dynamic_test

import (
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/solver"
	"github.com/asolve/asolve/sparse"
)

func TestTheCallerMayReuseItsVectors(t *testing.T) {
	for name, settings := range everyMethod {
		t.Run(name, func(t *testing.T) {
			b, x0, nodes := []float64{0, 0, 4}, []float64{5, 5, 5}, []int{0}
			sys := must(dynamic.Start(t.Context(), linearOp(chain(3, 2), b), x0, &settings))
			defer sys.Close()
			copy(b, []float64{0, 0, 8})
			doubled, leave := dynamic.ReplaceRHS(b), dynamic.Leave(nodes...)
			b[0], x0[0], nodes[0] = 1e300, 1e300, 2

			first := answer(t, sys.Epoch())
			clear(first.X())
			expectNear(t, answer(t, apply(t, sys, leave)).X(), 0, 4.0/3, 8.0/3)
			expectNear(t, answer(t, apply(t, sys, doubled, dynamic.Join(0))).X(), 2, 4, 6)
			expectNear(t, first.X(), 1, 2, 3)
		})
	}
}

// NewCSR forbids this, but it is what users of other solvers do at each time step.
func TestValuesEditedInPlaceAreNotTakenForTheOldOnes(t *testing.T) {
	start, col, val := chain(3, 2).Raw()
	val = slices.Clone(val)
	op := func() dynamic.Change {
		return dynamic.Replace(linearOp(must(sparse.NewCSR(3, 3, start, col, val)), []float64{0, 0, 4}))
	}
	sys := begin(t, linearOp(chain(1, 2), []float64{0}), &solver.Settings{Workers: 1})
	answer(t, sys.Epoch())
	expectNear(t, answer(t, apply(t, sys, op())).X(), 1, 2, 3)
	for k := range val {
		val[k] *= 2
	}
	expectNear(t, answer(t, apply(t, sys, op())).X(), 0.5, 1, 1.5)
}

func TestAMonitorMayApplyAndLook(t *testing.T) {
	const n, epochs = 60, 30
	for name, settings := range everyMethod {
		t.Run(name, func(t *testing.T) {
			var sys *dynamic.System[float64]
			started, last := make(chan struct{}), make(chan *dynamic.Epoch[float64], 1)
			b, applied := wave(n), 0
			settings.Monitor = func(s solver.Sample) {
				if <-started; s.Epoch == applied && applied < epochs && len(sys.Snapshot().X()) == n {
					applied++
					b[applied] = 7
					if epoch := must(sys.Apply(dynamic.SetRHS(applied, 7))); applied == epochs {
						last <- epoch
					}
				}
			}
			sys = begin(t, linearOp(chain(n, 3), b), &settings)
			close(started)
			expectNear(t, answer(t, <-last).X(), denseSolve(chain(n, 3), b)...)
		})
	}
}

func TestEveryEpochEndsWhenChangesMeetClose(t *testing.T) {
	defer expectNoLeak(t)()
	for name, settings := range everyMethod {
		sys := begin(t, linearOp(chain(200, 2), wave(200)), &settings)
		var (
			users   sync.WaitGroup
			applied atomic.Int64
		)
		for user := range 4 {
			users.Go(func() {
				var epochs []*dynamic.Epoch[float64]
				for applied.Add(1) < 60 || user > 1 {
					epoch, err := sys.Apply(dynamic.SetRHS(user, float64(len(epochs))), dynamic.Workers(1+user))
					if errors.Is(err, dynamic.ErrClosed) {
						break
					}
					epochs = append(epochs, must(epoch, err))
				}
				sys.Close()
				for _, epoch := range epochs {
					if snap, err := wait(epoch); snap == nil || len(snap.X()) != 200 {
						t.Errorf("%s: epoch %d ended with %v", name, epoch.Number(), err)
					}
				}
			})
		}
		users.Wait()
	}
}
