package halo

import "slices"

// Nodes is the increasing list of nodes that a block owns. A run of consecutive
// nodes takes no memory. It never changes.
type Nodes struct {
	first, count int
	list         []int32 // nil for a run
}

// Run returns the nodes lo, lo+1, …, hi-1.
func Run(lo, hi int) Nodes { return Nodes{first: lo, count: hi - lo} }

// List returns the given nodes, which must strictly increase. It keeps the slice.
func List(nodes []int32) Nodes {
	if len(nodes) == 0 {
		return Nodes{}
	}
	if lo, hi := int(nodes[0]), int(nodes[len(nodes)-1])+1; hi-lo == len(nodes) {
		return Run(lo, hi)
	}
	return Nodes{count: len(nodes), list: nodes}
}

// Len returns the number of nodes.
func (s Nodes) Len() int { return s.count }

// At returns node number k of the block.
func (s Nodes) At(k int) int {
	if s.list == nil {
		return s.first + k
	}
	return int(s.list[k])
}

// Find is the inverse of [Nodes.At].
func (s Nodes) Find(node int) (k int, found bool) {
	if s.list == nil {
		return node - s.first, uint(node-s.first) < uint(s.count)
	}
	return slices.BinarySearch(s.list, int32(node))
}

// Slice returns the block's nodes from number lo up to number hi.
func (s Nodes) Slice(lo, hi int) Nodes {
	if s.list == nil {
		return Run(s.first+lo, s.first+hi)
	}
	return List(s.list[lo:hi])
}

// Below returns those of the nodes that are less than n.
func (s Nodes) Below(n int) Nodes {
	if s.list == nil {
		return Run(min(s.first, n), min(s.first+s.count, n))
	}
	count, _ := slices.BinarySearch(s.list, int32(n))
	return s.Slice(0, count)
}

// Span returns the run that the nodes form, or an empty one if they form none.
func (s Nodes) Span() (lo, hi int) {
	if s.list != nil {
		return 0, 0
	}
	return s.first, s.first + s.count
}

// Pick copies the block's elements of all into own.
func Pick[T any](own, all []T, s Nodes) {
	if s.list == nil {
		copy(own, all[s.first:s.first+s.count])
		return
	}
	for k, i := range s.list {
		own[k] = all[i]
	}
}

// Place is the inverse of [Pick].
func Place[T any](all, own []T, s Nodes) {
	if s.list == nil {
		copy(all[s.first:s.first+s.count], own)
		return
	}
	for k, i := range s.list {
		all[i] = own[k]
	}
}
