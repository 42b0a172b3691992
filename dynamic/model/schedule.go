package model

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
)

// A Schedule is the paper's (α, β, η, π) from time 0 to a last tick. A static
// schedule is one with a single epoch in which all nodes take part.
//
// The methods must give the same answers every time. This package calls them from
// the caller's goroutine, and its own schedules are safe for concurrent use.
type Schedule interface {
	// Size returns the number of nodes, and the last time.
	Size() (nodes, ticks int)
	// Active is α: the nodes that activate at time t ≥ 1, in any order.
	Active(t int) iter.Seq[int]
	// Sent is β: when node j held the value of it that node i sees at time t ≥ 1.
	Sent(t, i, j int) int
	// Epoch is η: the epoch at time t ≥ 0.
	Epoch(t int) int
	// Participants is π: for each node, whether it takes part in an epoch that
	// occurs. The slice must not be modified.
	Participants(epoch int) []bool
}

// A StaleLister is a [Schedule] in which most pairs have β = t − 1. Listing the
// others spares [Validate], [Pseudocycles] and [Save] a visit to all n² pairs a tick.
type StaleLister interface {
	Schedule
	// Stale yields, in any order, every pair (i, j) for which Sent(t, i, j) is
	// not t − 1. It may yield other pairs too.
	Stale(t int) iter.Seq2[int, int]
}

// A Config is what stays the same throughout an epoch.
type Config struct {
	Epoch        int
	Participants []bool // by node; must not be modified
}

// Validate returns the first fault in s: a value that is read before it is sent (DS1),
// an epoch number that falls (DS2), or a node, time or epoch out of range.
func Validate(s Schedule) error { return walk(s, func(*tick) {}) }

// A tick is all that a schedule says of one time.
type tick struct {
	time   int
	config Config
	begins bool        // whether an epoch starts here
	active []int32     // increasing
	stale  []staleRead // by reader, then by source
}

// A staleRead is an entry of β that is not t − 1.
type staleRead struct{ reader, source, sent int32 }

func byPair(a, b staleRead) int {
	return cmp.Or(cmp.Compare(a.reader, b.reader), cmp.Compare(a.source, b.source))
}

// walk validates s while it shows visit each tick, which visit must not keep.
func walk(s Schedule, visit func(*tick)) error {
	c, err := newCursor(s)
	if err != nil {
		return err
	}
	for t := range c.ticks + 1 {
		if err := c.advance(t); err != nil {
			return err
		}
		if err := c.readStale(); err != nil {
			return err
		}
		visit(&c.tick)
	}
	return nil
}

// A cursor reads a schedule in order of time and checks what it reads.
type cursor struct {
	tick
	schedule     Schedule
	nodes, ticks int
	table        *table // the schedule, if it is one: that is valid, and gives whole ticks
}

func newCursor(s Schedule) (*cursor, error) {
	if s == nil {
		return nil, errors.New("model: the schedule is nil")
	}
	nodes, ticks := s.Size()
	table, _ := s.(*table)
	return &cursor{schedule: s, nodes: nodes, ticks: ticks, table: table}, checkSize(nodes, ticks)
}

func checkSize(nodes, ticks int) error {
	if nodes < 0 || ticks < 0 || nodes >= math.MaxInt32 || ticks >= math.MaxInt32 {
		return fmt.Errorf("model: %d nodes and %d ticks: each must be from 0 to %d", nodes, ticks, math.MaxInt32-1)
	}
	return nil
}

// advance reads η, π and α at time t, which is 0 or one more than the last.
func (c *cursor) advance(t int) error {
	epoch := c.schedule.Epoch(t)
	switch {
	case epoch < 0:
		return fmt.Errorf("model: the epoch at time %d is %d, but epochs count from 0", t, epoch)
	case epoch < c.config.Epoch:
		return fmt.Errorf("model: DS2 fails: the epoch falls from %d to %d at time %d", c.config.Epoch, epoch, t)
	}
	c.time, c.begins = t, t == 0 || epoch > c.config.Epoch
	if c.begins {
		c.config = Config{epoch, c.schedule.Participants(epoch)}
		if len(c.config.Participants) != c.nodes {
			return errFlags(c.config, c.nodes)
		}
	}
	if c.table != nil {
		c.table.unpack(&c.tick)
	}
	if t == 0 || c.table != nil {
		return nil
	}
	c.active = c.active[:0]
	for i := range c.schedule.Active(t) {
		if err := c.checkNode(i); err != nil {
			return err
		}
		c.active = append(c.active, int32(i))
	}
	slices.Sort(c.active)
	c.active = slices.Compact(c.active)
	return nil
}

func errFlags(c Config, nodes int) error {
	return fmt.Errorf("model: epoch %d has %d participant flags for %d nodes", c.Epoch, len(c.Participants), nodes)
}

func (c *cursor) checkNode(i int) error {
	if i < 0 || i >= c.nodes {
		return fmt.Errorf("model: time %d names node %d, but the nodes are 0 to %d", c.time, i, c.nodes-1)
	}
	return nil
}

// sent returns β at the current time.
func (c *cursor) sent(i, j int) (int, error) {
	if err := cmp.Or(c.checkNode(i), c.checkNode(j)); err != nil {
		return 0, err
	}
	sent := c.schedule.Sent(c.time, i, j)
	if sent < 0 || sent >= c.time {
		return 0, fmt.Errorf("model: DS1 fails: β(%d, %d, %d) is %d, not an earlier time", c.time, i, j, sent)
	}
	return sent, nil
}

func (c *cursor) readStale() error {
	if c.time == 0 || c.table != nil {
		return nil
	}
	pairs := c.allPairs
	if lister, ok := c.schedule.(StaleLister); ok {
		pairs = lister.Stale(c.time)
	}
	c.stale = c.stale[:0]
	for i, j := range pairs {
		sent, err := c.sent(i, j)
		if err != nil {
			return err
		}
		if sent != c.time-1 {
			c.stale = append(c.stale, staleRead{int32(i), int32(j), int32(sent)})
		}
	}
	slices.SortFunc(c.stale, byPair)
	c.stale = slices.Compact(c.stale)
	return nil
}

func (c *cursor) allPairs(yield func(i, j int) bool) {
	for i := range c.nodes {
		for j := range c.nodes {
			if !yield(i, j) {
				return
			}
		}
	}
}
