package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/internal/files/scenario"
	"github.com/asolve/asolve/solver"
)

// An epoch is one that has been applied.
type epoch struct {
	handle  *dynamic.Epoch[float64]
	problem scenario.Problem
	request nextEpoch // has no Epoch in epoch 0
	warning string
	rhs     scenario.Origin
	began   time.Time
	read    time.Duration
	setup   time.Duration // spent before the solver had it

	ended    chan struct{} // closed once the next two are set
	snapshot *dynamic.Snapshot[float64]
	failure  error
	reported bool
	refusals []refusalRecord // of the lines that came while it ran, and whose replies follow its own
}

func (e *epoch) change() string {
	if e.request.Epoch == nil {
		return "start"
	}
	return e.request.Summary()
}

// await watches for the epoch's end, which Ctrl-C brings about too.
func await(e *epoch) *epoch {
	e.ended = make(chan struct{})
	go func() {
		defer close(e.ended)
		e.snapshot, e.failure = e.handle.Wait(context.Background())
	}()
	return e
}

// A nextEpoch is one that is still to be applied, or the error of a bad line.
type nextEpoch struct {
	*scenario.Epoch
	err  error
	line scenario.Line // zero unless it came from standard input
}

func (n nextEpoch) followed() bool { return n.line.Number > 0 }

// A player applies a scenario's epochs in time, and reports each as it ends.
type player struct {
	*runCommand
	sys     *dynamic.System[float64]
	table   epochTable
	current *epoch

	missed     string // says why the first epoch that was waited for in vain did not converge
	refused    int    // lines of standard input
	unfinished bool   // the current epoch is not the last that was asked for
}

// play returns when there are no more epochs, and the current one has been reported.
func (p *player) play(ctx context.Context, stdin io.Reader) error {
	p.console.progress.begin(fmt.Sprintf("epoch %d", p.current.handle.Number()))
	p.trackEpoch()
	err := p.playAll(ctx, stdin)
	return errors.Join(err, p.report(p.current))
}

func (p *player) playAll(ctx context.Context, stdin io.Reader) error {
	p.unfinished = true
	for k := p.current.handle.Number(); k < len(p.scenario.Epochs); k++ {
		if err := p.advance(ctx, nextEpoch{Epoch: &p.scenario.Epochs[k]}); err != nil {
			return err
		}
	}
	p.unfinished = false
	if !p.follow {
		return nil
	}
	incoming := follow(ctx, p.scenario.Follow("standard input", stdin))
	for {
		// The next line may cut the epoch short, or its writer may be waiting for the report.
		next, err := reportWhileWaiting(ctx, p, incoming)
		if err != nil || errors.Is(next.err, io.EOF) {
			return err
		}
		if err := p.advance(ctx, next); err != nil {
			p.unfinished = true
			return err
		}
	}
}

func follow(ctx context.Context, stream *scenario.Stream) <-chan nextEpoch {
	incoming := make(chan nextEpoch)
	go func() {
		for ended := false; !ended; {
			e, err := stream.Next()
			select {
			case incoming <- nextEpoch{e, err, stream.Line()}:
				ended = errors.Is(err, io.EOF) || errors.Is(err, scenario.ErrUnreadable)
			case <-ctx.Done():
				return
			}
		}
	}()
	return incoming
}

// reportWhileWaiting receives from events, and reports the current epoch if it ends first.
func reportWhileWaiting[T any](ctx context.Context, p *player, events <-chan T) (event T, err error) {
	for ended := p.current.ended; err == nil; ended = nil {
		select {
		case event = <-events:
			return event, nil
		case <-ended:
			err = p.report(p.current)
		case <-ctx.Done():
			err = ctx.Err()
		}
	}
	return event, err
}

// advance applies the next epoch when its time has come.
func (p *player) advance(ctx context.Context, next nextEpoch) error {
	if next.err != nil {
		return p.refuse(ctx, next, next.err)
	}
	last := p.current
	if next.After == nil {
		if err := p.report(last); err != nil {
			return err
		}
	}
	began := time.Now()
	step, err := p.prepare(ctx, next)
	read := time.Since(began)
	if err != nil {
		return p.refuse(ctx, next, err)
	}
	if next.After != nil {
		if _, err := reportWhileWaiting(ctx, p, time.After(time.Until(last.began.Add(*next.After)))); err != nil {
			return err
		}
	}
	began = time.Now()
	handle, err := p.sys.Apply(step.Changes...)
	if err != nil {
		return p.refuse(ctx, next, next.Errorf("%w", p.form.Renumber(err)))
	}
	p.current = await(&epoch{handle: handle, problem: step.Problem, request: next, warning: step.Warning, began: began, read: read})
	err = p.report(last)
	if p.checkpoints.path != "" {
		err = errors.Join(err, p.checkpoints.inputs.AddEpoch(next.Epoch))
	}
	p.trackEpoch()
	p.console.progress.begin(fmt.Sprintf("epoch %d", handle.Number()))
	return err
}

// prepare reads the epoch's files and checks it.
func (p *player) prepare(ctx context.Context, next nextEpoch) (*scenario.Step, error) {
	problem, paths := p.current.problem, next.Files()
	if len(paths) == 0 {
		return problem.Next(next.Epoch, p.files)
	}
	if next.followed() {
		if err := p.owner.addLateInputs(p.current.handle.Number(), paths...); err != nil {
			return nil, next.Errorf("%w", err)
		}
	}
	if next.After == nil {
		p.console.progress.begin("reading " + paths[0])
	}
	return interruptible(ctx, func() (*scenario.Step, error) { return problem.Next(next.Epoch, p.files) })
}

// refuse skips a bad line of standard input. Any other bad epoch ends the run.
func (p *player) refuse(ctx context.Context, next nextEpoch, err error) error {
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case !next.followed() || errors.Is(err, scenario.ErrUnreadable):
		return err
	}
	p.console.warnf("%v; the line is skipped", err)
	p.refused++
	p.current.refusals = append(p.current.refusals, refusalOf(next.line, err))
	if p.current.reported {
		p.replyToRefused(p.current)
	}
	return nil
}

// report waits for an epoch to end and reports it, once. Its file is complete, and the
// checkpoint has the epoch, before its line is printed.
func (p *player) report(e *epoch) (err error) {
	if e.reported {
		return nil
	}
	<-e.ended
	e.reported, e.failure = true, p.form.Renumber(e.failure)
	snap := e.snapshot
	if e.failure == nil {
		err = p.folder.write(snap.Epoch, func(path string) error {
			if net := e.problem.Network; net != nil {
				return writeFlows(path, net, snap.X())
			}
			return writeUnknowns(path, p.form, snap.X())
		})
	}
	p.checkpoints.save()
	p.reply(e)
	p.charts.note(e.change(), snap.Report)
	if e.failure != nil && snap.Status != solver.Superseded {
		p.missed = cmp.Or(p.missed, fmt.Sprintf("epoch %d failed: %s", snap.Epoch, errorText(e.failure)))
		p.console.warnf("epoch %d: %v", snap.Epoch, e.failure)
	}
	p.replyToRefused(e)
	return err
}
