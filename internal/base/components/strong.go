// Package components finds the components of a sparse pattern: the connected ones by [Sets], and
// the strongly connected ones by [Find].
package components

import (
	"context"
	"slices"
)

// Strong is the strongly connected components of a pattern. Each is numbered after all those
// that its rows read.
type Strong struct {
	// Of gives the component of each row.
	Of []int32
	// Members lists the rows by component, and within each in increasing order. That order makes
	// the pattern block lower triangular, with blocks as small as can be.
	Members []int32
	start   []int32 // of each component in Members
}

// Count returns the number of components.
func (c *Strong) Count() int { return len(c.start) - 1 }

// Rows returns the part of Members that is component k.
func (c *Strong) Rows(k int) []int32 { return c.Members[c.start[k]:c.start[k+1]] }

// Find returns the components of a square pattern in CSR form. A row reads row rowOf[j] for each
// of its columns j, or row j if rowOf is nil. It fails only if ctx ends.
//
// R. Tarjan, "Depth-first search and linear graph algorithms", SIAM J. Comput. 1 (1972). The
// search has a stack of its own, because a path can be as long as the matrix.
func Find(ctx context.Context, start []int, col, rowOf []int32) (*Strong, error) {
	const none, checkEvery = -1, 4096
	type visit struct {
		row  int32
		low  int32 // the lowest place in open that it leads to
		next int   // the entry to follow next
	}
	n := len(start) - 1
	c := &Strong{Of: slices.Repeat([]int32{none}, n), start: []int32{0}}
	open := make([]int32, 0, n)              // visited rows that have no component yet
	place := slices.Repeat([]int32{none}, n) // of each visited row in open
	path := make([]visit, 0, n)
	enter := func(row int32) {
		place[row] = int32(len(open))
		path, open = append(path, visit{row, place[row], start[row]}), append(open, row)
	}
	for root, steps := int32(0), 0; int(root) < n; root++ {
		if place[root] == none {
			enter(root)
		}
		for ; len(path) > 0; steps++ {
			if steps%checkEvery == 0 && ctx.Err() != nil {
				return nil, ctx.Err()
			}
			v, unvisited := &path[len(path)-1], int32(none)
			for end := start[v.row+1]; v.next < end && unvisited == none; v.next++ {
				other := col[v.next]
				if rowOf != nil {
					other = rowOf[other]
				}
				if place[other] == none {
					unvisited = other
				} else if c.Of[other] == none {
					v.low = min(v.low, place[other])
				}
			}
			if unvisited != none {
				enter(unvisited)
				continue
			}
			path = path[:len(path)-1]
			if v.low < place[v.row] {
				caller := &path[len(path)-1]
				caller.low = min(caller.low, v.low)
				continue
			}
			c.add(open[v.low:])
			open = open[:v.low]
		}
	}
	c.Members = open[:n]
	next := slices.Clone(c.start)
	for row, k := range c.Of {
		c.Members[next[k]] = int32(row)
		next[k]++
	}
	return c, nil
}

// add makes the rows the next component.
func (c *Strong) add(rows []int32) {
	k := c.Count()
	for _, row := range rows {
		c.Of[row] = int32(k)
	}
	c.start = append(c.start, c.start[k]+int32(len(rows)))
}
