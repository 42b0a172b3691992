package planner

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/kernel/residual"
	"github.com/asolve/asolve/internal/linear/direct"
	"github.com/asolve/asolve/internal/linear/system"
)

const width = residual.Width

// A columnWorker has what one worker needs to solve for a block of columns.
type columnWorker struct {
	view *direct.View
	// These are stored by rows. r is nil until a block needs refinement.
	x, b, r []float64
}

// StepColumns is the straight line for the columns of b, with no starting guess. Each worker takes eight
// at a time, one to a vector lane. It puts each answer into the same column of x, which may be b, and
// tells it to answered. It leaves the other columns alone.
func (s *Solver) StepColumns(ctx context.Context, x, b blas64.General, rule system.Rule, answered func(column int, out *Outcome)) {
	f := s.settledFactors()
	if f == nil {
		return
	}
	s.gauge.Follow(s.team, s.a)
	if f.workers == nil {
		f.workers = make([]columnWorker, s.team.Threads())
		for k := range f.workers {
			f.workers[k].view = f.NewView()
		}
	}
	blocks := (b.Cols + width - 1) / width
	found := make([][width]system.Measurement, blocks)
	accepted := make([]bool, b.Cols)
	team := s.team
	if float64(b.Cols)*s.productWork() < 8*workerWork {
		team = nil
	}
	// The verdict is taken here, since an answer overwrites b. It is taken again below, in order.
	team.Each(blocks, func(thread, block int) {
		if ctx.Err() != nil {
			return
		}
		w, first := &f.workers[thread], block*width
		count := min(width, b.Cols-first)
		w.solve(b, first, count)
		if !s.judgeBlock(f, w, &found[block], accepted[first:first+count], rule) {
			w.mendBackwardError(s.a)
			s.judgeBlock(f, w, &found[block], accepted[first:first+count], rule)
		}
		w.store(x, first, accepted[first:first+count])
	})
	var out Outcome
	for c, ok := range accepted {
		if ok && s.acceptStep(&out, f, &found[c/width][c%width], rule) {
			answered(c, &out)
		}
	}
}

// judgeBlock takes the null space out of the worker's x, measures it, and marks the columns that are
// answers. It reports whether all are.
func (s *Solver) judgeBlock(f *factors, w *columnWorker, found *[width]system.Measurement, accepted []bool, rule system.Rule) (all bool) {
	for _, rows := range s.null.Right {
		var sums [width]float64
		for _, i := range rows {
			addLanes(&sums, 1, lanes(w.x, int(i)))
		}
		for _, i := range rows {
			addLanes(lanes(w.x, int(i)), -1/float64(len(rows)), &sums)
		}
	}
	s.gauge.MeasureBlock(found, w.x, w.b)
	for c := range accepted {
		_, _, accepted[c] = s.judgeStep(f, &found[c], rule)
	}
	return !slices.Contains(accepted, false)
}

// mendBackwardError is [Solver.mendBackwardError] for the worker's block.
func (w *columnWorker) mendBackwardError(a *paged.Matrix) {
	w.r = hugepage.Resize(w.r, len(w.b))
	for i := range a.Len() {
		cols, vals := a.Row(i)
		b := lanes(w.b, i)
		r0, r1, r2, r3, r4, r5, r6, r7 := b[0], b[1], b[2], b[3], b[4], b[5], b[6], b[7] // an array would not stay in registers
		for k, v := range vals[:len(cols)] {
			x := lanes(w.x, int(cols[k]))
			r0, r1, r2, r3 = r0-v*x[0], r1-v*x[1], r2-v*x[2], r3-v*x[3]
			r4, r5, r6, r7 = r4-v*x[4], r5-v*x[5], r6-v*x[6], r7-v*x[7]
		}
		*lanes(w.r, i) = [width]float64{r0, r1, r2, r3, r4, r5, r6, r7}
	}
	w.view.ApplyBlock(w.r, w.r, width)
	floats.Add(w.x, w.r)
}

// lanes returns row i of a block.
func lanes(block []float64, i int) *[width]float64 { return (*[width]float64)(block[i*width:]) }

// moveLanes copies a row. Through a variable, that takes no call to allow for an overlap.
func moveLanes(dst, src *[width]float64) {
	row := *src
	*dst = row
}

// addLanes adds a multiple of one row to another.
func addLanes(dst *[width]float64, factor float64, src *[width]float64) {
	for c := range dst {
		dst[c] += factor * src[c]
	}
}

// solve takes so many columns of b from the first, and solves for them. Spare lanes hold zeros.
func (w *columnWorker) solve(b blas64.General, first, count int) {
	w.x, w.b = hugepage.Resize(w.x, b.Rows*width), hugepage.Resize(w.b, b.Rows*width)
	for i := range b.Rows {
		dst, row := lanes(w.b, i), b.Data[i*b.Stride+first:]
		if count == width {
			moveLanes(dst, (*[width]float64)(row))
			continue
		}
		*dst = [width]float64{}
		copy(dst[:count], row)
	}
	w.view.ApplyBlock(w.x, w.b, width)
}

// store puts the accepted answers into the columns of x from the first.
func (w *columnWorker) store(x blas64.General, first int, accepted []bool) {
	all := len(accepted) == width && !slices.Contains(accepted, false)
	for i := range x.Rows {
		src, row := lanes(w.x, i), x.Data[i*x.Stride+first:]
		if all {
			moveLanes((*[width]float64)(row), src)
			continue
		}
		for c, ok := range accepted {
			if ok {
				row[c] = src[c]
			}
		}
	}
}
