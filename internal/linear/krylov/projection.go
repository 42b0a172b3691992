package krylov

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/base/hugepage"
)

// A Projection improves the starting guess of each solve in a sequence, by adding the
// combination of recent solves' steps that leaves the least residual. A step is an answer
// less its start. The zero value has seen no solve.
//
// Its basis holds what each solve added to its guess. The operator maps that to the
// residual which the projection left, so the images are nearly orthogonal without any
// work, and the normal equations are well conditioned.
//
// P. Fischer, "Projection techniques for iterative solution of Ax = b with successive
// right-hand sides", Comput. Methods Appl. Mech. Engrg. 163 (1998). Where Fischer starts
// afresh with a full basis, this keeps the span of the later half of the steps.
type Projection struct {
	basis, images [][]float64
	// gram has the inner products of those images that are up to date, by rows of its lower triangle.
	gram [][]float64
	// steps are the recent ones, in the coordinates of the basis. Missing coordinates are 0.
	steps [][]float64
	// guess is the last one, until its answer is recorded, and weights are its coordinates.
	guess, weights []float64
	spare          [][]float64
}

// Len returns the size of the basis.
func (p *Projection) Len() int { return len(p.basis) }

// Products returns how many products with the operator the next guess will take.
func (p *Projection) Products() int { return min(1, len(p.basis)) + len(p.basis) - len(p.gram) }

// Outdate notes that the operator has changed.
func (p *Projection) Outdate() { p.gram = nil }

// Guess improves x as a start for s.A·x = b, and returns an estimate of the share of the
// residual's norm that is left. The basis takes at most 2·capacity + 1 vectors.
func (p *Projection) Guess(s *Solver, x, b []float64, capacity int) (left float64) {
	k := s.newRun(context.Background(), x)
	p.weights, left = nil, 1
	if len(p.basis) > 0 {
		p.weights, left = p.leastSquares(k, b)
	}
	if p.guess == nil {
		p.guess = p.vector(k.n)
	}
	k.each(func(lo, hi int) {
		for j, w := range p.weights {
			floats.AddScaled(x[lo:hi], w, p.basis[j][lo:hi])
		}
		copy(p.guess[lo:hi], x[lo:hi])
	})
	if len(p.basis) >= capacity {
		p.shrink(k, capacity/2)
	}
	return left
}

// Record takes the answer that followed the last guess.
func (p *Projection) Record(s *Solver, x []float64) {
	k, added := newSpace(s.Team, s.A, len(x)), p.guess
	squares := k.sum(func(lo, hi int) sums {
		floats.SubTo(added[lo:hi], x[lo:hi], added[lo:hi])
		return sums{dot(added[lo:hi], added[lo:hi])}
	})
	step := append(make([]float64, 0, len(p.basis)+1), p.weights...)[:len(p.basis)]
	if trusted(squares[0]) {
		p.basis, p.guess, step = append(p.basis, added), nil, append(step, 1)
	}
	p.steps = append(p.steps[max(0, len(p.steps)-len(p.basis)):], step)
}

func (p *Projection) vector(n int) (v []float64) {
	last := len(p.spare) - 1
	if last < 0 {
		return hugepage.Make[float64](n)
	}
	v, p.spare = p.spare[last], p.spare[:last]
	return v
}

// leastSquares brings the images up to date, and returns the weights that minimise the
// residual of k.x, with the share of it that they leave.
func (p *Projection) leastSquares(k *run, b []float64) (weights []float64, left float64) {
	size, known := len(p.basis), len(p.gram)
	for j := known; j < size; j++ {
		if j == len(p.images) {
			p.images = append(p.images, p.vector(k.n))
		}
		k.op.Apply(p.images[j], p.basis[j])
	}
	// The residual is one more row of the Gram matrix, so one pass gives all that is missing.
	r := k.vector()
	columns := append(slices.Clone(p.images), r)
	width := (size+1)*(size+2)/2 - known*(known+1)/2
	parts := make([]float64, width*len(k.parts))
	k.product(r, k.x, func(lo, hi int) sums {
		floats.SubTo(r[lo:hi], b[lo:hi], r[lo:hi])
		part := parts[lo/k.grain*width:][:0]
		for i := known; i <= size; i++ {
			for _, other := range columns[:i+1] {
				part = append(part, dot(columns[i][lo:hi], other[lo:hi]))
			}
		}
		return sums{}
	})
	total := make([]float64, width)
	for part := range slices.Chunk(parts, width) {
		floats.Add(total, part)
	}
	for i := known; i < size; i++ {
		p.gram, total = append(p.gram, total[:i+1]), total[i+1:]
	}
	weights = p.solveNormal(total[:size])
	share := 1 - floats.Dot(weights, total[:size])/total[size]
	if !finite(share) || !trusted(total[size]) {
		return nil, 1
	}
	return weights, math.Sqrt(min(max(share, 0x1p-50), 1))
}

