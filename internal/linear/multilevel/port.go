package multilevel

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/base/paged"
)

// A port carries vectors between the caller and the finest smoother. It undoes
// the scaling of the matrix, and brings values into the range of single precision.
type port struct {
	*smoother
	scaling
	a     *paged.Matrix // the caller's, which the smoother's matrix is a scaled view of
	nodes *nodeMap      // nil for a scalar hierarchy
	unit  float64       // a power of two, by which values inside are multiplied
	peaks []float64     // the largest right-hand side of each block
}

func newPort(a *paged.Matrix, sm *smoother, by scaling) port {
	return port{smoother: sm, scaling: by, a: a, unit: 1, peaks: make([]float64, len(sm.blocks))}
}

// The largest value of a right-hand side is kept between these, far inside single precision.
const minLoaded, maxLoaded = 0x1p-30, 0x1p20

// enter loads r as the right-hand side and calls then on each block. If the last
// unit no longer suits, it does both again.
func (p *port) enter(r []float64, then func(b *block)) {
	load := func(k int, b *block) {
		p.peaks[k] = p.load(b, r)
		then(b)
	}
	p.each(load)
	peak := 0.0
	for _, v := range p.peaks {
		peak = max(peak, v)
	}
	if scaled := peak * p.unit; peak > 0 && (scaled < minLoaded || scaled > maxLoaded) {
		_, exponent := math.Frexp(peak)
		p.unit = math.Ldexp(1, min(-exponent, 1000))
		p.each(load)
	}
}

// portTile is long enough to stream the caller's vectors, and fits a core's cache.
const portTile = 2048

// load returns the largest magnitude that it met.
func (p *port) load(b *block, r []float64) (peak float64) {
	if p.nodes != nil {
		return p.loadNodes(b, r)
	}
	for lo, hi := range p.tiles(b, portTile) {
		peak = max(peak, p.loadRows(r, lo, hi))
	}
	return peak
}

func (p *port) loadRows(r []float64, lo, hi int) float64 {
	var peak uint64 // magnitudes order as their bits do
	r, inverse, slots, rhs, left, unit := r[lo:hi], p.inverse[lo:hi], p.slot[lo:hi], p.b, p.left, p.unit
	for i, v := range r {
		if left != nil {
			v *= left[lo+i]
		}
		v *= inverse[i]
		peak = max(peak, math.Float64bits(v)<<1)
		rhs[slots[i]] = float32(v * unit)
	}
	return math.Float64frombits(peak >> 1)
}

// leave stores a block's part of the answer.
func (p *port) leave(dst []float64, b *block) {
	if p.nodes != nil {
		p.leaveNodes(dst, b)
		return
	}
	for lo, hi := range p.tiles(b, portTile) {
		dst, x, first, back := dst[lo:hi], b.x, b.lo, 1/p.unit
		for i, slot := range p.slot[lo:hi] {
			dst[i] = float64(x[int(slot)-first]) * back
		}
		if p.right != nil {
			floats.Mul(dst, p.right[lo:hi])
		}
	}
}

func (p *port) loadNodes(b *block, r []float64) float64 {
	var peak uint64
	for node := b.lo; node < b.hi; node++ {
		rhs := b.b[(node-b.lo)*p.stride:]
		for c, i := range p.nodes.rowsOf(node) {
			if i != none {
				v := r[i] * p.left[i]
				peak, rhs[c] = max(peak, math.Float64bits(v)<<1), float32(v*p.unit)
			}
		}
	}
	return math.Float64frombits(peak >> 1)
}

func (p *port) leaveNodes(dst []float64, b *block) {
	back := 1 / p.unit
	for node := b.lo; node < b.hi; node++ {
		x := b.x[(node-b.lo)*p.stride:]
		for c, i := range p.nodes.rowsOf(node) {
			if i != none {
				dst[i] = float64(x[c]) * back * p.right[i]
			}
		}
	}
}
