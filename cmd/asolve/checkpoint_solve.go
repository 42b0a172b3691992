package main

import (
	"cmp"
	"context"
	"slices"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/solver"
)

// resume makes the vectors of --resume the starting guesses. A column that had
// converged is then verified and reported again, at the cost of one product.
func (c *solveCommand) resume() error {
	if err := c.checkpoints.addInputs(c.matrix, c.rhs); err != nil || c.checkpoints.resumed == nil {
		return err
	}
	s := c.system
	starts, err := c.checkpoints.resumedVectors(s.rows(), len(s.B))
	if err := cmp.Or(err, c.checkpoints.checkResumedInputs()); err != nil {
		return err
	}
	for k := len(starts); k < len(s.B); k++ {
		starts = append(starts, s.start(k))
	}
	s.X0, c.x0 = starts, c.checkpoints.resumePath
	return nil
}

// trackColumn makes checkpoints hold the finished columns, then the newest iterate of
// the next, and then what a resumed checkpoint had of later ones.
func (c *checkpointer) trackColumn(finished [][]float64, iterate func() []float64) {
	var later [][]float64
	if c.resumed != nil {
		later = c.resumed.Vectors[min(len(finished)+1, len(c.resumed.Vectors)):]
	}
	c.track(func() [][]float64 { return slices.Concat(finished, [][]float64{iterate()}, later) })
}

// solveCheckpointed solves for a column as an epoch of a dynamic system, whose
// iterate can be read while it runs.
func (c *columnSolver) solveCheckpointed(ctx context.Context, b, x0 []float64) (*solver.Result[float64], error) {
	if c.running == nil {
		op, err := c.system.operator(b)
		if err != nil {
			return nil, err
		}
		if c.running, err = dynamic.Start(ctx, op, x0, c.settings); err != nil {
			return nil, err
		}
	} else if _, err := c.running.Apply(dynamic.ReplaceRHS(b), dynamic.Restart(x0)); err != nil && ctx.Err() != nil {
		return c.cutShort(ctx, len(c.finished), 0)
	} else if err != nil {
		return nil, err
	}
	c.checkpoints.trackColumn(c.finished, func() []float64 { return c.running.Snapshot().X() })
	c.checkpoints.save()
	snapshot, err := c.running.Epoch().Wait(context.Background()) // the system ends with ctx
	x := snapshot.X()
	c.checkpoints.trackColumn(c.finished, func() []float64 { return x })
	c.finished = append(c.finished, x)
	if refusal := engine.Refusal(err); refusal != nil {
		return nil, refusal
	}
	return &solver.Result[float64]{X: x, Report: snapshot.Report}, err
}
