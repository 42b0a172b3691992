package direct

import (
	"slices"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/linear/scalar"
)

// paths is the scratch space of forward solves with a sparse right-hand side. These touch only
// the pivots on the paths from its nonzeros to the root (Gilbert, "Predicting structure in
// sparse matrix computations", 1994).
type paths struct {
	zeros     []float64 // a work vector that is all 0 between uses
	reached   []bool    // by supernode; all false between uses
	reach     []int32
	positions []int32
	lead      scalar.Path
	result    pathVector
}

// A sparseVector lists nonzeros by row or by column.
type sparseVector struct {
	at  []int32
	val []float64
}

// A pathVector is the result of a sparse forward solve, in the order of the pivots.
type pathVector struct {
	at           [2][]int32 // the places in a work vector of the pivots' rows and columns
	raw, divided []float64  // before and after D⁻¹
}

// findReach returns the supernodes of some positions and their ancestors, in increasing
// order. The result lasts until the next call.
func (s *solver) findReach(positions []int32) []int32 {
	an := s.factors.fronts.analysis
	if len(s.reached) != len(an.supernodes) {
		s.reached = make([]bool, len(an.supernodes))
	}
	reach := s.reach[:0]
	for _, at := range positions {
		for node := an.supernodeAt(at); node != none && !s.reached[node]; node = an.supernodes[node].parent {
			s.reached[node], reach = true, append(reach, node)
		}
	}
	for _, node := range reach {
		s.reached[node] = false
	}
	slices.Sort(reach)
	s.reach = reach
	return reach
}

// pathSize estimates the pivots and the entries of the factors that a forward solve from some rows meets.
func (s *solver) pathSize(rows []int32) (pivots, entries int) {
	f, an := s.factors, s.factors.fronts.analysis
	s.positions = s.positions[:0]
	if f.scalars == nil {
		for _, i := range rows {
			s.positions = append(s.positions, an.position[lower][i])
		}
	} else {
		// Finding the true path would take as long as the solve, so a typical one stands in for it.
		const scalarPivots = 32
		pivots = scalarPivots
		if an.n > 0 {
			s.positions = append(s.positions, int32(an.n/4))
		}
	}
	for _, node := range s.findReach(s.positions) {
		pivots, entries = pivots+int(f.fronts.panels[node].pivots), entries+len(f.fronts.panels[node].val)
	}
	return pivots, entries
}

func (s *solver) zeroVector() []float64 {
	if _, size := s.factors.workLen(); len(s.zeros) != size {
		s.zeros = hugepage.Make[float64](size)
	}
	return s.zeros
}

// forwardSparse sets v to the result of a forward solve from b.
func (s *solver) forwardSparse(v *pathVector, first side, b sparseVector) {
	f, y := s.factors, s.zeroVector()
	*v = pathVector{[2][]int32{v.at[lower][:0], v.at[upper][:0]}, v.raw[:0], v.divided[:0]}
	if f.scalars != nil {
		split, _ := f.workLen()
		f.scalars.ForwardSparse(&s.lead, int(first), b.at, b.val, y[split:])
		for sd, lines := range s.lead.At {
			for _, i := range lines {
				v.at[sd] = append(v.at[sd], int32(split)+i)
			}
		}
		v.raw, v.divided = append(v.raw, s.lead.Raw...), append(v.divided, s.lead.Divided...)
		b = sparseVector{s.lead.CoreAt, s.lead.CoreValues}
	}
	an := f.fronts.analysis
	s.positions = s.positions[:0]
	for k, i := range b.at {
		s.positions = append(s.positions, an.position[first][i])
		y[an.position[first][i]] += b.val[k] * f.fronts.scale[first][i]
	}
	reach := s.findReach(s.positions)
	for k, node := range reach {
		p := &f.fronts.panels[node]
		index := p.indices(first)
		f.fronts.kernels.Forward(p.triangle(first, an.Kind), index, int(p.pivots), false, y)
		for _, at := range index[:p.pivots] {
			v.raw = append(v.raw, y[at])
		}
		p.divide(an.Kind, index, y, 1)
		for _, at := range index[:p.pivots] {
			v.divided, y[at] = append(v.divided, y[at]), 0
		}
		v.at[lower], v.at[upper] = append(v.at[lower], p.indices(lower)[:p.pivots]...), append(v.at[upper], p.indices(upper)[:p.pivots]...)
		if seg := &an.segments[an.supernodes[node].segment]; k+1 == len(reach) || reach[k+1] >= seg.hi {
			for slot := seg.slotLo; slot < seg.slotHi; slot++ {
				y[an.positionOf(slot)] += y[slot]
				y[slot] = 0
			}
		}
	}
}

// setMultiple sets v to alpha·w.
func (v *pathVector) setMultiple(alpha float64, w *pathVector) {
	v.at = [2][]int32{append(v.at[lower][:0], w.at[lower]...), append(v.at[upper][:0], w.at[upper]...)}
	v.raw, v.divided = hugepage.Resize(v.raw, len(w.raw)), hugepage.Resize(v.divided, len(w.raw))
	for k := range w.raw {
		v.raw[k], v.divided[k] = alpha*w.raw[k], alpha*w.divided[k]
	}
}

// dot returns the product of the raw vector with a work vector of the given side, whose elements are stride apart.
func (v *pathVector) dot(s side, y []float64, stride int) (sum float64) {
	for k, at := range v.at[s] {
		sum += v.raw[k] * y[int(at)*stride]
	}
	return sum
}

// addTo adds a multiple of the divided vector to such a work vector.
func (v *pathVector) addTo(s side, y []float64, stride int, alpha float64) {
	for k, at := range v.at[s] {
		y[int(at)*stride] += alpha * v.divided[k]
	}
}

// clearIn undoes addTo on the lower side of a work vector that was 0.
func (v *pathVector) clearIn(y []float64) {
	for _, at := range v.at[lower] {
		y[at] = 0
	}
}

// ApplySparse sets dst to A⁻¹r, where r has the given values in the given rows and is
// otherwise 0. Repeated rows add up. With few of them it takes half the time of Apply.
func (s *solver) ApplySparse(dst []float64, rows []int32, values []float64) {
	// From this share of the rows on, or in a tree that is mostly one chain, the paths cover
	// most of the factors.
	const denseShare = 64
	an := s.factors.fronts.analysis
	if len(rows) > max(len(dst)/denseShare, denseShare/8) || an.depth > max(len(an.supernodes)/8, denseShare) {
		clear(dst)
		for k, i := range rows {
			dst[i] += values[k]
		}
		s.Apply(dst, dst)
		return
	}
	v, y := &s.result, s.zeroVector()
	s.forwardSparse(v, lower, sparseVector{rows, values})
	v.addTo(lower, y, 1, 1)
	s.correction.apply(lower, y, 1)
	s.backward(upper, dst, y, true)
	v.clearIn(y)
	for i := range s.correction.terms {
		s.correction.terms[i].solved[lower].clearIn(y)
	}
}
