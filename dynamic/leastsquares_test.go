package dynamic_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/sparse"
)

// levelling is a survey of the heights on a grid: the first point, and the difference along each edge.
func levelling(side int) (*sparse.Triplets, []float64) {
	a := sparse.NewTriplets(1+2*side*(side-1), side*side)
	a.Add(0, 0, 1)
	random, b := rand.New(rand.NewPCG(1, 2)), []float64{0}
	for j := range side * side {
		for _, k := range []int{j + 1, j + side} {
			if k < side*side && (k == j+side || k%side != 0) {
				a.Add(len(b), j, -1)
				a.Add(len(b), k, 1)
				b = append(b, random.NormFloat64())
			}
		}
	}
	return a, b
}

func TestMeasurementsChangeLeaveAndJoin(t *testing.T) {
	triplets, b := levelling(8)
	s, err := dynamic.NewLeastSquares(triplets, b, nil, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	a, weights := mat.DenseCopyOf(triplets), slices.Repeat([]float64{1}, len(b))
	for k, step := range []struct {
		changes []dynamic.Change
		mirror  func()
	}{
		{nil, func() {}},
		{[]dynamic.Change{dynamic.Reweight(7, 9), dynamic.SetRHS(7, 2)}, func() { weights[7], b[7] = 9, 2 }},
		{[]dynamic.Change{dynamic.Leave(7, 30)}, func() { weights[7], weights[30] = 0, 0 }},
		{[]dynamic.Change{dynamic.SetEntry(5, 60, 1), dynamic.AddEntry(5, 60, 2)}, func() { a.Set(5, 60, 3) }},
		{[]dynamic.Change{dynamic.Join(7)}, func() { weights[7] = 9 }},
		{[]dynamic.Change{dynamic.Grow(1), dynamic.AddEntry(113, 63, 1), dynamic.SetRHS(113, 5)}, func() {
			a, b, weights = a.Grow(1, 0).(*mat.Dense), append(b, 5), append(weights, 1)
			a.Set(113, 63, 1)
		}},
	} {
		// Neither a case nor a refused change leaves a trace.
		if _, err := s.WhatIf(t.Context(), dynamic.Leave(11), dynamic.SetRHS(3, 100)); err != nil {
			t.Fatal(err)
		}
		for want, bad := range map[string]dynamic.Change{
			"no row 113": dynamic.Leave(113), "no column 64": dynamic.SetEntry(0, 64, 1), "weight of row 2": dynamic.Reweight(2, -1),
			"NaN": dynamic.SetEntry(0, 0, math.NaN()), "only changes": dynamic.Blocks(2), "1 elements": dynamic.ReplaceRHS([]float64{1}),
		} {
			if fit, err := s.Apply(t.Context(), dynamic.SetRHS(1, 50), bad); fit != nil || err == nil || !strings.Contains(err.Error(), want) {
				t.Fatalf("got %v, want a refusal with %q", err, want)
			}
		}
		fit, err := s.Apply(t.Context(), step.changes...)
		if err != nil {
			t.Fatal(err)
		}
		step.mirror()
		var weighted mat.Dense
		weighted.Apply(func(i, _ int, v float64) float64 { return math.Sqrt(weights[i]) * v }, a)
		rhs := mat.NewVecDense(len(b), nil)
		for i := range b {
			rhs.SetVec(i, math.Sqrt(weights[i])*b[i])
		}
		var want mat.VecDense
		if err := want.SolveVec(&weighted, rhs); err != nil {
			t.Fatal(err)
		}
		if !floats.EqualApprox(fit.X, want.RawVector().Data, 1e-10) || fit.Reuse == "rebuilt" {
			t.Errorf("step %d: x is %v off, and the factors were %s", k, floats.Distance(fit.X, want.RawVector().Data, 2), fit.Reuse)
		}
	}
}

func TestASurveyWithoutItsDatumHasHeightsOfZeroMean(t *testing.T) {
	a, b := levelling(40)
	s, err := dynamic.NewLeastSquares(a, b, nil, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	if _, err := s.Apply(t.Context()); err != nil {
		t.Fatal(err)
	}
	if fit, err := s.Apply(t.Context(), dynamic.Leave(500)); err != nil || fit.Reuse != "updated" || fit.Rank != 1600 {
		t.Fatalf("without one edge: %v, reuse %q, rank %d", err, fit.Reuse, fit.Rank)
	}
	fit, err := s.Apply(t.Context(), dynamic.Leave(0))
	if err != nil || fit.Rank != 1599 || math.Abs(floats.Sum(fit.X)) > 1e-8 {
		t.Errorf("without the datum: %v, rank %d, sum %v", err, fit.Rank, floats.Sum(fit.X))
	}
}

func BenchmarkMeasurementLeaves(b *testing.B) {
	a, rhs := levelling(300)
	start := func() *dynamic.LeastSquares {
		s, err := dynamic.NewLeastSquares(a, rhs, nil, nil)
		if err != nil {
			b.Fatal(err)
		}
		return s
	}
	leave := func(s *dynamic.LeastSquares, row int) {
		if _, err := s.WhatIf(b.Context(), dynamic.Leave(row)); err != nil {
			b.Fatal(err)
		}
	}
	b.Run("afresh", func(b *testing.B) {
		for b.Loop() {
			s := start()
			if _, err := s.Apply(b.Context()); err != nil {
				b.Fatal(err)
			}
			s.Close()
		}
	})
	b.Run("update", func(b *testing.B) {
		s := start()
		defer s.Close()
		leave(s, 1)
		for k := 0; b.Loop(); k++ {
			leave(s, 1+k*7919%(len(rhs)-1))
		}
	})
}
