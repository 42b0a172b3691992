// Package islands finds the nodes of a graph that a change leaves with no path to ground.
//
// It holds a spanning forest whose roots are the grounded nodes. A change that breaks none
// of the forest's links cuts nothing off, and otherwise only the subtrees below them are searched.
package islands

import "slices"

// A Graph has directed links, and some nodes that are grounded.
type Graph interface {
	// AppendLinks appends the other nodes to which node i is linked.
	AppendLinks(dst []int32, i int32) []int32
	Grounded(i int32) bool
}

// A Forest knows how the nodes of a graph reach ground. It never changes.
type Forest struct {
	// Floating lists the parts that have no ground, each of which is one more tree.
	Floating []Part

	grounded []bool
	parent   []int32 // -1 for a root
	// The subtree of node i is the nodes whose preorder is from preorder[i] up to end[i].
	preorder, end []int32
	partOf        []int32 // a node's floating part or -1; nil if there are none
}

// A Part is a set of nodes from which links lead to the first of them.
type Part struct {
	Nodes    []int32
	directed bool // some link has no reverse, so the part may fall apart and stay solvable
}

// NewForest returns the forest of a graph with n nodes.
func NewForest(n int, g Graph) *Forest {
	f := &Forest{grounded: make([]bool, n), parent: slices.Repeat([]int32{-1}, n)}
	order := make([]int32, 0, n) // parents come before their children
	for i := range int32(n) {
		if g.Grounded(i) {
			f.grounded[i], order = true, append(order, i)
		}
	}
	start, sources := f.reversedLinks(g)
	reached := slices.Clone(f.grounded)
	spread := func(from int) { // breadth first, which keeps subtrees small
		for k := from; k < len(order); k++ {
			j := order[k]
			for _, i := range sources[start[j]:start[j+1]] {
				if !reached[i] {
					reached[i], f.parent[i], order = true, j, append(order, i)
				}
			}
		}
	}
	spread(0)
	for root := range int32(n) {
		if reached[root] {
			continue
		}
		from := len(order)
		reached[root], order = true, append(order, root)
		spread(from)
		f.addFloatingPart(g, order[from:], start, sources)
	}
	f.numberSubtrees(order)
	return f
}

// reversedLinks lists in increasing order the nodes without ground that are linked to node j,
// from start[j] to start[j+1] of sources.
func (f *Forest) reversedLinks(g Graph) (start []int, sources []int32) {
	n := len(f.grounded)
	var links []int32
	each := func(visit func(i, j int32)) {
		for i := range int32(n) {
			if f.grounded[i] {
				continue
			}
			links = g.AppendLinks(links[:0], i)
			for _, j := range links {
				visit(i, j)
			}
		}
	}
	start = make([]int, n+2)
	each(func(_, j int32) { start[j+2]++ })
	for j := range n {
		start[j+2] += start[j+1]
	}
	sources = make([]int32, start[n+1])
	each(func(i, j int32) {
		sources[start[j+1]] = i
		start[j+1]++
	})
	return start, sources
}

func (f *Forest) addFloatingPart(g Graph, nodes []int32, start []int, sources []int32) {
	if f.partOf == nil {
		f.partOf = slices.Repeat([]int32{-1}, len(f.grounded))
	}
	part := Part{Nodes: nodes}
	var links []int32
	for _, i := range nodes {
		f.partOf[i] = int32(len(f.Floating))
		links = g.AppendLinks(links[:0], i)
		for _, j := range links {
			_, returns := slices.BinarySearch(sources[start[i]:start[i+1]], j)
			part.directed = part.directed || !returns
		}
	}
	f.Floating = append(f.Floating, part)
}

// numberSubtrees sets preorder and end from an order that has parents before their children.
func (f *Forest) numberSubtrees(order []int32) {
	f.preorder, f.end = make([]int32, len(order)), make([]int32, len(order))
	size := make([]int32, len(order))
	for _, i := range slices.Backward(order) {
		size[i]++
		if f.parent[i] >= 0 {
			size[f.parent[i]] += size[i]
		}
	}
	var forestEnd int32
	for _, i := range order {
		free := &forestEnd // the end of a node moves up as its children are numbered
		if f.parent[i] >= 0 {
			free = &f.end[f.parent[i]]
		}
		f.preorder[i], f.end[i] = *free, *free+1
		*free += size[i]
	}
}

// floatingPartOf returns the number of the floating part that holds node i, or -1.
func (f *Forest) floatingPartOf(i int32) int {
	if f.partOf == nil {
		return -1
	}
	return int(f.partOf[i])
}
