package plots

import (
	"cmp"
	"fmt"
	"image/color"
	"math"
	"slices"
	"time"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/asolve/asolve/solver"
)

// A Run is one solve, or one epoch of a dynamic system.
type Run struct {
	// Label names the solve, or says what changed when the epoch began.
	Label  string
	Report solver.Report
}

// span is the time that the run took, or the last that it recorded if that is later.
func (r Run) span() time.Duration {
	d := r.Report.Setup + r.Report.Solve
	for _, s := range r.Report.History {
		d = max(d, s.Elapsed)
	}
	for _, a := range r.Report.Timeline {
		d = max(d, a.End)
	}
	return d
}

// method says what ran and why.
func (r Run) method() string {
	name := string(r.Report.Method)
	if r.Report.Precond != "" {
		name += "+" + string(r.Report.Precond)
	}
	return cmp.Or(r.Report.Why, name)
}

var toleranceLine = draw.LineStyle{Color: gray, Width: 1, Dashes: []vg.Length{5, 3}}

func verifiedMark(shade color.Color, radius vg.Length) draw.GlyphStyle {
	return draw.GlyphStyle{Color: shade, Radius: radius, Shape: draw.CircleGlyph{}}
}

func estimateMark(shade color.Color, radius vg.Length) draw.GlyphStyle {
	return draw.GlyphStyle{Color: shade, Radius: 0.7 * radius, Shape: draw.RingGlyph{}}
}

func stageMark(shade color.Color, radius vg.Length) draw.GlyphStyle {
	return draw.GlyphStyle{Color: shade, Radius: 1.8 * radius, Shape: draw.SquareGlyph{}}
}

const markRadius vg.Length = 3

// residuals is the vertical axis that some runs share.
type residuals struct {
	logScale
	tolerance        float64
	sampled, changes bool // some run has a sample, or a change of method
}

func newResiduals(tolerance float64, runs []Run) *residuals {
	s := &residuals{tolerance: tolerance}
	if s.marksTolerance() {
		s.include(tolerance)
	}
	for _, r := range runs {
		for k, sample := range r.Report.History {
			s.include(sample.Residual)
			s.sampled = true
			s.changes = s.changes || changesMethod(r.Report.History, k)
		}
	}
	if s.high == s.low {
		s.include(1)
	}
	return s
}

func changesMethod(history []solver.Sample, k int) bool {
	return k > 0 && history[k-1].Stage != "" && history[k].Stage != history[k-1].Stage
}

func (s *residuals) marksTolerance() bool { return s.tolerance > 0 && finite(s.tolerance) }

func (s *residuals) axis() axis { return s.logScale.axis("residual", 12, powerOfTen) }

// backdrop marks the tolerance, and says so if there is nothing else to draw.
func (s *residuals) backdrop(c draw.Canvas, at func(x, y float64) vg.Point) {
	if s.marksTolerance() {
		y := at(0, s.place(s.tolerance)).Y
		c.StrokeLine2(toleranceLine, c.Min.X, y, c.Max.X, y)
	}
	if !s.sampled {
		message("no residual was recorded")(c, at)
	}
}

func (s *residuals) keys() []key {
	keys := []key{glyphKey(verifiedMark(ink, markRadius), "verified"), glyphKey(estimateMark(ink, markRadius), "estimate")}
	if s.changes {
		keys = append(keys, glyphKey(stageMark(ink, markRadius), "change of method"))
	}
	if s.marksTolerance() {
		keys = append(keys, lineKey(toleranceLine, fmt.Sprintf("tolerance %g", s.tolerance)))
	}
	return keys
}

// curve draws a history against x, with marks of the given radius.
func (s *residuals) curve(history []solver.Sample, x func(solver.Sample) float64, line draw.LineStyle, radius vg.Length) layer {
	return func(c draw.Canvas, at func(x, y float64) vg.Point) {
		var points []vg.Point
		var marked vg.Point
		for k, sample := range history {
			p := at(x(sample), s.place(sample.Residual))
			if k == 0 || k == len(history)-1 || distance(p, points[len(points)-1]) > 0.5 {
				points = append(points, p)
			}
			switch {
			case sample.Verified:
				c.DrawGlyphNoClip(verifiedMark(line.Color, radius), p)
			case k == 0 || k == len(history)-1 || distance(p, marked) > 9: // closer rings would blur into a band
				c.DrawGlyphNoClip(estimateMark(line.Color, radius), p)
				marked = p
			}
			if changesMethod(history, k) {
				c.DrawGlyphNoClip(stageMark(line.Color, radius), p)
			}
		}
		if len(points) > 1 {
			c.StrokeLines(line, points)
		}
	}
}

func distance(p, q vg.Point) float64 { return math.Hypot(float64(p.X-q.X), float64(p.Y-q.Y)) }

func countsPseudocycles(runs []Run) bool {
	return slices.ContainsFunc(runs, func(r Run) bool { return r.Report.Pseudocycles > 0 })
}
