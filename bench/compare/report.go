package main

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/asolve/asolve/plots"
)

// say prints a paragraph.
func (c *comparison) say(format string, args ...any) { fmt.Fprintf(c.out, format+"\n\n", args...) }

// A table is rows of cells, the first of them the heading.
type table [][]string

func newTable(heading ...string) table { return table{heading} }

func (t *table) add(cells ...any) {
	row := make([]string, len(cells))
	for k, cell := range cells {
		if v, ok := cell.(float64); ok {
			cell = number(v)
		}
		row[k] = fmt.Sprint(cell)
	}
	*t = append(*t, row)
}

func (c *comparison) print(t table) {
	if len(t) == 1 {
		return
	}
	rule := slices.Repeat([]string{"---"}, len(t[0]))
	for _, row := range slices.Insert(t, 1, rule) {
		fmt.Fprintf(c.out, "| %s |\n", strings.Join(row, " | "))
	}
	fmt.Fprintln(c.out)
}

// ratios are a section's results, by name.
type ratios []plots.Bar

// add returns the value, for the table.
func (r *ratios) add(name string, value float64) float64 {
	*r = append(*r, plots.Bar{Name: name, Value: value})
	return value
}

func (r ratios) values() sample {
	s := make(sample, len(r))
	for k, bar := range r {
		s[k] = bar.Value
	}
	return s
}

func (r ratios) mean() ratios {
	if len(r) == 0 {
		return nil
	}
	return ratios{{Name: fmt.Sprint("geometric mean of ", len(r)), Value: r.values().geometricMean()}}
}

func (c *comparison) atLeast(what string, bound float64, r ratios) {
	c.target(fmt.Sprintf("%s at least %.3g", what, bound), r, func(v float64) bool { return v >= bound })
}

func (c *comparison) atMost(what string, bound float64, r ratios) {
	c.target(fmt.Sprintf("%s at most %.3g", what, bound), r, func(v float64) bool { return v <= bound })
}

// target says whether every ratio meets a target. What was not measured has not met it.
func (c *comparison) target(target string, r ratios, meets func(float64) bool) {
	var met, missed, unknown []string
	for _, bar := range r {
		switch result := bar.Name + ": " + number(bar.Value); {
		case math.IsNaN(bar.Value):
			unknown = append(unknown, bar.Name)
		case meets(bar.Value):
			met = append(met, result)
		default:
			missed = append(missed, result)
		}
	}
	switch {
	case len(missed) > 0:
		c.say("Target, %s: **missed** (%s).", target, strings.Join(missed, "; "))
	case len(unknown) > 0:
		c.say("Target, %s: not measured (%s).", target, strings.Join(unknown, "; "))
	case len(met) > 0:
		c.say("Target, %s: met (%s).", target, strings.Join(met, "; "))
	}
}

// chart draws the ratios that were measured.
func (c *comparison) chart(name, title, quantity string, r ratios) {
	bars := slices.DeleteFunc(slices.Clone(r), func(b plots.Bar) bool { return math.IsNaN(b.Value) })
	for k := range bars {
		bars[k].Value = math.Round(100*bars[k].Value) / 100
	}
	if len(bars) > 0 {
		c.draw(name, title, func(path string) error { return plots.Bars(path, title, quantity, bars...) })
	}
}

func (c *comparison) draw(name, title string, plot func(path string) error) {
	path := filepath.Join(c.charts, name+".png")
	if !c.fail("chart", plot(path)) {
		c.say("![%s](<%s>)", title, filepath.ToSlash(path))
	}
}
