package direct

import (
	"math"
)

// nullPivot stands in D for a pivot that is zero. Dividing by it sets the unknown to 0.
var nullPivot = math.Inf(1)

// A panel is the part of the factors that one front yields.
type panel struct {
	// val holds the columns of L, packed, with D in place of their unit diagonal. Uᵀ
	// follows in the same form. In symmetric factors with 2×2 pivots the subdiagonal
	// of D follows instead, which is 0 but in the first column of such a pivot.
	val []float64
	// index lists the front's rows: the pivots, those that were delayed, and the border.
	// Its columns follow, if they differ.
	index          []int32
	pivots, height int32
}

func (p *panel) indices(s side) []int32 {
	if s == upper {
		return p.index[len(p.index)-int(p.height):]
	}
	return p.index[:p.height]
}

// triangle returns L or Uᵀ.
func (p *panel) triangle(s side, kind Kind) []float64 {
	if s == upper && kind == LU {
		return p.val[len(p.val)/2:]
	}
	return p.val
}

// subdiagonal returns that of D, which is empty if there are no 2×2 pivots.
func (p *panel) subdiagonal(kind Kind) []float64 {
	if kind == LU {
		return nil
	}
	return p.val[trapezoid(int(p.height), int(p.pivots)):]
}

// divide applies D⁻¹ to the elements of y at the pivots. Elements are stride apart.
func (p *panel) divide(kind Kind, index []int32, y []float64, stride int) {
	m, sub := int(p.height), p.subdiagonal(kind)
	for j, at := 0, 0; j < int(p.pivots); j, at = j+1, at+m-j {
		if len(sub) == 0 || sub[j] == 0 {
			y[int(index[j])*stride] /= p.val[at]
			continue
		}
		a, b, c := p.val[at], sub[j], p.val[at+m-j]
		u, v, det := &y[int(index[j])*stride], &y[int(index[j+1])*stride], a*c-b*b
		*u, *v = (c**u-b**v)/det, (a**v-b**u)/det
		j, at = j+1, at+m-j
	}
}

// A tally sums up some panels.
type tally struct {
	positive, negative, null int // eigenvalues of D
	smallest, largest        float64
	product                  product // of the sizes of those that are not null
	entries                  int
}

func newTally() tally { return tally{smallest: math.Inf(1), product: product{fraction: 1}} }

func (t *tally) addPanel(p *panel, kind Kind) {
	t.entries += len(p.val)
	m, sub := int(p.height), p.subdiagonal(kind)
	for j, at := 0, 0; j < int(p.pivots); j, at = j+1, at+m-j {
		if len(sub) == 0 || sub[j] == 0 {
			t.addEigenvalue(p.val[at])
			continue
		}
		a, b, c := p.val[at], sub[j], p.val[at+m-j]
		outer := (a+c)/2 + math.Copysign(math.Hypot((a-c)/2, b), a+c)
		t.addEigenvalue(outer)
		t.addEigenvalue((a*c - b*b) / outer)
		j, at = j+1, at+m-j
	}
}

func (t *tally) addEigenvalue(d float64) {
	switch {
	case d == nullPivot:
		t.null++
		return
	case d > 0:
		t.positive++
	default:
		t.negative++
		d = -d
	}
	t.product.multiply(d)
	if d < t.smallest {
		t.smallest = d
	}
	if d > t.largest {
		t.largest = d
	}
}

func (t *tally) add(u tally) {
	t.positive, t.negative, t.null = t.positive+u.positive, t.negative+u.negative, t.null+u.null
	t.smallest, t.largest = min(t.smallest, u.smallest), max(t.largest, u.largest)
	t.product.multiply(u.product.fraction)
	t.product.exponent += u.product.exponent
	t.entries += u.entries
}
