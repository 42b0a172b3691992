package whatif

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/base/indexed"
	"github.com/asolve/asolve/internal/linear/planner"
	"github.com/asolve/asolve/solver/spec"
)

// A worker takes cases from the queue, and puts their results back.
type worker struct {
	*study
	ctx   context.Context
	queue *queue
	batch *batch // nil if there are no factors
	err   error  // that ends the study
}

// work solves cases until there are no more.
func (s *study) work(ctx context.Context, q *queue) error {
	w := &worker{study: s, ctx: ctx, queue: q, batch: s.newBatch()}
	for more := true; more && w.err == nil; {
		more = w.takeCase()
	}
	w.solveBatch()
	return w.err
}

// takeCase starts on the next case, and reports whether there may be more.
func (w *worker) takeCase() bool {
	if !w.queue.tryReserve() {
		w.solveBatch()
		if w.err != nil {
			return false
		}
		w.queue.reserve(w.ctx)
	}
	w.err = w.ctx.Err()
	if w.err != nil {
		return false
	}
	number, c := w.queue.take()
	if number == 0 {
		return false
	}
	v, err := w.newVariant(c)
	if err != nil {
		w.err = w.queue.put(number, finishedCase{err: fmt.Errorf("case %d: %w", number, err)})
		return false
	}
	r := &Result{Number: number}
	switch {
	case len(v.CutOff) > 0:
		r.blameCutOff(v.CutOff)
		w.conclude(r, nil)
		w.finish(v, r, true)
	case w.batch == nil || !w.batch.add(v, r, w.finish):
		w.solveBatch() // so that no result waits behind a slow case
		w.finish(v, r, false)
	}
	return true
}

func (w *worker) solveBatch() {
	if w.batch != nil {
		w.batch.solve(w.finish)
	}
}

// finish hands in a result. If the case is not yet settled, it first gets an ordinary solve.
func (w *worker) finish(v *variant, r *Result, settled bool) {
	if w.err != nil {
		return
	}
	if !settled {
		began := time.Now()
		o := <-w.idle
		o.solveCase(w.ctx, v, r)
		w.idle <- o
		w.conclude(r, v.Scales)
		r.Solve = time.Since(began) - r.Setup
	}
	if r.Status == spec.Canceled || r.Status == spec.Timeout {
		w.err = w.ctx.Err() // or else it is the case's own time that has run out
	}
	if w.err == nil {
		w.err = w.queue.put(r.Number, finishedCase{result: r, tag: v.Tag})
	}
}

func (r *Result) blameCutOff(rows []int) {
	cause := indexed.Errorf("%w: the case cuts off a part of size %d, whose first row is %d", planner.ErrSingular, len(rows), indexed.Index(rows[0]))
	r.Report = spec.Report{Status: CutOff, Residual: math.NaN(), ErrorBound: math.Inf(1), Why: "a search of the graph"}
	r.CutOff, r.Err = rows, engine.Ending{Status: CutOff, Cause: cause}.Err()
}