// solveNormal solves the normal equations. A small shift of the scaled Gram matrix
// leaves out the directions that rounding has made dependent.
func (p *Projection) solveNormal(rhs []float64) []float64 {
	const shift = 1e-14
	size := len(rhs)
	scale, scaled, weights := make([]float64, size), mat.NewSymDense(size, nil), make([]float64, size)
	for i, row := range p.gram {
		if trusted(row[i]) {
			scale[i] = 1 / math.Sqrt(row[i])
		}
		for j, v := range row[:i] {
			scaled.SetSym(i, j, v*scale[i]*scale[j])
		}
		scaled.SetSym(i, i, 1+shift)
	}
	var factors mat.Cholesky
	solution := mat.NewVecDense(size, floats.MulTo(weights, rhs, scale))
	if !factors.Factorize(scaled) || factors.SolveVecTo(solution, solution) != nil {
		return make([]float64, size)
	}
	return floats.MulTo(weights, weights, scale)
}

// inner returns the inner product of the images of two vectors, given their coordinates.
func (p *Projection) inner(u, v []float64) (sum float64) {
	for i, ui := range u {
		for j, vj := range v {
			sum += ui * vj * p.gram[max(i, j)][min(i, j)]
		}
	}
	return sum
}

// shrink replaces the basis by one of at most the given size, whose images are
// orthonormal, and which spans the last guess and the latest steps.
func (p *Projection) shrink(k *run, size int) {
	const dependent = 1e-13
	kept := append(slices.Clone(p.steps[max(0, len(p.steps)-size+1):]), p.weights)
	var axes [][]float64
	for _, step := range slices.Backward(kept) {
		v := make([]float64, len(p.basis))
		copy(v, step)
		whole := p.inner(v, v)
		for range 2 { // Gram-Schmidt twice is enough
			for _, axis := range axes {
				floats.AddScaled(v, -p.inner(axis, v), axis)
			}
		}
		if rest := p.inner(v, v); trusted(rest) && rest > dependent*dependent*whole {
			axes = append(axes, floats.ScaleTo(v, 1/math.Sqrt(rest), v))
		}
	}
	for j, step := range kept {
		kept[j] = make([]float64, len(axes))
		for i, axis := range axes {
			kept[j][i] = p.inner(axis, step)
		}
	}
	p.steps, p.weights = kept[:len(kept)-1], kept[len(kept)-1]
	p.basis, p.images, p.gram = p.combine(k, p.basis, axes), p.combine(k, p.images, axes), nil
	for i := range axes {
		p.gram = append(p.gram, append(make([]float64, i), 1))
	}
}

// combine replaces vectors, in place, by their combinations with the given coordinates.
func (p *Projection) combine(k *run, vectors, axes [][]float64) [][]float64 {
	const strip = 256 // rows, so that a strip of every vector stays in the first-level cache
	k.each(func(lo, hi int) {
		combined := make([]float64, strip*len(axes))
		for ; lo < hi; lo += strip {
			rows := min(strip, hi-lo)
			clear(combined)
			for i, axis := range axes {
				for j, w := range axis {
					floats.AddScaled(combined[i*strip:][:rows], w, vectors[j][lo:lo+rows])
				}
			}
			for i := range axes {
				copy(vectors[i][lo:lo+rows], combined[i*strip:])
			}
		}
	})
	p.spare = append(p.spare, vectors[len(axes):]...)
	return vectors[:len(axes)]
}
