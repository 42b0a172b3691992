package multilevel

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/kernel/bsr"
)

// These trade set-up for steps. They were set on elastic beams, plates and rods of aspect
// ratios from 4 to 100, where the result takes 1 to 2 times the steps of rigid-body modes.
const (
	// spareModes make up for places where the errors that are found happen to turn alike.
	spareModes = 2
	// testCycles leave the slow part of an error.
	testCycles = 12
	// A hierarchy is made a third time if a cycle of the second leaves this share of an error.
	slowCycle = 0.9
)

// BootstrapModes returns how many modes [Bootstrap] keeps, given the unknowns at a node.
func BootstrapModes(size int) int {
	rotations := size * (size - 1) / 2
	return min(size+rotations+spareModes, MaxModes)
}

// bootstrap adds to the modes the errors that cycles on Ax = 0 leave, and builds the coarse
// levels again. On a structure these are its ways of bending and twisting, which on each
// aggregate are nearly rotations.
//
// M. Brezina et al., "Adaptive smoothed aggregation (αSA) multigrid", SIAM Review 47 (2005).
func (h *Hierarchy) bootstrap(s *setup, near modes) error {
	size := near.exact
	near.kept = BootstrapModes(size)
	for round := 0; round < 2 && h.finest.coarser != nil && near.kept > size; round++ {
		near.vectors = near.vectors[:size]
		for k := range near.kept - size {
			v, factor := h.slowError(s, uint64(1+round*bsr.MaxSize+k), k%2 == 0)
			if round > 0 && k == 0 && factor < slowCycle {
				return s.Ctx.Err()
			}
			normalise(v)
			if !floats.HasNaN(v) {
				near.vectors = append(near.vectors, v)
			}
		}
		h.abandoned += h.levelWork()
		h.finest = &level{smoother: h.finest.smoother, size: h.finest.size}
		if err := s.levels(h.finest, h.finest.m, near); err != nil {
			return err
		}
	}
	return nil
}

// slowError returns what cycles leave of a random error, and the share that the last one left.
// If long is set, the error starts with more of the longest waves.
func (h *Hierarchy) slowError(s *setup, seed uint64, long bool) (v []float64, factor float64) {
	l := h.finest
	l.randomise(seed)
	if long {
		l.each(func(_ int, b *block) {
			copy(b.b, b.x)
			h.presmooth(b)
		})
		h.finishCycle(l, func(b *block) { clear(b.b) })
	}
	v = hugepage.Make[float64](l.m.unknowns())
	for cycle := 1; cycle <= testCycles && s.Ctx.Err() == nil; cycle++ {
		if cycle == testCycles {
			l.unknowns(v)
		}
		l.each(func(_ int, b *block) { l.gather(b) })
		l.each(func(_ int, b *block) { h.smooth(b, b.Forward) })
		h.finishCycle(l, nil)
	}
	h.abandoned += testCycles * h.ApplyWork()
	before := dot(v, v)
	l.unknowns(v)
	return v, math.Sqrt(dot(v, v) / before)
}

// randomise poses Ax = 0 on a nodal level, from a random x that depends only on seed.
func (sm *smoother) randomise(seed uint64) {
	sm.each(func(k int, b *block) {
		clear(b.b)
		rng := rand.NewPCG(seed, uint64(k))
		for node := range b.hi - b.lo {
			for part := range sm.m.Height {
				b.x[node*sm.stride+part] = float32(int32(rng.Uint64())) / (1 << 31)
			}
		}
	})
}

// unknowns stores the x of a nodal level in v.
func (sm *smoother) unknowns(v []float64) {
	size := sm.m.Height
	sm.each(func(_ int, b *block) {
		for node := b.lo; node < b.hi; node++ {
			for part, value := range b.x[(node-b.lo)*sm.stride:][:size] {
				v[node*size+part] = float64(value)
			}
		}
	})
}
