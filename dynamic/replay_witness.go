package dynamic

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/dynamic/model"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/linear/radius"
	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/solver"
)

// A witness follows a replay, and writes its history.
type witness[T any] struct {
	*boundIteration[T]
	History
	ctx      context.Context
	schedule model.Schedule

	fixedPoint []T   // of the latest epoch; nil if there is none
	written    []int // when each node last took a state, before the present tick
	updated    []int // the nodes that have taken one at the present tick
	// early are the reads of an epoch's first tick, which come before its fixed point is known.
	early []readOf[T]

	analyzed problem.Problem[T]
	analysis *radius.Report
}

type readOf[T any] struct {
	model.Read
	value T
}

func (w *witness[T]) epoch() *ReplayedEpoch { return &w.Epochs[len(w.Epochs)-1] }

func (w *witness[T]) update(c model.Config, i int, read func(j int) T) T {
	w.updated = append(w.updated, i)
	return w.boundIteration.update(c, i, read)
}

func (w *witness[T]) read(r model.Read, value T) {
	const maxLogged = 100_000
	e := w.epoch()
	if e.Epoch != w.config.Epoch {
		w.early = append(w.early, readOf[T]{r, value})
		return
	}
	w.Reads++
	if w.Nodes <= MaxLoggedNodes && len(w.Log) < maxLogged {
		w.Log = append(w.Log, r)
	}
	if r.Written >= w.written[r.Source] {
		return
	}
	w.StaleReads++
	if r.Sent >= e.Start {
		return
	}
	w.OldEpochReads++
	if !e.Participants[r.Source] {
		w.DepartedReads++
	}
	if number, ok := any(value).(float64); ok && w.fixedPoint != nil {
		e.radius = max(e.radius, math.Abs(number-any(w.fixedPoint[r.Source]).(float64)))
	}
}

func (w *witness[T]) tick(t int, c model.Config, state func(i int) T) error {
	const samples = 400
	begins := t == 0 || c.Epoch != w.epoch().Epoch
	if begins {
		if err := w.begin(t, c); err != nil {
			return err
		}
	}
	w.epoch().End = t
	for _, i := range w.updated {
		w.written[i] = t
	}
	w.updated = w.updated[:0]
	// An odd stride shows both phases of a schedule that alternates.
	if begins || t%(w.Ticks/samples|1) == 0 || t == w.Ticks || w.schedule.Epoch(t+1) != c.Epoch {
		w.sample(t, state)
	}
	if begins {
		w.epoch().radius = max(w.epoch().radius, w.Samples[len(w.Samples)-1].Error)
	}
	return w.ctx.Err()
}

// begin finds the fixed point of an epoch, and what the theory proves of it.
func (w *witness[T]) begin(t int, c model.Config) error {
	for i, in := range c.Participants {
		if t > 0 && in != w.epoch().Participants[i] {
			w.written[i] = t
		}
	}
	w.enter(c)
	w.Epochs = append(w.Epochs, ReplayedEpoch{Period: model.Period{Epoch: c.Epoch, Start: t}, Participants: c.Participants, spread: 1})
	if err := w.proveContraction(); err != nil {
		return err
	}
	if err := w.solve(); err != nil {
		return err
	}
	for _, r := range w.early {
		w.read(r.Read, r.value)
	}
	w.early = nil
	return nil
}

// solve finds the fixed point as accurately as it can be had.
func (w *witness[T]) solve() error {
	const tolerance, enough = 1e-14, 1e-8
	p := w.problemOf(w.config.Epoch)
	settings := &solver.Settings{Schedule: solver.Sync, RelativeTolerance: tolerance}
	sys, err := Start(w.ctx, problem.Wrap(p), nil, settings)
	if err != nil {
		return err
	}
	defer sys.Close()
	epoch, err := sys.Apply(Leave(w.roster.Absentees()...), Restart(w.answer(slices.Clone(w.initial))))
	if err != nil {
		return err
	}
	snap, err := epoch.Wait(w.ctx)
	switch {
	case snap == nil:
		return err
	case err == nil || snap.Status == solver.Stalled && snap.Residual <= enough:
		w.fixedPoint = snap.X()
	default:
		w.fixedPoint = nil
	}
	return nil
}

// proveContraction sets the epoch's factor, if one is known in a weighted maximum norm. That of
// a matrix holds for any of its nodes' absence, which only takes entries away.
func (w *witness[T]) proveContraction() error {
	p, e := w.problemOf(w.config.Epoch), w.epoch()
	if linear, ok := p.(interface{ Stored() *system.System }); ok {
		if p != w.analyzed {
			a, err := linear.Stored().Matrix().CSR()
			if err != nil {
				return err
			}
			if w.analysis, err = radius.Analyze(w.ctx, nil, a, 1e-8); err != nil {
				return err
			}
			w.analyzed = p
		}
		if w.analysis.ZeroDiagonals > 0 && w.roster.Absent() == 0 {
			return errors.New("relaxation divides by the diagonal, and the matrix has a zero there")
		}
		e.Factor, e.spread = w.analysis.Contraction()
	} else if _, isNumber := any(w.initial).([]float64); isNumber {
		verdict, _ := w.verdict(w.initial)
		e.Factor = verdict.Factor
	}
	if _, normalized := p.(problem.Finisher[T]); normalized {
		e.Factor = 0 // the factor is for the state, and the error is that of the answer
	}
	if omega := w.rule.Omega; e.Factor > 0 {
		e.Factor = math.Abs(1-omega) + omega*e.Factor
	}
	if e.Factor >= 1 {
		e.Factor = 0
	}
	return nil
}

func (w *witness[T]) verdict(x []T) (problem.Verdict, error) {
	n := w.current.Shape().Nodes
	reading, err := w.current.Measure(halo.Run(0, n), w.roster, x[:n])
	if err != nil {
		return problem.Verdict{}, err
	}
	return reading.Verdict(1), nil
}

func (w *witness[T]) sample(t int, state func(i int) T) {
	x := make([]T, w.current.Shape().Nodes)
	for i := range x {
		x[i] = state(i)
	}
	sample := TickSample{Tick: t, Error: math.NaN(), Residual: math.NaN()}
	if verdict, err := w.verdict(x); err == nil {
		sample.Residual = verdict.Residual
	}
	if w.fixedPoint != nil {
		sample.Error = distance(w.answer(x), w.fixedPoint)
	}
	w.Samples = append(w.Samples, sample)
}

// distance is [TickSample.Error].
func distance[T any](x, y []T) (d float64) {
	if numbers, ok := any(x).([]float64); ok {
		if floats.HasNaN(numbers) {
			return math.Inf(1) // they have overflowed
		}
		return floats.Distance(numbers, any(y).([]float64), math.Inf(1))
	}
	for i := range x {
		if !identical(x[i], y[i]) {
			d++
		}
	}
	return d
}
