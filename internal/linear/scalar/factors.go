package scalar

import (
	"context"
	"math"
	"sync"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/kernel"
	"github.com/asolve/asolve/internal/kernel/column"
	"github.com/asolve/asolve/sparse"
)

const none = -1

// MaxSize bounds the entries of a matrix, and its operations, so that all places fit an int32.
const MaxSize = math.MaxInt32 / 32

// The sides. That of the rows has the triangle L, and that of the columns has Uᵀ.
const (
	byRow = iota
	byColumn
)

// A Scaling holds the multipliers of the rows and of the columns that equilibrate a matrix.
type Scaling = [2][]float64

// A plan is the part of some factors that does not depend on the values, once the pivots are chosen.
type plan struct {
	n              int
	entries, slots int // the matrix's entries have the first slots, in their own order
	program        column.Program
	kernels        column.Kernels

	// The core has the rows and columns in coreLines. Its pattern is in compressed rows.
	coreLines         [2][]int32
	coreStart         []int
	coreCol, coreSlot []int32

	parity int

	// steps has, by side and line, the number of its pivot, or that of the pivots plus its place in the core.
	steps     [2][]int32
	stepsOnce sync.Once
}

// Factors are A = L·[D 0; 0 S]·U, up to the order of rows and columns, where D is diagonal and S is the core.
type Factors struct {
	*plan
	numbers column.Numbers
	core    []float64
	weights []float64 // the multiplier of each pivot, in the scaling under which it was last tested
}

// Eliminate factorizes a as far as that is cheap and stable. Of a symmetric matrix it reads only the
// lower triangle, and takes pivots only from the diagonal. It fails only if ctx is cancelled.
func Eliminate(ctx context.Context, kind kernel.Kind, a *sparse.CSR, symmetric bool, scale Scaling) (*Factors, error) {
	start, col, val := a.Raw()
	n := len(start) - 1
	f := &Factors{plan: &plan{n: n, entries: len(col), kernels: column.For(kind)}}
	f.program.Symmetric = symmetric
	// These sizes are about those of a power grid.
	f.numbers.Slots = hugepage.Make[float64](2 * len(val))[:len(val)]
	copy(f.numbers.Slots, val)
	f.program.Targets = hugepage.Make[int32](len(val) * f.sides())[:0]
	for side := range f.sides() {
		room := (len(val) + n) * 3 / 4
		f.program.Triangles[side] = column.Triangle{Start: hugepage.Make[int32](n + 1)[:1], Index: hugepage.Make[int32](room)[:0], Slot: hugepage.Make[int32](room)[:0]}
		f.numbers.Values[side] = hugepage.Make[float64](room)[:0]
	}
	f.weights = hugepage.Make[float64](n)[:0]
	s := searches.Get().(*search)
	s.rowOfSlot = zeroed(s.rowOfSlot, len(col))
	rows := s.rowOfSlot
	for _, first := range start[1:n] {
		if first < len(rows) {
			rows[first]++
		}
	}
	for e := 1; e < len(rows); e++ {
		rows[e] += rows[e-1]
	}
	return f, s.run(ctx, f, rows, col, scale)
}

func (p *plan) sides() int {
	if p.program.Symmetric {
		return 1
	}
	return 2
}

// Pivots returns the number of rows that are not in the core.
func (p *plan) Pivots() int { return len(p.program.Triangles[byRow].Start) - 1 }

// pivot returns the row or the column of a pivot.
func (p *plan) pivot(side, k int) int32 {
	t := &p.program.Triangles[side]
	return t.Index[t.Start[k]]
}

// Size returns the entries of L and of U together, each with the pivots, the number of slots, and
// the number of updates that a replay makes.
func (p *plan) Size() (entries, slots, updates int) {
	return len(p.program.Triangles[byRow].Index) + len(p.program.Triangles[byColumn].Index), p.slots, len(p.program.Targets)
}

// CoreLines returns the rows or the columns that the core consists of.
func (p *plan) CoreLines(side int) []int32 { return p.coreLines[side] }

// Core returns the core in compressed rows. A replay overwrites its values.
func (f *Factors) Core() (start []int, col []int32, val []float64) {
	return f.coreStart, f.coreCol, f.core
}

func (f *Factors) gatherCore() {
	if f.core == nil {
		f.core = hugepage.Make[float64](len(f.coreSlot))
	}
	core, slots := f.core[:len(f.coreSlot)], f.numbers.Slots
	for e, slot := range f.coreSlot {
		core[e] = slots[slot]
	}
}

// Parity returns the sign of the permutation that takes the row of each pivot, and of each diagonal
// entry of the core, to its column.
func (p *plan) Parity() int { return p.parity }

// A Tally sums up the pivots.
type Tally struct {
	Negative int
	// The size of their product is Fraction·2^Exponent.
	Fraction float64
	Exponent int
	// Smallest and Largest are sizes in the equilibrated matrix.
	Smallest, Largest float64
}

// Tally takes one pass over the pivots, with no branch that depends on them.
func (f *Factors) Tally() Tally {
	const mantissa, bias, batch = 52, 1023, 512 // a batch of mantissas cannot overflow
	values, start := f.numbers.Values[byRow], f.program.Triangles[byRow].Start
	t := Tally{Fraction: 1, Exponent: -bias * f.Pivots()}
	least, most := magnitude(math.Inf(1)), uint64(0)
	for lo := 0; lo < len(f.weights); lo += batch {
		weights := f.weights[lo:min(lo+batch, len(f.weights))]
		fraction, heads, signs := t.Fraction, uint64(0), uint64(0)
		for k, at := range start[lo:][:len(weights)] {
			b, size := math.Float64bits(values[at]), magnitude(values[at]*weights[k])
			heads, signs = heads+b>>mantissa, signs+b>>63
			fraction *= math.Float64frombits(b&(1<<mantissa-1) | bias<<mantissa)
			least, most = min(least, size), max(most, size)
		}
		fraction, shift := math.Frexp(fraction)
		t.Negative, t.Fraction = t.Negative+int(signs), fraction
		t.Exponent += int(heads-signs<<(63-mantissa)) + shift
	}
	t.Smallest, t.Largest = math.Float64frombits(least), math.Float64frombits(most)
	return t
}
