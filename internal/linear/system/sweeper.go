package system

import (
	"math"
	"slices"

	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/kernel/sweep"
)

// A sweeper's step is the root mean square of the residuals over the diagonals.
type sweeper struct {
	*sweep.Block
	rows int
	// filled stands for the system whose rows it holds, or is nil if that is not known.
	filled *edit
}

// Build implements [problem.Problem].
func (s *System) Build(block problem.Block[float64]) pool.Sweeper[float64] {
	var filled *edit
	if block.Roster == s.roster {
		filled = s.edits.last()
	}
	old, _ := block.Previous.(*sweeper)
	if old != nil && filled != nil && old.patch(s, block.Own) {
		old.filled = filled
		return old
	}
	v := views.Get().(*view)
	defer views.Put(v)
	rows := v.of(s, block.Own, 0, block.Own.Len(), block.Roster, false)
	rows.Coloured = s.LooksSymmetric()
	if old != nil && old.Refill(block.Own, rows) {
		old.filled = filled
		return old
	}
	return &sweeper{Block: sweep.New(block.Kernel, block.Own, rows), rows: block.Own.Len(), filled: filled}
}

// patch brings the sweeper up to date with s row by row. It fails if the rows that differ
// are not known, are many, or have a new pattern.
func (w *sweeper) patch(s *System, own halo.Nodes) bool {
	const patchShare = 256 // finding a row's place costs about as much as refilling so many
	edits, known := s.edits.since(w.filled)
	if !known || w.rows == 0 {
		return false
	}
	left := 1 + w.rows/patchShare
	for _, e := range edits {
		lo, _ := slices.BinarySearch(e.rows, int32(own.At(0)))
		hi, _ := slices.BinarySearch(e.rows, int32(own.At(w.rows-1)+1))
		for _, i := range e.rows[lo:hi] {
			if r, found := own.Find(int(i)); found {
				cols, vals := s.a.Row(int(i))
				left--
				if left < 0 || !w.Patch(own, r, cols, vals, s.b.At(int(i))) {
					return false
				}
			}
		}
	}
	return true
}

// Reads implements [problem.Local].
func (s *System) Reads(i int) []int32 {
	cols, _ := s.a.Row(i)
	return cols
}

// Next implements [problem.Local]. The step is not finite if the diagonal entry is zero.
func (s *System) Next(i int, omega float64, x []float64) (next, step float64) {
	cols, vals := s.a.Row(i)
	residual, diagonal := s.b.At(i), 0.0
	vals = vals[:len(cols)]
	for k, j := range cols {
		residual -= float64(vals[k] * x[j])
		if int(j) == i {
			diagonal = vals[k]
		}
	}
	step = residual / diagonal
	return x[i] + float64(omega*step), math.Abs(step)
}

// Sweep implements [pool.Sweeper].
func (w *sweeper) Sweep(rule pool.Rule) (float64, error) {
	if w.rows == 0 {
		return 0, nil
	}
	squares := w.Block.Sweep(sweep.Rule{Omega: rule.Omega, Jacobi: rule.Jacobi}, 1/rule.Scale)
	return rule.Scale * math.Sqrt(squares/float64(w.rows)), nil
}
