// Package anderson accelerates a fixed-point iteration x ← F(x) by Anderson mixing:
// the next iterate is the combination of the last few values of F whose residuals
// F(x) − x cancel best. On a linear map that resembles GMRES.
//
// [Mixer] is the extrapolation alone. [Iteration] adds the safeguards that keep it
// on the way to the fixed point that the plain iteration would find.
//
// D. G. Anderson, "Iterative procedures for nonlinear integral equations", J. ACM 12
// (1965); H. Walker and P. Ni, "Anderson acceleration for fixed-point iterations",
// SIAM J. Numer. Anal. 49 (2011).
package anderson

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/par"
)

const (
	// chunk is the length of the pieces of vector work. The pieces of a whole history
	// fit in a core's cache, and sums over them do not depend on the number of workers.
	chunk = 2048
	// minPivot is the least squared sine of the angle between a difference of residuals
	// and the newer ones. The normal equations keep about four digits there.
	minPivot = 1e-12
)

// Mixer holds the differences between the last few iterates, and extrapolates from them.
// Its results do not depend on the number of workers.
type Mixer struct {
	team  *par.Team
	depth int
	// attracting refuses any history that describes a fixed point that repels.
	attracting bool

	f, g    []float64 // the last residual F(x) − x, and the last F(x)
	started bool
	scale   float64 // a power of two that multiplies f and the differences, to keep squares in range
	norm    float64 // of f, as scaled

	secants []secant // newest first
	spare   []secant
	// gram[i][j] = Δfᵢ·Δfⱼ, cross[i][j] = Δfᵢ·Δgⱼ and rhs[i] = Δfᵢ·f.
	gram, cross [][]float64
	rhs         []float64
	partial     []float64
}

// A secant is the difference between two successive residuals, and between the values of F.
type secant struct{ df, dg []float64 }

// NewMixer returns a mixer of vectors of length n that keeps at most depth differences,
// each of which takes two vectors. If attracting is set, it extrapolates only towards a
// fixed point to which, by the evidence of the history, the plain iteration converges.
func NewMixer(team *par.Team, n, depth int, attracting bool) *Mixer {
	m := &Mixer{team: team, depth: depth, attracting: attracting, f: hugepage.Make[float64](n), g: hugepage.Make[float64](n)}
	m.gram, m.cross, m.rhs = square(depth), square(depth), make([]float64, depth)
	return m
}

func square(n int) [][]float64 { return slices.Collect(slices.Chunk(make([]float64, n*n), n)) }

// Reset forgets the history.
func (m *Mixer) Reset() {
	m.truncate(0)
	m.started = false
}

func (m *Mixer) truncate(keep int) {
	m.spare = append(m.spare, m.secants[keep:]...)
	m.secants = m.secants[:keep]
}

// Add notes that F(x) = g. The point x need not be one that the mixer proposed.
func (m *Mixer) Add(x, g []float64) {
	if !m.started {
		m.start(x, g)
		return
	}
	m.truncate(min(len(m.secants), m.depth-1))
	var s secant
	if last := len(m.spare) - 1; last >= 0 {
		s, m.spare = m.spare[last], m.spare[:last]
	} else {
		s = secant{hugepage.Make[float64](len(x)), hugepage.Make[float64](len(x))}
	}
	m.secants = slices.Insert(m.secants, 0, s)
	k := len(m.secants)
	sums := m.reduce(4*k+1, func(sums []float64, lo, hi int) {
		f, last, df, dg := m.f[lo:hi], m.g[lo:hi], s.df[lo:hi], s.dg[lo:hi]
		for i, v := range g[lo:hi] {
			residual := m.scale * (v - x[lo+i])
			df[i], dg[i], f[i], last[i] = residual-f[i], m.scale*(v-last[i]), residual, v
		}
		for j, old := range m.secants {
			sums[4*j], sums[4*j+1] = dot(df, old.df[lo:hi]), dot(f, old.df[lo:hi])
			if m.attracting {
				sums[4*j+2], sums[4*j+3] = dot(df, old.dg[lo:hi]), dot(old.df[lo:hi], dg)
			}
		}
		sums[4*k] = dot(f, f)
	})
	for i := k - 1; i > 0; i-- {
		copy(m.gram[i][1:], m.gram[i-1])
		copy(m.cross[i][1:], m.cross[i-1])
	}
	for j := range k {
		m.gram[0][j], m.gram[j][0], m.rhs[j] = sums[4*j], sums[4*j], sums[4*j+1]
		m.cross[0][j], m.cross[j][0] = sums[4*j+2], sums[4*j+3]
	}
	m.norm = math.Sqrt(sums[4*k])
}

