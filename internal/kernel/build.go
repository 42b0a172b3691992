package kernel

import (
	"math"
	"slices"
	"sync"

	"github.com/asolve/asolve/internal/halo"
	"github.com/asolve/asolve/internal/hugepage"
)

// Rows gives row i of a system: its entries, in increasing columns and with a
// diagonal entry that is not zero, and its right-hand side.
type Rows func(i int) (cols []int32, vals []float64, rhs float64)

// A builder is the scratch space for making one block.
type builder struct {
	own    halo.Nodes
	rows   Rows
	index  halo.Index
	length []int32 // off-diagonal entries of each row
	place  []int32 // the position in x of each local number
}

var builders = sync.Pool{New: func() any { return new(builder) }}

// New returns the block of the given rows, with all unknowns 0.
func New(kind Kind, own halo.Nodes, rows Rows) *Block {
	m := builders.Get().(*builder)
	defer func() {
		m.rows = nil
		builders.Put(m)
	}()
	m.own, m.rows = own, rows
	m.index.Reset(own)
	m.length = slices.Grow(m.length[:0], own.Len())[:own.Len()]
	for r := range m.length {
		cols, _, _ := rows(own.At(r))
		m.index.Add(cols)
		m.length[r] = int32(len(cols) - 1)
	}
	b := &Block{kind: kind, reads: m.index.Seal()}
	b.row = m.deal()
	b.x = hugepage.Make[float64](len(b.row) + 1 + len(b.reads))
	b.rhs = hugepage.Make[float64](len(b.row))

	m.place = slices.Grow(m.place[:0], own.Len()+len(b.reads))[:own.Len()]
	for s, r := range b.row {
		if r >= 0 {
			m.place[r] = int32(s)
		}
	}
	for h := range b.reads {
		m.place = append(m.place, int32(len(b.row)+1+h))
	}
	if len(b.x) <= math.MaxUint16+1 {
		b.narrow = fill[uint16](m, b)
	} else {
		b.wide = fill[uint32](m, b)
	}
	return b
}

// shape returns a slice's longest row and its number of entries.
func (m *builder) shape(slice []int32) (width, entries int) {
	for _, r := range slice[:lanes] {
		if r >= 0 {
			width, entries = max(width, int(m.length[r])), entries+int(m.length[r])
		}
	}
	return width, entries
}

// ragged says that padding would cost more than scalar code.
func ragged(width, entries int) bool { return lanes*width > 2*entries+4*lanes }

func fill[I index](m *builder, b *Block) []I {
	size := 0
	for s := 0; s < len(b.row); s += lanes {
		if width, entries := m.shape(b.row[s:]); ragged(width, entries) {
			size += entries
		} else {
			size += lanes * width
		}
	}
	val, idx := hugepage.Make[float64](size), hugepage.Make[I](size)
	b.width = make([]int32, 0, len(b.row)/lanes*9/8)
	at := 0
	for s := 0; s < len(b.row); s += lanes {
		width, entries := m.shape(b.row[s:])
		serial := ragged(width, entries) || !fillVector(m, b, s, val[at:at+lanes*width], idx[at:])
		if last := len(b.stretches) - 1; last >= 0 && b.stretches[last].serial == serial {
			b.stretches[last].slices++
		} else {
			b.stretches = append(b.stretches, stretch{slot: s, slices: 1, width: len(b.width), entry: at, serial: serial})
		}
		if !serial {
			b.width = append(b.width, int32(width))
			at += lanes * width
			continue
		}
		for slot := s; slot < s+lanes; slot++ {
			end, _ := fillRow(m, b, slot, val, idx, at, 1)
			b.width = append(b.width, int32(end-at))
			at = end
		}
	}
	b.val = val[:at]
	return idx[:at]
}

// fillVector stores the slice at slot s, and fails if its rows read each other.
func fillVector[I index](m *builder, b *Block, s int, val []float64, idx []I) bool {
	zero := I(len(b.row))
	for l := range lanes {
		at, coupled := fillRow(m, b, s+l, val, idx, l, lanes)
		if coupled {
			return false
		}
		for ; at < len(val); at += lanes {
			val[at], idx[at] = 0, zero
		}
	}
	return true
}

// fillRow stores a slot's row from position at onwards, and returns the position
// after it and whether it reads another row of its slice.
func fillRow[I index](m *builder, b *Block, slot int, val []float64, idx []I, at, stride int) (end int, coupled bool) {
	if b.row[slot] < 0 {
		return at, false
	}
	i := m.own.At(int(b.row[slot]))
	cols, vals, rhs := m.rows(i)
	diagonal := Diagonal(i, cols, vals)
	inverse := 1 / diagonal
	b.rhs[slot] = rhs / diagonal
	vals, place := vals[:len(cols)], m.place
	for k, j := range cols {
		if int(j) == i {
			continue
		}
		p := place[m.index.Local(j)]
		if uint32(p)^uint32(slot) < lanes {
			coupled = true
		}
		val[at], idx[at] = vals[k]*inverse, I(p)
		at += stride
	}
	return at, coupled
}
