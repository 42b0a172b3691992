package solver_test

import (
	"testing"

	"github.com/asolve/asolve/solver"
)

func TestUpdateReportsTheFactorsOfTheNewMatrix(t *testing.T) {
	for _, n := range []int{6, 3000} {
		p := must(solver.Prepare(t.Context(), chain(n, 3), &solver.Settings{Method: solver.Direct}))
		defer p.Close()
		x := wave(n)
		// The eigenvalues lie within 2 of the diagonal.
		for _, step := range []struct {
			diagonal float64
			want     solver.Precond
		}{{4, "cholesky"}, {1.5, "ldl"}, {5, "cholesky"}} {
			a := chain(n, step.diagonal)
			if err := p.Update(t.Context(), a); err != nil {
				t.Fatal(err)
			}
			res := must(p.Solve(t.Context(), times(a, x), nil))
			expectClose(t, res.X, x)
			if res.Precond != step.want {
				t.Errorf("%d rows with the diagonal %v are reported as %s, want %s", n, step.diagonal, res.Precond, step.want)
			}
		}
	}
}
