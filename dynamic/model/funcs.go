package model

import (
	"iter"
	"math/rand/v2"
	"slices"
)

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
//
// The exception is a Sent of over four million arguments that gives the same answer whenever it
// is asked. That is kept and called for the reads that are made, so it takes no memory. New then
// checks only a sample of its values, and whatever uses the schedule checks those that it uses.
func New(nodes, ticks int, f Funcs) (Schedule, error) {
	const maxTabulated = 1 << 22
	if err := checkSize(nodes, ticks); err != nil {
		return nil, err
	}
	whole, kept := formula{nodes, ticks, f}, false
	if f.Sent != nil && float64(nodes)*float64(nodes)*float64(ticks) > maxTabulated {
		kept = whole.looksSound()
	}
	var source Schedule = whole
	if f.Sent == nil || kept {
		source = fresh{formula{nodes, ticks, Funcs{f.Active, nil, f.Epoch, f.Participates}}}
	}
	s := newTable(nodes)
	if err := walk(source, s.add); err != nil {
		return nil, err
	}
	if kept {
		return withSent{s, f.Sent}, nil
	}
	return s, nil
}

// looksSound reports whether a sample of Sent obeys DS1, and is the same when it is asked again.
func (s formula) looksSound() bool {
	const samples = 4096
	rng := rand.New(rand.NewPCG(1, 1))
	for k := range samples {
		t, i, j := 1+rng.IntN(s.ticks), rng.IntN(s.nodes), rng.IntN(s.nodes)
		if k%8 == 0 {
			t = 1 // where a delay is most likely to reach before the start
		}
		sent := s.f.Sent(t, i, j)
		if sent < 0 || sent >= t || sent != s.f.Sent(t, i, j) {
			return false
		}
	}
	return true
}

// withSent is a schedule with another β.
type withSent struct {
	Schedule
	sent func(t, i, j int) int
}

func (s withSent) Sent(t, i, j int) int { return s.sent(t, i, j) }

// Restrict returns s with β = t − 1 except where node i reads one of reads(i), which must
// not change. That makes no difference to an iteration that reads no others, but
// [Pseudocycles] and [Save] then take time and space in proportion to the reads.
func Restrict(s Schedule, reads func(i int) []int) StaleLister { return restricted{s, reads} }

type restricted struct {
	Schedule
	reads func(i int) []int
}

func (s restricted) Sent(t, i, j int) int {
	if slices.Contains(s.reads(i), j) {
		return s.Schedule.Sent(t, i, j)
	}
	return t - 1
}

func (s restricted) Stale(int) iter.Seq2[int, int] {
	return func(yield func(i, j int) bool) {
		nodes, _ := s.Size()
		for i := range nodes {
			for _, j := range s.reads(i) {
				if !yield(i, j) {
					return
				}
			}
		}
	}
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
