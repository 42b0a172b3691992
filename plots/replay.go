package plots

import (
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/asolve/asolve/dynamic"
)

var epochLine = draw.LineStyle{Color: ink, Width: 0.75, Dashes: []vg.Length{2, 2}}

// Replay draws the error of a replay by tick, under the bound that the theory gives where it
// proves one, and below that the pseudocycles. Without a fixed point it draws the residual.
func Replay(path, title string, h *dynamic.History) error {
	name, value := "error", func(s dynamic.TickSample) float64 { return s.Error }
	if slices.ContainsFunc(h.Samples, func(s dynamic.TickSample) bool { return math.IsNaN(s.Error) }) {
		name, value = "residual", func(s dynamic.TickSample) float64 { return s.Residual }
	}
	var scale logScale
	for _, s := range h.Samples {
		scale.include(value(s))
	}
	bounded := false
	for _, s := range h.Samples {
		if name == "error" && finite(s.Bound) && s.Bound >= math.Pow(10, scale.low) {
			scale.include(s.Bound)
			bounded = true
		}
	}
	errorLine := draw.LineStyle{Color: blue, Width: 1.3}
	boundLine := draw.LineStyle{Color: red, Width: 1, Dashes: []vg.Length{5, 3}}
	curves := func(c draw.Canvas, at func(x, y float64) vg.Point) {
		samples := h.Samples
		for _, e := range h.Epochs {
			var values, bounds []vg.Point
			for ; len(samples) > 0 && samples[0].Tick <= e.End; samples = samples[1:] {
				s := samples[0]
				values = append(values, at(float64(s.Tick), scale.place(value(s))))
				// The bound leaves out rounding errors, and so ends at the foot of the axis.
				if bounded && finite(s.Bound) && s.Bound >= math.Pow(10, scale.low) {
					bounds = append(bounds, at(float64(s.Tick), scale.place(s.Bound)))
				}
			}
			c.StrokeLines(boundLine, bounds)
			c.StrokeLines(errorLine, values)
			if len(values) == 1 {
				c.DrawGlyphNoClip(verifiedMark(blue, 1.5), values[0])
			}
		}
	}

	x := linearAxis("", float64(h.Ticks), 8, 1)
	f := figure{title: title, width: pageWidth, keys: []key{lineKey(errorLine, name)}}
	f.rows = []row{{260, []*plot.Plot{panel(x, scale.axis(name, 12, powerOfTen), epochLines(h), curves)}}}
	x.label = "tick"
	y := linearAxis("pseudocycles", float64(len(h.Pseudocycles)), 3, 1)
	f.rows = append(f.rows, row{115, []*plot.Plot{panel(x, y, epochLines(h), pseudocycleCount(h))}})
	f.notes = []key{{text: fmt.Sprintf("%s, %s, %s. Of %d reads, %d were of a value that had been replaced.",
		count(h.Nodes, "node"), count(len(h.Epochs), "epoch"), count(len(h.Pseudocycles), "pseudocycle"), h.Reads, h.StaleReads)}}
	if bounded {
		f.keys = append(f.keys, lineKey(boundLine, "bound for any schedule with these pseudocycles"))
	} else {
		f.notes = append(f.notes, key{text: "No contraction is proved, so the theory gives no bound."})
	}
	if len(h.Epochs) > 1 {
		f.keys = append(f.keys, lineKey(epochLine, "a new epoch"))
	}
	return f.save(path)
}

// epochLines marks where each epoch after the first begins.
func epochLines(h *dynamic.History) layer {
	return func(c draw.Canvas, at func(x, y float64) vg.Point) {
		for _, e := range h.Epochs {
			if x := at(float64(e.Start)-0.5, 0).X; e.Start > 0 && c.ContainsX(x) {
				c.StrokeLine2(epochLine, x, c.Min.Y, x, c.Max.Y)
			}
		}
	}
}

// pseudocycleCount draws a step up at the end of each pseudocycle.
func pseudocycleCount(h *dynamic.History) layer {
	return func(c draw.Canvas, at func(x, y float64) vg.Point) {
		stairs := []vg.Point{at(0, 0)}
		for k, p := range h.Pseudocycles {
			if top := at(float64(p.End), float64(k+1)); distance(top, stairs[len(stairs)-1]) > 0.5 {
				stairs = append(stairs, vg.Point{X: top.X, Y: stairs[len(stairs)-1].Y}, top)
			}
		}
		stairs = append(stairs, at(float64(h.Ticks), float64(len(h.Pseudocycles))))
		c.StrokeLines(draw.LineStyle{Color: color.Gray{Y: 90}, Width: 1}, stairs)
	}
}
