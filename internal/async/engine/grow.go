package engine

import (
	"errors"
	"fmt"
	"math"

	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/indexed"
)

// A problem of another size needs new blocks, factors and hierarchies. So one that grows is given
// spare nodes at its end, which are absent and which users never see. A new node is then a spare that
// joins, as in the paper, where all nodes exist from the start.

const (
	// When the spares run out, there are as many new ones as there has been growth so far, which
	// keeps the rebuilds few. There are at least minSpares, and one for every spareShare nodes.
	minSpares  = 32
	spareShare = 256
	// maxGrowth bounds one change. Nodes take memory before any edit has given them a use.
	maxGrowth = 1 << 24
)

// allowsSpares reports whether nothing of the user's would see the problem's true size.
func (e *Engine[T]) allowsSpares() bool {
	s := &e.settings
	return !e.recording && s.Precondition == nil && s.Coordinates == nil && s.NearNullspace == nil
}

// Size returns the number of nodes that users know of, which leaves out the spares.
func (c *Config[T]) Size() int { return c.shape.Nodes - c.spares }

// grow adds k nodes, from the spares if there are enough.
func (p *pendingEpoch[T]) grow(k int) error {
	size := p.Size()
	switch _, grows := p.Problem.(problem.Grower[T]); {
	case !grows:
		return errors.New("only a stored linear system or a graph can grow; replace this operator by a larger one")
	case k < 0 || k > maxGrowth:
		return fmt.Errorf("%d new nodes; one change can add 0 to %d", k, maxGrowth)
	case k > math.MaxInt32-size:
		return fmt.Errorf("%d new nodes beside %d; there can be at most %d in all", k, size, math.MaxInt32)
	}
	if k > p.spares {
		err := p.enlarge(size + k + p.sparesAllowed(max(minSpares, size/spareShare, p.grown), size+k))
		if err != nil {
			return err
		}
	}
	p.grown += k
	p.setSize(size, size+k)
	return nil
}

// sparesAllowed returns as many of the wanted spares as a problem of the given size may have.
func (p *pendingEpoch[T]) sparesAllowed(wanted, size int) int {
	if !p.mayHaveSpares {
		return 0
	}
	return min(wanted, minSpares+size/2, math.MaxInt32-size)
}

// reserve gives a problem that has no spares up to so many, if it can grow.
func (p *pendingEpoch[T]) reserve(wanted int) error {
	size := p.Size()
	spares := p.sparesAllowed(wanted, size)
	if _, grows := p.Problem.(problem.Grower[T]); !grows || spares == 0 {
		return nil
	}
	return p.enlarge(size + spares)
}

// enlarge replaces the problem by one of n nodes, of which the new ones are spares.
func (p *pendingEpoch[T]) enlarge(n int) error {
	grown, err := p.Problem.(problem.Grower[T]).Grown(n)
	if err != nil {
		return err
	}
	for i := p.shape.Nodes; i < n && p.mayHaveSpares; i++ {
		p.absent[i] = true
	}
	p.spares, p.enlarged = p.spares+n-p.shape.Nodes, true
	p.Problem, p.shape, p.Replaced, p.touches = grown, grown.Shape(), true, nil
	return nil
}

// setSize lets the spares from the old size up to the new one join.
func (p *pendingEpoch[T]) setSize(old, size int) {
	for i := old; i < size; i++ {
		if p.Roster.Has(i) {
			delete(p.absent, i) // it is new in this epoch
		} else {
			p.absent[i] = false
		}
	}
	p.spares = p.shape.Nodes - size
}

// replace makes next the problem. If it fits between the last one's size and its spares, it gets
// the rest of those, so that all that was built for that size still serves.
func (p *pendingEpoch[T]) replace(next problem.Problem[T]) error {
	old, room := p.Size(), p.shape.Nodes
	p.Problem, p.shape, p.Replaced, p.touches = next, next.Shape(), true, nil
	size := p.shape.Nodes
	if grower, grows := next.(problem.Grower[T]); grows && old <= size && size < room {
		grown, err := grower.Grown(room)
		if err != nil {
			return err
		}
		p.Problem, p.shape = grown, grown.Shape()
	} else {
		for i := max(old, size); i < room; i++ {
			delete(p.absent, i)
		}
	}
	p.setSize(old, min(size, room))
	p.spares = p.shape.Nodes - size
	return nil
}

// checkNode refuses a number that is no node's, or a spare's.
func (p *pendingEpoch[T]) checkNode(i int) error {
	if i < 0 || i >= p.Size() {
		return indexed.Errorf("node %d is not one of the %d nodes", indexed.Index(i), p.Size())
	}
	return nil
}
