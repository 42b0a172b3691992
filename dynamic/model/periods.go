package model

import (
	"fmt"
	"iter"
	"math"
	"slices"
)

// A Period is the times from Start to End, all of one epoch.
//
// The functions that find periods return as many as fit in each epoch, in order.
// The first starts with the epoch, each next one where the last ended, and each
// ends as early as it can but later than it starts.
type Period struct{ Epoch, Start, End int }

// ActivationPeriods returns periods in which the node activates, at a time t
// with Start < t ≤ End.
func ActivationPeriods(s Schedule, node int) ([]Period, error) {
	line, err := newNodeTimeline(s, node)
	if err != nil {
		return nil, err
	}
	var events []event
	for e := range line.counting() {
		events = append(events, event{time: e.time, oldest: e.time - 1})
	}
	return chain(line.epochs, slices.Values(events), 1), nil
}

// ExpiryPeriods returns periods after which the node sees nothing from before them:
// Start ≤ β(t, node, j) for all j and all t > End, up to the end of the schedule.
func ExpiryPeriods(s Schedule, node int) ([]Period, error) {
	line, err := newNodeTimeline(s, node)
	if err != nil {
		return nil, err
	}
	_, ticks := s.Size()
	events, later := make([]event, ticks), slices.Concat(line.pages...)
	for t := range int32(ticks) {
		// The period may end at t+1 if the first event after that is recent enough.
		for len(later) > 0 && later[0].time <= t+1 {
			later = later[1:]
		}
		events[t] = event{time: t + 1, oldest: t}
		if len(later) > 0 {
			events[t].oldest = min(t, later[0].oldest)
		}
	}
	return chain(line.epochs, slices.Values(events), 1), nil
}

// Pseudocycles returns periods in which each participant has an expiry period and then
// an activation period. So k synchronous steps are k pseudocycles. An epoch without
// participants has none. For a [StaleLister] the cost is in proportion to the ticks,
// activations and stale pairs, plus the nodes once an epoch.
func Pseudocycles(s Schedule) ([]Period, error) {
	line, err := newTimeline(s, allNodes)
	if err != nil {
		return nil, err
	}
	nodes, _ := s.Size()
	return chain(line.epochs, line.counting(), nodes), nil
}

// An event is a time at which a node activates or sees a stale value.
type event struct {
	time   int32
	node   int32 // or its complement, if the event is no activation that counts
	oldest int32 // the least β of this node, now or at any later time
}

type epochSpan struct {
	Period
	members int // how many nodes each period waits for
}

type timeline struct {
	epochs []epochSpan
	pages  [][]event // in order of time; there may be too many to copy as they grow
}

// allNodes asks for the timeline of the participants, in place of that of one node.
const allNodes = -1

func newTimeline(s Schedule, wanted int) (*timeline, error) {
	line := new(timeline)
	err := walk(s, func(now *tick) {
		line.extend(now)
		line.addEvents(now, wanted)
	})
	if err != nil {
		return nil, err
	}
	nodes, _ := s.Size()
	line.lookAhead(nodes)
	return line, nil
}

// extend takes the epochs up to the given tick.
func (line *timeline) extend(now *tick) {
	if now.begins {
		span := epochSpan{Period: Period{Epoch: now.config.Epoch, Start: now.time}}
		for _, in := range now.config.Participants {
			if in {
				span.members++
			}
		}
		line.epochs = append(line.epochs, span)
	}
	line.epochs[len(line.epochs)-1].End = now.time
}

func (line *timeline) add(e event) {
	const pageSize = 4096
	if len(line.pages) == 0 || len(line.pages[len(line.pages)-1]) == pageSize {
		line.pages = append(line.pages, make([]event, 0, min(len(line.pages), 1)*pageSize))
	}
	last := &line.pages[len(line.pages)-1]
	*last = append(*last, e)
}

// lookAhead lowers each event's oldest β to that of its node's later events.
func (line *timeline) lookAhead(nodes int) {
	oldest := slices.Repeat([]int32{math.MaxInt32}, nodes)
	for _, page := range slices.Backward(line.pages) {
		for k, e := range slices.Backward(page) {
			node := max(e.node, ^e.node)
			oldest[node] = min(oldest[node], e.oldest)
			page[k].oldest = oldest[node]
		}
	}
}

// counting yields the activations that count.
func (line *timeline) counting() iter.Seq[event] {
	return func(yield func(event) bool) {
		for _, page := range line.pages {
			for _, e := range page {
				if e.node >= 0 && !yield(e) {
					return
				}
			}
		}
	}
}

// addEvents merges a tick's activations and stale reads into one event for each node.
func (line *timeline) addEvents(now *tick, wanted int) {
	active, stale := now.active, now.stale
	for len(active)+len(stale) > 0 {
		e := event{time: int32(now.time), oldest: int32(now.time - 1)}
		activates := len(stale) == 0 || len(active) > 0 && active[0] <= stale[0].reader
		if activates {
			e.node, active = active[0], active[1:]
		} else {
			e.node = stale[0].reader
		}
		for ; len(stale) > 0 && stale[0].reader == e.node; stale = stale[1:] {
			e.oldest = min(e.oldest, stale[0].sent)
		}
		if wanted != allNodes && wanted != int(e.node) {
			continue
		}
		if !activates || wanted == allNodes && !now.config.Participants[e.node] {
			e.node = ^e.node
		}
		line.add(e)
	}
}

// newNodeTimeline is for periods of one node, whether it takes part or not.
func newNodeTimeline(s Schedule, node int) (*timeline, error) {
	line, err := newTimeline(s, node)
	if err != nil {
		return nil, err
	}
	if nodes, _ := s.Size(); node < 0 || node >= nodes {
		return nil, fmt.Errorf("model: there is no node %d among %d", node, nodes)
	}
	for k := range line.epochs {
		line.epochs[k].members = 1
	}
	return line, nil
}

// chain ends a period as soon as each member has had an event that depends on
// nothing from before the period began.
func chain(epochs []epochSpan, events iter.Seq[event], nodes int) []Period {
	var periods []Period
	servedIn := slices.Repeat([]int{-1}, nodes) // the start of the last period that counted the node
	start, waiting := epochs[0].Start, epochs[0].members
	for e := range events {
		for int(e.time) > epochs[0].End {
			epochs = epochs[1:]
			start, waiting = epochs[0].Start, epochs[0].members
		}
		if int(e.oldest) < start || servedIn[e.node] == start {
			continue
		}
		servedIn[e.node] = start
		waiting--
		if waiting == 0 {
			periods = append(periods, Period{epochs[0].Epoch, start, int(e.time)})
			start, waiting = int(e.time), epochs[0].members
		}
	}
	return periods
}
