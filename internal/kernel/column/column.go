// Package column holds the inner loops of factors that are stored one sparse column at a time:
// the replay of a recorded elimination, and the triangular solves.
//
// Each loop has a portable reference, and assembly for AVX2 with FMA that agrees up to rounding.
// The assembly trusts the indices in a [Program].
package column

import (
	"math"

	"github.com/asolve/asolve/internal/kernel"
	"github.com/asolve/asolve/internal/kernel/dense"
)

// Kernels is one implementation of the loops. The zero value is the portable one.
type Kernels struct {
	assembly bool
	dense    dense.Kernels
}

// For returns the loops of a kind that [kernel.Available] lists.
func For(kind kernel.Kind) Kernels {
	return Kernels{kind == kernel.AVX2 || kind == kernel.AVX512, dense.For(kind)}
}

// A Triangle is the pattern of L or of Uᵀ. Column k has the entries from Start[k] to Start[k+1],
// of which the first is the pivot. Entry e lies in row Index[e], and comes from Slot[e].
type Triangle struct{ Start, Index, Slot []int32 }

// A Program records an elimination. Each entry of the matrix and of its fill has a slot.
type Program struct {
	Triangles [2]Triangle
	// Symmetric says that the two triangles are the same, and that an entry shares the slot of
	// its mirror image.
	Symmetric bool
	// Targets lists the slots that are updated: by pivot, then by entry of L, then by entry of U.
	// In a symmetric program the latter goes only as far as the former.
	Targets []int32
}

// PivotRange is how many times its limit a pivot may be.
const PivotRange = 0x1p20

// Numbers are what a program works on.
type Numbers struct {
	Slots []float64
	// Values holds the entries of each unit triangle, with the pivots in place of the diagonal.
	Values [2][]float64
	// Limits, unless nil, holds the greatest size of each of those, but the least of a pivot.
	Limits [2][]float64
}

// A Cursor is a place in a program: a pivot, and the first of its targets.
type Cursor struct{ Pivot, Target int }

// Eliminate runs a program from a cursor on, and returns where it stopped: at the end, or at a
// pivot that breaks a limit, which has then changed no slot.
func (k Kernels) Eliminate(p *Program, v *Numbers, at Cursor) Cursor {
	l, u := &p.Triangles[0], &p.Triangles[1]
	if k.assembly {
		limits := &v.Limits
		if limits[0] == nil {
			limits = &v.Values // which are read and ignored
		}
		at.Pivot, at.Target = eliminateAVX2(p, v, limits, at.Pivot, at.Target)
		return at
	}
	for ; at.Pivot+1 < len(l.Start); at.Pivot++ {
		if !v.divide(l, 0, at.Pivot) || !p.Symmetric && !v.divide(u, 1, at.Pivot) {
			break
		}
		row := v.Values[1][u.Start[at.Pivot]+1 : u.Start[at.Pivot+1]]
		for i, slot := range l.Slot[l.Start[at.Pivot]+1 : l.Start[at.Pivot+1]] {
			if p.Symmetric {
				row = row[:i+1]
			}
			entry := v.Slots[slot]
			for j, target := range p.Targets[at.Target:][:len(row)] {
				v.Slots[target] -= entry * row[j]
			}
			at.Target += len(row)
		}
	}
	return at
}

// divide fills column k of a triangle from the slots, and reports whether it keeps its limits.
func (v *Numbers) divide(t *Triangle, side, k int) bool {
	slots, values := t.Slot[t.Start[k]:t.Start[k+1]], v.Values[side][t.Start[k]:t.Start[k+1]]
	values[0] = v.Slots[slots[0]]
	inverse := 1 / values[0]
	for e := 1; e < len(slots); e++ {
		values[e] = v.Slots[slots[e]] * inverse
	}
	if v.Limits[side] == nil {
		return true
	}
	limits := v.Limits[side][t.Start[k]:]
	for e := 1; e < len(values); e++ {
		if !(math.Abs(values[e]) <= limits[e]) {
			return false
		}
	}
	if side == 1 {
		return true // the limit of the pivot stands in L alone
	}
	return limits[0] <= math.Abs(values[0]) && math.Abs(values[0]) <= limits[0]*PivotRange
}

// Forward eliminates each pivot from the later elements of y, and divides its own by it.
func (k Kernels) Forward(t *Triangle, values, y []float64) {
	pivots := len(t.Start) - 1
	if k.assembly && pivots > 0 {
		forwardAVX2(&t.Start[0], &t.Index[0], &values[0], &y[0], pivots)
		return
	}
	for j := range pivots {
		index, column := t.Index[t.Start[j]:t.Start[j+1]], values[t.Start[j]:t.Start[j+1]]
		x := y[index[0]]
		y[index[0]] = x / column[0]
		for e := 1; e < len(index); e++ {
			y[index[e]] -= column[e] * x
		}
	}
}

// Backward solves with the transpose of t. It finds the elements of x at the pivots from the
// later ones, and from the result y of a forward solve with the other triangle.
func (k Kernels) Backward(t, other *Triangle, values, x, y []float64) {
	pivots := len(t.Start) - 1
	if k.assembly && pivots > 0 {
		backwardAVX2(&t.Start[0], &t.Index[0], &other.Start[0], &other.Index[0], &values[0], &x[0], &y[0], pivots)
		return
	}
	for j := pivots - 1; j >= 0; j-- {
		index, column := t.Index[t.Start[j]:t.Start[j+1]], values[t.Start[j]:t.Start[j+1]]
		sum := y[other.Index[other.Start[j]]]
		for e := len(index) - 1; e > 0; e-- {
			sum -= column[e] * x[index[e]]
		}
		x[index[0]] = sum
	}
}

// ForwardLanes is [Kernels.Forward] for several right-hand sides. It passes over pivots at which all are 0.
func (k Kernels) ForwardLanes(t *Triangle, values []float64, y []dense.Lanes) {
	pivots := len(t.Start) - 1
	if k.assembly && pivots > 0 {
		forwardLanesAVX2(&t.Start[0], &t.Index[0], &values[0], &y[0], pivots)
		return
	}
	for j, first := range t.Start[:pivots] {
		if y[t.Index[first]] != (dense.Lanes{}) {
			k.dense.ForwardLanes(values[first:], t.Index[first:t.Start[j+1]], 1, true, y)
		}
	}
}

// BackwardLanes is [Kernels.Backward] for several right-hand sides.
func (k Kernels) BackwardLanes(t, other *Triangle, values []float64, x, y []dense.Lanes) {
	pivots := len(t.Start) - 1
	if k.assembly && pivots > 0 {
		backwardLanesAVX2(&t.Start[0], &t.Index[0], &other.Start[0], &other.Index[0], &values[0], &x[0], &y[0], pivots)
		return
	}
	for j := pivots - 1; j >= 0; j-- {
		k.dense.BackwardLanes(values[t.Start[j]:], t.Index[t.Start[j]:t.Start[j+1]], other.Index[other.Start[j]:], 1, x, y)
	}
}
