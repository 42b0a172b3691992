package direct

import (
	"slices"
	"unsafe"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/kernel/dense"
)

// ApplyBlock sets dst to A⁻¹·src, for matrices of k columns that are stored by rows. dst may be
// src. It runs on the caller alone, and is fastest if k is [dense.Width] or a multiple. The
// answer in a column does not depend on the other columns.
func (s *solver) ApplyBlock(dst, src []float64, k int) {
	f := s.factors
	dst, src = dst[:f.analysis.n*k], src[:f.analysis.n*k]
	split, size := f.workLen()
	s.lanes = hugepage.Resize(s.lanes, size*f.analysis.Kind.sides())
	y, x := s.lanes[:size], s.lanes[len(s.lanes)-size:]
	for lo := 0; lo < k && size > 0; lo += dense.Width {
		width := min(dense.Width, k-lo)
		if f.scalars != nil {
			s.solveWithScalars(dst[lo:], src[lo:], k, width, x, y, split)
			continue
		}
		position := &f.fronts.analysis.position
		for i, at := range position[lower] {
			loadLanes(&y[at], src[i*k+lo:][:width], f.scale[lower][i])
		}
		s.solveFronts(x, y, width)
		for i, at := range position[upper] {
			storeLanes(dst[i*k+lo:][:width], &x[at], f.scale[upper][i])
		}
	}
}

// solveWithScalars solves for the first columns of a block, whose rows are stride apart. The scalar
// pivots keep the order of the rows, so they work in dst itself if it is one group of lanes.
func (s *solver) solveWithScalars(dst, src []float64, stride, width int, x, y []dense.Lanes, split int) {
	f, position := s.factors, &s.factors.fronts.analysis.position
	ownX, ownY := x[split:], y[split:]
	if stride == dense.Width {
		ownX = unsafe.Slice((*dense.Lanes)(dst), len(ownX))
		if f.analysis.Kind != LU && s.correction.rank() == 0 {
			ownY = ownX
		}
		if &ownY[0][0] != &src[0] {
			copy(flat(ownY), src)
		}
	}
	for i := 0; stride != dense.Width && i < len(ownY); i++ {
		loadLanes(&ownY[i], src[i*stride:][:width], 1)
	}
	f.scalars.ForwardLanes(ownY)
	for c, i := range f.scalars.CoreLines(int(lower)) {
		dense.ScaleLanes(&y[position[lower][c]], f.fronts.scale[lower][c], &ownY[i])
	}
	s.solveFronts(x, y, width)
	for c, j := range f.scalars.CoreLines(int(upper)) {
		dense.ScaleLanes(&ownX[j], f.fronts.scale[upper][c], &x[position[upper][c]])
	}
	f.scalars.BackwardLanes(ownX, ownY)
	for i := 0; stride != dense.Width && i < len(ownX); i++ {
		storeLanes(dst[i*stride:][:width], &ownX[i], 1)
	}
}

// solveFronts takes work vectors forward through the fronts, through the correction, and back.
func (s *solver) solveFronts(x, y []dense.Lanes, width int) {
	split, _ := s.factors.workLen()
	s.factors.fronts.forwardLanes(y[:split])
	for lane := range width {
		s.correction.apply(lower, flat(y)[lane:], dense.Width)
	}
	s.factors.fronts.backwardLanes(x, y)
}

func flat(y []dense.Lanes) []float64 { return unsafe.Slice(&y[0][0], len(y)*dense.Width) }

// loadLanes sets y to a multiple of a row, which is padded with zeros.
func loadLanes(y *dense.Lanes, row []float64, factor float64) {
	if len(row) == dense.Width {
		dense.ScaleLanes(y, factor, (*dense.Lanes)(row))
		return
	}
	*y = dense.Lanes{}
	for lane, v := range row {
		y[lane] = v * factor
	}
}

// storeLanes sets a row to a multiple of the first lanes of x.
func storeLanes(row []float64, x *dense.Lanes, factor float64) {
	if len(row) == dense.Width {
		dense.ScaleLanes((*dense.Lanes)(row), factor, x)
		return
	}
	for lane := range row {
		row[lane] = x[lane] * factor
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
				p.divide(an.Kind, index, flat(y)[lane:], dense.Width)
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
