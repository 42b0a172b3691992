package gallery

import (
	"fmt"
	"math"
	"slices"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/sparse"
)

func poisson2d(n int, _ uint64) *sparse.CSR { return poisson(box(n, 2)) }

func poisson3d(n int, _ uint64) *sparse.CSR { return poisson(box(n, 3)) }

func poisson(shape []int) *sparse.CSR {
	return Diffusion(shape, slices.Repeat([]float64{1}, cells(shape)))
}

func porous3d(n int, seed uint64) *sparse.CSR {
	shape := box(n, 3)
	return Diffusion(shape, PorousConductivity(shape, seed))
}

// heat3d is I + 2·Diffusion, and diffusion is linear in the conductivities.
func heat3d(n int, seed uint64) *sparse.CSR {
	shape := box(n, 3)
	kappa := uniform(matrixSource(seed), cells(shape), 2*0.5, 2*1.5)
	return stencil(shape, 1, conductance(kappa))
}

func convection2d(n int, _ uint64) *sparse.CSR {
	shape := box(n, 2)
	side := shape[0]
	centre := func(k int) float64 { return (float64(k)+0.5)/float64(side)*2 - 1 }
	return stencil(shape, 0, func(i, _, axis int, direction float64) float64 {
		y, x := centre(i/side), centre(i%side)
		velocity := [2]float64{-10 * x * (1 - y*y), 10 * y * (1 - x*x)}
		return 1 + max(-direction*velocity[axis], 0) // only the upwind face carries flow in
	})
}

// Diffusion returns the finite-volume matrix of a box of cells with conductivities
// kappa and zero boundary values. Cells are numbered with the last axis fastest.
// It panics unless kappa holds one positive, finite number for each cell.
func Diffusion(shape []int, kappa []float64) *sparse.CSR {
	if len(kappa) != cells(shape) || slices.ContainsFunc(kappa, func(k float64) bool { return !(k > 0) }) {
		panic(fmt.Errorf("gallery: a box of shape %v needs %d positive conductivities", shape, cells(shape)))
	}
	return stencil(shape, 0, conductance(kappa))
}

// PorousConductivity returns the conductivities behind porous3d: log-uniform
// in [0.01, 100], and constant on patches four cells wide.
func PorousConductivity(shape []int, seed uint64) []float64 {
	const width = 4
	coarse := make([]int, len(shape))
	for axis, side := range shape {
		coarse[axis] = side/width + 1
	}
	patches := uniform(matrixSource(seed), cells(coarse), -2, 2)
	for p, exponent := range patches {
		patches[p] = math.Pow(10, exponent)
	}
	kappa := make([]float64, cells(shape))
	at := make([]int, len(shape))
	for i := range kappa {
		patch := 0
		for axis, k := range at {
			patch = patch*coarse[axis] + k/width
		}
		kappa[i] = patches[patch]
		advance(at, shape)
	}
	return kappa
}

// A coupling is the strength of the face of cell i that looks along an axis, in
// direction -1 or 1, at cell j. At a wall j is i.
type coupling func(i, j, axis int, direction float64) float64

func conductance(kappa []float64) coupling {
	return func(i, j, _ int, _ float64) float64 {
		if kappa[i] == kappa[j] {
			return kappa[i]
		}
		return 2 / (1/kappa[i] + 1/kappa[j])
	}
}

// stencil gives each cell minus its couplings off the diagonal, and on the
// diagonal shift plus the sum of them all, walls included.
func stencil(shape []int, shift float64, face coupling) *sparse.CSR {
	n, dims := cells(shape), len(shape)
	stride := make([]int, dims)
	for axis := range shape {
		stride[axis] = cells(shape[axis+1:])
	}
	start := make([]int, n+1)
	col, val := hugepage.Make[int32](n * (2*dims + 1))[:0], hugepage.Make[float64](n * (2*dims + 1))[:0]
	at := make([]int, dims)
	for i := range n {
		sum := shift
		couple := func(axis, direction int) {
			j := i
			if k := at[axis] + direction; k >= 0 && k < shape[axis] {
				j += direction * stride[axis]
			}
			strength := face(i, j, axis, float64(direction))
			sum += strength
			if j != i {
				col, val = append(col, int32(j)), append(val, -strength)
			}
		}
		for axis := range dims {
			couple(axis, -1)
		}
		diagonal := len(col)
		col, val = append(col, int32(i)), append(val, 0)
		for axis := dims - 1; axis >= 0; axis-- {
			couple(axis, 1)
		}
		val[diagonal], start[i+1] = sum, len(col)
		advance(at, shape)
	}
	return must(sparse.NewCSR(n, n, start, col, val))
}

func cells(shape []int) int {
	n := 1
	for _, side := range shape {
		n *= side
	}
	return n
}

// advance moves the coordinates on to those of the next cell.
func advance(at, shape []int) {
	for axis := len(at) - 1; axis >= 0; axis-- {
		at[axis]++
		if at[axis] < shape[axis] {
			return
		}
		at[axis] = 0
	}
}
