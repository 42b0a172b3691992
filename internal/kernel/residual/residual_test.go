package residual

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"

	"github.com/asolve/asolve/internal/kernel"
)

func randomValues(random *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for k := range v {
		v[k] = float64(random.IntN(4)) * random.NormFloat64()
	}
	return v
}

// plainly returns the seven results of a pass, in the order of Sums, by their definitions.
func plainly(start []int, col []int32, val, x, b []float64) (want [7]float64) {
	largest := floats.Norm(x, math.Inf(1))
	for i, rhs := range b {
		r, terms, size := rhs, math.Abs(rhs), 0.0
		for e := start[i]; e < start[i+1]; e++ {
			r -= val[e] * x[col[e]]
			terms += math.Abs(val[e] * x[col[e]])
			size = max(size, math.Abs(val[e]))
		}
		if size == 0 {
			size = 1
		}
		for k, v := range []float64{r, rhs, terms, r / size, rhs / size, terms / size} {
			want[k] += v * v
		}
		want[6] = max(want[6], BackwardError(r/size, terms/size, largest, largest/4))
	}
	return want
}

func fields(s *Sums) [7]Vector {
	return [7]Vector{s.R, s.B, s.Terms, s.ScaledR, s.ScaledB, s.ScaledTerms, s.Backward}
}

func TestKernelsAgreeWithTheDefinitions(t *testing.T) {
	for _, kind := range kernel.Available() {
		var p Packed
		for seed := range uint64(200) {
			// Each pattern comes twice, with other values, and begins some way into the arrays.
			random := rand.New(rand.NewPCG(seed/2, 0))
			n, start, col := 1+random.IntN(30), []int{2}, []int32{0, 0}
			for range n {
				for range random.IntN(6) {
					col = append(col, int32(random.IntN(n)))
				}
				start = append(start, len(col))
			}
			random = rand.New(rand.NewPCG(seed, 1))
			val, x, b := randomValues(random, len(col)), randomValues(random, n*Width), randomValues(random, n*Width)
			p.Set(kind, start, col, val)
			var scale [2]Scale
			for c, largest := range Largest(kind, x) {
				scale[c/Lanes].Largest[c%Lanes], scale[c/Lanes].Negligible[c%Lanes] = largest, largest/4
			}
			var block [2]Sums
			p.MeasureBlock(kind, &block, &scale, x, b)
			for c := range Width {
				var oneX, oneB []float64
				for i := range n {
					oneX, oneB = append(oneX, x[i*Width+c]), append(oneB, b[i*Width+c])
				}
				lanes := Largest(kind, oneX)
				v := slices.Max(lanes[:])
				var single Sums
				p.Measure(kind, &single, &Scale{Vector{v, v, v, v}, Vector{v / 4, v / 4, v / 4, v / 4}}, oneX, oneB)
				for k, want := range plainly(start, col, val, oneX, oneB) {
					alone := floats.Sum(new(fields(&single)[k])[:])
					if k == 6 {
						alone = slices.Max(single.Backward[:])
					}
					together := fields(&block[c/Lanes])[k][c%Lanes]
					if !scalar.EqualWithinAbsOrRel(alone, want, 1e-12, 1e-12) || !scalar.EqualWithinAbsOrRel(together, want, 1e-12, 1e-12) {
						t.Fatalf("%s, seed %d, column %d: result %d is %g alone and %g in a block, want %g", kind, seed, c, k, alone, together, want)
					}
				}
			}
		}
	}
}
