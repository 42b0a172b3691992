package dynamic_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/solver"
)

// At this size a small change is first tried row by row. Each answer is held to
// LAPACK's tridiagonal solve.
func TestSmallChangesToALargeSystem(t *testing.T) {
	const n = 70_000
	for name, settings := range map[string]solver.Settings{"auto": {Blocks: 20, Workers: 3}, "sync": {Schedule: solver.Sync, Method: solver.GaussSeidel, Blocks: 7}} {
		t.Run(name, func(t *testing.T) {
			a, b, absent := mat.NewTridiag(n, nil, nil, nil), wave(n), -1
			chain(n, 3).DoNonZero(a.SetBand)
			settings.Tolerance = 1e-10
			sys := begin(t, linearOp(a, b), &settings)
			first := answer(t, sys.Epoch())
			before := first.X()
			expect := func(byRows bool, changes ...dynamic.Change) {
				t.Helper()
				snap := answer(t, apply(t, sys, changes...))
				if strings.Contains(snap.Why, "single nodes") != byRows || byRows && snap.Iterations != 1 {
					t.Errorf("epoch %d took %d iterations of %s", snap.Epoch, snap.Iterations, snap.Why)
				}
				expectNear(t, snap.X(), tridiagonalSolve(a, b, absent)...)
			}
			set := func(i, j int, v float64) dynamic.Change {
				a.SetBand(i, j, v)
				return dynamic.SetEntry(i, j, v)
			}
			border := sys.Partition().Nodes(3)[0]
			b[border] = 40
			expect(true, dynamic.SetRHS(border, 40))
			expect(true, set(border-1, border-1, 9), set(n-1, n-2, -0.5))
			absent = border
			expect(true, dynamic.Leave(border))
			absent = -1
			expect(true, dynamic.Join(border))

			// Changes in every block are still local, as edits or as a new vector.
			var scattered []dynamic.Change
			for i := 50; i < n; i += 3000 {
				scattered, b[i+300] = append(scattered, set(i, i, 5)), 2
			}
			expect(true, append(scattered, dynamic.ReplaceRHS(b))...)

			// An epoch that is cut short, and one that no relaxation can solve, leave nothing behind.
			apply(t, sys, dynamic.SetRHS(5, 1e9))
			_, _ = wait(apply(t, sys, dynamic.SetEntry(9, 9, 1e-9)))
			answer(t, apply(t, sys, dynamic.SetRHS(5, b[5]), set(9, 9, 3)))
			expect(true, set(9, 9, 4))

			for i := range b {
				b[i] = math.Cos(float64(i))
			}
			expect(false, dynamic.ReplaceRHS(b))
			expectNear(t, first.X(), before...)
		})
	}
}

// Here the disturbances reach most rows, so sweeps of whole blocks follow the local correction.
func TestScatteredChangesThatSpread(t *testing.T) {
	g, rng := newEditedGrid(t, "heat3d", 70_000), rand.New(rand.NewPCG(1, 5))
	sys := begin(t, linearOp(g.a, g.b), &solver.Settings{Schedule: solver.Sync})
	first := answer(t, sys.Epoch())
	for epoch := range 4 {
		var changes []dynamic.Change
		for range 10 {
			i := rng.IntN(len(g.b))
			g.added[i] += 6
			changes = append(changes, dynamic.AddEntry(i, i, 6))
		}
		g.absent[1000*epoch] = true
		snap := answer(t, apply(t, sys, append(changes, dynamic.Leave(1000*epoch))...))
		if g.expectSolved(t, snap.X()); 4*snap.Iterations > 3*first.Iterations {
			t.Errorf("epoch %d took %d sweeps, and the first %d", snap.Epoch, snap.Iterations, first.Iterations)
		}
	}
}

func tridiagonalSolve(a *mat.Tridiag, b []float64, absent int) []float64 {
	var restricted mat.Tridiag
	restricted.CloneFromTridiag(a)
	x := mat.VecDenseCopyOf(mat.NewVecDense(len(b), b))
	if absent >= 0 {
		restricted.SetBand(absent, absent-1, 0)
		restricted.SetBand(absent, absent+1, 0)
		x.SetVec(absent, 0)
	}
	if err := restricted.SolveVecTo(x, false, x); err != nil {
		panic(err)
	}
	return x.RawVector().Data
}
