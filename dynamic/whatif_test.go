package dynamic_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/solver"
)

// A denseCase is a system in dense form, with the changes that have led to it.
type denseCase struct {
	a       *mat.Dense
	b       []float64
	absent  []int
	changes []dynamic.Change
	scaled  bool // as a whole, which is a change of high rank
}

func (d *denseCase) fork() *denseCase {
	return &denseCase{a: mat.DenseCopyOf(d.a), b: slices.Clone(d.b)}
}

func (d *denseCase) add(i, j int, v float64) {
	d.a.Set(i, j, d.a.At(i, j)+v)
	d.changes = append(d.changes, dynamic.SetEntry(i, j, d.a.At(i, j)))
}

// connect adds a link from i to j that leaves the sum of row i as it is.
func (d *denseCase) connect(i, j int, weight float64) {
	d.add(i, j, -weight)
	d.add(i, i, weight)
}

func (d *denseCase) disconnect(i, j int) {
	d.connect(i, j, d.a.At(i, j))
	d.connect(j, i, d.a.At(j, i))
}

func (d *denseCase) operator(t *testing.T) operators.Operator[float64] {
	t.Helper()
	op, err := operators.Linear(d.a, d.b)
	if err != nil {
		t.Fatal(err)
	}
	return op
}

// restricted returns the system with an identity row and column for each absent node.
func (d *denseCase) restricted() *denseCase {
	r, zero := d.fork(), make([]float64, len(d.b))
	for _, i := range d.absent {
		r.a.SetRow(i, zero)
		r.a.SetCol(i, zero)
		r.a.Set(i, i, 1)
		r.b[i] = 0
	}
	return r
}

// floatingParts returns the connected parts in which every row sums to zero, largest first.
func (d *denseCase) floatingParts() (parts [][]int) {
	seen := make([]bool, len(d.b))
	for root := range d.b {
		if seen[root] {
			continue
		}
		part, floating := []int{root}, true
		seen[root] = true
		for k := 0; k < len(part); k++ {
			row := d.a.RawRowView(part[k])
			floating = floating && math.Abs(floats.Sum(row)) < 1e-9
			for j, v := range row {
				if v != 0 && !seen[j] {
					seen[j], part = true, append(part, j)
				}
			}
		}
		if floating {
			parts = append(parts, part)
		}
	}
	slices.SortStableFunc(parts, func(a, b []int) int { return len(b) - len(a) })
	return parts
}

// leastNorm returns the least-squares solution of least norm.
func (d *denseCase) leastNorm() []float64 {
	var svd mat.SVD
	var x mat.VecDense
	svd.Factorize(d.a, mat.SVDThin)
	svd.SolveVecTo(&x, mat.NewVecDense(len(d.b), d.b), svd.Rank(1e-12))
	return x.RawVector().Data
}

// randomNetwork returns a random tree with a few more links, so that it has bridges and loops.
func randomNetwork(rng *rand.Rand, n, grounds int, symmetric bool) (d *denseCase, links [][2]int) {
	d = &denseCase{a: mat.NewDense(n, n, nil), b: make([]float64, n)}
	for k := 1; k < n+n/4; k++ {
		i := k
		if k >= n {
			i = 1 + rng.IntN(n-1)
		}
		j, weight := rng.IntN(i), math.Pow(10, 2*rng.Float64()-1)
		if d.connect(i, j, weight); !symmetric {
			weight *= 0.5 + rng.Float64()
		}
		d.connect(j, i, weight)
		links = append(links, [2]int{i, j})
	}
	for _, i := range rng.Perm(n)[:grounds] {
		d.add(i, i, 1)
	}
	for i := range n - 1 {
		d.b[i] = rng.NormFloat64()
		d.b[n-1] -= d.b[i]
	}
	return d, links
}

// randomCase makes one of every kind of change. All keep the sum of b.
func randomCase(t *testing.T, rng *rand.Rand, base *denseCase, links [][2]int) *denseCase {
	d, n := base.fork(), len(base.b)
	i, j := rng.IntN(n/2), n/2+rng.IntN(n/2)
	switch rng.IntN(9) {
	case 0:
		d.absent = []int{i, j}
		d.changes = append(d.changes, dynamic.Leave(i, j))
	case 1:
		d.b[i], d.b[j] = d.b[i]+1, d.b[j]-1
		d.changes = append(d.changes, dynamic.SetRHS(i, d.b[i]), dynamic.SetRHS(j, d.b[j]), dynamic.Workers(1))
	case 2:
		slices.Reverse(d.b)
		d.changes = append(d.changes, dynamic.ReplaceRHS(d.b))
	case 3:
		d.a.Scale(1.5, d.a)
		d.scaled = true
		d.changes = append(d.changes, dynamic.Replace(d.operator(t)))
	case 4:
		d.connect(i, j, 1)
		d.connect(j, i, 1)
	case 5:
		d.add(i, i, 1-floats.Sum(d.a.RawRowView(i))) // a new ground, if there was none
	case 6:
		for k := range n { // the first ground goes
			if sum := floats.Sum(d.a.RawRowView(k)); sum > 0.5 {
				d.add(k, k, -sum)
				break
			}
		}
	}
	for range rng.IntN(4) {
		link := links[rng.IntN(len(links))]
		d.disconnect(link[0], link[1])
	}
	return d
}

