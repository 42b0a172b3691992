package dynamic_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/solver"
	"github.com/asolve/asolve/sparse"
)

// A delicate system has an error that a small residual does not show. Its entries and its solution
// have so few bits that b = Ax is exact, so x is the reference, whatever the condition number.
type delicate struct {
	*sparse.Triplets
	random *rand.Rand
	x      []float64
	// weak is the size of the ties that decide the last unknown.
	weak float64
}

// newDelicate returns an empty system. Its solution is rough, on a level that differs between parts of the given size.
func newDelicate(random *rand.Rand, n, part int, weak float64) *delicate {
	d := &delicate{sparse.NewTriplets(n, n), random, make([]float64, n), weak}
	roughness := random.IntN(2) * 8
	for i := range d.x {
		d.x[i] = float64(8*(1+i/part%3) + random.IntN(roughness+1))
	}
	return d
}

// move adds a rate from i to j, and link one in each direction.
func (d *delicate) move(i, j int, rate float64) {
	d.Add(i, i, rate)
	d.Add(i, j, -rate)
}

func (d *delicate) link(i, j int, weight float64) {
	d.move(i, j, weight)
	d.move(j, i, weight)
}

// grid links a cube of so many dimensions, from the given row on.
func (d *delicate) grid(first, side, dimensions int, weight func(i, j int) float64) {
	for i := range power(side, dimensions) {
		for axis := range dimensions {
			if stride := power(side, axis); i/stride%side < side-1 {
				d.link(first+i, first+i+stride, weight(i, i+stride))
			}
		}
	}
}

// expander adds random moves among so many rows from the first.
func (d *delicate) expander(first, count int, add func(i, j int, weight float64)) {
	for i := range count {
		add(first+i, first+(i+1)%count, 1)
		add(first+i, first+d.random.IntN(count), 1)
		add(first+i, first+d.random.IntN(count), 1)
	}
}

func unit(int, int) float64 { return 1 }

func power(base, exponent int) int {
	return int(math.Round(math.Pow(float64(base), float64(exponent))))
}

func sideOf(n, dimensions int) int { return int(math.Pow(float64(n), 1/float64(dimensions)) + 0.5) }

// tiny returns a power of two between 2^-least and 2^-most.
func tiny(random *rand.Rand, least, most int) float64 {
	return math.Ldexp(1, -least-random.IntN(most-least+1))
}

// heldLaplacian is that of a grid which is held at zero all around.
func heldLaplacian(side, dimensions int) *sparse.CSR {
	n := power(side, dimensions)
	entries := sparse.NewTriplets(n, n)
	for i := range n {
		entries.Add(i, i, float64(2*dimensions))
		for axis := range dimensions {
			if stride := power(side, axis); i/stride%side < side-1 {
				entries.Add(i, i+stride, -1)
				entries.Add(i+stride, i, -1)
			}
		}
	}
	return must(entries.CSR())
}

func weaklyLinked(dimensions int) func(*rand.Rand, int) *delicate {
	return func(random *rand.Rand, n int) *delicate {
		side := sideOf(n/2, dimensions)
		half := power(side, dimensions)
		d := newDelicate(random, 2*half, half, tiny(random, 8, 34))
		d.grid(0, side, dimensions, unit)
		d.grid(half, side, dimensions, unit)
		for i := range half {
			d.Add(i, i, 1)
		}
		d.link(random.IntN(half), half+random.IntN(half), d.weak)
		return d
	}
}

func squaredLaplacian(dimensions, largest int) func(*rand.Rand, int) *delicate {
	return func(random *rand.Rand, n int) *delicate {
		l := heldLaplacian(sideOf(min(n, largest), dimensions), dimensions)
		n, _ = l.Dims()
		d := newDelicate(random, n, n/2, 0x1p-20)
		must(sparse.Mul(l, l)).DoNonZero(d.Add)
		return d
	}
}

