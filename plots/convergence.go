package plots

import (
	"fmt"
	"strings"
	"time"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/asolve/asolve/solver"
)

// Convergence draws each run's residual on a log scale, against time and against
// sweeps, above the pseudocycles that it had completed. Verified samples are dots and
// estimates are rings. The legend says how each run ended, what ran and why. The
// tolerance is marked if it is positive.
func Convergence(path, title string, tolerance float64, runs ...Run) error {
	scale := newResiduals(tolerance, runs)
	f := figure{title: title, width: pageWidth, rows: []row{{height: 270}}, keys: scale.keys()}
	var longest time.Duration
	var iterations, pseudocycles float64
	for k, r := range runs {
		f.notes = append(f.notes, lineKey(runLine(k), r.outcome()), key{text: r.method()})
		for _, s := range r.Report.History {
			longest, iterations = max(longest, s.Elapsed), max(iterations, iterationsOf(s))
			pseudocycles = max(pseudocycles, float64(s.Pseudocycles))
		}
	}
	if pseudocycles > 0 {
		f.rows = append(f.rows, row{height: 100})
	}

	unit, unitName := timeUnit(longest)
	for _, column := range []struct {
		axis axis
		x    func(solver.Sample) float64
	}{
		{
			linearAxis("time ("+unitName+")", float64(longest)/float64(unit), 7, 0),
			func(s solver.Sample) float64 { return float64(s.Elapsed) / float64(unit) },
		},
		{linearAxis(iterationName(runs), iterations, 7, 1), iterationsOf},
	} {
		curves, stairs := []layer{scale.backdrop}, []layer(nil)
		for k, r := range runs {
			curves = append(curves, scale.curve(r.Report.History, column.x, runLine(k), markRadius))
			stairs = append(stairs, pseudocycleStairs(r.Report.History, column.x, runLine(k)))
		}
		upper := column.axis
		if pseudocycles > 0 {
			upper.label = ""
			f.rows[1].panels = append(f.rows[1].panels, panel(column.axis, linearAxis("pseudocycles", pseudocycles, 4, 1), stairs...))
		}
		f.rows[0].panels = append(f.rows[0].panels, panel(upper, scale.axis(), curves...))
	}
	return f.save(path)
}

func iterationsOf(s solver.Sample) float64 {
	if !finite(s.Iterations) {
		return 0
	}
	return s.Iterations
}

func iterationName(runs []Run) string {
	for _, r := range runs {
		if m := r.Report.Method; m == solver.CG || m == solver.GMRES || m == solver.BiCGStab {
			return "sweeps or Krylov steps"
		}
	}
	return "sweeps"
}

// runLine gives runs different colours and, when those are used up, different dashes.
func runLine(k int) draw.LineStyle {
	style := draw.LineStyle{Color: palette[k%len(palette)], Width: 1.3}
	if round := k / len(palette); round > 0 {
		style.Dashes = []vg.Length{vg.Length(2 * round), 2}
	}
	return style
}

func (r Run) outcome() string {
	rep := r.Report
	var facts []string
	if rep.Status != "" {
		facts = append(facts, fmt.Sprintf("%s after %s", rep.Status, duration(r.span())), fmt.Sprintf("residual %.2g", rep.Residual))
	}
	facts = append(facts, count(rep.Iterations, "iteration"))
	if rep.Pseudocycles > 0 {
		facts = append(facts, "at least "+count(rep.Pseudocycles, "pseudocycle"))
	}
	if r.Label == "" {
		return strings.Join(facts, ", ")
	}
	return r.Label + ": " + strings.Join(facts, ", ")
}

// pseudocycleStairs draws the count as far as it rose; a Krylov method has none.
func pseudocycleStairs(history []solver.Sample, x func(solver.Sample) float64, line draw.LineStyle) layer {
	return func(c draw.Canvas, at func(x, y float64) vg.Point) {
		points, reached := []vg.Point{at(0, 0)}, 0
		for _, s := range history {
			if s.Pseudocycles > reached {
				points = append(points, at(x(s), float64(reached)), at(x(s), float64(s.Pseudocycles)))
				reached = s.Pseudocycles
			}
		}
		if reached > 0 {
			c.StrokeLines(line, points)
		}
	}
}
