package model

import (
	"encoding/binary"
	"iter"
	"slices"
	"sort"
	"sync/atomic"
)

// A table is a schedule that is filled tick by tick. It packs each tick into varints, which
// takes about three bytes for a stale read:
//
//	the number of active nodes, and each one less the last
//	the number of stale reads; for each node that has some: it less the last, and how many
//	    for each read: the source less the reader, and the age t − β
type table struct {
	nodes  int
	pages  [][]byte   // a tick lies within one
	rows   []tableRow // by time
	epochs []tableEpoch
	packed []byte // scratch space of add
	oldest int32  // the greatest age of a read
	last   atomic.Pointer[tick]
}

type tableRow struct{ page, offset int32 }

type tableEpoch struct {
	Config
	start int
}

func newTable(nodes int) *table { return &table{nodes: nodes, oldest: 1} }

func (s *table) add(now *tick) {
	const pageSize = 1 << 20
	if now.begins {
		s.epochs = append(s.epochs, tableEpoch{Config{now.config.Epoch, slices.Clone(now.config.Participants)}, now.time})
	}
	s.pack(now)
	page := len(s.pages) - 1
	if page < 0 || len(s.pages[page])+len(s.packed) > cap(s.pages[page]) {
		size := max(len(s.packed), min(64*len(s.rows), pageSize))
		s.pages = append(s.pages, make([]byte, 0, size))
		page++
	}
	s.rows = append(s.rows, tableRow{int32(page), int32(len(s.pages[page]))})
	s.pages[page] = append(s.pages[page], s.packed...)
}

func (s *table) pack(now *tick) {
	s.packed = s.packed[:0]
	put := func(v int32) { s.packed = binary.AppendVarint(s.packed, int64(v)) }
	put(int32(len(now.active)))
	last := int32(0)
	for _, i := range now.active {
		put(i - last)
		last = i
	}
	put(int32(len(now.stale)))
	last = 0
	for rest := now.stale; len(rest) > 0; {
		reader, count := rest[0].reader, 1
		for count < len(rest) && rest[count].reader == reader {
			count++
		}
		put(reader - last)
		put(int32(count))
		for _, read := range rest[:count] {
			put(read.source - reader)
			put(int32(now.time) - read.sent)
			s.oldest = max(s.oldest, int32(now.time)-read.sent)
		}
		last, rest = reader, rest[count:]
	}
}

// unpack sets the active nodes and the stale reads of a tick, from its time.
func (s *table) unpack(now *tick) {
	row := s.rows[now.time]
	packed := s.pages[row.page][row.offset:]
	get := func() int32 {
		v, size := binary.Varint(packed)
		packed = packed[size:]
		return int32(v)
	}
	now.active, now.stale = now.active[:0], now.stale[:0]
	node := int32(0)
	for range get() {
		node += get()
		now.active = append(now.active, node)
	}
	node = 0
	for total := int(get()); len(now.stale) < total; {
		node += get()
		for range get() {
			source := node + get()
			now.stale = append(now.stale, staleRead{node, source, int32(now.time) - get()})
		}
	}
}

// at returns a tick that must not be modified. Callers tend to ask many questions about one.
func (s *table) at(t int) *tick {
	now := s.last.Load()
	if now == nil || now.time != t {
		now = &tick{time: t}
		s.unpack(now)
		s.last.Store(now)
	}
	return now
}

func (s *table) Size() (nodes, ticks int) { return s.nodes, len(s.rows) - 1 }

func (s *table) Epoch(t int) int {
	later := sort.Search(len(s.epochs), func(k int) bool { return s.epochs[k].start > t })
	return s.epochs[later-1].Epoch
}

func (s *table) Participants(epoch int) []bool {
	k, found := slices.BinarySearchFunc(s.epochs, epoch, func(e tableEpoch, epoch int) int { return e.Epoch - epoch })
	if !found {
		return nil
	}
	return s.epochs[k].Participants
}

func (s *table) Active(t int) iter.Seq[int] {
	return func(yield func(int) bool) {
		for _, i := range s.at(t).active {
			if !yield(int(i)) {
				return
			}
		}
	}
}

func (s *table) Sent(t, i, j int) int { return sentIn(s.at(t).stale, t, i, j) }

// sentIn looks β up among some sorted stale reads of time t.
func sentIn(reads []staleRead, t, i, j int) int {
	if k, found := slices.BinarySearchFunc(reads, staleRead{reader: int32(i), source: int32(j)}, byPair); found {
		return int(reads[k].sent)
	}
	return t - 1
}

func (s *table) Stale(t int) iter.Seq2[int, int] {
	return func(yield func(i, j int) bool) {
		for _, read := range s.at(t).stale {
			if !yield(int(read.reader), int(read.source)) {
				return
			}
		}
	}
}
