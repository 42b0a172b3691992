package main

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/internal/files/checkpoint"
	"github.com/asolve/asolve/internal/files/scenario"
)

// resumeFirstEpoch makes a checkpoint's iterate the starting guess, if it is of epoch 0.
func (c *runCommand) resumeFirstEpoch(start *system) (err error) {
	saved := c.checkpoints.resumed
	if err := c.checkpoints.addInputs(c.scenario.Start()); err != nil || saved == nil {
		return err
	}
	if saved.Epoch == saved.Logged {
		c.x0 = c.checkpoints.resumePath
		start.X0, err = c.checkpoints.resumedVectors(start.rows(), 1)
	}
	if err == nil && saved.Epoch == 0 {
		err = c.checkpoints.checkResumedInputs()
	}
	return err
}

// resume applies the epochs up to that of --resume in quick succession, without waiting
// for their answers or reporting them, and takes up the saved iterate in its epoch.
func (p *player) resume(ctx context.Context) error {
	saved := p.checkpoints.resumed
	if saved == nil || saved.Epoch == 0 {
		return nil
	}
	listed := saved.Epoch - len(saved.Followed)
	if listed < 0 || listed > len(p.scenario.Epochs) || len(saved.Followed) > 0 && listed < len(p.scenario.Epochs) {
		return p.checkpoints.errOtherInputs()
	}
	followed := p.scenario.Follow(p.checkpoints.resumePath, bytes.NewReader(bytes.Join(saved.Followed, []byte("\n"))))
	began := time.Now()
	for number, problem := 1, p.current.problem; number <= saved.Epoch; number++ {
		var next nextEpoch
		if number <= listed {
			next.Epoch = &p.scenario.Epochs[number-1]
		} else {
			next.Epoch, next.err = followed.Next()
			next.line.ID = followed.Line().ID // its number was in another stream
		}
		if next.err != nil {
			return fmt.Errorf("cannot resume: %w", next.err)
		}
		step, err := interruptible(ctx, func() (*scenario.Step, error) { return problem.Next(next.Epoch, p.files) })
		if err == nil {
			err = p.checkpoints.inputs.AddEpoch(next.Epoch)
		}
		if err == nil && number == saved.Epoch-saved.Logged {
			_, err = p.checkpoints.resumedVectors(step.Problem.Unknowns(), 1)
			step.Changes = append(step.Changes, dynamic.Restart(saved.Vectors[0]))
		}
		if err == nil && number == saved.Epoch {
			err = p.checkpoints.checkResumedInputs()
		}
		if err != nil {
			return err
		}
		handle, err := p.sys.Apply(step.Changes...)
		if err != nil {
			return next.Errorf("%w", err)
		}
		problem = step.Problem
		if number == saved.Epoch {
			read := p.current.read + time.Since(began)
			p.current = await(&epoch{handle: handle, problem: problem, request: next, began: time.Now(), read: read})
		}
	}
	if saved.Missed {
		p.missed = cmp.Or(saved.Failure, "an earlier epoch ended without an answer")
		p.console.warn("the exit status will be 1, since before this checkpoint " + p.missed)
	}
	return nil
}

// trackEpoch makes checkpoints hold the current epoch, which has just begun.
func (p *player) trackEpoch() {
	if p.checkpoints.path == "" {
		return
	}
	e, number := p.current, p.current.handle.Number()
	entry := checkpoint.Entry{Progress: checkpoint.Progress{Epoch: number, Missed: p.missed != "", Failure: p.missed}, Line: e.request.line.Text}
	p.checkpoints.trackEpoch(entry, func() [][]float64 {
		if snapshot := p.sys.Snapshot(); snapshot.Epoch == number {
			return [][]float64{snapshot.X()}
		}
		<-e.ended // a later epoch has ended it
		return [][]float64{e.snapshot.X()}
	}, e.ended)
}
