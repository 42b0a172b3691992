package multilevel

import (
	"slices"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/rowwise"
	"github.com/asolve/asolve/internal/kernel/bsr"
)

// A nodeMap groups the unknowns of a system of equations into nodes.
type nodeMap struct {
	size int
	rows []int32 // size for each node; none where a node has fewer unknowns
	node []int32 // of each row
	part []uint8 // each row's number within its node
}

func (n *nodeMap) count() int { return len(n.rows) / n.size }

func (n *nodeMap) rowsOf(node int) []int32 { return n.rows[node*n.size:][:n.size] }

func newNodeMap(unknowns, size int, rows []int32) *nodeMap {
	n := &nodeMap{size, rows, make([]int32, unknowns), make([]uint8, unknowns)}
	for node := range n.count() {
		for part, i := range n.rowsOf(node) {
			if i != none {
				n.node[i], n.part[i] = int32(node), uint8(part)
			}
		}
	}
	return n
}

// A numbering has size unknowns at every node. They are consecutive or, if byField is set,
// all nodes' first unknowns come before any second one.
type numbering struct {
	nodes, size int
	byField     bool
}

func (o numbering) row(node, part int) int {
	if o.byField {
		return part*o.nodes + node
	}
	return node*o.size + part
}

func (o numbering) node(row int32) int32 {
	if o.byField {
		return row % int32(o.nodes)
	}
	return row / int32(o.size)
}

// patternSamples is how many places of a matrix are looked at to find its nodes.
const patternSamples = 200

// samplePlace spreads samples over n places, in step with no grid.
func samplePlace(sample, n int) int { return int(uint64(uint32(sample)*0x9E3779B1) * uint64(n) >> 32) }

// fill returns the share of the entries that are stored in the blocks of some nodes, or 0 if
// the rows of a node do not reach the same nodes.
func (o numbering) fill(a *paged.Matrix) float64 {
	// On a grid, a wrong number of consecutive unknowns scores 0.9 at most.
	const agreement, hopeless = 0.96, 0.85
	const longestRow = 1000
	var own, all rowwise.Table
	entries, reached, possible := 0, 0, 0
	for sample := range patternSamples {
		node, coupled := samplePlace(sample, o.nodes), 0
		for part := range o.size {
			cols, _ := a.Row(o.row(node, part))
			if len(cols) < 2 || len(cols) > longestRow {
				continue // a boundary condition or a constraint
			}
			for _, j := range cols {
				own.Number(o.node(j))
				all.Number(o.node(j))
			}
			entries, reached, coupled = entries+len(cols), reached+len(own.Drain()), coupled+1
		}
		possible += coupled * len(all.Drain())
		if sample == patternSamples/10 && float64(reached) < hopeless*float64(possible) {
			return 0
		}
	}
	if possible == 0 || float64(reached) < agreement*float64(possible) {
		return 0
	}
	return float64(entries) / float64(possible*o.size)
}

// findNumbering returns the regular numbering of a, if it has one. The best has the largest
// nodes whose blocks are full. Entries that happen to be zero are often not stored, though, so
// failing that the largest nodes with fewer will do.
func findNumbering(a *paged.Matrix) (best numbering, found bool) {
	const full = 0.97
	// Equal parts of any grid look like fields, but fill half of their blocks at most.
	const leastByField = 0.6
	best = numbering{a.Len(), 1, false}
	for _, byField := range []bool{false, true} {
		for size := min(bsr.MaxSize, a.Len()); size > 1; size-- {
			if a.Len()%size != 0 {
				continue
			}
			o := numbering{a.Len() / size, size, byField}
			switch fill := o.fill(a); {
			case fill >= full:
				return o, true
			case !found && (fill > leastByField || fill > 0 && !byField):
				best, found = o, true
			}
		}
	}
	return best, found
}

// sameColumns reports whether rows i and i+1 are likely to belong to one node.
func sameColumns(a *paged.Matrix, i int) bool {
	if i < 0 || i+1 >= a.Len() {
		return false
	}
	cols, _ := a.Row(i)
	next, _ := a.Row(i + 1)
	return slices.Equal(cols, next)
}

// usualRun returns the length of most runs of rows with the same columns. That finds nodes
// where supports have taken single unknowns out of a regular numbering.
func usualRun(a *paged.Matrix) int {
	var counts [bsr.MaxSize + 1]int
	for sample := range patternSamples {
		lo := samplePlace(sample, a.Len())
		hi := lo + 1
		for hi-lo < bsr.MaxSize && sameColumns(a, lo-1) {
			lo--
		}
		for hi-lo < bsr.MaxSize && sameColumns(a, hi-1) {
			hi++
		}
		counts[hi-lo]++
	}
	if counts[1] > patternSamples/3 {
		return 1
	}
	return slices.Index(counts[:], slices.Max(counts[:]))
}

// NodeSize returns the number of unknowns at a node, as a sample of the pattern shows it.
func NodeSize(a *paged.Matrix) int {
	if a.Len() <= denseRows {
		return 1
	}
	if o, found := findNumbering(a); found {
		return o.size
	}
	return usualRun(a)
}

// nodesOf returns the nodes of a, or nil if it is to have a scalar hierarchy.
func (s *setup) nodesOf(a *paged.Matrix) *nodeMap {
	forced := len(s.NearNullspace) > 0 || s.Coarsening == Bootstrap
	if a.Len() <= denseRows || s.Coarsening == Pairwise && !forced {
		return nil
	}
	o, found := findNumbering(a)
	if !found {
		if size := usualRun(a); size > 1 {
			return nodesOfRuns(a, size)
		} else if !forced {
			return nil
		}
	}
	rows := make([]int32, 0, a.Len())
	for node := range o.nodes {
		for part := range o.size {
			rows = append(rows, int32(o.row(node, part)))
		}
	}
	return newNodeMap(a.Len(), o.size, rows)
}

// nodesOfRuns makes a node of each run of up to size rows with the same columns.
func nodesOfRuns(a *paged.Matrix, size int) *nodeMap {
	var rows []int32
	for i := range a.Len() {
		rows = append(rows, int32(i))
		for len(rows)%size != 0 && !sameColumns(a, i) {
			rows = append(rows, none)
		}
	}
	return newNodeMap(a.Len(), size, rows)
}
