package model

import (
	"iter"
	"slices"
)

// A table is a schedule held in flat arrays, filled tick by tick.
type table struct {
	nodes        int
	rows         []tableRow // by time
	active       []int32
	stale        []staleRead
	participants map[int][]bool
}

// A tableRow says where a tick's entries end; they start where those of the last tick end.
type tableRow struct{ epoch, activeEnd, staleEnd int }

func newTable(nodes int) *table { return &table{nodes: nodes, participants: map[int][]bool{}} }

func (s *table) add(now *tick) {
	if now.begins {
		s.participants[now.config.Epoch] = slices.Clone(now.config.Participants)
	}
	s.active, s.stale = append(s.active, now.active...), append(s.stale, now.stale...)
	s.rows = append(s.rows, tableRow{now.config.Epoch, len(s.active), len(s.stale)})
}

func (s *table) Size() (nodes, ticks int) { return s.nodes, len(s.rows) - 1 }

func (s *table) Epoch(t int) int { return s.rows[t].epoch }

func (s *table) Participants(epoch int) []bool { return s.participants[epoch] }

func (s *table) Active(t int) iter.Seq[int] {
	return func(yield func(int) bool) {
		for _, i := range s.active[s.rows[t-1].activeEnd:s.rows[t].activeEnd] {
			if !yield(int(i)) {
				return
			}
		}
	}
}

func (s *table) staleAt(t int) []staleRead { return s.stale[s.rows[t-1].staleEnd:s.rows[t].staleEnd] }

func (s *table) Sent(t, i, j int) int {
	reads := s.staleAt(t)
	if k, found := slices.BinarySearchFunc(reads, staleRead{reader: int32(i), source: int32(j)}, byPair); found {
		return int(reads[k].sent)
	}
	return t - 1
}

func (s *table) Stale(t int) iter.Seq2[int, int] {
	return func(yield func(i, j int) bool) {
		for _, read := range s.staleAt(t) {
			if !yield(int(read.reader), int(read.source)) {
				return
			}
		}
	}
}
