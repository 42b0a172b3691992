package planner

import (
	"math"
	"slices"
	"testing"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/gallery"
	"github.com/asolve/asolve/sparse"
)

// epoch gives s its next matrix and solves from zero.
func epoch(t *testing.T, s *Solver, a *sparse.CSR) Outcome {
	t.Helper()
	s.SetMatrix(paged.MatrixOf(a), nil)
	return again(t, s, a)
}

// again solves from zero with the matrix that s has, which is a.
func again(t *testing.T, s *Solver, a *sparse.CSR) Outcome {
	t.Helper()
	b := reachable(a)
	outcome := s.Solve(t.Context(), b, make([]float64, len(b)), goalOf(tolerance))
	mustConverge(t, outcome)
	return outcome
}

func TestRightHandSidesShareTheSetUp(t *testing.T) {
	a := laplacian(40, 40)
	for _, precond := range []string{"auto", "relax", "amg", "ilu"} {
		s := New(nil, Options{Precond: precond})
		s.SetMatrix(paged.MatrixOf(a), nil)
		if err := s.Prepare(t.Context()); err != nil {
			t.Fatal(err)
		}
		prepared := s.held
		first, second := again(t, s, a), again(t, s, a)
		if prepared == nil || s.held != prepared || first.Reuse != "" || second.Reuse != Kept {
			t.Errorf("%s: outcomes %+v and %+v", precond, first, second)
		}
	}
}

func TestSmallChangesKeepThePreconditioner(t *testing.T) {
	shape := []int{20, 20, 20}
	kappa := gallery.PorousConductivity(shape, 1)
	for precond, want := range map[string]string{"amg": Kept, "ilu": Refreshed} { // small factors are cheap to compute again
		s := New(nil, Options{Precond: precond, Sync: true})
		epoch(t, s, gallery.Diffusion(shape, kappa))
		for i, by := range uniform(len(kappa), 0.99, 1.01, 2) {
			kappa[i] *= by
		}
		if outcome := epoch(t, s, gallery.Diffusion(shape, kappa)); outcome.Reuse != want {
			t.Errorf("%s: outcome %+v", precond, outcome)
		}
	}
}

func TestDriftRenewsThePreconditioner(t *testing.T) {
	shape := []int{60, 60}
	s, kappa := New(nil, Options{Precond: "amg", Sync: true}), uniform(3600, 1, 1, 0)
	var reuse []string
	var last Outcome
	for k := range uint64(14) {
		last = epoch(t, s, gallery.Diffusion(shape, kappa))
		reuse = append(reuse, last.Reuse)
		for i, by := range uniform(len(kappa), -0.3, 0.3, k) {
			kappa[i] *= math.Exp(by)
		}
	}
	if !slices.Contains(reuse, Kept) || !slices.Contains(reuse, Refreshed) && !slices.Contains(reuse, Rebuilt) || last.Iterations > 50 {
		t.Errorf("reuse %q, and at last %d iterations", reuse, last.Iterations)
	}
}

func TestAnyMatrixMayFollowAnyOther(t *testing.T) {
	grid := laplacian(30, 30)
	matrices := []*sparse.CSR{
		grid, laplacian(25, 36), laplacian(31, 31), convected(t, grid, 0.4), floating(t, grid), penalised(t, grid),
		mapped(t, grid, func(_, _ int, v float64) float64 { return -1e-40 * v }),
	}
	hard := append([]*sparse.CSR{saddle(t, grid), shifted(t, grid, -1.01), dense(t, 4)}, matrices...)
	for precond, list := range map[string][]*sparse.CSR{"auto": hard, "amg": matrices, "relax": matrices} {
		s := New(nil, Options{Precond: precond})
		for k, a := range list {
			if testing.Short() && k > 0 {
				break
			}
			for _, next := range list {
				epoch(t, s, a)
				epoch(t, s, next)
			}
		}
	}
}

func TestLostSymmetryIsNoticed(t *testing.T) {
	grid, s := laplacian(40, 40), New(nil, Options{Precond: "amg"})
	first := epoch(t, s, grid)
	second := epoch(t, s, mapped(t, grid, func(i, j int, v float64) float64 {
		if i == 800 && j != i {
			return 0
		}
		return v
	}))
	if first.Method != "cg" || second.Method == "cg" || second.Reuse != Rebuilt {
		t.Errorf("outcomes %+v and %+v", first, second)
	}
}