var delicateFamilies = map[string]func(random *rand.Rand, n int) *delicate{
	"weak link in the plane": weaklyLinked(2),
	"weak link in space":     weaklyLinked(3),
	"beam":                   squaredLaplacian(1, 2000),
	"plate":                  squaredLaplacian(2, 40_000),
	"weak ground": func(random *rand.Rand, n int) *delicate {
		side := sideOf(n, 3)
		d := newDelicate(random, power(side, 3), n/2, tiny(random, 4, 34))
		d.grid(0, side, 3, unit)
		d.Add(0, 0, d.weak)
		return d
	},
	"stiff inclusions": func(random *rand.Rand, n int) *delicate {
		side := sideOf(n, 3)
		d := newDelicate(random, power(side, 3), 4*side*side, tiny(random, 12, 32))
		inside := func(i int) bool { return i%side%4 > 0 && i/side%side%4 > 0 && i/side/side%4 > 0 }
		d.grid(0, side, 3, func(i, j int) float64 {
			if inside(i) && inside(j) {
				return 1
			}
			return d.weak
		})
		for i := range side * side {
			d.Add(i, i, 1)
		}
		return d
	},
	"layers": func(random *rand.Rand, n int) *delicate {
		side := sideOf(n, 3)
		d := newDelicate(random, power(side, 3), side*side, tiny(random, 10, 32))
		d.grid(0, side, 3, func(i, j int) float64 {
			if j-i == side*side {
				return d.weak
			}
			return 1
		})
		d.Add(0, 0, 1)
		return d
	},
	"slow chain": func(random *rand.Rand, n int) *delicate {
		const clusters = 40
		size := min(n, 8000)/clusters + 2
		d := newDelicate(random, clusters*size, size, tiny(random, 12, 30))
		for c := range clusters {
			d.expander(c*size, size, d.move)
			if c > 0 {
				d.move(c*size, c*size-1, d.weak)
				d.move(c*size-2, c*size+1, d.weak)
			}
		}
		d.Add(0, 0, d.weak)
		return d
	},
	"drift into a trap": func(random *rand.Rand, n int) *delicate {
		side := sideOf(min(n, 8000), 3)
		depth := min(side-1, 8+random.IntN(8))
		d := newDelicate(random, power(side, 3), depth*side*side, 0x1p-20)
		d.grid(0, side, 3, unit)
		for i := range depth * side * side {
			d.move(i, i+side*side, 3)
		}
		for i := range side * side {
			d.Add(i, i, 1)
		}
		return d
	},
	"two small worlds": func(random *rand.Rand, n int) *delicate {
		half := min(n, 12_000) / 2
		d := newDelicate(random, 2*half, half, tiny(random, 0, 24))
		d.expander(0, half, d.link)
		d.expander(half, half, d.link)
		d.link(0, half, d.weak)
		for i := range half {
			d.Add(i, i, 1)
		}
		return d
	},
	"a pair among dominant rows": func(random *rand.Rand, n int) *delicate {
		side := sideOf(n, 2)
		d := newDelicate(random, side*side+2, side*side, tiny(random, 20, 36))
		d.grid(0, side, 2, unit)
		for i := range side * side {
			d.Add(i, i, 2)
		}
		d.link(side*side, side*side+1, 1)
		d.link(side*side, 0, d.weak)
		return d
	},
	"mixed units": func(random *rand.Rand, n int) *delicate {
		l := heldLaplacian(sideOf(n, 3), 3)
		n, _ = l.Dims()
		d, units := newDelicate(random, n, n/2, 0x1p-20), make([]float64, n)
		for i := range units {
			units[i] = math.Ldexp(1, 12*(i%3)-12)
		}
		l.DoNonZero(func(i, j int, v float64) { d.Add(i, j, units[i]*v*units[j]) })
		return d
	},
	"near resonance": func(random *rand.Rand, n int) *delicate {
		side := sideOf(n, 2)
		d := newDelicate(random, side*side, side*side/2, tiny(random, 16, 32))
		heldLaplacian(side, 2).DoNonZero(d.Add)
		mode := float64(1 + random.IntN(3))
		eigenvalue := 4 - 2*math.Cos(math.Pi/float64(side+1)) - 2*math.Cos(mode*math.Pi/float64(side+1))
		for i := range side * side {
			d.Add(i, i, -math.Round(eigenvalue/d.weak)*d.weak)
		}
		return d
	},
}

// The sizes lie on both sides of those at which answers are polished, a sample stands in for the
// facts, iterations beat factors, and changes are followed locally.
var delicateSizes = []int{250, 2500, 14_000, 70_000}

func TestDelicateSystemsAreSolvedAccurately(t *testing.T) {
	for name, draw := range delicateFamilies {
		for k, n := range delicateSizes {
			if testing.Short() && n > 1000 {
				break
			}
			t.Run(fmt.Sprint(name, "/", n), func(t *testing.T) {
				t.Parallel()
				expectAccurate(t, draw(rand.New(rand.NewPCG(uint64(k), uint64(len(name)))), n), nil)
			})
		}
	}
}

func TestDelicateSystemsUnderNamedMethods(t *testing.T) {
	for _, name := range []string{"weak link in space", "weak ground", "a pair among dominant rows", "slow chain"} {
		for k, settings := range []solver.Settings{{Tolerance: 1e-8}, {Method: solver.Direct}, {Precond: solver.AMG}, {Method: solver.GMRES}} {
			t.Run(fmt.Sprint(name, "/", k), func(t *testing.T) {
				expectAccurate(t, delicateFamilies[name](rand.New(rand.NewPCG(uint64(k), 1)), 1500), &settings)
			})
		}
	}
}

