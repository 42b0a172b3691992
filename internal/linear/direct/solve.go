package direct

import (
	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/kernel/dense"
)

// A solver applies factors and a correction to them. It only reads the factors.
//
// A work vector has an element for each position and slot of the fronts. If there are scalar pivots,
// one for each row or column of the matrix follows. A forward solve, which includes D⁻¹, leaves its
// result by the pivots' lines of its own side, and the backward solve finds the answer by those of the other.
type solver struct {
	factors *Factors
	team    *par.Team
	// proposal is the next correction while it is being worked out, and otherwise spare memory.
	correction, proposal correction

	y, x, core []float64
	lanes      []dense.Lanes // the work vectors of a block
	sweep      *sweep
	paths
	splitter
	helpers []*solver // by thread, for the terms of a correction
}

// Apply sets dst to A⁻¹r. dst may be r.
func (s *solver) Apply(dst, r []float64) { s.solve(lower, dst, r) }

// ApplyTranspose sets dst to A⁻ᵀr. dst may be r.
func (s *solver) ApplyTranspose(dst, r []float64) { s.solve(upper, dst, r) }

// workers returns the team, if a solve is worth sharing.
func (s *solver) workers() *par.Team {
	if s.factors.fronts.analysis.Cost.SolveSeconds < minSharedSeconds || s.team.Size() == 1 {
		return nil
	}
	return s.team
}

// workLen returns the length of the fronts' part of a work vector, and that of the whole.
func (f *Factors) workLen() (fronts, whole int) {
	fronts = f.fronts.analysis.n + len(f.fronts.analysis.slotPosition)
	if f.scalars == nil {
		return fronts, fronts
	}
	return fronts, fronts + f.analysis.n
}

// solve goes forward through the triangle of the given side, and back through the other.
func (s *solver) solve(first side, dst, r []float64) {
	f := s.factors
	split, size := f.workLen()
	s.y = hugepage.Resize(s.y, size)
	if f.scalars != nil {
		own, lines := s.y[split:], f.scalars.CoreLines(int(first))
		copy(own, r[:len(own)])
		f.scalars.Forward(int(first), own)
		s.core = hugepage.Resize(s.core, len(lines))
		for k, i := range lines {
			s.core[k] = own[i]
		}
		r = s.core
	}
	s.forwardFronts(first, s.y, r)
	s.correction.apply(first, s.y, 1)
	s.backward(first.other(), dst, s.y, false)
}

// backward finds the answer from the result y of a forward solve, which it may overwrite unless keep is set.
func (s *solver) backward(second side, dst, y []float64, keep bool) {
	f := s.factors
	split, _ := f.workLen()
	x := y
	if keep || f.analysis.Kind == LU { // whose row and column pivots may be apart
		s.x = hugepage.Resize(s.x, split)
		x = s.x
	}
	if f.scalars == nil {
		s.backwardFronts(second, dst, x, y)
		return
	}
	lines := f.scalars.CoreLines(int(second))
	s.core = hugepage.Resize(s.core, len(lines))
	s.backwardFronts(second, s.core, x, y)
	for k, i := range lines {
		dst[i] = s.core[k]
	}
	f.scalars.Backward(int(second), dst, y[split:])
}

// A sweep is a solve of the fronts. Its tasks are made once, so that sharing them allocates nothing.
type sweep struct {
	side         side
	dst, x, y, r []float64

	forward, backward func(_ *par.Task, segment int)
	store             func(_, piece int)
}

// storeGrain is the number of elements of an answer that one task stores.
const storeGrain = 4 * rowGrain

func (s *solver) beginSweep(sd side, dst, x, y, r []float64) *sweep {
	if s.sweep == nil {
		f, w := &s.factors.fronts, new(sweep)
		w.forward = func(_ *par.Task, g int) { f.forwardSegment(g, w.side, w.y, w.r) }
		w.backward = func(_ *par.Task, g int) { f.backwardSegment(g, w.side, w.x, w.y) }
		w.store = func(_, k int) { f.store(w.side, w.dst, w.x, k*storeGrain, min(f.analysis.n, (k+1)*storeGrain)) }
		s.sweep = w
	}
	w := s.sweep
	w.side, w.dst, w.x, w.y, w.r = sd, dst, x, y, r
	return w
}

func (s *solver) forwardFronts(first side, y, r []float64) {
	s.factors.fronts.analysis.forest.Up(s.workers(), s.beginSweep(first, nil, nil, y, r).forward)
}

func (s *solver) backwardFronts(second side, dst, x, y []float64) {
	an, w := s.factors.fronts.analysis, s.beginSweep(second, dst, x, y, nil)
	an.forest.Down(s.workers(), w.backward)
	s.workers().Each((an.n+storeGrain-1)/storeGrain, w.store)
	w.dst = nil // it is the caller's
}

// store brings some elements of an answer into the numbering and the scale of the matrix.
func (f *fronts) store(second side, dst, x []float64, lo, hi int) {
	out, scale := dst[lo:hi], f.scale[second][lo:hi]
	for i, at := range f.analysis.position[second][lo:hi] {
		out[i] = x[at] * scale[i]
	}
}

// forwardSegment fills a segment's part of y from r and from its children's slots, and solves for it.
func (f *fronts) forwardSegment(g int, first side, y, r []float64) {
	an := f.analysis
	seg, scale := &an.segments[g], f.scale[first]
	own := y[seg.first:seg.end]
	for k, i := range an.at[first][seg.first:seg.end] {
		own[k] = r[i] * scale[i]
	}
	clear(y[seg.slotLo:seg.slotHi])
	for _, c := range an.forest.Children(g) {
		for slot := an.segments[c].slotLo; slot < an.segments[c].slotHi; slot++ {
			y[an.slotTarget[int(slot)-an.n]] += y[slot]
		}
	}
	for s := seg.lo; s < seg.hi; s++ {
		p := &f.panels[s]
		index, paired := p.indices(first), len(p.subdiagonal(an.Kind)) > 0
		f.kernels.Forward(p.triangle(first, an.Kind), index, int(p.pivots), !paired, y)
		if paired {
			p.divide(an.Kind, index, y, 1)
		}
	}
}

func (f *fronts) backwardSegment(g int, second side, x, y []float64) {
	an := f.analysis
	seg := &an.segments[g]
	for slot := seg.slotLo; slot < seg.slotHi; slot++ {
		x[slot] = x[an.positionOf(slot)]
	}
	for s := seg.hi - 1; s >= seg.lo; s-- {
		p := &f.panels[s]
		f.kernels.Backward(p.triangle(second, an.Kind), p.indices(second), p.indices(second.other()), int(p.pivots), x, y)
	}
}
