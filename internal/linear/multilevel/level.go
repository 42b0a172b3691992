package multilevel

import (
	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/kernel/bsr"
	"github.com/asolve/asolve/internal/kernel/sweep"
)

// A level is one matrix of the hierarchy.
type level struct {
	*smoother
	size  int
	dense *denseSolver // if the level is small enough

	// Towards the coarser level, if there is one.
	coarser *level
	coarsening
	parent  []int32    // with plain aggregates: for each place in x, its slot in coarser.answer
	prolong []transfer // otherwise: by block

	// Towards the finer level, if there is one.
	restrict []transfer // by block
	twice    bool       // a solve takes two cycles
	answer   []float32  // ends with a zero, for rows that have no aggregate
	image    []float32  // the matrix times the first cycle's answer
	weight   []float32  // pivots, which undo the scaling of rows in inner products
	typical  float64    // the inverse pivot that has weight 1
	dots     []products // by block; nil unless Krylov steps combine the two cycles
}

// A transfer is some rows of a restriction or a prolongation, in the form that a kernel takes.
type transfer interface {
	Replace(row int, scale float64, index []int32, value []float64)
	Subtract(dst, x []float32)
}

type scalarTransfer struct{ *sweep.Panel }

func (t scalarTransfer) Replace(row int, scale float64, index []int32, value []float64) {
	sum := 0.0
	for _, v := range value {
		sum += v
	}
	t.Panel.Replace(row, scale, sum, index, value)
}

// newTransfer returns a transfer from one level to another with rows of the given lengths.
func (s *setup) newTransfer(to, from *level, lengths []int32) transfer {
	if to.m.nodal {
		return bsr.New(s.kind, to.m.Height, from.m.Height, lengths)
	}
	return scalarTransfer{sweep.NewPanel(s.kind, lengths)}
}

// link makes the transfers between l and its coarser level.
func (s *setup) link(l *level) {
	c := l.coarser
	c.answer, c.restrict = hugepage.Make[float32](len(c.b)+1), make([]transfer, len(c.blocks))
	// Below a nodal level, Krylov steps gain nothing, and a varying map costs CG more steps.
	if c.twice && !s.Fixed && l.p == nil {
		c.image, c.weight = hugepage.Make[float32](len(c.b)), hugepage.Make[float32](len(c.b))
		c.dots = make([]products, len(c.blocks))
	}
	if l.p == nil {
		l.parent = hugepage.Make[int32](len(l.x))
		s.Ranges(len(l.blocks), 1, func(_ *scratch, k, _ int) { l.findParents(&l.blocks[k]) })
	} else {
		l.prolong = make([]transfer, len(l.blocks))
		s.Ranges(len(l.blocks), 1, func(room *scratch, k, _ int) { s.makeProlongation(room, l, k) })
	}
	s.Ranges(len(c.blocks), 1, func(room *scratch, k, _ int) {
		b := &c.blocks[k]
		lengths := sized(&room.lengths, c.span)
		clear(lengths)
		for row := b.lo; row < b.hi; row++ {
			lengths[c.position(b, row)] = int32(l.restrictionLength(row))
		}
		c.restrict[k] = s.newTransfer(c, l, lengths)
	})
	s.weigh(l)
}

func (c *coarsening) restrictionLength(row int) (length int) {
	if c.pt != nil {
		return c.pt.Length(row)
	}
	for i := c.agg.first[row]; i != none; i = c.agg.next[i] {
		length++
	}
	return length
}

func (l *level) findParents(b *block) {
	parent := l.parent[b.at:][:cap(b.x)]
	for at := range parent {
		parent[at] = int32(len(l.coarser.b))
	}
	for i := b.lo; i < b.hi; i++ {
		parent[int(l.slot[i])-b.lo] = l.parentSlot(int32(i))
	}
	for h, j := range b.reads {
		parent[len(b.b)+h] = l.parentSlot(j)
	}
}

// parentSlot returns the place in the coarser level's answer that corrects row i.
func (l *level) parentSlot(i int32) int32 {
	if of := l.agg.of[i]; of != none {
		return l.coarser.slot[of]
	}
	return int32(len(l.coarser.b))
}

