package system

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/gallery"
	"github.com/asolve/asolve/internal/kernel"
	"github.com/asolve/asolve/sparse"
)

// solvedHeatStep returns scale times a square grid's Laplacian plus shift, with a random solution.
func solvedHeatStep(t *testing.T, side int, shift, scale float64) (*System, []float64) {
	n, rng := side*side, rand.New(rand.NewPCG(1, 1))
	entries, x, b := sparse.NewTriplets(n, n), make([]float64, n), make([]float64, n)
	gallery.Diffusion([]int{side, side}, slices.Repeat([]float64{1}, n)).DoNonZero(entries.Add)
	for i := range x {
		entries.Add(i, i, shift)
		x[i] = scale * rng.NormFloat64()
	}
	a, err := entries.CSR()
	if err != nil {
		t.Fatal(err)
	}
	a.DoNonZero(func(i, j int, v float64) { b[i] += v * x[j] })
	s, err := New(a, b)
	if err != nil {
		t.Fatal(err)
	}
	return s, x
}

func TestAPatchedSweeperIsLikeANewOne(t *testing.T) {
	s, x := solvedHeatStep(t, 60, 1, 1)
	rng, block := rand.New(rand.NewPCG(3, 1)), problem.Block[float64]{Own: halo.Run(500, 3000), Kernel: kernel.Portable}
	swept := func(w pool.Sweeper[float64]) []float64 {
		own := slices.Clone(x[500:3000])
		for h, j := range w.Reads() {
			w.Halo()[h] = x[j]
		}
		w.Load(own)
		_, _ = w.Sweep(pool.Rule{Omega: 1, Jacobi: true, Scale: 1})
		w.Store(own)
		return own
	}
	block.Previous = s.Build(block)
	patched := 0
	for round := range 60 {
		for range 1 + rng.IntN(2) + maxEdits*(round%20/19) {
			i := 1 + rng.IntN(len(x)-1)
			switch rng.IntN(8) {
			case 0:
				s = s.With([]paged.Entry{{Row: i, Col: rng.IntN(i), Value: 0.1}}, nil)
			case 1:
				s, _ = s.Restricted(s.roster.With(len(x), map[int]bool{i: true}), []int{i})
			case 2:
				b := make([]float64, len(x))
				floats.AddConst(rng.Float64(), b)
				s, _ = s.WithRHS(b)
			default:
				s = s.With([]paged.Entry{{Row: i, Col: i, Value: 5 + rng.Float64()}}, map[int]float64{i - 1: rng.Float64()})
			}
		}
		block.Roster = s.roster
		if block.Previous.(*sweeper).patch(s, block.Own) {
			patched++
		}
		fresh := block
		fresh.Previous = nil
		if block.Previous = s.Build(block); !slices.Equal(swept(block.Previous), swept(s.Build(fresh))) {
			t.Fatalf("the sweepers differ in round %d", round)
		}
	}
	if patched < 20 || patched > 55 {
		t.Errorf("%d of 60 sweepers were patched", patched)
	}
}
