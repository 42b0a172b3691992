package plots

import (
	"fmt"
	"math"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A Bar is a named value.
type Bar struct {
	Name  string
	Value float64
}

const mostBars = 100

// Bars draws horizontal bars from the top down, in the order given, each with its
// value beside it; quantity says what the values are. A value that is not finite has
// no bar. Only the first 100 are drawn, and the chart says if there were more.
func Bars(path, title, quantity string, bars ...Bar) error {
	return drawBars(path, title, quantity, bars, nil)
}

// Loadings is [Bars] for loadings, which it gives in percent of the limit. Lines mark the limit
// and the largest loading of the base case, and a bar that is over the limit is red.
func Loadings(path, title string, base float64, bars ...Bar) error {
	percent := make([]Bar, len(bars))
	for k, b := range bars {
		percent[k] = Bar{b.Name, 100 * b.Value}
	}
	marks := []mark{{Bar{"limit", 100}, draw.LineStyle{Color: ink, Width: 1.2}}}
	if finite(100 * base) {
		dashed := draw.LineStyle{Color: ink, Width: 1, Dashes: []vg.Length{3, 3}}
		marks = append(marks, mark{Bar{"base case, " + barValue(100*base) + "%", 100 * base}, dashed})
	}
	return drawBars(path, title, "largest loading, in % of the limit", percent, marks)
}

// A mark is a line across the bars. Those beyond the first mark are red.
type mark struct {
	Bar
	style draw.LineStyle
}

func drawBars(path, title, quantity string, bars []Bar, marks []mark) error {
	f := figure{title: title, width: 600}
	for _, m := range marks {
		f.keys = append(f.keys, lineKey(m.style, m.Name))
	}
	if len(bars) > mostBars {
		f.notes = []key{{text: fmt.Sprintf("The first %d of %d.", mostBars, len(bars))}}
		bars = bars[:mostBars]
	}
	f.rows = []row{{40 + 17*vg.Length(max(len(bars), 2)), []*plot.Plot{barPanel(quantity, bars, marks)}}}
	return f.save(path)
}

func barPanel(quantity string, bars []Bar, marks []mark) *plot.Plot {
	// Lengths are fractions of the longest, so that no range of values overflows.
	longest := math.SmallestNonzeroFloat64
	for _, b := range bars {
		if finite(b.Value) {
			longest = max(longest, math.Abs(b.Value))
		}
	}
	for _, m := range marks {
		longest = max(longest, m.Value)
	}
	length := func(b Bar) float64 {
		if !finite(b.Value) {
			return 0
		}
		return b.Value / longest
	}
	x := axis{label: shorten(quantity, textSize, 380), ticks: []plot.Tick{{Label: "0"}}}
	y := axis{max: float64(max(len(bars), 1)), downward: true}
	nameWidth := vg.Length(200)
	if len(marks) > 0 {
		nameWidth = 320 // for a case and the link that it loads
	}
	for k, b := range bars {
		x.min, x.max = min(x.min, length(b)), max(x.max, length(b))
		y.ticks = append(y.ticks, plot.Tick{Value: float64(k) + 0.5, Label: " " + shorten(b.Name, textSize, nameWidth)})
	}
	// Values stand clear of the marks.
	marked := 0.0
	for _, m := range marks {
		marked = max(marked, length(m.Bar))
	}
	if len(marks) > 0 {
		x.max, x.ticks = 1, append(x.ticks, plot.Tick{Value: length(marks[0].Bar), Label: barValue(marks[0].Value)})
	}
	if x.max == x.min {
		x.max = 1
	}
	x.max += 0.18 * (x.max - x.min) // room for the values

	content := layer(func(c draw.Canvas, at func(x, y float64) vg.Point) {
		for k, b := range bars {
			top, shade := float64(k), blue
			if len(marks) > 0 && b.Value > marks[0].Value {
				shade = red
			}
			fill(c, shade, vg.Rectangle{Min: at(0, top+0.85), Max: at(length(b), top+0.15)})
			c.FillText(textStyle(textSize, text.XLeft, text.YCenter), at(max(length(b), marked), top+0.5).Add(vg.Point{X: 4, Y: 1}), barValue(b.Value))
		}
		for _, m := range marks {
			c.StrokeLines(m.style, []vg.Point{at(length(m.Bar), 0), at(length(m.Bar), y.max)})
		}
	})
	if len(bars) == 0 {
		content = message("no values")
	}
	return panel(x, y, content)
}

// barValue keeps all the digits of a whole number, such as the cost of a route.
func barValue(v float64) string {
	if size := math.Abs(v); size >= 1000 && size < 1e10 {
		return strconv.FormatFloat(v, 'f', 0, 64)
	}
	return strconv.FormatFloat(v, 'g', 4, 64)
}
