package single

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/asolve/asolve/internal/kernel"
)

// Small whole numbers make every sum exact, so all kernels must give the formula's value.
func TestKernelsFollowTheirFormulas(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, kind := range kernel.Available() {
		for _, n := range []int{0, Lanes, 7 * Lanes} {
			k, x, y, weight, index := For(kind), make([]float32, n), make([]float32, n), make([]float32, n), make([]int32, n)
			for i := range n {
				x[i], y[i], weight[i], index[i] = float32(rng.IntN(99)-49), float32(rng.IntN(99)-49), float32(rng.IntN(9)), rng.Int32N(int32(n))
			}
			combined, picked, accumulated := slices.Clone(x), slices.Clone(y), slices.Repeat([]float64{1 << 40}, n)
			k.Combine(combined, 2, combined, -3, y)
			k.AddPicked(picked, 5, x, index)
			k.Accumulate(accumulated, 7, x)
			var dot, squares float64
			for i := range n {
				if combined[i] != 2*x[i]-3*y[i] || picked[i] != y[i]+5*x[index[i]] || accumulated[i] != 1<<40+7*float64(x[i]) {
					t.Fatalf("%v: element %d of %d is %g, %g and %g", kind, i, n, combined[i], picked[i], accumulated[i])
				}
				dot += float64(x[i] * weight[i] * y[i])
				squares += float64(x[i] * weight[i] * x[i] * weight[i])
			}
			if k.Dot(x, weight, y) != dot || k.Squares(x, weight) != squares {
				t.Errorf("%v: the sums over %d are %g and %g, want %g and %g", kind, n, k.Dot(x, weight, y), k.Squares(x, weight), dot, squares)
			}
		}
		large := slices.Repeat([]float32{0x1p100}, Lanes)
		if got := For(kind).Dot(large, large, large); got != math.Ldexp(Lanes, 300) {
			t.Errorf("%v: a product beyond single precision is %g", kind, got)
		}
	}
}
