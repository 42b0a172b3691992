package plots

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/asolve/asolve/solver"
)

// A Trial is the repeats of one solve under one choice of settings.
type Trial struct {
	// Series names the settings, apart from the number that is varied, if one is. That is Value.
	Series string
	Value  float64
	// Repeats has the report of each.
	Repeats []solver.Report
}

// Ranked returns the places of the repeats, from the quickest to the slowest. One that
// did not converge counts as slower than any that did.
func (t Trial) Ranked() []int {
	places := make([]int, len(t.Repeats))
	for k := range places {
		places[k] = k
	}
	slices.SortStableFunc(places, func(j, k int) int {
		a, b := t.Repeats[j], t.Repeats[k]
		switch {
		case (a.Status == solver.Converged) == (b.Status == solver.Converged):
			return cmp.Compare(a.Setup+a.Solve, b.Setup+b.Solve)
		case a.Status == solver.Converged:
			return -1
		}
		return 1
	})
	return places
}

// Median returns the repeat in the middle of [Trial.Ranked], or the slower of two. It is
// the zero report if there are no repeats.
func (t Trial) Median() solver.Report {
	if len(t.Repeats) == 0 {
		return solver.Report{}
	}
	return t.Repeats[t.Ranked()[len(t.Repeats)/2]]
}

// Compare draws the median repeat of each trial as [Convergence] does, by time and by work.
//
// If varied is not empty, it names the number that the trials give as their Value. Two more
// panels then show the time and the work to converge against that number, with a line for each
// series through the medians, and a bar over the repeats that converged.
func Compare(path, title string, tolerance float64, varied string, trials ...Trial) error {
	c := comparison{varied: varied, trials: trials}
	var runs []Run
	for _, t := range trials {
		if !slices.Contains(c.series, t.Series) {
			c.series = append(c.series, t.Series)
		}
		if varied != "" && !finite(t.Value) {
			return fmt.Errorf("cannot draw %s: a trial has %s = %v", path, varied, t.Value)
		}
		c.values = append(c.values, t.Value)
		runs = append(runs, Run{Label: c.label(t), Report: t.Median()})
	}
	slices.Sort(c.values)
	c.values = slices.Compact(c.values)

	f := convergenceFigure(title, tolerance, runs, c.line)
	var notes []key
	for k, r := range runs {
		notes = append(notes, lineKey(c.line(k), r.outcome()))
	}
	f.notes = append(notes, f.notes...)
	if varied != "" && len(trials) > 0 {
		f.rows = slices.Insert(f.rows, 0, c.costRow(runs))
		f.keys = append(f.keys, c.keys(runs)...)
	}
	return f.save(path)
}

type comparison struct {
	varied string
	trials []Trial
	series []string  // in the order of their first trials
	values []float64 // ascending, each once
}

func (c *comparison) label(t Trial) string {
	switch {
	case c.varied == "":
		return t.Series
	case t.Series == "":
		return fmt.Sprintf("%s %g", c.varied, t.Value)
	}
	return fmt.Sprintf("%s, %s %g", t.Series, c.varied, t.Value)
}

// line has the colour of a trial's series and the dashes of its value, where both are varied.
func (c *comparison) line(trial int) draw.LineStyle {
	if c.varied == "" || len(c.series) == 1 {
		return runLine(trial)
	}
	t := c.trials[trial]
	style := c.seriesLine(slices.Index(c.series, t.Series))
	if k := slices.Index(c.values, t.Value); k > 0 {
		style.Dashes = []vg.Length{12 / vg.Length(k*k), 2.5}
	}
	return style
}

func (c *comparison) seriesLine(series int) draw.LineStyle {
	if len(c.series) == 1 {
		return draw.LineStyle{Color: gray, Width: 1.3} // its points have the colours of their curves
	}
	return runLine(series)
}

func failureMark(line draw.LineStyle) draw.GlyphStyle {
	return draw.GlyphStyle{Color: line.Color, Radius: 4, Shape: draw.CrossGlyph{}}
}

func (c *comparison) keys(medians []Run) (keys []key) {
	if slices.ContainsFunc(medians, func(r Run) bool { return r.Report.Status != solver.Converged }) {
		keys = append(keys, glyphKey(failureMark(draw.LineStyle{Color: ink}), "did not converge"))
	}
	return keys
}

