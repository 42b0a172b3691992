package system

import (
	"math"
	"slices"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/kernel"
	"github.com/asolve/asolve/internal/kernel/residual"
	"github.com/asolve/asolve/sparse"
)

// A Gauge measures one vector after another against a matrix, from a packed copy that follows
// the matrix's changes. It allocates nothing while the pattern stays. The zero value is ready.
type Gauge struct {
	kind  kernel.Kind
	n     int
	base  *sparse.CSR
	pages []gaugePage

	// The arguments of the pass that is under way, and the pass as the team takes it.
	a                     *paged.Matrix
	x, b                  []float64
	scale                 residual.Scale
	packPage, measurePage func(thread, page int)
}

type gaugePage struct {
	residual.Packed
	values []float64 // that were packed
	sums   residual.Sums
}

// A Measurement is what a [Gauge] finds of a vector.
type Measurement struct {
	// Reading has the norms that a verdict needs. Its Precise allows for the rounding of the pass.
	Reading
	// Backward is the componentwise backward error. It is +Inf, and the reading of no use, if a
	// value is not finite or a square may have left the range of float64.
	Backward float64
}

// Forget makes the next [Gauge.Follow] take all values anew.
func (g *Gauge) Forget() { g.base = nil }

// Follow makes a the matrix, at the cost of the pages that it does not share with the last one.
func (g *Gauge) Follow(team *par.Team, a *paged.Matrix) {
	if g.packPage == nil {
		g.kind, _ = kernel.Choose() // the fallback is portable
		g.packPage, g.measurePage = g.pack, g.measure
	}
	if a == g.a && a.Base() == g.base {
		return
	}
	if a.Len() != g.n {
		g.n, g.pages = a.Len(), make([]gaugePage, (a.Len()+paged.PageLen-1)/paged.PageLen)
	}
	if a.Base() == g.base {
		team = nil // edits touch few pages
	}
	g.a = a
	TeamFor(team, a).Each(len(g.pages), g.packPage)
	g.base = a.Base()
}

func (g *Gauge) pack(_, page int) {
	p := &g.pages[page]
	start, col, val := g.a.Page(page)
	if g.a.Base() != g.base || len(val) == 0 || len(p.values) == 0 || &val[0] != &p.values[0] {
		p.values = val
		p.Set(g.kind, start, col, val)
	}
}

// Measure sets m to the measurement of x.
func (g *Gauge) Measure(m *Measurement, team *par.Team, x, b []float64) {
	lanes := residual.Largest(g.kind, x)
	largest := slices.Max(lanes[:])
	for lane := range residual.Lanes {
		g.scale.Largest[lane], g.scale.Negligible[lane] = largest, residual.Negligible(largest, g.n)
	}
	g.x, g.b = x, b
	TeamFor(team, g.a).Each(len(g.pages), g.measurePage)
	g.x, g.b = nil, nil
	var total squares
	for k := range g.pages {
		for lane := range residual.Lanes {
			total.add(&g.pages[k].sums, lane)
		}
	}
	total.finish(m, g.n, largest)
}

func (g *Gauge) measure(_, page int) {
	p := &g.pages[page]
	p.sums = residual.Sums{}
	p.Measure(g.kind, &p.sums, &g.scale, g.x, g.b[page*paged.PageLen:])
}

// MeasureBlock is [Gauge.Measure] for each column of blocks that are stored by rows. It runs on
// its caller alone, and calls may overlap.
func (g *Gauge) MeasureBlock(m *[residual.Width]Measurement, x, b []float64) {
	const lanes = residual.Lanes
	var scale [2]residual.Scale
	largest := residual.Largest(g.kind, x)
	for c, size := range largest {
		scale[c/lanes].Largest[c%lanes], scale[c/lanes].Negligible[c%lanes] = size, residual.Negligible(size, g.n)
	}
	var sums [2]residual.Sums
	for k := range g.pages {
		g.pages[k].MeasureBlock(g.kind, &sums, &scale, x, b[k*paged.PageLen*residual.Width:])
	}
	for c := range m {
		var column squares
		column.add(&sums[c/lanes], c%lanes)
		column.finish(&m[c], g.n, largest[c])
	}
}

// squares is [residual.Sums] for one vector.
type squares struct{ r, b, terms, scaledR, scaledB, scaledTerms, backward float64 }

func (s *squares) add(sums *residual.Sums, lane int) {
	s.r += sums.R[lane]
	s.b += sums.B[lane]
	s.terms += sums.Terms[lane]
	s.scaledR += sums.ScaledR[lane]
	s.scaledB += sums.ScaledB[lane]
	s.scaledTerms += sums.ScaledTerms[lane]
	s.backward = max(s.backward, sums.Backward[lane])
}

func (s *squares) finish(m *Measurement, n int, largest float64) {
	const least, most = 1e-240, 1e280
	*m = Measurement{Backward: math.Inf(1)}
	if !(least < s.b && least < s.scaledB && s.terms < most && s.scaledTerms < most && largest < most) {
		return
	}
	m.Backward, m.Rows, m.LargestX = s.backward, n, largest
	m.Norms = Norms{
		R: math.Sqrt(s.r), B: math.Sqrt(s.b), ScaledR: math.Sqrt(s.scaledR), ScaledB: math.Sqrt(s.scaledB),
		X: largest, Terms: math.Sqrt(s.terms), Steps: math.Inf(1),
	}
	m.Precise = Precise{Rows: n, R: m.R + Epsilon*m.Terms, ScaledR: m.ScaledR + Epsilon*math.Sqrt(s.scaledTerms)}
}
