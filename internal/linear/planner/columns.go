package planner

import (
	"context"

	"gonum.org/v1/gonum/blas/blas64"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/kernel/residual"
	"github.com/asolve/asolve/internal/linear/direct"
	"github.com/asolve/asolve/internal/linear/system"
)

const width = residual.Width

// A columnWorker has what one worker needs to solve for a block of columns.
type columnWorker struct {
	view *direct.View
	x, b []float64 // by rows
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
	if float64(b.Cols)*s.productWork() < 2*workerWork {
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
		s.gauge.MeasureBlock(&found[block], w.x, w.b)
		for c := range count {
			_, _, accepted[first+c] = s.judgeStep(f, &found[block][c], rule)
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

// solve takes so many columns of b from the first, and solves for them. Spare lanes hold zeros.
func (w *columnWorker) solve(b blas64.General, first, count int) {
	w.x, w.b = hugepage.Resize(w.x, b.Rows*width), hugepage.Resize(w.b, b.Rows*width)
	for i := range b.Rows {
		lanes, row := (*[width]float64)(w.b[i*width:]), b.Data[i*b.Stride+first:]
		if count == width {
			*lanes = [width]float64(row)
			continue
		}
		*lanes = [width]float64{}
		copy(lanes[:count], row)
	}
	w.view.ApplyBlock(w.x, w.b, width)
}

// store puts the accepted answers into the columns of x from the first.
func (w *columnWorker) store(x blas64.General, first int, accepted []bool) {
	all := len(accepted) == width
	for _, ok := range accepted {
		all = all && ok
	}
	for i := range x.Rows {
		lanes, row := (*[width]float64)(w.x[i*width:]), x.Data[i*x.Stride+first:]
		if all {
			*(*[width]float64)(row) = *lanes
			continue
		}
		for c, ok := range accepted {
			if ok {
				row[c] = lanes[c]
			}
		}
	}
}
