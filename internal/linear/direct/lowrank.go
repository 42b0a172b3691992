package direct

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/base/hugepage"
)

const (
	// maxRank bounds the terms of a correction, whose dense system costs its cube.
	maxRank = 400
	// negligible is the size of a change to the scaled matrix that rounding alone explains.
	negligible = 16 * 0x1p-52
)

// A delta adds a value to an entry of a matrix.
type delta struct {
	Row, Col int32
	Value    float64
}

// A term is the change u·vᵀ of the matrix. Index lower is u and index upper is v.
type term struct {
	vectors [2]sparseVector
	solved  [2]pathVector // L⁻¹u and U⁻ᵀv
	// sign is ±1 if the factors are symmetric and v = sign·u, and otherwise 0.
	sign float64
	// previous is the number of an equal term in the correction that is being replaced, or none.
	previous int
}

func (v sparseVector) equal(w sparseVector) bool {
	return slices.Equal(v.at, w.at) && slices.Equal(v.val, w.val)
}

// A splitter writes a change as a sum of few terms: one for a link of a network, and two for a node
// that leaves. It keeps its memory for the next change.
type splitter struct {
	nodes, sets []int32
	edges       []edge
	// block is a connected part of the scaled change, by rows, and lines are its rows and columns.
	block []float64
	lines [2][]int32
	pivot [2][]float64 // the column and the row of the block that are being eliminated
}

// An edge is an entry of a change, with the connected part that it belongs to.
type edge struct {
	delta
	part int32
}

// split replaces the terms by those of a change. It reports false if that takes more than maxRank.
// symmetric says that the factors are.
func (s *splitter) split(terms *[]term, deltas []delta, scale *scaling, symmetric bool) bool {
	*terms = (*terms)[:0]
	for edges := s.sortByPart(deltas); len(edges) > 0; {
		count := 1
		for count < len(edges) && edges[count].part == edges[0].part {
			count++
		}
		if !s.loadBlock(edges[:count], scale) || !s.eliminate(terms, scale, symmetric && s.symmetrize()) {
			return false
		}
		edges = edges[count:]
	}
	return true
}

// sortByPart finds the connected parts of a change, by union and find.
func (s *splitter) sortByPart(deltas []delta) []edge {
	s.nodes, s.sets, s.edges = s.nodes[:0], s.sets[:0], s.edges[:0]
	for _, d := range deltas {
		s.nodes = append(s.nodes, d.Row, d.Col)
	}
	slices.Sort(s.nodes)
	s.nodes = slices.Compact(s.nodes)
	for k := range s.nodes {
		s.sets = append(s.sets, int32(k))
	}
	find := func(node int32) int32 {
		number, _ := slices.BinarySearch(s.nodes, node)
		k := int32(number)
		for s.sets[k] != k {
			s.sets[k] = s.sets[s.sets[k]]
			k = s.sets[k]
		}
		return k
	}
	for _, d := range deltas {
		i, j := find(d.Row), find(d.Col)
		s.sets[max(i, j)] = min(i, j)
	}
	for _, d := range deltas {
		s.edges = append(s.edges, edge{d, find(d.Row)})
	}
	slices.SortStableFunc(s.edges, func(a, b edge) int { return cmp.Compare(a.part, b.part) })
	return s.edges
}

// maxSplitWork bounds the operations that are lost on a change of high rank.
const maxSplitWork = 1 << 24

// loadBlock makes some edges the block, unless it would be too large.
func (s *splitter) loadBlock(edges []edge, scale *scaling) bool {
	rows, cols := s.lines[lower][:0], s.lines[upper][:0]
	for _, e := range edges {
		rows, cols = append(rows, e.Row), append(cols, e.Col)
	}
	slices.Sort(rows)
	slices.Sort(cols)
	rows, cols = slices.Compact(rows), slices.Compact(cols)
	s.lines = [2][]int32{rows, cols}
	if len(rows) > maxSplitWork/4/len(cols) {
		return false
	}
	s.block = hugepage.Resize(s.block, len(rows)*len(cols))
	clear(s.block)
	for _, e := range edges {
		i, _ := slices.BinarySearch(rows, e.Row)
		j, _ := slices.BinarySearch(cols, e.Col)
		s.block[i*len(cols)+j] += e.Value * scale[lower][e.Row] * scale[upper][e.Col]
	}
	return true
}

// symmetrize reports whether the block is symmetric up to rounding, and then makes it exactly so.
func (s *splitter) symmetrize() bool {
	a, n := s.block, len(s.lines[upper])
	if !slices.Equal(s.lines[lower], s.lines[upper]) {
		return false
	}
	for i := range n {
		for j := range i {
			if math.Abs(a[i*n+j]-a[j*n+i]) > rounding*max(1, math.Abs(a[i*n+j])) {
				return false
			}
			a[j*n+i] = a[i*n+j]
		}
	}
	return true
}

// eliminate turns the block into terms, with complete pivoting. If it is symmetric, each has
// v = ±u, so that one forward solve serves for both.
func (s *splitter) eliminate(terms *[]term, scale *scaling, symmetric bool) bool {
	a, n := s.block, len(s.lines[upper])
	for work := 0; ; work += len(a) {
		d := s.choosePivot(symmetric)
		if d == 0 {
			return true
		}
		if len(*terms) == maxRank || work > maxSplitWork {
			return false
		}
		*terms = slices.Grow(*terms, 1)[:len(*terms)+1] // which keeps the memory of an earlier term
		t := &(*terms)[len(*terms)-1]
		t.sign = 0
		if symmetric {
			t.sign = math.Copysign(1, d)
		}
		root := math.Sqrt(math.Abs(d))
		for side, divisor := range [2]float64{root, math.Copysign(root, d)} {
			v := sparseVector{t.vectors[side].at[:0], t.vectors[side].val[:0]}
			for k, x := range s.pivot[side] {
				if line := s.lines[side][k]; x != 0 {
					v.at, v.val = append(v.at, line), append(v.val, x/divisor/scale[side][line])
				}
			}
			t.vectors[side] = v
		}
		for i, x := range s.pivot[lower] {
			for j, y := range s.pivot[upper] {
				before := a[i*n+j]
				a[i*n+j] -= x * y / d
				if math.Abs(a[i*n+j]) <= negligible*math.Abs(before) {
					a[i*n+j] = 0
				}
			}
		}
	}
}

// choosePivot returns a pivot of the block and notes its column and row, or returns 0 if nothing is
// left. It prefers the diagonal.
func (s *splitter) choosePivot(symmetric bool) float64 {
	a, n := s.block, len(s.lines[upper])
	at, size := largest(a)
	if size <= negligible {
		return 0
	}
	size /= 4
	for i, row := range s.lines[lower] {
		if j, found := slices.BinarySearch(s.lines[upper], row); found && math.Abs(a[i*n+j]) > size {
			at, size = i*n+j, math.Abs(a[i*n+j])
		}
	}
	i, j := at/n, at%n
	column, row := s.pivot[lower][:0], s.pivot[upper][:0]
	row = append(row, a[i*n:][:n]...)
	for k := j; k < len(a); k += n {
		column = append(column, a[k])
	}
	s.pivot = [2][]float64{column, row}
	if !symmetric || i == j {
		return a[at]
	}
	// Wedderburn's reduction with w = eᵢ + eⱼ takes away (Aw)(Aw)ᵀ / wᵀAw.
	floats.Add(row, column)
	copy(column, row)
	return row[i] + row[j]
}
