package model

import "iter"

// Funcs describes a schedule by the paper's four functions. Each that is nil
// takes its value in the static, synchronous schedule.
type Funcs struct {
	Active       func(t, i int) bool     // i ∈ α(t); nil is always
	Sent         func(t, i, j int) int   // β(t, i, j); nil is t − 1
	Epoch        func(t int) int         // η(t); nil is 0
	Participates func(epoch, i int) bool // i ∈ π(epoch); nil is always
}

// New returns the schedule that f describes, or the fault that [Validate] finds in it.
// It tabulates the functions, and does not call them afterwards.
func New(nodes, ticks int, f Funcs) (Schedule, error) {
	var source Schedule = formula{nodes, ticks, f}
	if f.Sent == nil {
		source = fresh{formula{nodes, ticks, f}}
	}
	s := newTable(nodes)
	if err := walk(source, s.add); err != nil {
		return nil, err
	}
	return s, nil
}

// Synchronous returns the static schedule in which every node activates at every
// tick and reads the newest values: Jacobi's order.
func Synchronous(nodes, ticks int) Schedule { return fresh{formula{nodes: nodes, ticks: ticks}} }

// RoundRobin returns the static schedule in which nodes 0, 1, 2, … take turns, one
// a tick, and read the newest values: Gauss and Seidel's order.
func RoundRobin(nodes, ticks int) Schedule {
	return roundRobin{fresh{formula{nodes: nodes, ticks: ticks}}}
}

type formula struct {
	nodes, ticks int
	f            Funcs
}

func (s formula) Size() (nodes, ticks int) { return s.nodes, s.ticks }

func (s formula) Active(t int) iter.Seq[int] {
	return func(yield func(int) bool) {
		for i := range s.nodes {
			if (s.f.Active == nil || s.f.Active(t, i)) && !yield(i) {
				return
			}
		}
	}
}

func (s formula) Sent(t, i, j int) int {
	if s.f.Sent == nil {
		return t - 1
	}
	return s.f.Sent(t, i, j)
}

func (s formula) Epoch(t int) int {
	if s.f.Epoch == nil {
		return 0
	}
	return s.f.Epoch(t)
}

func (s formula) Participants(epoch int) []bool {
	flags := make([]bool, s.nodes)
	for i := range flags {
		flags[i] = s.f.Participates == nil || s.f.Participates(epoch, i)
	}
	return flags
}

// fresh is a formula without stale reads.
type fresh struct{ formula }

func (fresh) Stale(int) iter.Seq2[int, int] { return func(func(i, j int) bool) {} }

type roundRobin struct{ fresh }

func (s roundRobin) Active(t int) iter.Seq[int] {
	return func(yield func(int) bool) {
		if s.nodes > 0 {
			yield((t - 1) % s.nodes)
		}
	}
}