// makeProlongation stores the interpolation to block k, its halo included.
func (s *setup) makeProlongation(room *scratch, l *level, k int) {
	b := &l.blocks[k]
	lengths := sized(&room.lengths, cap(b.x)/l.stride)
	clear(lengths)
	for i := b.lo; i < b.hi; i++ {
		lengths[l.position(b, i)] = int32(l.p.Length(i))
	}
	for h, j := range b.reads {
		lengths[l.span+h] = int32(l.p.Length(int(j)))
	}
	l.prolong[k] = s.newTransfer(l, l.coarser, lengths)
	for lo, hi := range l.tiles(b, 64) {
		for i := lo; i < hi; i++ {
			l.prolongRow(&room.index, k, l.position(b, i), i)
		}
	}
	for h, j := range b.reads {
		l.prolongRow(&room.index, k, l.span+h, int(j))
	}
}

// prolongRow stores row i of the interpolation at a position in block k.
func (l *level) prolongRow(room *[]int32, k, position, i int) {
	cols, vals := l.p.BlockRow(i)
	index := sized(room, len(cols))
	for e, j := range cols {
		index[e] = l.coarser.slot[j]
	}
	l.prolong[k].Replace(position, -1, index, vals)
}

// extendHalo gives row j, which is now last in the halo of b, its coarse correction.
func (l *level) extendHalo(b *block, j int32) {
	if l.prolong != nil {
		l.prolongRow(new([]int32), b.lo/l.span, len(b.x)/l.stride-1, int(j))
	} else if l.parent != nil {
		l.parent[b.at+len(b.x)-1] = l.parentSlot(j)
	}
}

// correct adds the coarser level's answer to block k, times over if it is constant on
// aggregates. The halo is corrected too, which saves an exchange.
func (l *level) correct(k int, over float32) {
	b, answer := &l.blocks[k], l.coarser.answer
	if l.prolong != nil {
		l.prolong[k].Subtract(b.x[:cap(b.x)], answer)
		return
	}
	l.vectors.AddPicked(b.padded(), over, answer, l.parent[b.at:])
}

// weigh fills in the parts of the transfers that depend on the pivots.
func (s *setup) weigh(l *level) {
	c := l.coarser
	c.typical = c.typicalInverse()
	s.Ranges(len(c.blocks), 1, func(room *scratch, k, _ int) {
		for lo, hi := range c.tiles(&c.blocks[k], 64) {
			for row := lo; row < hi; row++ {
				l.weighRow(room, k, row)
			}
		}
	})
}

// typicalInverse returns the first inverse pivot that is not zero.
func (sm *smoother) typicalInverse() float64 {
	for _, inverse := range sm.inverse {
		if inverse != 0 {
			return inverse
		}
	}
	return 0
}

// weighRow stores the restriction to a row of the coarser level, which is in its block k.
func (l *level) weighRow(room *scratch, k, row int) {
	c, index, value := l.coarser, room.index[:0], room.double[:0]
	if l.pt == nil {
		for i := l.agg.first[row]; i != none; i = l.agg.next[i] {
			index, value = append(index, l.slot[i]), append(value, ratio(c.inverse[row], l.inverse[i]))
		}
	} else {
		members, weights := l.pt.BlockRow(row)
		value = append(value, weights...)
		for e, i := range members {
			index = append(index, l.slot[i])
			if !l.m.nodal {
				value[e] *= ratio(c.inverse[row], l.inverse[i])
			}
		}
	}
	room.index, room.double = index, value
	c.restrict[k].Replace(c.position(&c.blocks[k], row), -1, index, value)
	if c.weight != nil {
		c.weight[c.slot[row]] = float32(ratio(c.typical, c.inverse[row]))
	}
}

// ratio returns a/b for inverse pivots, within the range of single precision.
func ratio(a, b float64) float64 {
	const largest = 1e30
	if b == 0 {
		return 0
	}
	if q := a / b; q < largest {
		return q
	}
	return largest
}
