package plots

import (
	"fmt"
	"strings"
	"time"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/asolve/asolve/solver"
)

// Convergence draws each run's residual on a log scale, against time and against
// sweeps, above the pseudocycles that it had completed. Verified samples are dots and
// estimates are rings. The legend says how each run ended, what ran and why. The
// tolerance is marked if it is positive. The first run that has multigrid levels also
// gets panels with the residual of each. For direct solves, the time of each stage takes
// the place of the sweeps.
func Convergence(path, title string, tolerance float64, runs ...Run) error {
	f := convergenceFigure(title, tolerance, runs, runLine)
	if allDirect(runs) && len(f.rows) == 1 {
		f.rows[0].panels[1] = stagePanel(runs)
	}
	var notes []key
	for k, r := range runs {
		notes = append(notes, lineKey(runLine(k), r.outcome()), key{text: r.method()})
	}
	f.notes = append(notes, f.notes...)
	return f.save(path)
}

// convergenceFigure has the panels of [Convergence], and no legend yet of the runs' lines.
func convergenceFigure(title string, tolerance float64, runs []Run, line func(run int) draw.LineStyle) *figure {
	scale := newResiduals(tolerance, runs)
	f := &figure{title: title, width: pageWidth, rows: []row{{height: 270}}, keys: scale.keys()}
	var longest time.Duration
	var iterations, pseudocycles float64
	for _, r := range runs {
		for _, s := range r.Report.History {
			longest, iterations = max(longest, s.Elapsed), max(iterations, iterationsOf(s))
			pseudocycles = max(pseudocycles, float64(s.Pseudocycles))
		}
	}
	levels := newLevelResiduals(runs)
	if levels != nil {
		f.rows, f.keys = append(f.rows, row{height: 190}), append(f.keys, levels.keys()...)
		if len(runs) > 1 && levels.Label != "" {
			f.notes = append(f.notes, key{text: "The levels are those of " + levels.Label + "."})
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
			curves = append(curves, scale.curve(r.Report.History, column.x, line(k), markRadius))
			stairs = append(stairs, pseudocycleStairs(r.Report.History, column.x, line(k)))
		}
		panels := []*plot.Plot{panel(column.axis, scale.axis(), curves...)}
		if levels != nil {
			panels = append(panels, levels.panel(column.axis, column.x))
		}
		if pseudocycles > 0 {
			panels = append(panels, panel(column.axis, linearAxis("pseudocycles", pseudocycles, 4, 1), stairs...))
		}
		for k, p := range panels {
			if k < len(panels)-1 {
				p.X.Label.Text = ""
			}
			f.rows[k].panels = append(f.rows[k].panels, p)
		}
	}
	return f
}

func iterationsOf(s solver.Sample) float64 {
	if !finite(s.Iterations) {
		return 0
	}
	return s.Iterations
}

func iterationName(runs []Run) string {
	name := "sweeps"
	for _, r := range runs {
		switch r.Report.Method {
		case solver.CG, solver.GMRES, solver.BiCGStab:
			return "sweeps or Krylov steps"
		case solver.Multigrid:
			name = "sweeps of the finest level"
		}
	}
	return name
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
