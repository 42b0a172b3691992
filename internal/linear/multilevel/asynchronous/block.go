package asynchronous

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/base/hugepage"
)

// A block is some rows of one level, with the interpolation to them from all coarser
// levels. It never changes, so any number of sweepers may share it.
//
// Its local vectors hold its own rows, then its halo on the same level, and then for each
// coarser level the rows from which the level before interpolates. Those are its overlap.
type block struct {
	level int
	own   halo.Nodes
	// reads[0] is the halo, and reads[m] the overlap m levels down, by increasing row.
	reads [][]int32
	size  int // of a local vector

	rows      localRows
	outer     []entry    // the entries of the halo's rows in the block's columns
	transfers []transfer // transfers[m] interpolates to the level m down from the next
}

// An entry is one of a matrix, in local numbers.
type entry struct {
	row, col int32
	val      float64
}

// overlapStart returns where the coarser levels begin in a local vector.
func (b *block) overlapStart() int { return b.own.Len() + len(b.reads[0]) }

// stateLen returns the number of values that the block publishes: its coefficients, and
// what it adds to the residual of each row of its overlap.
func (b *block) stateLen() int { return b.size - len(b.reads[0]) }

// work counts the matrix entries that a whole activation reads.
func (b *block) work() int {
	work := 2*len(b.rows.val) + 3*b.own.Len() + len(b.outer)
	for _, t := range b.transfers {
		work += 2 * len(t.val)
	}
	return work
}

// A builder is one thread's scratch space for making blocks.
type builder struct {
	index   halo.Index
	outside []int32
	region  []int32
	outer   []entry
}

// build makes block k of levels[l].
func (s *builder) build(levels []*level, l, k int) *block {
	lv := levels[l]
	b := &block{level: l, own: lv.layout.Block(k)}
	s.copyRows(b, lv, int32(k))
	s.region = s.region[:0]
	for r := range b.own.Len() {
		s.region = append(s.region, int32(b.own.At(r)))
	}
	s.region = append(s.region, b.reads[0]...)
	b.size = len(s.region)
	for region := s.region; lv.P != nil; l, lv = l+1, levels[l+1] {
		var t transfer
		t, region = newTransfer(&s.index, lv.P, region, b.size-len(region))
		b.transfers, b.reads, b.size = append(b.transfers, t), append(b.reads, region), b.size+len(region)
	}
	return b
}

// borderWeight is the share of a row's entries in other blocks that the smoother adds to
// its diagonal entry, so that two blocks that sweep together overshoot less on their border.
// At 1 it is the ℓ1 smoother of Baker, Falgout, Kolev and Yang (SIAM J. Sci. Comput. 33,
// 2011). At 0.3 it costs one worker a cycle in BenchmarkSolve, and saves two workers two.
const borderWeight = 0.3

// setDiagonal stores the diagonal entry of a row, unless it is too small to divide by. across is
// the sum of the magnitudes of the row's entries in other blocks.
func (m *localRows) setDiagonal(row int, diagonal, across float64) {
	inverse := 1 / (diagonal + math.Copysign(borderWeight*across, diagonal))
	if diagonal != 0 && !math.IsInf(inverse, 0) {
		m.diagonal[row], m.inverse[row] = diagonal, inverse
	}
}

// copyRows fills in the block's rows, its outer entries and its halo.
func (s *builder) copyRows(b *block, lv *level, k int32) {
	n, entries := b.own.Len(), 0
	for r := range n {
		cols, _ := lv.A.Row(b.own.At(r))
		entries += len(cols)
	}
	m := localRows{
		bounds: make([]rowBounds, n), diagonal: make([]float64, n), inverse: make([]float64, n),
		col: hugepage.Make[int32](entries), val: hugepage.Make[float64](entries),
	}
	owner, position, at := lv.owner, lv.position, int32(0)
	outer, outside := s.outer[:0], s.outside[:0]
	for r := range n {
		i := int32(b.own.At(r))
		cols, vals := lv.A.Row(int(i))
		across := 0.0
		for e, j := range cols {
			if owner[j] != k {
				across += math.Abs(vals[e])
				m.col[at], m.val[at], at = j, vals[e], at+1 // renumbered below
				outside = append(outside, j)
				if lv.transposed == lv.A {
					outer = append(outer, entry{j, int32(r), vals[e]})
				}
			}
		}
		m.bounds[r].upper = at
		for e, j := range slices.Backward(cols) {
			if j > i && owner[j] == k {
				m.col[at], m.val[at], at = position[j], vals[e], at+1
			}
		}
		m.bounds[r].lower = at
		for e, j := range cols {
			if j < i && owner[j] == k {
				m.col[at], m.val[at], at = position[j], vals[e], at+1
			} else if j == i {
				m.setDiagonal(r, vals[e], across)
			}
		}
		m.bounds[r].end = at
		if lv.transposed != lv.A {
			rows, vals := lv.transposed.Row(int(i))
			for e, j := range rows {
				if owner[j] != k {
					outer, outside = append(outer, entry{j, int32(r), vals[e]}), append(outside, j)
				}
			}
		}
	}
	m.col, m.val, s.outer, s.outside = m.col[:at], m.val[:at], outer, outside
	m.sensitivity = 2 * math.Sqrt(floats.Norm(m.diagonal, 1)/float64(n))
	if slices.Min(m.diagonal) >= 0 {
		m.sign = 1
	} else if slices.Max(m.diagonal) <= 0 {
		m.sign = -1
	}

	s.index.Reset(halo.Nodes{})
	s.index.Add(outside)
	b.reads, b.rows, b.outer = [][]int32{s.index.Seal()}, m, slices.Clone(outer)
	start := int32(0)
	for _, row := range m.bounds {
		for e := start; e < row.upper; e++ {
			m.col[e] = int32(n + s.index.Local(m.col[e]))
		}
		start = row.end
	}
	for e := range b.outer {
		b.outer[e].row = int32(n + s.index.Local(b.outer[e].row))
	}
}
