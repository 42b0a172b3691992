package direct

import "slices"

// paths is the scratch space of forward solves with a sparse right-hand side. These touch only
// the supernodes on the paths from its nonzeros to the root (Gilbert, "Predicting structure in
// sparse matrix computations", 1994).
type paths struct {
	zeros   []float64 // a work vector that is all 0 between uses
	reached []bool    // by supernode; all false between uses
	reach   []int32
}

// A sparseVector lists nonzeros by position.
type sparseVector struct {
	at  []int32
	val []float64
}

// A pathVector is the result of a sparse forward solve, in the order of the pivots.
type pathVector struct {
	at           [2][]int32 // the pivots' rows and columns
	raw, divided []float64  // before and after D⁻¹
}

// findReach returns the supernodes of some positions and their ancestors, in increasing
// order. The result lasts until the next call.
func (s *solver) findReach(positions []int32) []int32 {
	an := s.factors.analysis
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

func (s *solver) zeroVector() []float64 {
	if an := s.factors.analysis; len(s.zeros) != an.n+len(an.slotPosition) {
		s.zeros = make([]float64, an.n+len(an.slotPosition))
	}
	return s.zeros
}

// forwardSparse solves forward from b, which is scaled.
func (s *solver) forwardSparse(first side, b sparseVector) *pathVector {
	f, an, y := s.factors, s.factors.analysis, s.zeroVector()
	s.prepareScratch()
	for k, at := range b.at {
		y[at] += b.val[k]
	}
	reach, length := s.findReach(b.at), 0
	for _, node := range reach {
		length += int(f.panels[node].pivots)
	}
	v := &pathVector{raw: make([]float64, 0, length), divided: make([]float64, 0, length)}
	for side := range an.Kind.sides() {
		v.at[side] = make([]int32, 0, length)
	}
	for k, node := range reach {
		p := &f.panels[node]
		index := p.indices(first)
		p.forward(f.kernels, p.triangle(first, an.Kind), index, y, s.dense[0])
		for _, at := range index[:p.pivots] {
			v.raw = append(v.raw, y[at])
		}
		p.divide(an.Kind, index, y, 1)
		for _, at := range index[:p.pivots] {
			v.divided, y[at] = append(v.divided, y[at]), 0
		}
		for sd := range side(an.Kind.sides()) {
			v.at[sd] = append(v.at[sd], p.indices(sd)[:p.pivots]...)
		}
		if seg := &an.segments[an.supernodes[node].segment]; k+1 == len(reach) || reach[k+1] >= seg.hi {
			for slot := seg.slotLo; slot < seg.slotHi; slot++ {
				y[an.positionOf(slot)] += y[slot]
				y[slot] = 0
			}
		}
	}
	if an.Kind != LU {
		v.at[upper] = v.at[lower]
	}
	return v
}

// dot returns the product of the raw vector with a work vector of the given side.
func (v *pathVector) dot(s side, y []float64, stride int) (sum float64) {
	for k, at := range v.at[s] {
		sum += v.raw[k] * y[int(at)*stride]
	}
	return sum
}

// addTo adds a multiple of the divided vector to a work vector of the given side.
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
	f, an := s.factors, s.factors.analysis
	if len(rows) > max(an.n/denseShare, denseShare) || an.depth > max(len(an.supernodes)/8, denseShare) {
		clear(dst)
		for k, i := range rows {
			dst[i] += values[k]
		}
		s.Apply(dst, dst)
		return
	}
	b := sparseVector{make([]int32, len(rows)), make([]float64, len(rows))}
	for k, i := range rows {
		b.at[k], b.val[k] = an.position[lower][i], values[k]*f.scale[lower][i]
	}
	v, y := s.forwardSparse(lower, b), s.zeroVector()
	v.addTo(lower, y, 1, 1)
	s.correction.apply(lower, y, 1)
	s.backward(upper, [][]float64{dst}, s.workVectors(1), [][]float64{y})
	v.clearIn(y)
	for _, t := range s.correction.terms {
		t.solved[lower].clearIn(y)
	}
}
