package dynamic

import (
	"cmp"
	"iter"
	"slices"
	"sort"

	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/base/halo"
)

// A schedule is a [model.StaleLister] that keeps a run activation by activation.
type schedule struct {
	nodes, ticks int
	spans        []span // in order of time
	participants [][]bool
	stale        []haloRead // in increasing order
}

// A span is the ticks of one activation, or the tick at which an epoch starts.
type span struct {
	first, epoch int
	own          halo.Nodes
	order        []int32         // of own, one node a tick; nil if all activate at every tick
	sent         int             // the time of the halo's values
	late         []pool.LateRead // parts of the halo that are older, with Gathered as a time
	idle         bool            // the pool did not commit it, since it changes nothing
}

// sentBy returns the time of node j's value in the halo.
func (p *span) sentBy(j int) int {
	for _, read := range p.late {
		if _, found := read.Source.Find(j); found {
			return read.Gathered
		}
	}
	return p.sent
}

// A haloRead says that at a time one node read another from its block's halo.
type haloRead struct{ time, reader, source int32 }

func compareReads(a, b haloRead) int {
	return cmp.Or(cmp.Compare(a.time, b.time), cmp.Compare(a.reader, b.reader), cmp.Compare(a.source, b.source))
}

func (s *schedule) spanAt(t int) *span {
	return &s.spans[max(0, sort.Search(len(s.spans), func(k int) bool { return s.spans[k].first > t })-1)]
}

func (s *schedule) Size() (nodes, ticks int) { return s.nodes, s.ticks }

func (s *schedule) Epoch(t int) int { return s.spanAt(t).epoch }

func (s *schedule) Participants(epoch int) []bool { return s.participants[epoch] }

func (s *schedule) Active(t int) iter.Seq[int] {
	return func(yield func(int) bool) {
		p := s.spanAt(t)
		if p.order != nil {
			yield(p.own.At(int(p.order[(t-p.first)%len(p.order)])))
			return
		}
		for k := range p.own.Len() {
			if !yield(p.own.At(k)) {
				return
			}
		}
	}
}

func (s *schedule) Sent(t, i, j int) int {
	if _, found := slices.BinarySearchFunc(s.stale, haloRead{int32(t), int32(i), int32(j)}, compareReads); found {
		return s.spanAt(t).sentBy(j)
	}
	return t - 1
}

func (s *schedule) Stale(t int) iter.Seq2[int, int] {
	return func(yield func(i, j int) bool) {
		first, _ := slices.BinarySearchFunc(s.stale, haloRead{time: int32(t)}, compareReads)
		for _, read := range s.stale[first:] {
			if int(read.time) != t || !yield(int(read.reader), int(read.source)) {
				return
			}
		}
	}
}
