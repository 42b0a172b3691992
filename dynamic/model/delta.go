package model

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// A Func is the family of functions that is iterated. It returns node i's component
// of F^ep(x), where c holds e and p, and read(j) is x_j. It need read only the nodes
// that it depends on, and must not modify what it reads.
type Func[T any] func(c Config, i int, read func(j int) T) T

// A Trace is the state function δ for one schedule and one initial state.
// It is safe for concurrent use.
type Trace[T any] struct {
	ticks int
	nodes []history[T]
}

// A history holds a node's state at each time at which it was set.
type history[T any] struct {
	times  []int32
	states []T
}

// Run evaluates δ along s from the initial state x. A node that does not take part
// holds its entry of bottom, which is ⊥; a nil bottom holds zero values. A node that
// joins starts from its entry of x. Any other node that activates applies f to the
// states that β selects, even those of earlier epochs and of nodes that have left.
//
// Run calls f once for each such activation, and asks for β only where f reads.
// It reports the faults of [Validate] in the parts of s that it uses.
func Run[T any](s Schedule, f Func[T], x, bottom []T) (*Trace[T], error) {
	c, err := newCursor(s)
	switch {
	case err != nil:
		return nil, err
	case f == nil:
		return nil, errNoFunc
	case len(x) != c.nodes || bottom != nil && len(bottom) != c.nodes:
		return nil, fmt.Errorf("model: %d initial states and %d of ⊥ for %d nodes", len(x), len(bottom), c.nodes)
	case bottom == nil:
		bottom = make([]T, c.nodes)
	}
	trace := &Trace[T]{ticks: c.ticks, nodes: make([]history[T], c.nodes)}
	var reader int
	read := func(j int) T {
		sent, fault := c.sent(reader, j)
		if fault != nil {
			err = cmp.Or(err, fault)
			return bottom[reader]
		}
		return trace.nodes[j].at(int32(sent))
	}
	for t := range c.ticks + 1 {
		before := c.config.Participants
		if err := c.advance(t); err != nil {
			return nil, err
		}
		if c.begins {
			trace.changeParticipants(t, before, c.config.Participants, x, bottom)
		}
		for _, i := range c.active {
			if reader = int(i); before[i] && c.config.Participants[i] {
				trace.nodes[i].set(t, f(c.config, reader, read))
			}
			if err != nil {
				return nil, err
			}
		}
	}
	return trace, nil
}

var errNoFunc = errors.New("model: the function to iterate is nil")

func (tr *Trace[T]) changeParticipants(t int, before, now []bool, x, bottom []T) {
	for i, in := range now {
		switch {
		case t > 0 && in == before[i]:
		case in:
			tr.nodes[i].set(t, x[i])
		default:
			tr.nodes[i].set(t, bottom[i])
		}
	}
}

// At returns δ at time t: the state of every node. It returns nil if t is not a
// time of the schedule.
func (tr *Trace[T]) At(t int) []T {
	if t < 0 || t > tr.ticks {
		return nil
	}
	state := make([]T, len(tr.nodes))
	for i := range state {
		state[i] = tr.nodes[i].at(int32(t))
	}
	return state
}

// Final returns δ at the last time of the schedule.
func (tr *Trace[T]) Final() []T { return tr.At(tr.ticks) }

func (h *history[T]) set(t int, state T) {
	h.times, h.states = append(h.times, int32(t)), append(h.states, state)
}

// at searches back from the end in doubling steps, so that the cost of a read
// depends on how stale it is and not on how long the run is.
func (h *history[T]) at(t int32) T {
	lo, hi := len(h.times)-1, len(h.times)
	for step := 1; h.times[lo] > t; step *= 2 {
		lo, hi = max(lo-step, 0), lo
	}
	later, _ := slices.BinarySearch(h.times[lo+1:hi], t+1)
	return h.states[lo+later]
}
