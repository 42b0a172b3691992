package plots

import (
	"math"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/asolve/asolve/solver"
)

func repeat(status solver.Status, spent time.Duration) solver.Report {
	return solver.Report{Status: status, Solve: spent, Iterations: 7, History: []solver.Sample{{Residual: 1}, {Elapsed: spent, Iterations: 7, Residual: 1e-9}}}
}

func TestAFailureRanksAfterEverySuccess(t *testing.T) {
	trial := Trial{Repeats: []solver.Report{repeat(solver.Diverged, 1), repeat(solver.Converged, 9), repeat(solver.Converged, 5)}}
	if got := trial.Ranked(); !slices.Equal(got, []int{2, 1, 0}) || trial.Median().Solve != 9 {
		t.Errorf("got the order %v and the median %v", got, trial.Median().Solve)
	}
}

func TestCompare(t *testing.T) {
	good, bad := []solver.Report{repeat(solver.Converged, 2*time.Millisecond)}, []solver.Report{repeat(solver.Diverged, time.Second)}
	compare := func(varied string, trials ...Trial) func(string) error {
		return func(path string) error { return Compare(path, "A", 1e-8, varied, trials...) }
	}
	wantTexts(t, compare("drop", Trial{"<a>", 0, good}, Trial{"<a>", 0.3, bad}, Trial{"b", 0.3, good}),
		"time to converge (ms)", "<a>, drop 0.3: diverged", "did not converge")
	wantTexts(t, compare("tol", Trial{"", 0, good}, Trial{"", 1e-12, good}, Trial{"", 1e-3, good}), "tol 1e-12: converged")
	wantTexts(t, compare("shift", Trial{"", -1, bad}, Trial{"", 0, nil}), "did not converge")
	wantTexts(t, compare("nothing"), "no residual was recorded")
	if texts := wantTexts(t, compare("", Trial{"cg", 0, good}), "cg: converged"); slices.Contains(texts, "time to converge (ms)") {
		t.Error("no number was varied, yet one is drawn")
	}
	if compare("drop", Trial{"", math.NaN(), good})(filepath.Join(t.TempDir(), "p.svg")) == nil {
		t.Error("a value of NaN was accepted")
	}
}
