package main

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// A figure is the outcomes of one measurement's trials. That of a measurement which
// failed, or could not be made, is empty, and every number taken from it is NaN.
type figure []outcome

// A sample is one number from each trial.
type sample []float64

func (f figure) each(number func(outcome) float64) sample {
	s := make(sample, len(f))
	for k, o := range f {
		s[k] = number(o)
	}
	return s
}

func (f figure) times() sample { return f.each(func(o outcome) float64 { return o.Seconds }) }

func (f figure) seconds() float64 { return f.times().median() }

func (f figure) firstRuns() sample { return f.each(func(o outcome) float64 { return o.Cold }) }

func (f figure) backSubstitutions() sample {
	return f.each(func(o outcome) float64 { return o.Steps.Again })
}

// megabytes is the peak of memory.
func (f figure) megabytes() float64 {
	return f.each(func(o outcome) float64 { return o.Peak / megabyte }).median()
}

// first is the first trial, for what does not vary.
func (f figure) first() outcome {
	if len(f) == 0 {
		return outcome{}
	}
	return f[0]
}

// residual is the worst of all trials.
func (f figure) residual() string {
	if len(f) == 0 {
		return missing
	}
	return fmt.Sprintf("%.1e", slices.Max(f.each(func(o outcome) float64 { return o.Residual })))
}

func (f figure) String() string { return f.times().asTime() }

func (s sample) median() float64 {
	if len(s) == 0 {
		return math.NaN()
	}
	sorted := slices.Sorted(slices.Values(s))
	return (sorted[len(s)/2] + sorted[(len(s)-1)/2]) / 2
}

func (s sample) spread() string {
	if len(s) < 2 || math.IsNaN(s.median()) {
		return ""
	}
	return fmt.Sprintf(" ±%.0f%%", 50*(slices.Max(s)-slices.Min(s))/s.median())
}

func (s sample) String() string { return number(s.median()) + s.spread() }

// asTime takes the sample as seconds.
func (s sample) asTime() string {
	switch median := s.median(); {
	case math.IsNaN(median):
		return missing
	case median < 1:
		return number(1000*median) + " ms" + s.spread()
	default:
		return number(median) + " s" + s.spread()
	}
}

// geometricMean is NaN if any number is, so that a failure cannot improve it.
func (s sample) geometricMean() float64 {
	if len(s) == 0 {
		return math.NaN()
	}
	return stat.GeometricMean(s, nil)
}

const missing = "n/a"

// number gives three significant digits, or all before the point.
func number(v float64) string {
	switch {
	case math.IsNaN(v):
		return missing
	case v >= 99.95:
		return fmt.Sprintf("%.0f", v)
	}
	return fmt.Sprintf("%#.3g", v)
}
