package whatif

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/kernel/multivec"
	"github.com/asolve/asolve/internal/linear/system"
)

// evidence is what is known of the answer x to one case, whose residual is r = b − Ax.
type evidence struct {
	r, b             float64 // ‖r‖₂² and ‖b‖₂²
	scaledR, scaledB float64 // the same, with each row divided by its largest entry
	// In the base's scaling S: ‖Sr‖∞, and a bound on ‖SA‖∞.
	largestR, matrixNorm float64
}

// verify reports which members have an answer, and sets their residuals. xNorm is ‖x‖∞ by lane.
//
// One pass over the base's rows measures all lanes. A row that a case has changed is measured
// apart, and meanwhile gets the b that leaves it no residual in that pass.
func (t *batch) verify(members []member, xNorm *multivec.Vector) (answered [lanes]bool) {
	place := t.factors.place
	t.b.Reset()
	for k := range members {
		m := &members[k]
		for _, e := range m.rhs {
			t.b.Set(int(place[e.index]), m.lane, e.value)
		}
		for _, i := range m.touched {
			cols, values := m.base.Row(int(i))
			t.b.Set(int(place[i]), m.lane, multivec.Dot(cols, values, t.x[m.lane:], lanes))
		}
	}
	norms := t.factors.rows.Residual(t.kernel, t.b, t.x, t.scratch)
	for k := range members {
		m := &members[k]
		e := evidence{
			r: norms.Squares[m.lane], scaledR: norms.ScaledSquares[m.lane], largestR: norms.ScaledLargest[m.lane],
			b: t.factors.bSquares, scaledB: t.factors.scaledBSquares, matrixNorm: t.factors.norm,
		}
		t.addChanges(&e, m)
		answered[k] = t.judge(&e, m, xNorm[m.lane])
	}
	return answered
}

// addChanges brings the evidence from the base's rows and b to those of the member.
func (t *batch) addChanges(e *evidence, m *member) {
	scale := t.factors.scale
	for _, changed := range m.rhs {
		i := changed.index
		growth := changed.value*changed.value - t.baseB[i]*t.baseB[i]
		e.b += growth
		e.scaledB += growth * scale[i] * scale[i]
	}
	for k, i := range m.touched {
		row, b := m.rows[k], m.b(i, t.baseB)
		r := b - multivec.Dot(row.cols, row.values, t.x[m.lane:], lanes)
		ownScale := 1 / floats.Norm(row.values, math.Inf(1))
		e.r += r * r
		e.scaledR += (ownScale * r) * (ownScale * r)
		e.scaledB += (ownScale*b)*(ownScale*b) - (scale[i]*b)*(scale[i]*b)
		e.largestR = max(e.largestR, math.Abs(scale[i]*r))
		e.matrixNorm = max(e.matrixNorm, scale[i]*floats.Norm(row.values, 1))
	}
}

// judge reports whether the evidence shows an answer, and sets the member's residual.
func (t *batch) judge(e *evidence, m *member, xNorm float64) bool {
	// The error is (A + UVᵀ)⁻¹r, where r is known to within the rounding of its own terms.
	inverseNorm := m.amplification * t.factors.inverseNorm
	bound := inverseNorm * system.Epsilon * e.matrixNorm
	switch {
	case !(bound < 1):
		return false // the matrix may be singular
	case t.zeroB && len(m.rhs) == 0:
		return e.r == 0 && xNorm == 0
	case !reliable(e.b, t.factors.bSquares) || !reliable(e.scaledB, t.factors.scaledBSquares):
		return false
	}
	bound += inverseNorm * e.largestR / xNorm
	reading := system.Reading{Rows: len(t.baseB)}
	reading.R, reading.ScaledR = math.Sqrt(e.r), math.Sqrt(e.scaledR)
	reading.B, reading.ScaledB, reading.X = math.Sqrt(e.b), math.Sqrt(e.scaledB), xNorm
	m.result.Residual, m.result.ErrorEstimate = reading.R/reading.B, bound
	return t.rule.Accepts(&reading, bound)
}

// reliable reports whether a sum of squares, which was updated from that of the base, has
// neither cancelled nor come near the ends of the range.
func reliable(squares, base float64) bool {
	return squares > max(1e-200, 1e-8*base) && squares < 1e200
}
