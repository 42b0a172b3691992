package direct

import (
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/gallery"
	"github.com/asolve/asolve/sparse"
)

// randomEdit changes a in one of the ways that users do, and returns the entries that differ.
func randomEdit(rng *rand.Rand, a, original *mat.Dense) (entries []paged.Entry) {
	n, _ := a.Dims()
	before := mat.DenseCopyOf(a)
	i, j := rng.IntN(n), rng.IntN(n)
	switch rng.IntN(12) {
	case 0: // a node leaves
		a.SetRow(i, make([]float64, n))
		a.SetCol(i, make([]float64, n))
		a.Set(i, i, 1)
	case 1:
		a.Copy(original)
	case 2:
		a.Scale(1.01, a)
	case 3, 4:
		if i != j {
			addLink(a, i, j, rng.Float64())
		}
	case 5:
		if rng.IntN(4) == 0 {
			a.Set(i, j, rng.NormFloat64())
		}
	case 6:
		v := 5 * rng.NormFloat64()
		a.Set(i, j, a.At(i, j)+v)
		a.Set(j, i, a.At(j, i)+v)
	default:
		for range 1 + rng.IntN(5) {
			k := rng.IntN(n)
			a.Set(k, k, a.At(k, k)+rng.Float64())
		}
	}
	for i := range n {
		for j := range n {
			if v := a.At(i, j); v != before.At(i, j) {
				entries = append(entries, paged.Entry{Row: i, Col: j, Value: v, Remove: v == 0})
			}
		}
	}
	return entries
}

func TestUpdatesAgreeWithDenseLU(t *testing.T) {
	levels := map[Level]int{}
	eachFamily(t, func(t *testing.T, fam family, rng *rand.Rand) {
		for trial := range 4 {
			original := fam.make(rng, 5+25*trial)
			a, m := mat.DenseCopyOf(original), pagedOf(original)
			f := factor(t, nil, m, FactorOptions{})
			for step := range 30 {
				next := m.With(randomEdit(rng, a, original))
				change, _ := next.Since(m)
				if m = next; step%3 == 2 {
					levels[must(f.Refactor(t.Context(), m)).Level]++
				} else {
					levels[must(f.Update(t.Context(), m, change)).Level]++
				}
				checkSolves(t, rng, f, a, 1e-9)
				checkSummary(t, f, a)
			}
		}
	})
	for level := Kept; level <= Reordered; level++ {
		if levels[level] == 0 {
			t.Errorf("no update was %v: %v", level, levels)
		}
	}
}

func TestLocalChangesOfLargeFactors(t *testing.T) {
	team := par.NewTeam(2)
	defer team.Close()
	for name, a := range large() {
		t.Run(name, func(t *testing.T) {
			rng, f := rand.New(rand.NewPCG(8, 9)), factor(t, team, a, FactorOptions{})
			for range 3 {
				i := rng.IntN(a.Len())
				a = a.With([]paged.Entry{{Row: i, Col: i, Value: a.At(i, i) + 1}})
				if reuse := must(f.Update(t.Context(), a, paged.Change{})); reuse.Level != Corrected || reuse.Rank != 1 {
					t.Errorf("one new diagonal entry gives %+v", reuse)
				}
				checkResidual(t, f, a)
				if f.scalars != nil {
					must(f.Refactor(t.Context(), a))
					continue
				}
				// In so small a cube the path to the root is most of the work, so Refactor would redo all.
				outdated, _ := f.partialWork(f.deltas)
				f.forget()
				if err := f.fronts.factorize(t.Context(), team, a, f.fronts.markOutdated(outdated), 0); err != nil {
					t.Fatal(err)
				}
				f.factored, f.current = a, a
				checkResidual(t, f, a)
			}
			for epoch := 1; epoch <= 2; epoch++ {
				for range 3 {
					i := rng.IntN(a.Len())
					a = a.With([]paged.Entry{{Row: i, Col: i, Value: a.At(i, i) + 1}})
				}
				if reuse := must(f.Update(t.Context(), a, paged.Change{})); reuse.Rank != 3*epoch {
					t.Errorf("%d new diagonal entries give %+v", 3*epoch, reuse)
				}
				checkResidual(t, f, a)
			}
		})
	}
}

func linkDeltas(i, j int32, weight float64) []delta {
	return []delta{{i, i, weight}, {j, j, weight}, {i, j, -weight}, {j, i, -weight}}
}

