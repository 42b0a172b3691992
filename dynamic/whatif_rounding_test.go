package dynamic_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/solver"
	"github.com/asolve/asolve/sparse"
)

// saved returns a value as a file holds it that was written with the given verb.
func saved(format string, v float64) float64 {
	if format == "float32" {
		return float64(float32(v))
	}
	v, _ = strconv.ParseFloat(fmt.Sprintf(format, v), 64)
	return v
}

func (d *denseCase) save(format string) {
	d.a.Apply(func(_, _ int, v float64) float64 { return saved(format, v) }, d.a)
}

// A circuit joins two buses, or a bus to the slack if j is negative.
type circuit struct {
	i, j      int
	reactance float64
}

func gridOf(buses int, circuits []circuit) *denseCase {
	d := &denseCase{a: mat.NewDense(buses, buses, nil), b: slices.Repeat([]float64{-0.2}, buses)}
	for _, c := range circuits {
		d.addCircuit(c, 1/c.reactance)
	}
	return d
}

func (d *denseCase) addCircuit(c circuit, weight float64) {
	if c.j < 0 {
		d.add(c.i, c.i, weight)
		return
	}
	d.connect(c.i, c.j, weight)
	d.connect(c.j, c.i, weight)
}

var fileFormats = []string{"%.17g", "%.15g", "%.8g", "%.5g", "%.4e", "%.4f", "%.3f", "float32"}

func TestWhatIfSeesThroughCancellation(t *testing.T) {
	for _, format := range fileFormats {
		for _, far := range []int{0, -1} { // the two circuits lead to a bus, or are the ground
			double := []circuit{{1, far, 0.13}, {1, far, 0.17}}
			base := gridOf(3, append([]circuit{{0, -1, 0.1}, {2, 1, 0.23}}, double...))
			base.save(format)
			both, one := base.fork(), base.fork()
			one.addCircuit(double[0], -1/double[0].reactance)
			for _, c := range double {
				both.addCircuit(c, -saved(format, 1/c.reactance))
			}
			got := study(t, base, []*denseCase{both, one}, nil)
			if !slices.Equal(got[1].CutOff, []int{1, 2}) || got[2].Status != solver.Converged {
				t.Errorf("%s, to %d: without both circuits %s %v, and without one %s", format, far, got[1].Status, got[1].CutOff, got[2].Status)
			}
		}
	}
}

func TestWhatIfJudgesRoundingByTheDigitsOfTheFile(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 1))
	for _, format := range fileFormats {
		for trial := range 12 {
			chain := []circuit{{0, -1, 0.1}, {1, 0, 0.3}, {2, 1, 0.13}}
			if trial > 0 {
				chain = chain[:1]
				for i := range 1 + 3*trial {
					chain = append(chain, circuit{i + 1, i, math.Pow(10, -2*rng.Float64())})
				}
			}
			base := gridOf(len(chain), chain)
			base.save(format)
			var outages []*denseCase
			for _, c := range chain[1:] {
				d := base.fork()
				d.disconnect(c.i, c.j)
				outages = append(outages, d)
			}
			for k, got := range study(t, base, outages, nil)[1:] {
				if len(got.CutOff) != len(chain)-1-k {
					t.Fatalf("%s, chain %d: without link %d it is %s, with %v cut off", format, trial, k, got.Status, got.CutOff)
				}
			}
		}
	}
}

func TestWhatIfTakesExactWeakGroundsAtTheirWord(t *testing.T) {
	for name, test := range map[string]struct{ weight, leak float64 }{
		"a leak beside links of 1":          {1, 1e-4},
		"a leak of one bit":                 {1, 0x1p-27},
		"a leak of a far lower bit":         {3, 0x1p-30},
		"a leak among whole numbers":        {1234, 1},
		"a leak far above the last digit":   {1.2345, 0.01},
		"a small leak in a file of doubles": {1.0 / 3, 3e-7},
	} {
		base := gridOf(3, []circuit{{0, -1, 1}})
		base.addCircuit(circuit{i: 1, j: 0}, test.weight)
		base.addCircuit(circuit{i: 2, j: 1}, test.weight)
		base.add(2, 2, test.leak)
		if _, exponent := math.Frexp(test.leak); test.leak != math.Ldexp(0.5, exponent) {
			base.save("%.15g")
		}
		cut := base.fork()
		cut.disconnect(0, 1)
		got := study(t, base, []*denseCase{cut}, &solver.Settings{Tolerance: 1e-6})[1]
		if got.Status != solver.Converged || math.Abs(got.X[2]*test.leak/-0.4-1) > 1e-4 {
			t.Errorf("%s: %s, x = %v", name, got.Status, got.X)
		}
	}
}

