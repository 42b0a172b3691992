package multivec

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/kernel"
)

func randomValues(rng *rand.Rand, n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = rng.NormFloat64()
	}
	return values
}

func lanesOf(block []float64) (lanes [Lanes][]float64) {
	for lane := range lanes {
		lanes[lane] = make([]float64, len(block)/Lanes)
	}
	Unpack(&lanes, block)
	return lanes
}

func TestKernelsAgreeWithOneVectorAtATime(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, n := range []int{1, 5, 300} {
		var a Rows
		for range n {
			cols := make([]int32, rng.IntN(6))
			for k := range cols {
				cols[k] = rng.Int32N(int32(n))
			}
			a.Append(cols, randomValues(rng, len(cols)), rng.Float64())
		}
		z, b, from := randomValues(rng, n*Lanes), randomValues(rng, n*Lanes), randomValues(rng, n)
		rhs := NewRHS(randomValues(rng, n))
		rhs.Set(0, 0, 7)
		rhs.Reset()
		for at := range b {
			if rng.IntN(16) == 0 {
				rhs.Set(at/Lanes, at%Lanes, b[at])
			} else {
				b[at] = rhs.common[at/Lanes]
			}
		}
		length, threshold := Vector(randomValues(rng, Lanes)), Vector{1, 2, 3, 4, 4, 3, 2, 1}

		var extremes Extremes
		var norms Norms
		var reaching []int32
		x := lanesOf(z)
		for i := range n {
			for lane := range Lanes {
				if size := math.Abs(x[lane][i]); size > extremes.Direction[lane] {
					extremes.Direction[lane], extremes.DirectionAt[lane] = size, float64(i)
				}
				x[lane][i] = from[i] + float64(length[lane]*x[lane][i])
			}
		}
		for i, scale := range a.Scale {
			for lane := range Lanes {
				extremes.Result[lane] = floats.Norm(x[lane], math.Inf(1))
				product := Dot(a.Col[a.Start[i]:a.Start[i+1]], a.Val[a.Start[i]:], x[lane], 1)
				r := b[i*Lanes+lane] - product
				norms.Squares[lane] += float64(r * r)
				norms.ScaledSquares[lane] += float64((r * scale) * (r * scale))
				norms.ScaledLargest[lane] = max(norms.ScaledLargest[lane], math.Abs(r*scale))
				if math.Abs(product*scale) >= threshold[lane] {
					reaching = slices.Compact(append(reaching, int32(i)))
				}
			}
		}

		for _, kind := range kernel.Available() {
			block := slices.Clone(z)
			if got := Step(kind, block, from, length); got != extremes {
				t.Errorf("%s, %d rows: extremes %v, want %v", kind, n, got, extremes)
			}
			if got := lanesOf(block); !slices.EqualFunc(got[:], x[:], slices.Equal) {
				t.Errorf("%s, %d rows: the steps differ", kind, n)
			}
			if got := a.Residual(kind, rhs, block, make([]int32, n)); got != norms {
				t.Errorf("%s, %d rows: norms %v, want %v", kind, n, got, norms)
			}
			if got := a.Reaching(kind, make([]int32, n), block, threshold); !slices.Equal(got, reaching) {
				t.Errorf("%s, %d rows: rows %v reach the threshold, want %v", kind, n, got, reaching)
			}
		}
	}
}
