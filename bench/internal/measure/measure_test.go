package measure

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/kernel"
	"github.com/asolve/asolve/solver"
)

func drifting(t *testing.T) (System, Sequence) {
	t.Helper()
	s, sequence, err := Drifting(216, 1)
	if err != nil {
		t.Fatal(err)
	}
	return s, sequence
}

func TestOnlyTrueAnswersPass(t *testing.T) {
	s, _ := drifting(t)
	var exact mat.VecDense
	if err := exact.SolveVec(mat.DenseCopyOf(s.A), mat.NewVecDense(len(s.B), s.B)); err != nil {
		t.Fatal(err)
	}
	for factor, passes := range map[float64]bool{1: true, 1 + 5e-9: true, 1 + 2e-8: false, math.NaN(): false} {
		var x mat.VecDense
		x.ScaleVec(factor, &exact)
		if run, err := s.check(0, x.RawVector().Data, solver.Report{}); (err == nil) != passes {
			t.Errorf("%v times the solution: residual %g, error %v", factor, run.Residual, err)
		}
	}
}

func TestSequencesChangeEveryValueALittle(t *testing.T) {
	s, drift := drifting(t)
	for name, sequence := range map[string]Sequence{"drifting": drift, "rescaled": s.Rescaled(1)} {
		next, err := sequence()
		if err != nil {
			t.Fatal(err)
		}
		s.A.DoNonZero(func(i, j int, v float64) {
			w := next.A.At(i, j)
			if change := math.Abs(w/v - 1); change == 0 || change > 0.05 || w != next.A.At(j, i) {
				t.Fatalf("%s: entry (%d, %d) went from %g to %g, and its mirror to %g", name, i, j, v, w, next.A.At(j, i))
			}
		})
	}
}

func TestPassesCountTheirWork(t *testing.T) {
	s, _ := drifting(t)
	blocks, err := s.Blocks(kernel.Portable)
	if err != nil {
		t.Fatal(err)
	}
	if pass := blocks.Streamed(3); pass.Entries != s.A.NNZ() || pass.Bytes < 4*pass.Entries {
		t.Errorf("a pass over %d entries counts %d, in %d bytes", s.A.NNZ(), pass.Entries, pass.Bytes)
	}
	visits := make([]int, 10)
	shareOut(len(visits), 3, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			visits[i]++
		}
	})()
	for i, n := range visits {
		if n != 1 {
			t.Errorf("item %d was visited %d times", i, n)
		}
	}
}