func TestWhatIfTakesALeakInTheLastDigitAmongRowsThatBalance(t *testing.T) {
	const buses, leak = 30, 0.001
	base := gridOf(buses, []circuit{{0, -1, 1}})
	for i := 1; i < buses; i++ {
		base.addCircuit(circuit{i: i, j: i - 1}, 1.01+0.07*float64(i))
	}
	base.add(9, 9, leak)
	base.save("%.3f")
	cut := base.fork()
	cut.disconnect(0, 1)
	got := study(t, base, []*denseCase{cut}, nil)[1]
	if got.Status != solver.Converged || math.Abs(got.X[9]*leak/(-0.2*(buses-1))-1) > 1e-6 {
		t.Errorf("%s, x = %v", got.Status, got.X)
	}
}

func TestWhatIfKeepsAGroundThatReplacesAPenalty(t *testing.T) {
	base := groundedPath(3)
	base.a.Set(0, 0, 1e20)
	softer := base.fork()
	softer.changes = []dynamic.Change{dynamic.SetEntry(0, 0, 3)}
	if got := study(t, base, []*denseCase{softer}, nil)[1]; got.Status != solver.Converged || math.Abs(got.X[2]-2.5) > 1e-9 {
		t.Errorf("%s, x = %v", got.Status, got.X)
	}
}

func TestWhatIfTakesAMatrixInOtherUnitsForNoCancellation(t *testing.T) {
	base := groundedPath(3)
	small := base.fork()
	small.a.Scale(1e-15, small.a)
	small.changes = []dynamic.Change{dynamic.Replace(small.operator(t))}
	if got := study(t, base, []*denseCase{small}, nil)[1]; got.Status != solver.Converged || math.Abs(got.X[2]/3e15-1) > 1e-9 {
		t.Errorf("%s, x = %v", got.Status, got.X)
	}
}

// A small cube hangs on a weak link to each side of a large one, which is held at 1 and at 0.
// Without the first link it falls to 0, although the base's x leaves next to no residual.
func TestWhatIfSeesTheLossOfAWeakLink(t *testing.T) {
	const side, small, weak = 12, 3, 1e-7
	large, n := side*side*side, side*side*side+small*small*small
	a, b := sparse.NewTriplets(n, n), make([]float64, n)
	link := func(i, j int, weight float64) {
		a.Add(i, i, weight)
		a.Add(j, j, weight)
		a.Add(i, j, -weight)
		a.Add(j, i, -weight)
	}
	for first, m := range map[int]int{0: side, large: small} {
		for i := range m * m * m {
			for _, stride := range []int{1, m, m * m} {
				if i/stride%m > 0 {
					link(first+i, first+i-stride, 1)
				}
			}
		}
	}
	for i := range side * side {
		a.Add(i, i, 1)
		a.Add(large-1-i, large-1-i, 1)
		b[i] = 1
	}
	link(0, large, weak)
	link(large-1, n-1, weak)
	op := must(operators.Linear(a, b))
	cut := []dynamic.Change{dynamic.SetEntry(0, large, 0), dynamic.SetEntry(large, 0, 0), dynamic.AddEntry(0, 0, -weak), dynamic.AddEntry(large, large, -weak)}
	for _, settings := range []*solver.Settings{nil, {ExpectedSolves: 1}, {Precond: solver.AMG}} {
		err := dynamic.WhatIf(t.Context(), op, slices.Values([][]dynamic.Change{cut}), settings, func(c *dynamic.Case) error {
			// The small cube goes from the middle to the potential of the last layer.
			if want := 0.5 - 1.0/(side+1); c.Number == 1 && (!(math.Abs(c.MaxChange-want) < 1e-5) || c.MaxChangeAt < large) {
				t.Errorf("%s by %s: a change of %g in row %d, want %g", c.Status, c.Why, c.MaxChange, c.MaxChangeAt, want)
			}
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
	}
}

func TestWhatIfLetsAWeakLinkHoldAPartThatFloated(t *testing.T) {
	base := gridOf(4, []circuit{{0, -1, 1}, {1, 0, 1}, {3, 2, 1}})
	base.b = []float64{0, 1, 0, 0}
	held := base.fork()
	held.addCircuit(circuit{i: 2, j: 1}, 0x1p-32)
	if got := study(t, base, []*denseCase{held}, nil)[1]; got.Err != nil || math.Abs(got.X[3]-2) > 1e-5 {
		t.Errorf("%s, x = %v", got.Status, got.X)
	}
}