// expectAccurate reaches the system by a solve, by an epoch and by a case. The last two take away a
// ground that had pulled the last unknown elsewhere, so that the old answer may still have a small residual.
func expectAccurate(t *testing.T, d *delicate, settings *solver.Settings) {
	a, n := must(d.CSR()), len(d.x)
	b := make([]float64, n)
	a.DoNonZero(func(i, j int, v float64) { b[i] += v * d.x[j] })
	check := func(way string, x []float64, report solver.Report, err error) {
		t.Helper()
		if err != nil {
			t.Errorf("%s, weak %g: %v (%s)", way, d.weak, err, report.Why)
		} else if miss := floats.Distance(x, d.x, math.Inf(1)) / floats.Max(d.x); !(miss <= 1e-6) {
			t.Errorf("%s, weak %g: the error is %.1e, and is estimated at %.1e (%s)", way, d.weak, miss, report.ErrorEstimate, report.Why)
		}
	}
	result, err := solver.Solve(t.Context(), a, b, settings)
	check("solve", result.X, result.Report, err)

	last, ground := n-1, []float64{d.weak, 1}[d.random.IntN(2)]
	d.Add(last, last, ground)
	pulled := slices.Clone(b)
	pulled[last] -= ground * d.x[last]
	base := must(operators.Linear(must(d.CSR()), pulled))
	changes := []dynamic.Change{dynamic.SetEntry(last, last, a.At(last, last)), dynamic.SetRHS(last, b[last])}

	system := must(dynamic.Start(t.Context(), base, nil, settings))
	defer system.Close()
	if _, err := system.Epoch().Wait(t.Context()); err != nil {
		t.Fatalf("the base: %v", err)
	}
	snapshot, err := must(system.Apply(changes...)).Wait(t.Context())
	check("epoch", snapshot.X(), snapshot.Report, err)

	var study solver.Settings
	if settings != nil {
		study = *settings
	}
	study.ExpectedSolves = 1
	err = dynamic.WhatIf(t.Context(), base, slices.Values([][]dynamic.Change{changes}), &study, func(c *dynamic.Case) error {
		if c.Number == 1 {
			check("case", c.X, c.Report, c.Err)
		}
		return nil
	})
	if err != nil {
		t.Error(err)
	}
}

// A small grid hangs between the two sides of a large one, and then loses its link to the side that is held at 1.
func TestAnEpochDoesNotKeepAStaleAnswer(t *testing.T) {
	const small, weak = 10, 1e-7
	side := 200
	if testing.Short() {
		side = 20
	}
	large := side * side
	d, b := newDelicate(rand.New(rand.NewPCG(1, 1)), large+small*small, 1, weak), make([]float64, large+small*small)
	d.grid(0, side, 2, unit)
	d.grid(large, small, 2, unit)
	for i := range side {
		d.Add(i, i, 1)
		d.Add(large-1-i, large-1-i, 1)
		b[i] = 1
	}
	d.link(0, large, weak)
	d.link(large-1, len(b)-1, weak)
	for _, settings := range []solver.Settings{{}, {Method: solver.Direct}, {Precond: solver.AMG}} {
		system := begin(t, linearOp(d.Triplets, b), &settings)
		before := answer(t, system.Epoch()).At(large)
		after := answer(t, apply(t, system,
			dynamic.AddEntry(0, 0, -weak), dynamic.AddEntry(large, large, -weak), dynamic.SetEntry(0, large, 0), dynamic.SetEntry(large, 0, 0)))
		if math.Abs(before-0.5) > 1e-5 || math.Abs(after.At(large)-after.At(large-1)) > 1e-6 {
			t.Errorf("the small grid goes from %g to %g, by %s", before, after.At(large), after.Why)
		}
	}
}

func TestLosingTheLastGroundGivesZeroMean(t *testing.T) {
	for _, side := range []int{4, 90} {
		for _, settings := range []solver.Settings{{}, {Precond: solver.AMG}} {
			n := side * side
			d, b := newDelicate(rand.New(rand.NewPCG(1, 1)), n, 1, 1), make([]float64, n)
			d.grid(0, side, 2, unit)
			d.Add(0, 0, 1)
			b[1], b[n-1] = 1, -1
			system := begin(t, linearOp(d.Triplets, b), &settings)
			answer(t, system.Epoch())
			if x := answer(t, apply(t, system, dynamic.AddEntry(0, 0, -1))).X(); math.Abs(floats.Sum(x)) > 1e-12*floats.Norm(x, 1) {
				t.Errorf("side %d: x adds up to %g", side, floats.Sum(x))
			}
		}
	}
}