// study returns copies of all results.
func study(t *testing.T, base *denseCase, cases []*denseCase, settings *solver.Settings) (results []dynamic.Case) {
	t.Helper()
	var changes [][]dynamic.Change
	for _, d := range cases {
		changes = append(changes, d.changes)
	}
	err := dynamic.WhatIf(t.Context(), base.operator(t), slices.Values(changes), settings, func(c *dynamic.Case) error {
		if c.Number != len(results) {
			t.Errorf("case %d came in place %d", c.Number, len(results))
		}
		results = append(results, *c)
		results[len(results)-1].X = slices.Clone(c.X)
		return nil
	})
	if err != nil || len(results) != len(cases)+1 {
		t.Fatalf("%d results of %d cases, and error %v", len(results), len(cases), err)
	}
	return results
}

func checkCase(t *testing.T, got dynamic.Case, d *denseCase, baseFloats bool, baseX []float64) {
	t.Helper()
	d = d.restricted()
	parts := d.floatingParts()
	if baseFloats && len(slices.Concat(parts...)) == len(d.b) {
		if len(parts) > 1 && len(parts[0]) == len(parts[1]) {
			return // either half may be named
		}
		parts = parts[1:]
	}
	if cutOff := slices.Sorted(slices.Values(slices.Concat(parts...))); len(cutOff) > 0 {
		if got.Status != dynamic.CutOff || !slices.Equal(got.CutOff, cutOff) || got.X != nil || !errors.Is(got.Err, solver.ErrSingular) {
			t.Errorf("case %d: %s with %v cut off, want %v", got.Number, got.Status, got.CutOff, cutOff)
		}
		return
	}
	want := d.leastNorm()
	slack := 1e-5 * floats.Norm(want, math.Inf(1))
	if got.Status != solver.Converged || got.Err != nil || !(got.Residual <= 1e-8) || !floats.EqualApprox(got.X, want, slack) {
		t.Fatalf("case %d: %s (%v) by %s, x = %v, want %v", got.Number, got.Status, got.Err, got.Why, got.X, want)
	}
	change := floats.Distance(want, baseX, math.Inf(1))
	if at := got.MaxChangeAt; math.Abs(got.MaxChange-change) > slack || at >= 0 && math.Abs(want[at]-baseX[at]) < change-slack {
		t.Errorf("case %d: a change of %g in row %d, want %g", got.Number, got.MaxChange, at, change)
	}
}

func TestWhatIfAgreesWithDenseSolves(t *testing.T) {
	for _, network := range []struct {
		grounds   int
		symmetric bool
	}{{1, true}, {3, true}, {0, true}, {2, false}} {
		for name, settings := range map[string]*solver.Settings{"shared": nil, "ordinary": {Method: solver.GMRES}, "no memory": {MemoryLimit: 1}} {
			t.Run(fmt.Sprint(network, name), func(t *testing.T) {
				for seed := range uint64(3) {
					rng := rand.New(rand.NewPCG(seed, 1))
					base, links := randomNetwork(rng, 25, network.grounds, network.symmetric)
					cases := []*denseCase{base.fork()}
					for range 50 {
						cases = append(cases, randomCase(t, rng, base, links))
					}
					baseX := base.leastNorm()
					for k, got := range study(t, base, cases[1:], settings) {
						checkCase(t, got, cases[k], network.grounds == 0, baseX)
						shared := strings.Contains(got.Why, "cases share") || strings.Contains(got.Why, "of the base")
						if settings == nil && !shared && got.Status != dynamic.CutOff && !cases[k].scaled {
							t.Errorf("case %d took a solve of its own", k)
						}
					}
				}
			})
		}
	}
}

// groundedPath returns the Laplacian of a path of n nodes, the first of them grounded, with a load on the last.
func groundedPath(n int) *denseCase {
	d := &denseCase{a: mat.NewDense(n, n, nil), b: make([]float64, n)}
	for i := 1; i < n; i++ {
		d.connect(i, i-1, 1)
		d.connect(i-1, i, 1)
	}
	d.add(0, 0, 1)
	d.b[n-1] = 1
	return d
}

