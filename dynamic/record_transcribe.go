package dynamic

import (
	"fmt"
	"iter"
	"math"
	"reflect"
	"slices"

	"github.com/asolve/asolve/dynamic/model"
	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/base/halo"
)

// A transcriber turns the pool's journal into a recording.
type transcriber[T any] struct {
	Recording[T]
	schedule schedule
	config   *engine.Config[T] // the latest
	roster   []bool            // its participants
}

func transcribe[T any](entries []pool.Entry[T], answered int) (*Recording[T], error) {
	w := &transcriber[T]{schedule: schedule{ticks: -1}}
	for _, entry := range entries {
		if config, ok := entry.Epoch.(*engine.Config[T]); ok {
			for i, n := len(w.initial), config.Problem.Shape().Nodes; i < n; i++ {
				w.initial, w.bottom = append(w.initial, config.Start(i)), append(w.bottom, config.Problem.Bottom(i))
			}
		}
	}
	w.schedule.nodes = len(w.initial)

	timeAfter := make([]int, len(entries)+1) // by number of entries
	for k, entry := range entries {
		switch a := entry.Activation; {
		case a != nil:
			w.activate(a, timeAfter)
		case entry.Epoch != nil:
			if err := w.change(entry.Epoch.(*engine.Config[T])); err != nil {
				return nil, err
			}
		default:
			w.set(halo.Run(0, len(entry.Put)), entry.Put)
		}
		timeAfter[k+1] = w.schedule.ticks
	}
	if err := w.findReads(); err != nil {
		return nil, err
	}
	w.Schedule, w.recorded, w.answeredAt = &w.schedule, &w.schedule, timeAfter[answered]
	return &w.Recording, nil
}

func (w *transcriber[T]) add(p span, ticks int) {
	s := &w.schedule
	p.first, p.epoch = s.ticks+1, len(w.stages)-1
	s.spans, s.ticks = append(s.spans, p), s.ticks+ticks
}

// begin starts a stage with a tick of its own, at which the given nodes take the given values.
func (w *transcriber[T]) begin(participants []bool, nodes halo.Nodes, values []T) {
	p := w.config.Problem
	next := stage[T]{epoch: w.config.Number, nodes: p.Shape().Nodes, problem: p, rule: pool.Rule{Omega: 1, Scale: 1}, values: values}
	w.stages, w.schedule.participants = append(w.stages, next), append(w.schedule.participants, participants)
	w.add(span{own: nodes}, 1)
}

// set gives nodes their elements of values, by a constant map that lasts one tick.
func (w *transcriber[T]) set(nodes halo.Nodes, values []T) {
	w.begin(w.roster, nodes, values)
	w.begin(w.roster, halo.Nodes{}, nil)
}

func (w *transcriber[T]) change(config *engine.Config[T]) error {
	n, before, roster := config.Problem.Shape().Nodes, w.roster, make([]bool, w.schedule.nodes)
	w.config = config
	// A node that is reset leaves for a tick.
	if slices.ContainsFunc(config.Joined, func(i int) bool { return before[i] }) {
		before = slices.Clone(before)
		for _, i := range config.Joined {
			before[i] = false
		}
		w.begin(before, halo.Nodes{}, nil)
	}

	// The model has one initial state, but a later operator may start nodes elsewhere.
	var elsewhere []int32
	for i := range n {
		switch roster[i] = config.Roster.Has(i); {
		case !roster[i] && !identical(config.Problem.Bottom(i), w.bottom[i]):
			return fmt.Errorf("epoch %d changes what node %d holds while it is absent, and the model has only one ⊥", config.Number, i)
		case roster[i] && before != nil && !before[i] && !identical(config.Start(i), w.initial[i]):
			elsewhere = append(elsewhere, int32(i))
		}
	}
	if !slices.Equal(roster, w.roster) || w.roster == nil {
		w.roster = roster
	}
	w.begin(w.roster, halo.Nodes{}, nil)
	if elsewhere != nil {
		values := make([]T, n)
		for _, i := range elsewhere {
			values[i] = config.Start(int(i))
		}
		w.set(halo.List(elsewhere), values)
	}
	return nil
}

// activate puts all sweeps at the time of their commit: until then nobody saw them.
func (w *transcriber[T]) activate(a *pool.Activation, timeAfter []int) {
	p, ticks := span{own: a.Own, sent: timeAfter[a.Gathered], idle: a.Sweeps == 0}, max(1, a.Sweeps)
	for _, read := range a.Late {
		p.late = append(p.late, pool.LateRead{Source: read.Source, Gathered: timeAfter[read.Gathered]})
	}
	if !p.idle {
		w.stages[len(w.stages)-1].rule = a.Rule
		if !a.Rule.Jacobi && len(a.Order) > 0 {
			p.order, ticks = a.Order, a.Sweeps*len(a.Order)
		}
	}
	w.add(p, ticks)
}

// A readLogger is a schedule whose stale reads are not known yet. It notes them as
// [model.Run] asks, since only an operator's update can tell what it reads.
type readLogger struct {
	*schedule
	now *span
}

func (r *readLogger) Active(t int) iter.Seq[int] {
	r.now = r.spanAt(t)
	return r.schedule.Active(t)
}

func (r *readLogger) Sent(t, i, j int) int {
	sent := r.now.sentBy(j)
	if _, own := r.now.own.Find(j); own || sent == t-1 {
		return t - 1
	}
	r.stale = append(r.stale, haloRead{int32(t), int32(i), int32(j)})
	return sent
}

// findReads completes the schedule. It also holds idle activations to their word:
// a node that one would have moved, if only by rounding, is taken out of it.
func (w *transcriber[T]) findReads() error {
	s, moved := &readLogger{schedule: &w.schedule}, map[*span][]int32{}
	_, err := model.Run(s, func(c model.Config, i int, read func(j int) T) T {
		next := w.stages[c.Epoch].update(i, read)
		if s.now.idle && !identical(next, read(i)) {
			moved[s.now] = append(moved[s.now], int32(i))
			return read(i)
		}
		return next
	}, w.initial, w.bottom)
	for p, nodes := range moved {
		var kept []int32
		for k := range p.own.Len() {
			if _, found := slices.BinarySearch(nodes, int32(p.own.At(k))); !found {
				kept = append(kept, int32(p.own.At(k)))
			}
		}
		p.own = halo.List(kept)
	}
	slices.SortFunc(s.stale, compareReads)
	s.stale = slices.Compact(s.stale)
	return err
}

func identical[T any](a, b T) bool {
	if x, ok := any(&a).(*float64); ok {
		return math.Float64bits(*x) == math.Float64bits(*any(&b).(*float64))
	}
	return reflect.DeepEqual(a, b)
}
