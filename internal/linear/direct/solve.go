package direct

import (
	"slices"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/kernel/dense"
)

const (
	// minParallelSolveSeconds is the time of a solve that repays waking other workers.
	minParallelSolveSeconds = 200e-6
)

// A solver applies factors and a correction to them. It only reads the factors.
//
// Its work vectors have an element for each position and slot. A forward solve, which
// includes D⁻¹, leaves its result by the positions of its own side, and the backward solve
// leaves the answer by those of the other.
type solver struct {
	factors    *Factors
	team       *par.Team
	correction correction
	work       [][]float64
	dense      [][]float64   // by thread, for the rows of one panel
	lanes      []dense.Lanes // the work vectors of a block
	paths
	helpers []*solver // by thread, for the terms of a correction
}

// Apply sets dst to A⁻¹r. dst may be r.
func (s *solver) Apply(dst, r []float64) { s.solve(lower, [][]float64{dst}, [][]float64{r}) }

// ApplyTranspose sets dst to A⁻ᵀr. dst may be r.
func (s *solver) ApplyTranspose(dst, r []float64) { s.solve(upper, [][]float64{dst}, [][]float64{r}) }

// workers returns the team, if a solve is worth sharing.
func (s *solver) workers() *par.Team {
	if s.factors.analysis.Cost.SolveSeconds < minParallelSolveSeconds {
		return nil
	}
	return s.team
}

func (s *solver) workVectors(count int) [][]float64 {
	an := s.factors.analysis
	for len(s.work) < count {
		s.work = append(s.work, nil)
	}
	for k := range count {
		if size := an.n + len(an.slotPosition); len(s.work[k]) != size {
			s.work[k] = hugepage.Make[float64](size)
		}
	}
	return s.work[:count]
}

// prepareScratch sizes the threads' scratch space for the present panels.
func (s *solver) prepareScratch() {
	if s.dense == nil {
		s.dense = make([][]float64, s.team.Threads())
	}
	for thread := range s.dense {
		s.dense[thread] = hugepage.Resize(s.dense[thread], s.factors.total.tallest)
	}
}

// solve goes forward through the triangle of the given side, and back through the other.
func (s *solver) solve(first side, dst, r [][]float64) {
	f, an := s.factors, s.factors.analysis
	// With row and column pivots apart, an answer may not overwrite the forward result.
	work := s.workVectors(len(r) * an.Kind.sides())
	y, x := work[:len(r)], work[len(work)-len(r):]
	s.prepareScratch()
	an.forest.Up(s.workers(), func(t *par.Task, g int) {
		for k := range y {
			f.loadSegment(g, first, y[k], r[k])
		}
		f.forwardSegment(g, first, y, s.dense[t.Thread()])
	})
	for _, v := range y {
		s.correction.apply(first, v, 1)
	}
	s.backward(first.other(), dst, x, y)
}

func (s *solver) backward(second side, dst, x, y [][]float64) {
	f, an := s.factors, s.factors.analysis
	an.forest.Down(s.workers(), func(t *par.Task, g int) {
		seg := &an.segments[g]
		for _, v := range x {
			for slot := seg.slotLo; slot < seg.slotHi; slot++ {
				v[slot] = v[an.positionOf(slot)]
			}
		}
		f.backwardSegment(g, second, x, y, s.dense[t.Thread()])
	})
	s.workers().Ranges(an.n, 4*rowGrain, func(_, lo, hi int) {
		position, scale := an.position[second][lo:hi], f.scale[second][lo:hi]
		for k, v := range x {
			out := dst[k][lo:hi]
			for i, at := range position {
				out[i] = v[at] * scale[i]
			}
		}
	})
}

// loadSegment fills a segment's part of y from r and from its children's slots.
func (f *Factors) loadSegment(g int, first side, y, r []float64) {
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
}

func (f *Factors) forwardSegment(g int, first side, ys [][]float64, scratch []float64) {
	if f.flat == nil || f.flat[g] == nil {
		f.forwardPanels(f.analysis.segments[g].lo, f.analysis.segments[g].hi, first, ys, scratch)
		return
	}
	for _, y := range ys {
		f.flat[g].forward(first, y)
	}
	for _, s := range f.flat[g].others {
		f.forwardPanels(s, s+1, first, ys, scratch)
	}
}

func (f *Factors) backwardSegment(g int, second side, xs, ys [][]float64, scratch []float64) {
	if f.flat == nil || f.flat[g] == nil {
		f.backwardPanels(f.analysis.segments[g].lo, f.analysis.segments[g].hi, second, xs, ys, scratch)
		return
	}
	for _, s := range slices.Backward(f.flat[g].others) {
		f.backwardPanels(s, s+1, second, xs, ys, scratch)
	}
	for k, x := range xs {
		f.flat[g].backward(second, x, ys[k])
	}
}

func (f *Factors) forwardPanels(lo, hi int32, first side, ys [][]float64, scratch []float64) {
	kind := f.analysis.Kind
	for s := lo; s < hi; s++ {
		p := &f.panels[s]
		val, index := p.triangle(first, kind), p.indices(first)
		for _, y := range ys {
			if p.pivots != 1 {
				p.forward(f.kernels, val, index, y, scratch)
				p.divide(kind, index, y, 1)
				continue
			}
			val, v := val[:len(index)], y[index[0]]
			y[index[0]] = v / val[0]
			for i := 1; i < len(index); i++ {
				y[index[i]] -= val[i] * v
			}
		}
	}
}

func (f *Factors) backwardPanels(lo, hi int32, second side, xs, ys [][]float64, scratch []float64) {
	kind := f.analysis.Kind
	for s := hi - 1; s >= lo; s-- {
		p := &f.panels[s]
		val, index, from := p.triangle(second, kind), p.indices(second), p.indices(second.other())
		for k, x := range xs {
			if p.pivots != 1 {
				p.backward(f.kernels, val, index, from, x, ys[k], scratch)
				continue
			}
			val, sum := val[:len(index)], ys[k][from[0]]
			for i := len(index) - 1; i > 0; i-- {
				sum -= val[i] * x[index[i]]
			}
			x[index[0]] = sum
		}
	}
}
