package model

import (
	"fmt"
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
	for _, e := range line.events {
		if e.activates {
			events = append(events, event{time: e.time, oldest: e.time - 1})
		}
	}
	return chain(line.epochs, events, 1), nil
}

// ExpiryPeriods returns periods after which the node sees nothing from before them:
// Start ≤ β(t, node, j) for all j and all t > End, up to the end of the schedule.
func ExpiryPeriods(s Schedule, node int) ([]Period, error) {
	line, err := newNodeTimeline(s, node)
	if err != nil {
		return nil, err
	}
	_, ticks := s.Size()
	events, later := make([]event, ticks), line.events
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
	return chain(line.epochs, events, 1), nil
}

// Pseudocycles returns periods in which each participant has an expiry period and then
// an activation period. So k synchronous steps are k pseudocycles. An epoch without
// participants has none. For a [StaleLister] the cost is in proportion to the ticks,
// activations and stale pairs, plus the nodes once an epoch.
func Pseudocycles(s Schedule) ([]Period, error) {
	line, err := newTimeline(s, func(int32) bool { return true })
	if err != nil {
		return nil, err
	}
	nodes, _ := s.Size()
	activations := slices.DeleteFunc(line.events, func(e event) bool { return !e.activates || !e.participates })
	return chain(line.epochs, activations, nodes), nil
}

// An event is a time at which a node activates or sees a stale value.
type event struct {
	time, node              int32
	oldest                  int32 // the least β of this node, now or at any later time
	activates, participates bool
}

type epochSpan struct {
	Period
	members int // how many nodes each period waits for
}

type timeline struct {
	epochs []epochSpan
	events []event // in order of time
}

func newTimeline(s Schedule, wanted func(node int32) bool) (*timeline, error) {
	line := new(timeline)
	err := walk(s, func(now *tick) {
		if now.time == 0 { // a recorded run has one event a tick
			_, ticks := s.Size()
			line.events = make([]event, 0, min(ticks, maxEntries))
		}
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
		line.addEvents(now, wanted)
	})
	if err != nil {
		return nil, err
	}
	nodes, _ := s.Size()
	oldest := slices.Repeat([]int32{math.MaxInt32}, nodes)
	for k, e := range slices.Backward(line.events) {
		oldest[e.node] = min(oldest[e.node], e.oldest)
		line.events[k].oldest = oldest[e.node]
	}
	return line, nil
}

// addEvents merges a tick's activations and stale reads into one event for each node.
func (line *timeline) addEvents(now *tick, wanted func(node int32) bool) {
	active, stale := now.active, now.stale
	for len(active)+len(stale) > 0 {
		e := event{time: int32(now.time), oldest: int32(now.time - 1)}
		if e.activates = len(stale) == 0 || len(active) > 0 && active[0] <= stale[0].reader; e.activates {
			e.node, active = active[0], active[1:]
		} else {
			e.node = stale[0].reader
		}
		for ; len(stale) > 0 && stale[0].reader == e.node; stale = stale[1:] {
			e.oldest = min(e.oldest, stale[0].sent)
		}
		if e.participates = now.config.Participants[e.node]; wanted(e.node) {
			line.events = append(line.events, e)
		}
	}
}

// newNodeTimeline is for periods of one node, whether it takes part or not.
func newNodeTimeline(s Schedule, node int) (*timeline, error) {
	line, err := newTimeline(s, func(i int32) bool { return int(i) == node })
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
func chain(epochs []epochSpan, events []event, nodes int) []Period {
	var periods []Period
	servedIn := slices.Repeat([]int{-1}, nodes) // the start of the last period that counted the node
	for _, epoch := range epochs {
		start, waiting := epoch.Start, epoch.members
		for ; len(events) > 0 && int(events[0].time) <= epoch.End; events = events[1:] {
			e := events[0]
			if int(e.oldest) < start || servedIn[e.node] == start {
				continue
			}
			servedIn[e.node] = start
			if waiting--; waiting == 0 {
				periods = append(periods, Period{epoch.Epoch, start, int(e.time)})
				start, waiting = int(e.time), epoch.members
			}
		}
	}
	return periods
}
