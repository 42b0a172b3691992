package scalar

import (
	"math/bits"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/kernel/dense"
)

// Forward applies L⁻¹ and D⁻¹ to y, or U⁻ᵀ and D⁻¹ if the side is that of the columns. That leaves the
// right-hand side of the core in its lines.
func (f *Factors) Forward(side int, y []float64) {
	f.kernels.Forward(&f.program.Triangles[side], f.numbers.Values[side], y[:f.n])
}

// Backward completes x, which has the core's answer in the lines of the given side, from the result y
// of a forward solve on the other.
func (f *Factors) Backward(side int, x, y []float64) {
	f.kernels.Backward(&f.program.Triangles[side], &f.program.Triangles[1-side], f.numbers.Values[side], x[:f.n], y[:f.n])
}

// ForwardLanes is [Factors.Forward] with L, for several right-hand sides.
func (f *Factors) ForwardLanes(y []dense.Lanes) {
	f.kernels.ForwardLanes(&f.program.Triangles[byRow], f.numbers.Values[byRow], y[:f.n])
}

// BackwardLanes is [Factors.Backward] with U, for several right-hand sides.
func (f *Factors) BackwardLanes(x, y []dense.Lanes) {
	f.kernels.BackwardLanes(&f.program.Triangles[byColumn], &f.program.Triangles[byRow], f.numbers.Values[byColumn], x[:f.n], y[:f.n])
}

// A Path is the result of a forward solve with a sparse right-hand side, and the memory for the next.
type Path struct {
	// At lists the rows and the columns of the pivots that were reached. Raw and Divided have their
	// elements before and after D⁻¹.
	At           [2][]int32
	Raw, Divided []float64
	// CoreAt and CoreValues are the right-hand side of the core, in its own numbering.
	CoreAt     []int32
	CoreValues []float64
	// Entries counts those of the factors that were read.
	Entries int

	pending []uint64 // a set of steps, which is empty between solves
}

// ForwardSparse is [Factors.Forward] for a vector with the given nonzeros. It visits only the pivots
// that they reach. zeros is a work vector that is 0 before and after.
func (f *Factors) ForwardSparse(p *Path, side int, at []int32, val, zeros []float64) {
	f.stepsOnce.Do(f.numberSteps)
	if len(p.pending) != f.n/64+1 {
		p.pending = make([]uint64, f.n/64+1)
	}
	*p = Path{At: [2][]int32{p.At[0][:0], p.At[1][:0]}, Raw: p.Raw[:0], Divided: p.Divided[:0], CoreAt: p.CoreAt[:0], CoreValues: p.CoreValues[:0], pending: p.pending}
	t, values, steps, pending := &f.program.Triangles[side], f.numbers.Values[side], f.steps[side], p.pending
	for k, i := range at {
		zeros[i] += val[k]
		pending[steps[i]>>6] |= 1 << (steps[i] & 63)
	}
	for word := range pending {
		for pending[word] != 0 {
			k := 64*word + bits.TrailingZeros64(pending[word])
			pending[word] &= pending[word] - 1
			if place := k - f.Pivots(); place >= 0 {
				i := f.coreLines[side][place]
				p.CoreAt, p.CoreValues = append(p.CoreAt, int32(place)), append(p.CoreValues, zeros[i])
				zeros[i] = 0
				continue
			}
			index, column := t.Index[t.Start[k]:t.Start[k+1]], values[t.Start[k]:t.Start[k+1]]
			x := zeros[index[0]]
			zeros[index[0]] = 0
			for e := 1; e < len(index); e++ {
				i := index[e]
				zeros[i] -= column[e] * x
				pending[steps[i]>>6] |= 1 << (steps[i] & 63)
			}
			p.At[side], p.At[1-side] = append(p.At[side], index[0]), append(p.At[1-side], f.pivot(1-side, k))
			p.Raw, p.Divided = append(p.Raw, x), append(p.Divided, x/column[0])
			p.Entries += len(index)
		}
	}
}

func (p *plan) numberSteps() {
	for side := range p.sides() {
		steps := hugepage.Make[int32](p.n)
		for k := range p.Pivots() {
			steps[p.pivot(side, k)] = int32(k)
		}
		for k, i := range p.coreLines[side] {
			steps[i] = int32(p.Pivots() + k)
		}
		p.steps[side], p.steps[byColumn] = steps, steps
	}
}
