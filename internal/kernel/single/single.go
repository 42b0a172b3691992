// Package single holds the loops over vectors in single precision that multigrid runs between
// its sweeps. Lengths are multiples of [Lanes]. Each loop has a portable reference, and
// assembly for AVX2 with FMA that agrees up to rounding.
package single

import "github.com/asolve/asolve/internal/kernel"

// Lanes is the number of elements that a loop takes at a time.
const Lanes = 16

// Kernels is one implementation of the loops. The zero value is the portable one.
type Kernels struct{ assembly bool }

// For returns the loops of a kind that [kernel.Available] lists.
func For(kind kernel.Kind) Kernels { return Kernels{kind == kernel.AVX2 || kind == kernel.AVX512} }

// Combine sets dst, which may be x or y, to a·x + b·y.
func (k Kernels) Combine(dst []float32, a float32, x []float32, b float32, y []float32) {
	x, y = x[:len(dst)], y[:len(dst)]
	if k.assembly {
		combineAVX2(dst, a, x, b, y)
		return
	}
	for i := range dst {
		dst[i] = a*x[i] + b*y[i]
	}
}

// Dot returns Σ x·weight·y over the length of x, with all arithmetic in double precision.
func (k Kernels) Dot(x, weight, y []float32) (sum float64) {
	weight, y = weight[:len(x)], y[:len(x)]
	if k.assembly {
		return dotAVX2(x, weight, y)
	}
	for i, v := range x {
		sum += float64(v) * float64(weight[i]) * float64(y[i])
	}
	return sum
}

// Squares returns Σ (x·weight)², likewise.
func (k Kernels) Squares(x, weight []float32) (sum float64) {
	weight = weight[:len(x)]
	if k.assembly {
		return squaresAVX2(x, weight)
	}
	for i, v := range x {
		weighted := float64(v) * float64(weight[i])
		sum += weighted * weighted
	}
	return sum
}

// Accumulate adds a·x to dst, in double precision.
func (k Kernels) Accumulate(dst []float64, a float64, x []float32) {
	x = x[:len(dst)]
	if k.assembly {
		accumulateAVX2(dst, a, x)
		return
	}
	for i, v := range x {
		dst[i] += a * float64(v)
	}
}

// AddPicked adds a·x[index[i]] to each dst[i]. The assembly trusts the indices.
func (k Kernels) AddPicked(dst []float32, a float32, x []float32, index []int32) {
	index = index[:len(dst)]
	if k.assembly {
		addPickedAVX2(dst, a, x, index)
		return
	}
	for i, at := range index {
		dst[i] += a * x[at]
	}
}
