package ilu

import (
	"context"
	"math"
	"slices"

	"github.com/asolve/asolve/internal/base/rowwise"
	"github.com/asolve/asolve/internal/linear/order"
)

// pivotThreshold is the share of its row's largest entry that the diagonal needs
// to stay the pivot. It is low, because other pivots spoil the order.
const pivotThreshold = 0.01

// triangles are incomplete factors. The columns of lower are steps of the
// elimination. Those of upper, which has a unit diagonal, are the matrix's own.
type triangles struct {
	lower, upper rowwise.Page
	inverse      []float64 // of each step's pivot
	pivotCol     []int32
	work         float64
}

type entry struct {
	col int32
	val float64
}

// eliminator holds the row that is being reduced.
type eliminator struct {
	triangles
	drop        float64
	step        []int32   // the inverse of pivotCol; for the future, what the diagonal suggests
	reach       []float64 // the largest entry of each row of upper
	value       []float64 // by column
	owner       []int32   // one more than the last row in which each column was present
	pending     stepSet   // earlier steps that are still to be applied
	ahead       []int32   // present columns that have no pivot yet
	left, right []entry
}

// factorIncomplete is threshold LU by rows with column pivoting. See Saad, "ILUT:
// a dual threshold incomplete LU factorization", Numer. Linear Algebra Appl. 1 (1994).
func factorIncomplete(ctx context.Context, a *rowwise.Page, opts Options) (*triangles, error) {
	n := a.Len()
	e := &eliminator{
		triangles: triangles{inverse: make([]float64, n), pivotCol: order.Identity(n)},
		drop:      opts.Drop, step: order.Identity(n), reach: make([]float64, n),
		value: make([]float64, n), owner: make([]int32, n), pending: newStepSet(n),
	}
	e.lower.Start, e.upper.Start = make([]int, 1, n+1), make([]int, 1, n+1)
	budget := opts.MemoryLimit / entryBytes
	if opts.Fill > 0 {
		budget = min(budget, int64(opts.Fill*float64(len(a.Col))))
	}
	for i := range int32(n) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		// Later rows are seldom cheaper than earlier ones, so a costly start is enough to tell.
		if opts.WorkLimit > 0 && e.work > opts.WorkLimit*(0.2+0.8*float64(i)/float64(n)) {
			return nil, ErrWork
		}
		e.reduce(i, a)
		e.choosePivot(i)
		// A row may take a few times its even share of what is left.
		room := max(0, budget-int64(e.entries()))
		most := int(min(room/2, 2*room/int64(n-int(i)), int64(n)))
		e.work += 10 * float64(len(e.left)+len(e.ahead))
		appendRow(&e.lower, e.left, most)
		appendRow(&e.upper, e.right, most)
	}
	t := e.triangles
	return &t, nil
}

func (t *triangles) entries() int { return len(t.lower.Col) + len(t.upper.Col) + len(t.inverse) }

// reduce applies the earlier steps to row i, and leaves their multipliers in left.
func (e *eliminator) reduce(i int32, a *rowwise.Page) {
	e.ahead, e.left = e.ahead[:0], e.left[:0]
	cols, vals := a.Row(int(i))
	e.add(i, 1, cols, vals)
	for k := e.pending.takeFrom(0); k >= 0; k = e.pending.takeFrom(k) {
		e.work += 12
		if v := e.value[e.pivotCol[k]]; math.Abs(v)*e.reach[k] > e.drop {
			e.left = append(e.left, entry{k, v})
			cols, vals := e.upper.Row(int(k))
			e.add(i, -v, cols, vals)
		}
	}
}

func (e *eliminator) add(i int32, factor float64, cols []int32, vals []float64) {
	e.work += 20 + 3*float64(len(cols))
	value, owner := e.value, e.owner
	for at, j := range cols {
		if owner[j] == i+1 {
			value[j] += factor * vals[at]
			continue
		}
		owner[j], value[j] = i+1, factor*vals[at]
		if k := e.step[j]; k < i {
			e.pending.add(k)
		} else {
			e.ahead = append(e.ahead, j)
		}
	}
}

// choosePivot picks step i's column, and leaves the rest of the row, divided by the pivot, in right.
func (e *eliminator) choosePivot(i int32) {
	col, pivot := e.pivotCol[i], 0.0
	if e.owner[col] == i+1 {
		pivot = e.value[col]
	}
	rival, largest := col, 0.0
	for _, j := range e.ahead {
		if size := math.Abs(e.value[j]); size > largest {
			rival, largest = j, size
		}
	}
	switch {
	case largest <= noise:
		pivot = 1
	case math.Abs(pivot) < pivotThreshold*largest:
		later := e.step[rival]
		e.pivotCol[i], e.pivotCol[later] = rival, col
		e.step[rival], e.step[col] = i, later
		col, pivot = rival, e.value[rival]
	}
	e.inverse[i], e.reach[i] = 1/pivot, max(1, largest/math.Abs(pivot))
	e.right = e.right[:0]
	least := e.drop * min(1, math.Abs(pivot))
	for _, j := range e.ahead {
		if v := e.value[j]; j != col && math.Abs(v) > least {
			e.right = append(e.right, entry{j, v * e.inverse[i]})
		}
	}
}

// appendRow stores the largest entries, at most most of them.
func appendRow(dst *rowwise.Page, entries []entry, most int) {
	if len(entries) > most {
		selectLargest(entries, most)
		entries = entries[:most]
	}
	if len(dst.Col)+len(entries) > cap(dst.Col) { // append alone would grow in smaller steps
		extra := len(dst.Col) + len(entries)
		dst.Col, dst.Val = slices.Grow(dst.Col, extra), slices.Grow(dst.Val, extra)
	}
	for _, e := range entries {
		dst.Col, dst.Val = append(dst.Col, e.col), append(dst.Val, e.val)
	}
	dst.Start = append(dst.Start, len(dst.Col))
}

// selectLargest moves the k largest entries to the front, by Hoare's selection.
func selectLargest(entries []entry, k int) {
	for lo, hi := 0, len(entries)-1; lo < hi; {
		size, i, j := math.Abs(entries[k].val), lo, hi
		for i <= j {
			for math.Abs(entries[i].val) > size {
				i++
			}
			for math.Abs(entries[j].val) < size {
				j--
			}
			if i <= j {
				entries[i], entries[j] = entries[j], entries[i]
				i, j = i+1, j-1
			}
		}
		if j < k {
			lo = i
		}
		if k < i {
			hi = j
		}
	}
}

// Solve sets x to the solution for the right-hand side b, and overwrites b.
func (t *triangles) Solve(x, b []float64) {
	for i := range b {
		b[i] = (b[i] - t.lower.Dot(i, b)) * t.inverse[i]
	}
	for i := len(b) - 1; i >= 0; i-- {
		x[t.pivotCol[i]] = b[i] - t.upper.Dot(i, x)
	}
}
