package plots

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/plot"

	"github.com/asolve/asolve/solver"
)

// allDirect reports whether there are runs, and factors solved them all. Their residuals
// fall in one step, so where the time went says more.
func allDirect(runs []Run) bool {
	return len(runs) > 0 && !slices.ContainsFunc(runs, func(r Run) bool { return r.Report.Method != solver.Direct })
}

// stagePanel returns a bar for each stage of the runs, with the time that they spent in it.
func stagePanel(runs []Run) *plot.Plot {
	var longest time.Duration
	for _, r := range runs {
		longest = max(longest, r.span())
	}
	unit, unitName := timeUnit(longest)
	var bars []Bar
	add := func(stage string, spent time.Duration) {
		if strings.HasPrefix(stage, string(solver.Direct)) {
			stage = "checking accuracy" // what follows the first solve with the factors
		}
		stage = cmp.Or(stage, "inspecting")
		k := slices.IndexFunc(bars, func(b Bar) bool { return b.Name == stage })
		if k < 0 {
			k, bars = len(bars), append(bars, Bar{Name: stage})
		}
		bars[k].Value += float64(spent) / float64(unit)
	}
	for _, r := range runs {
		var last solver.Sample
		for _, s := range r.Report.History {
			add(last.Stage, s.Elapsed-last.Elapsed)
			last = s
		}
		add(last.Stage, max(0, r.span()-last.Elapsed))
	}
	return barPanel("time ("+unitName+")", bars, nil)
}
