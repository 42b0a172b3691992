package direct

import (
	"context"
	"slices"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/linear/order"
)

// A supernode is a range of columns of L that are stored with one list of rows: its own
// columns and then its border, in increasing order. Supernodes are numbered in postorder.
type supernode struct {
	first, width int32
	height       int32 // the number of rows
	parent       int32
	subtree      int32 // the number of columns in it and below it
	segment      int32
	rowsAt       int
}

func (sn *supernode) end() int32 { return sn.first + sn.width }

func (sn *supernode) entries() int { return trapezoid(int(sn.height), int(sn.width)) }

func (an *symbolic) rowsOf(sn *supernode) []int32 { return an.rows[sn.rowsAt:][:sn.height] }

// A group is a supernode in the making. It is kept at its last column.
type group struct {
	width, height int32
	zeros         int // stored entries that are not in the pattern of L
}

// A merger may add freeZeros zeros, and borderZeros for each entry of the square block that it
// saves. Beyond freeZeros, they may make up zeroShare of the supernode. Zeros cost memory and slow
// down solves; small fronts slow down the factorization. Set by BenchmarkPhases.
const freeZeros, borderZeros, zeroShare = 20, 0.05, 0.25

// absorb merges a child into g if the front that this saves costs more than the zeros that
// it adds (Ashcraft and Grimes, "The influence of relaxed supernode partitions on the
// multifrontal method", 1989).
func (g *group) absorb(child group) bool {
	border := int(child.height - child.width)
	added := int(child.width) * (int(g.height) - border)
	merged := group{g.width + child.width, g.height + child.width, g.zeros + child.zeros + added}
	if float64(added) > freeZeros+borderZeros*float64(border*border) ||
		float64(merged.zeros) > freeZeros+zeroShare*float64(trapezoid(int(merged.height), int(merged.width))) {
		return false
	}
	*g = merged
	return true
}

// findSupernodes groups the columns of a tree. It returns the rows of the matrix in a new
// order, in which each supernode is a range.
func findSupernodes(t *order.Tree) (supernodes []supernode, rows []int32) {
	n := len(t.Order)
	groups := hugepage.Make[group](n)
	// owner leads from each column to a later one of its group, or else to itself.
	owner := hugepage.Make[int32](n)
	for j, count := range t.Count {
		groups[j], owner[j] = group{width: 1, height: count}, int32(j)
	}
	// First, one child joins each parent without zeros.
	for j, p := range t.Parent {
		if p != none && groups[p].width == 1 && t.Count[j] == t.Count[p]+1 {
			groups[p], owner[j] = group{width: groups[j].width + 1, height: groups[j].height}, p
		}
	}
	for j := n - 1; j >= 0; j-- {
		owner[j] = owner[owner[j]]
	}
	count := 0
	for j, p := range t.Parent {
		if owner[j] != int32(j) {
			continue
		}
		if p != none && groups[owner[p]].absorb(groups[j]) {
			owner[j] = owner[p]
		} else {
			count++
		}
	}

	// From the root down, owner becomes the number of the column's supernode, which
	// fills from its end.
	supernodes, rows = hugepage.Make[supernode](count), hugepage.Make[int32](n)
	end := int32(n)
	for j := n - 1; j >= 0; j-- {
		if owner[j] != int32(j) {
			owner[j] = owner[owner[j]]
		} else {
			count--
			owner[j] = int32(count)
			supernodes[count] = supernode{first: end, width: groups[j].width, height: groups[j].height, parent: none}
			if p := t.Parent[j]; p != none {
				supernodes[count].parent = owner[p]
			}
			end -= groups[j].width
		}
		sn := &supernodes[owner[j]]
		sn.first--
		rows[sn.first] = t.Order[j]
	}
	rowsAt := 0
	for s := range supernodes {
		sn := &supernodes[s]
		sn.rowsAt, rowsAt = rowsAt, rowsAt+int(sn.height)
		sn.subtree += sn.width
		if sn.parent != none {
			supernodes[sn.parent].subtree += sn.subtree
		}
	}
	return supernodes, rows
}

// listRows finds each supernode's border: the later neighbours of its columns, and what
// is later in its children's borders.
func (an *symbolic) listRows(ctx context.Context, team *par.Team) error {
	parents, total := hugepage.Make[int32](len(an.supernodes)), 0
	for s, sn := range an.supernodes {
		parents[s], total = sn.parent, total+int(sn.height)
	}
	an.rows = hugepage.Make[int32](total)
	tree := par.NewForest(parents)
	listers := make([]*borderLister, team.Threads())
	an.forest.Up(team, func(t *par.Task, g int) {
		if ctx.Err() != nil {
			return
		}
		if listers[t.Thread()] == nil {
			listers[t.Thread()] = &borderLister{symbolic: an, listedIn: hugepage.Make[int32](an.n)}
		}
		for s := an.segments[g].lo; s < an.segments[g].hi; s++ {
			listers[t.Thread()].list(s, tree.Children(int(s)))
		}
	})
	return ctx.Err()
}

type borderLister struct {
	*symbolic
	listedIn []int32 // one more than the last supernode whose border has the position
	others   []int32
}

// list starts from the longest border of a child, which is sorted and often nearly all.
func (b *borderLister) list(s int32, children []int32) {
	sn := &b.supernodes[s]
	rows, end := b.rowsOf(sn), sn.end()
	for k := range sn.width {
		rows[k] = sn.first + k
	}
	border := rows[sn.width:]
	var longest []int32
	longestChild := int32(none)
	for _, c := range children {
		child := &b.supernodes[c]
		inherited := b.rowsOf(child)[child.width:]
		for len(inherited) > 0 && inherited[0] < end {
			inherited = inherited[1:]
		}
		if len(inherited) > len(longest) {
			longest, longestChild = inherited, c
		}
	}
	if len(longest) == len(border) {
		copy(border, longest)
		return
	}
	for _, i := range longest {
		b.listedIn[i] = s + 1
	}
	b.others = hugepage.Resize(b.others, len(border)+1)
	listedIn, others, count := b.listedIn, b.others, 0
	add := func(i int32) { // without a branch, which would often be mispredicted
		isNew := -(listedIn[i] ^ (s + 1)) & (end - 1 - i) // negative if so
		listedIn[i], others[count] = s+1, i
		count += int(uint32(isNew) >> 31)
	}
	for _, c := range children {
		child := &b.supernodes[c]
		if c == longestChild {
			continue
		}
		for _, i := range b.rowsOf(child)[child.width:] {
			add(i)
		}
	}
	position := b.position[lower]
	for _, row := range b.at[lower][sn.first:end] {
		if len(longest)+count == len(border) {
			break
		}
		for _, w := range b.graph.Neighbours(row) {
			add(position[w])
		}
	}
	others = others[:count]
	slices.Sort(others)
	for k := range border {
		if len(others) == 0 || len(longest) > 0 && longest[0] < others[0] {
			border[k], longest = longest[0], longest[1:]
		} else {
			border[k], others = others[0], others[1:]
		}
	}
}
