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
	e, err := newEvaluation(s, f, x, bottom)
	if err != nil {
		return nil, err
	}
	if err := e.run(); err != nil {
		return nil, err
	}
	return e.trace, nil
}

// A Read is one use of a node's state in an update.
type Read struct {
	Time, Reader, Source int
	Sent                 int // β
	Written              int // when the source took the state that it had at Sent
}

// An Observer follows [Play]. Either function may be nil.
type Observer[T any] struct {
	// Tick is called once all nodes have their state of time t. An error ends the evaluation.
	Tick func(t int, c Config, state func(i int) T) error
	// Read is called for each read, with the value that it gives.
	Read func(r Read, value T)
}

// Play is [Run] for a long schedule. It shows δ to an observer and returns only the last
// state, so that it can forget those that a stored schedule no longer reads. It also returns
// the [Pseudocycles], counting only the reads that f makes.
func Play[T any](s Schedule, f Func[T], x, bottom []T, observer Observer[T]) ([]T, []Period, error) {
	e, err := newEvaluation(s, f, x, bottom)
	if err != nil {
		return nil, nil, err
	}
	e.Observer, e.line = observer, new(timeline)
	if err := e.run(); err != nil {
		return nil, nil, err
	}
	e.line.lookAhead(e.nodes)
	return e.trace.Final(), chain(e.line.epochs, e.line.counting(), e.nodes), nil
}

// An evaluation is one call of [Run] or [Play].
type evaluation[T any] struct {
	*cursor
	Observer[T]
	f         Func[T]
	x, bottom []T
	trace     *Trace[T]
	line      *timeline // nil for Run

	// The update in progress.
	reader, oldest int
	reads          []staleRead // its part of a table's tick
	fault          error
}

func newEvaluation[T any](s Schedule, f Func[T], x, bottom []T) (*evaluation[T], error) {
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
	return &evaluation[T]{cursor: c, f: f, x: x, bottom: bottom, trace: trace}, nil
}

func (e *evaluation[T]) run() error {
	read := e.read
	state := func(i int) T { return e.trace.nodes[i].at(int32(e.time)) }
	for t := range e.ticks + 1 {
		before := e.config.Participants
		if err := e.advance(t); err != nil {
			return err
		}
		if e.begins {
			e.trace.changeParticipants(t, before, e.config.Participants, e.x, e.bottom)
		}
		if e.line != nil {
			e.line.extend(&e.tick)
		}
		stale := e.stale
		for _, i := range e.active {
			e.reads, stale = readsOf(i, stale)
			if before[i] && e.config.Participants[i] {
				e.update(int(i), read)
			}
			if e.fault != nil {
				return e.fault
			}
		}
		if e.Tick == nil {
			continue
		}
		if err := e.Tick(t, e.config, state); err != nil {
			return err
		}
	}
	return nil
}

// readsOf splits sorted reads into those of a node and those of later ones.
func readsOf(node int32, reads []staleRead) (own, later []staleRead) {
	for len(reads) > 0 && reads[0].reader < node {
		reads = reads[1:]
	}
	count := 0
	for count < len(reads) && reads[count].reader == node {
		count++
	}
	return reads[:count], reads[count:]
}

func (e *evaluation[T]) update(i int, read func(j int) T) {
	e.reader, e.oldest = i, e.time-1
	next, h := e.f(e.config, i, read), &e.trace.nodes[i]
	if e.line != nil {
		e.line.add(event{time: int32(e.time), node: int32(i), oldest: int32(e.oldest)})
	}
	if e.line != nil && e.table != nil && len(h.times) == cap(h.times) {
		h.forget(int32(e.time) - e.table.oldest)
	}
	h.set(e.time, next)
}

func (e *evaluation[T]) read(j int) T {
	var sent int
	if e.table != nil && uint(j) < uint(e.nodes) {
		sent = sentIn(e.reads, e.time, e.reader, j)
	} else {
		var fault error
		if sent, fault = e.sent(e.reader, j); fault != nil {
			e.fault = cmp.Or(e.fault, fault)
			return e.bottom[e.reader]
		}
	}
	e.oldest = min(e.oldest, sent)
	h := &e.trace.nodes[j]
	k := h.find(int32(sent))
	if e.Read != nil {
		e.Read(Read{e.time, e.reader, j, sent, int(h.times[k])}, h.states[k])
	}
	return h.states[k]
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

func (h *history[T]) at(t int32) T { return h.states[h.find(t)] }

// forget drops the states that had been replaced by time t, if they are at least half of all.
func (h *history[T]) forget(t int32) {
	if half := len(h.times) / 2; h.times[half] <= t {
		h.times, h.states = slices.Delete(h.times, 0, half), slices.Delete(h.states, 0, half)
	}
}

// find returns the place of the state of time t. It searches back from the end in doubling steps, so that the cost of a read
// depends on how stale it is and not on how long the run is.
func (h *history[T]) find(t int32) int {
	lo, hi := len(h.times)-1, len(h.times)
	for step := 1; h.times[lo] > t; step *= 2 {
		lo, hi = max(lo-step, 0), lo
	}
	later, _ := slices.BinarySearch(h.times[lo+1:hi], t+1)
	return lo + later
}