func TestWhatIfNamesCauses(t *testing.T) {
	base := groundedPath(3)
	singular, rounded, grown, after := base.fork(), base.fork(), groundedPath(4), base.fork()
	singular.add(0, 0, -1.5) // the rows become (1/2, −1, 0), (−1, 3, −1) and (0, −1, 1)
	singular.add(1, 1, 1)
	rounded.disconnect(1, 2)
	rounded.add(2, 2, 1e-15)
	grown.changes = []dynamic.Change{dynamic.Replace(grown.operator(t)), dynamic.Leave(3)}
	after.add(0, 0, 1)
	got := study(t, base, []*denseCase{singular, rounded, grown, after}, &solver.Settings{Workers: 1})
	if c := got[1]; c.Status != dynamic.Singular || !errors.Is(c.Err, solver.ErrSingular) || !errors.Is(c.Err, solver.ErrNotConverged) || !math.IsNaN(c.MaxChange) {
		t.Errorf("a singular case is %s: %v", c.Status, c.Err)
	}
	if c := got[2]; c.Status != dynamic.CutOff || !slices.Equal(c.CutOff, []int{2}) {
		t.Errorf("rounding on the diagonal holds a row: %s, %v", c.Status, c.CutOff)
	}
	if c := got[3]; !slices.Equal(c.X, make([]float64, 4)) || math.Abs(c.MaxChange-3) > 1e-12 || c.MaxChangeAt != 2 {
		t.Errorf("a larger matrix gives %v, a change of %g in row %d", c.X, c.MaxChange, c.MaxChangeAt)
	}
	if c := got[4]; !floats.EqualApprox(c.X, []float64{0.5, 1.5, 2.5}, 1e-12) {
		t.Errorf("the next case gives %v", c.X)
	}
}

func TestWhatIfUnderSyncGivesTheSameBytes(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 1))
	base, links := randomNetwork(rng, 40, 2, true)
	var cases []*denseCase
	for range 40 {
		cases = append(cases, randomCase(t, rng, base, links))
	}
	for _, method := range []solver.Method{solver.Auto, solver.CG} {
		one := study(t, base, cases, &solver.Settings{Method: method, Schedule: solver.Sync, Workers: 1})
		for k, c := range study(t, base, cases, &solver.Settings{Method: method, Schedule: solver.Sync, Workers: 3}) {
			if !slices.Equal(c.X, one[k].X) || c.X != nil && c.Residual != one[k].Residual {
				t.Errorf("%s: case %d differs", method, k)
			}
		}
	}
}

func TestWhatIfEndsEarly(t *testing.T) {
	errEnough := errors.New("enough")
	const last = 7
	for name, test := range map[string]struct {
		change dynamic.Change // of the case after the last
		atLast func(cancel func()) error
		want   error // nil for any
	}{
		"invalid change": {change: dynamic.Leave(99)},
		"visit fails":    {atLast: func(func()) error { return errEnough }, want: errEnough},
		"visit panics":   {atLast: func(func()) error { panic(errEnough) }, want: errEnough},
		"canceled":       {atLast: func(cancel func()) error { cancel(); return nil }, want: context.Canceled},
	} {
		endless := func(yield func([]dynamic.Change) bool) {
			for k := 1; ; k++ {
				change := dynamic.SetRHS(0, float64(k))
				if k == last+1 && test.atLast == nil {
					change = test.change
				}
				if !yield([]dynamic.Change{change}) {
					return
				}
			}
		}
		ctx, cancel := context.WithCancel(t.Context())
		visited := 0
		err := dynamic.WhatIf(ctx, groundedPath(5).operator(t), endless, nil, func(c *dynamic.Case) error {
			if visited = c.Number; visited == last && test.atLast != nil {
				return test.atLast(cancel)
			}
			return nil
		})
		if cancel(); err == nil || test.want != nil && !errors.Is(err, test.want) || visited < last || visited > last && name != "canceled" {
			t.Errorf("%s: error %v after case %d", name, err, visited)
		}
	}
}

func TestWhatIfStopsAtABaseWithoutAnAnswer(t *testing.T) {
	base := groundedPath(4)
	base.add(0, 0, -1)
	var statuses []solver.Status
	err := dynamic.WhatIf(t.Context(), base.operator(t), slices.Values([][]dynamic.Change{nil}), nil, func(c *dynamic.Case) error {
		statuses = append(statuses, c.Status)
		return nil
	})
	if !errors.Is(err, solver.ErrSingular) || !slices.Equal(statuses, []solver.Status{dynamic.Singular}) {
		t.Errorf("statuses %v, and error %v", statuses, err)
	}
}

func ExampleWhatIf() {
	// Three buses in a row, of which the first is grounded and the last has a load.
	a := mat.NewDense(3, 3, []float64{2, -1, 0, -1, 2, -1, 0, -1, 1})
	op, err := operators.Linear(a, []float64{0, 0, 1})
	if err != nil {
		panic(err)
	}
	cases := [][]dynamic.Change{
		{dynamic.SetRHS(2, 2)},
		{dynamic.SetEntry(0, 1, 0), dynamic.SetEntry(1, 0, 0), dynamic.SetEntry(0, 0, 1), dynamic.SetEntry(1, 1, 1)},
	}
	err = dynamic.WhatIf(context.Background(), op, slices.Values(cases), nil, func(c *dynamic.Case) error {
		fmt.Printf("case %d: %s, x = %.3g, cut off %v\n", c.Number, c.Status, c.X, c.CutOff)
		return nil
	})
	if err != nil {
		panic(err)
	}
	// Output:
	// case 0: converged, x = [1 2 3], cut off []
	// case 1: converged, x = [2 4 6], cut off []
	// case 2: cut-off, x = [], cut off [1 2]
}