func (m *Mixer) start(x, g []float64) {
	largest := 0.0
	for i, v := range g {
		largest = max(largest, math.Abs(v-x[i]))
	}
	_, exponent := math.Frexp(largest)
	m.scale, m.started = math.Ldexp(1, -min(max(exponent, -1000), 1000)), true
	for i, v := range g {
		m.f[i], m.g[i] = m.scale*(v-x[i]), v
	}
	m.norm = math.Sqrt(dot(m.f, m.f))
}

// Residual returns ‖F(x) − x‖₂ at the last point added.
func (m *Mixer) Residual() float64 { return m.norm / m.scale }

// Correction sets dst to what must be added to the last F(x) to reach the extrapolated
// fixed point, and returns its Euclidean norm. It drops the oldest differences until the
// rest are fit to use. If none is, it leaves dst alone and ok is false.
func (m *Mixer) Correction(dst []float64) (norm float64, ok bool) {
	factor := m.cholesky()
	k := len(factor)
	for m.attracting && k > 0 && !m.attracts(factor[:k]) {
		k--
	}
	m.truncate(k)
	if k == 0 {
		return 0, false
	}
	weights := solve(factor[:k], slices.Clone(m.rhs[:k]))
	squares := m.reduce(1, func(sums []float64, lo, hi int) {
		out := dst[lo:hi]
		clear(out)
		for j, s := range m.secants {
			floats.AddScaled(out, -weights[j], s.dg[lo:hi])
		}
		sums[0] = dot(out, out)
		floats.Scale(1/m.scale, out)
	})
	return math.Sqrt(squares[0]) / m.scale, true
}

// cholesky returns the rows of the lower factor of the Gram matrix, up to the first
// difference that nearly depends on the newer ones.
func (m *Mixer) cholesky() [][]float64 {
	factor := square(m.depth)
	for i := range m.secants {
		row := factor[i]
		for j := range i {
			row[j] = (m.gram[i][j] - dot(row[:j], factor[j])) / factor[j][j]
		}
		pivot := m.gram[i][i] - dot(row[:i], row)
		if !(pivot > minPivot*m.gram[i][i]) {
			return factor[:i]
		}
		row[i] = math.Sqrt(pivot)
	}
	return factor[:len(m.secants)]
}

// solve overwrites b with (LLᵀ)⁻¹b and returns it.
func solve(factor [][]float64, b []float64) []float64 {
	for i, row := range factor {
		b[i] = (b[i] - dot(row[:i], b)) / row[i]
	}
	for i, row := range slices.Backward(factor) {
		b[i] /= row[i]
		for j := range i {
			b[j] -= row[j] * b[i]
		}
	}
	return b
}

// attracts reports whether the Jacobian of F, as far as the newest differences show it,
// has all its eigenvalues λ inside the unit circle. The least-squares solution C of
// ΔF·C = ΔG has the eigenvalues λ/(λ − 1), whose real parts are below ½ exactly then.
// Those λ are harmonic Ritz values, which are most accurate near 1, where it matters.
func (m *Mixer) attracts(factor [][]float64) bool {
	// margin keeps rounding errors from passing a rotation or a swing as a contraction.
	const margin = 1e-9
	k := len(factor)
	transposed := mat.NewDense(k, k, nil)
	for j := range k {
		column := transposed.RawRowView(j)
		for i := range column {
			column[i] = m.cross[i][j]
		}
		solve(factor, column)
		if !(dot(column, column) < math.MaxFloat64) {
			return false
		}
	}
	var eigen mat.Eigen
	return eigen.Factorize(transposed, mat.EigenNone) &&
		!slices.ContainsFunc(eigen.Values(nil), func(v complex128) bool { return !(real(v) < 0.5-margin) })
}

// reduce runs a task on each chunk, and adds up in order the count sums that each sets.
func (m *Mixer) reduce(count int, task func(sums []float64, lo, hi int)) []float64 {
	size := count * (len(m.f)/chunk + 1)
	m.partial = slices.Grow(m.partial[:0], size)[:size]
	clear(m.partial)
	m.team.Ranges(len(m.f), chunk, func(_, lo, hi int) { task(m.partial[lo/chunk*count:][:count], lo, hi) })
	total := make([]float64, count)
	for k, v := range m.partial {
		total[k%count] += v
	}
	return total
}

// dot is over the length of a.
func dot(a, b []float64) float64 { return floats.Dot(a, b[:len(a)]) }
