package halo

import (
	"slices"
	"sort"
)

// Layout divides the nodes 0 to n−1 into blocks, none of them empty unless n is 0.
// It never changes.
type Layout struct {
	n      int
	blocks []Nodes
	owner  []int32 // nil if the blocks are runs in increasing order
}

// Cuts returns the layout of n nodes whose blocks are runs that end at end(0),
// end(1), …, end(blocks−2) and n. Blocks that would be empty are left out.
func Cuts(n, blocks int, end func(block int) int) *Layout {
	l, lo := &Layout{n: n}, 0
	for b := range blocks - 1 {
		if hi := end(b); lo < hi && hi < n {
			l.blocks, lo = append(l.blocks, Run(lo, hi)), hi
		}
	}
	l.blocks = append(l.blocks, Run(lo, n))
	return l
}

// Owned returns the layout in which node i belongs to block owner[i], which must
// not be negative. Unused block numbers are closed up. It keeps the slice.
func Owned(owner []int32) *Layout {
	if len(owner) == 0 {
		return Cuts(0, 1, nil)
	}
	sizes := make([]int32, slices.Max(owner)+1)
	for _, b := range owner {
		sizes[b]++
	}
	var lists [][]int32
	number := make([]int32, len(sizes))
	for b, size := range sizes {
		number[b] = int32(len(lists))
		if size > 0 {
			lists = append(lists, make([]int32, 0, size))
		}
	}
	for i, b := range owner {
		owner[i] = number[b]
		lists[owner[i]] = append(lists[owner[i]], int32(i))
	}
	l := &Layout{n: len(owner)}
	for _, list := range lists {
		l.blocks = append(l.blocks, List(list))
	}
	if !slices.IsSorted(owner) {
		l.owner = owner
	}
	return l
}

// Resized returns the layout of n nodes in which the last node's block takes any further
// ones, or from which those beyond n are left out.
func (l *Layout) Resized(n int) *Layout {
	switch {
	case n == l.n:
		return l
	case l.Contiguous():
		return Cuts(n, len(l.blocks), func(b int) int { return l.blocks[b].first + l.blocks[b].count })
	}
	return Owned(slices.Concat(l.owner[:min(n, l.n)], slices.Repeat(l.owner[l.n-1:], max(0, n-l.n))))
}

// Len returns the number of nodes.
func (l *Layout) Len() int { return l.n }

// Blocks returns the number of blocks.
func (l *Layout) Blocks() int { return len(l.blocks) }

// Block returns the nodes of block b.
func (l *Layout) Block(b int) Nodes { return l.blocks[b] }

// Contiguous reports whether the blocks are runs in increasing order.
func (l *Layout) Contiguous() bool { return l.owner == nil }

// Owner returns the block of a node.
func (l *Layout) Owner(node int) int {
	if l.owner != nil {
		return int(l.owner[node])
	}
	// Blocks tend to be of one size.
	guess := int(int64(node) * int64(len(l.blocks)) / int64(max(1, l.n)))
	if uint(guess) < uint(len(l.blocks)) && uint(node-l.blocks[guess].first) < uint(l.blocks[guess].count) {
		return guess
	}
	return sort.Search(len(l.blocks), func(b int) bool { return l.blocks[b].first > node }) - 1
}

// Rebalanced moves the borders between consecutive blocks so that all cost the
// same, given what each costs now. Costs must be positive.
func (l *Layout) Rebalanced(cost []float64) *Layout {
	total := 0.0
	for _, c := range cost {
		total += c
	}
	owner, spent := make([]int32, l.n), 0.0
	for b, own := range l.blocks {
		for k := range own.Len() {
			at := spent + cost[b]*(float64(k)+0.5)/float64(own.Len())
			owner[own.At(k)] = int32(min(int(at/total*float64(len(cost))), len(cost)-1))
		}
		spent += cost[b]
	}
	return Owned(owner)
}