func TestOutagesKeepRankOne(t *testing.T) {
	const side = 40
	a := paged.MatrixOf(gallery.Diffusion([]int{side, side}, slices.Repeat([]float64{1}, side*side)))
	f, restore := factor(t, nil, a, FactorOptions{}), []delta(nil)
	for epoch := range int32(200) {
		i := 7 * epoch / side * side
		weight, old := -a.At(int(i), int(i+1))/3, a
		for _, d := range append(restore, linkDeltas(i, i+1, -weight)...) {
			a = a.With([]paged.Entry{{Row: int(d.Row), Col: int(d.Col), Value: a.At(int(d.Row), int(d.Col)) + d.Value}})
		}
		restore = linkDeltas(i, i+1, weight)
		change, _ := a.Since(old)
		if reuse := must(f.Update(t.Context(), a, change)); reuse.Level > Corrected || reuse.Rank != 1 {
			t.Fatalf("epoch %d gives %+v", epoch, reuse)
		}
	}
	checkResidual(t, f, a)
}

func TestConditionFollowsACorrectionThatChangesTheScale(t *testing.T) {
	const side = 40
	a := paged.MatrixOf(gallery.Diffusion([]int{side, side}, slices.Repeat([]float64{1}, side*side)))
	f := factor(t, nil, a, FactorOptions{})
	held := a.With([]paged.Entry{{Row: 7, Col: 7, Value: 1e12}})
	if reuse := must(f.Update(t.Context(), held, paged.Change{})); reuse.Level != Corrected {
		t.Fatalf("the update is %+v", reuse)
	}
	if got, want := f.Condition(), factor(t, nil, held, FactorOptions{}).Condition(); got > 10*want {
		t.Errorf("the condition is %g, and that of fresh factors is %g", got, want)
	}
}

func TestCutBridgeIsNoCorrection(t *testing.T) {
	// A grounded ring, from which a chain hangs.
	const ring, n = 30, 45
	rng, a := rand.New(rand.NewPCG(1, 5)), mat.NewDense(n, n, nil)
	a.Set(0, 0, 1)
	ends := [][2]int{{0, ring - 1}}
	for i := range n - 1 {
		ends = append(ends, [2]int{i, i + 1})
	}
	for _, e := range ends {
		addLink(a, e[0], e[1], 0.01+10*rng.Float64())
	}
	base := pagedOf(a)
	for _, e := range ends {
		f, changed := factor(t, nil, base, FactorOptions{}), mat.DenseCopyOf(a)
		addLink(changed, e[0], e[1], a.At(e[0], e[1]))
		var entries []paged.Entry
		for k := range 4 {
			i, j := e[k/2], e[k%2]
			entries = append(entries, paged.Entry{Row: i, Col: j, Value: changed.At(i, j)})
		}
		reuse := must(f.Update(t.Context(), base.With(entries), paged.Change{}))
		if bridge := e[1] >= ring; bridge != f.Singular() || bridge == (reuse.Level == Corrected) {
			t.Fatalf("removing link %v gives %+v and %+v", e, reuse, f.Summary())
		}
		var group sync.WaitGroup
		for worker := range uint64(2) {
			group.Go(func() {
				t.Run("view", func(t *testing.T) { checkSolves(t, rand.New(rand.NewPCG(worker, 1)), f.NewView(), changed, 1e-12) })
			})
		}
		group.Wait()
	}
}

func TestNewValuesThatSpoilTheMatchingAreReordered(t *testing.T) {
	const n = 1500
	// A cycle is stored beside the diagonal. Once the diagonal is 0, every pivot is delayed.
	band := func(diagonal float64) *paged.Matrix {
		var entries []paged.Entry
		for i := range n {
			entries = append(entries, paged.Entry{Row: i, Col: i, Value: diagonal}, paged.Entry{Row: i, Col: (i + 1) % n, Value: 1},
				paged.Entry{Row: i, Col: (i*i + 7) % n, Value: 1e-6})
		}
		return paged.MatrixOf(sparse.Identity(n)).With(entries)
	}
	strong, a := band(2), band(0)
	f := must(must(Analyze(t.Context(), nil, strong, Options{FrontsOnly: true})).Factor(t.Context(), nil, strong, FactorOptions{}))
	if reuse := must(f.Update(t.Context(), a, paged.Change{})); reuse.Level != Reordered {
		t.Errorf("the update is %+v, with %g entries for %g", reuse, f.Cost().Entries, f.analysis.Cost.Entries)
	}
	checkResidual(t, f, a)
}

func TestStoredZerosNeedNoNewAnalysis(t *testing.T) {
	eachFamily(t, func(t *testing.T, fam family, rng *rand.Rand) {
		const n = 80
		a := fam.make(rng, n)
		f := factor(t, nil, pagedOf(a), FactorOptions{})
		a.Scale(3, a)
		var zeros []paged.Entry
		for i, j := range rng.Perm(n) {
			zeros = append(zeros, paged.Entry{Row: i, Col: j, Value: a.At(i, j)})
		}
		if reuse := must(f.Refactor(t.Context(), pagedOf(a).With(zeros))); reuse.Level != Refactored {
			t.Errorf("the update is %+v", reuse)
		}
		checkSolves(t, rng, f, a, 1e-12)
	})
}