// costRow has the panels of the time and of the work to converge.
func (c *comparison) costRow(medians []Run) row {
	var longest time.Duration
	for _, r := range medians {
		if r.Report.Status == solver.Converged {
			longest = max(longest, r.Report.Setup+r.Report.Solve)
		}
	}
	unit, unitName := timeUnit(longest)
	return row{height: 220, panels: []*plot.Plot{
		c.costPanel("time to converge ("+unitName+")", func(r solver.Report) float64 { return float64(r.Setup+r.Solve) / float64(unit) }),
		c.costPanel(iterationName(medians)+" to converge", func(r solver.Report) float64 { return float64(r.Iterations) }),
	}}
}

func (c *comparison) costPanel(label string, cost func(solver.Report) float64) *plot.Plot {
	costs := make([][]float64, len(c.trials)) // of the repeats that converged
	for k, t := range c.trials {
		for _, r := range t.Repeats {
			if r.Status == solver.Converged {
				costs[k] = append(costs[k], cost(r))
			}
		}
	}
	across, placeAcross := axisFor(c.varied, c.values)
	if len(c.values) <= 8 {
		across.ticks = nil
		for _, v := range c.values {
			across.ticks = append(across.ticks, plot.Tick{Value: placeAcross(v), Label: strconv.FormatFloat(v, 'g', 4, 64)})
		}
	}
	up, placeUp := axisFor(label, slices.Concat(costs...))
	return panel(across, up, func(canvas draw.Canvas, at func(x, y float64) vg.Point) {
		lines := make([][]vg.Point, len(c.series))
		for k, t := range c.trials {
			x, median, style := placeAcross(t.Value), t.Median(), c.line(k)
			style.Dashes = nil
			if median.Status != solver.Converged {
				canvas.DrawGlyphNoClip(failureMark(style), at(x, up.max))
				continue
			}
			point, series := at(x, placeUp(cost(median))), slices.Index(c.series, t.Series)
			lines[series] = append(lines[series], point)
			canvas.StrokeLines(style, []vg.Point{at(x, placeUp(slices.Min(costs[k]))), at(x, placeUp(slices.Max(costs[k])))})
			canvas.DrawGlyphNoClip(verifiedMark(style.Color, markRadius), point)
		}
		for series, points := range lines {
			slices.SortFunc(points, func(p, q vg.Point) int { return cmp.Compare(p.X, q.X) })
			if len(points) > 1 {
				canvas.StrokeLines(c.seriesLine(series), points)
			}
		}
		c.nameSeries(canvas, lines)
	})
}

// nameSeries writes each name above the end of its line, or below the one before where it would cover that.
func (c *comparison) nameSeries(canvas draw.Canvas, lines [][]vg.Point) {
	type name struct {
		series int
		at     vg.Point
	}
	var names []name
	for series, points := range lines {
		if len(points) > 0 {
			names = append(names, name{series, points[len(points)-1].Add(vg.Point{X: -5, Y: 3})})
		}
	}
	slices.SortFunc(names, func(a, b name) int { return cmp.Compare(b.at.Y, a.at.Y) })
	style := textStyle(textSize, text.XRight, text.YBottom)
	for k := range names {
		n := &names[k]
		if k > 0 && n.at.Y > names[k-1].at.Y-leading {
			n.at.Y = min(n.at.Y-leading-4, names[k-1].at.Y-leading)
		}
		if n.at.Y >= canvas.Min.Y {
			style.Color = c.seriesLine(n.series).Color
			canvas.FillText(style, n.at, shorten(c.series[n.series], textSize, n.at.X-canvas.Min.X))
		}
	}
}

// axisFor returns an axis that shows all the values, and their places on it. It is linear
// and includes 0, unless that would crowd the smaller ones together.
func axisFor(label string, values []float64) (a axis, place func(float64) float64) {
	const widestLinear = 30
	var scale logScale
	lowest, smallest, largest := 0.0, math.Inf(1), 0.0
	for _, v := range values {
		scale.include(v)
		lowest, largest = min(lowest, v), max(largest, v)
		if v > 0 {
			smallest = min(smallest, v)
		}
	}
	if lowest == 0 && largest > widestLinear*smallest {
		return scale.axis(label, 8, powerOfTen), scale.place
	}
	a = linearAxis(label, 1.08*largest, 7, 0)
	a.min = lowest
	return a, func(v float64) float64 { return v }
}
