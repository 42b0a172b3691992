package gallery

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/sparse"
)

// Membrane returns the five-point Laplacian of a square grid with a fixed rim: 4 on the
// diagonal and −1 for each neighbour.
func Membrane(side int) *sparse.CSR {
	line := sparse.NewTriplets(side, side)
	for i := range side {
		line.Add(i, i, 2)
		if i > 0 {
			line.Add(i, i-1, -1)
			line.Add(i-1, i, -1)
		}
	}
	identity := sparse.Identity(side)
	return must(sparse.Add(1, must(sparse.Kron(identity, line)), 1, must(sparse.Kron(line, identity))))
}

// Bratu is the problem −Δu = λ·exp(u) on the unit square, with u = 0 on the rim. It has
// solutions for λ up to about 6.81.
type Bratu struct {
	Laplacian *sparse.CSR
	Source    float64 // λh²
}

// NewBratu returns the problem on a grid of the given side.
func NewBratu(side int, lambda float64) Bratu {
	return Bratu{Membrane(side), lambda / float64((side+1)*(side+1))}
}

// Func sets dst to the residuals at u.
func (p Bratu) Func(dst, u []float64) {
	for i := range dst {
		sum := -p.Source * math.Exp(u[i])
		cols, vals := p.Laplacian.Row(i)
		for k, j := range cols {
			sum += vals[k] * u[j]
		}
		dst[i] = sum
	}
}

// Jacobian returns the derivative of [Bratu.Func].
func (p Bratu) Jacobian(u []float64) (mat.Matrix, error) {
	start, col, val := p.Laplacian.Raw()
	val = slices.Clone(val)
	for i, v := range u {
		val[start[i]+slices.Index(col[start[i]:], int32(i))] -= p.Source * math.Exp(v)
	}
	return sparse.NewCSR(len(u), len(u), start, col, val)
}

// HEquation returns component i of the map whose fixed point is Chandrasekhar's H-function
// at n points, by the midpoint rule. For an albedo c below 1 it has two. The mean of the
// physical one is 2(1 − √(1 − c))/c.
func HEquation(n int, c float64) func(i int, h func(j int) float64) float64 {
	return func(i int, h func(j int) float64) float64 {
		sum := 0.0
		for j := range n {
			sum += h(j) / float64(i+j+1)
		}
		return 1 / (1 - c/float64(2*n)*(float64(i)+0.5)*sum)
	}
}

// Obstacle is a membrane on the unit square that sags under a uniform load onto a wavy
// floor, which it touches in several places.
func Obstacle(side int) (a *sparse.CSR, load, floor []float64) {
	h := 1 / float64(side+1)
	load, floor = make([]float64, side*side), make([]float64, side*side)
	for i := range load {
		x, y := h*float64(i%side+1), h*float64(i/side+1)
		load[i], floor[i] = -8*h*h, -0.2+0.1*math.Sin(12*x)*math.Sin(15*y)
	}
	return Membrane(side), load, floor
}
