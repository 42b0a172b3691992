package direct

import (
	"slices"
	"unsafe"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/kernel/dense"
)

// ApplyBlock sets dst to A⁻¹·src, for matrices of k columns that are stored by rows. dst may be
// src. It runs on the caller alone, and is fastest if k is a multiple of [dense.Width]. The
// answer in a column does not depend on the other columns.
func (s *solver) ApplyBlock(dst, src []float64, k int) {
	f, an := s.factors, s.factors.fronts.analysis
	dst, src = dst[:f.analysis.n*k], src[:f.analysis.n*k]
	split, size := f.workLen()
	s.lanes = hugepage.Resize(s.lanes, size*an.Kind.sides())
	y, x := s.lanes[:size], s.lanes[len(s.lanes)-size:]
	for lo := 0; lo < k && size > 0; lo += dense.Width {
		width := min(dense.Width, k-lo)
		if f.scalars == nil {
			loadLanes(y, src[lo:], k, width, an.position[lower], f.scale[lower])
		} else {
			loadLanes(y[split:], src[lo:], k, width, nil, nil)
			f.scalars.ForwardLanes(y[split:])
			for c, i := range f.scalars.CoreLines(int(lower)) {
				dense.ScaleLanes(&y[an.position[lower][c]], f.fronts.scale[lower][c], &y[split+int(i)])
			}
		}
		f.fronts.forwardLanes(y[:split])
		for lane := range width {
			s.correction.apply(lower, unsafe.Slice(&y[0][0], size*dense.Width)[lane:], dense.Width)
		}
		f.fronts.backwardLanes(x, y)
		if f.scalars == nil {
			storeLanes(dst[lo:], k, width, x, an.position[upper], f.scale[upper])
			continue
		}
		for c, j := range f.scalars.CoreLines(int(upper)) {
			dense.ScaleLanes(&x[split+int(j)], f.fronts.scale[upper][c], &x[an.position[upper][c]])
		}
		f.scalars.BackwardLanes(x[split:], y[split:])
		storeLanes(dst[lo:], k, width, x[split:], nil, nil)
	}
}

// loadLanes copies the first columns of a matrix into y. Unless position is nil, it scales each row
// and moves it to its position.
func loadLanes(y []dense.Lanes, src []float64, stride, width int, position []int32, scale []float64) {
	if position == nil && width == dense.Width {
		for i := range y {
			y[i] = dense.Lanes(src[i*stride:])
		}
		return
	}
	for i := range (len(src) + stride - 1) / stride {
		to, factor := &y[i], 1.0
		if position != nil {
			to, factor = &y[position[i]], scale[i]
		}
		if width == dense.Width {
			dense.ScaleLanes(to, factor, (*dense.Lanes)(src[i*stride:]))
			continue
		}
		*to = dense.Lanes{}
		for lane, v := range src[i*stride:][:width] {
			to[lane] = v * factor
		}
	}
}

// storeLanes is the reverse of [loadLanes].
func storeLanes(dst []float64, stride, width int, x []dense.Lanes, position []int32, scale []float64) {
	if position == nil && width == dense.Width {
		for i := range x {
			*(*dense.Lanes)(dst[i*stride:]) = x[i]
		}
		return
	}
	for i := range (len(dst) + stride - 1) / stride {
		from, factor := &x[i], 1.0
		if position != nil {
			from, factor = &x[position[i]], scale[i]
		}
		if width == dense.Width {
			dense.ScaleLanes((*dense.Lanes)(dst[i*stride:]), factor, from)
			continue
		}
		for lane, v := range from[:width] {
			dst[i*stride+lane] = v * factor
		}
	}
}

func (f *fronts) forwardLanes(y []dense.Lanes) {
	an := f.analysis
	clear(y[an.n:])
	for _, seg := range an.segments {
		for s := seg.lo; s < seg.hi; s++ {
			p := &f.panels[s]
			index, paired := p.indices(lower), len(p.subdiagonal(an.Kind)) > 0
			f.kernels.ForwardLanes(p.val, index, int(p.pivots), !paired, y)
			for lane := 0; paired && lane < dense.Width; lane++ {
				p.divide(an.Kind, index, unsafe.Slice(&y[0][0], len(y)*dense.Width)[lane:], dense.Width)
			}
		}
		for slot := seg.slotLo; slot < seg.slotHi; slot++ {
			for lane, v := range &y[slot] {
				y[an.positionOf(slot)][lane] += v
			}
		}
	}
}

func (f *fronts) backwardLanes(x, y []dense.Lanes) {
	an := f.analysis
	for _, seg := range slices.Backward(an.segments) {
		for slot := seg.slotLo; slot < seg.slotHi; slot++ {
			x[slot] = x[an.positionOf(slot)]
		}
		for s := seg.hi - 1; s >= seg.lo; s-- {
			p := &f.panels[s]
			f.kernels.BackwardLanes(p.triangle(upper, an.Kind), p.indices(upper), p.indices(lower), int(p.pivots), x, y)
		}
	}
}
