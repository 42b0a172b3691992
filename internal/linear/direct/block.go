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
	f, an := s.factors, s.factors.analysis
	size := an.n + len(an.slotPosition)
	s.lanes = hugepage.Resize(s.lanes, size*an.Kind.sides())
	y, x := s.lanes[:size], s.lanes[len(s.lanes)-size:]
	for lo := 0; lo < k && an.n > 0; lo += dense.Width {
		width := min(dense.Width, k-lo)
		loadLanes(y, src[lo:], k, width, an.position[lower], f.scale[lower])
		f.forwardLanes(y)
		for lane := range width {
			s.correction.apply(lower, unsafe.Slice(&y[0][0], size*dense.Width)[lane:], dense.Width)
		}
		f.backwardLanes(x, y)
		storeLanes(dst[lo:], k, width, x, an.position[upper], f.scale[upper])
	}
}

// loadLanes scales the first columns of a matrix, and moves each row to its position in y.
func loadLanes(y []dense.Lanes, src []float64, stride, width int, position []int32, scale []float64) {
	for i, at := range position {
		if width == dense.Width {
			dense.ScaleLanes(&y[at], scale[i], (*dense.Lanes)(src[i*stride:]))
			continue
		}
		y[at] = dense.Lanes{}
		for lane, v := range src[i*stride:][:width] {
			y[at][lane] = v * scale[i]
		}
	}
}

// storeLanes is the reverse of [loadLanes].
func storeLanes(dst []float64, stride, width int, x []dense.Lanes, position []int32, scale []float64) {
	for i, at := range position {
		if width == dense.Width {
			dense.ScaleLanes((*dense.Lanes)(dst[i*stride:]), scale[i], &x[at])
			continue
		}
		for lane, v := range x[at][:width] {
			dst[i*stride+lane] = v * scale[i]
		}
	}
}

func (f *Factors) forwardLanes(y []dense.Lanes) {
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

func (f *Factors) backwardLanes(x, y []dense.Lanes) {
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
