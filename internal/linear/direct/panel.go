package direct

import (
	"math"

	"github.com/asolve/asolve/internal/kernel/dense"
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

// forward eliminates the panel's pivots from the later elements of y. t is scratch space.
func (p *panel) forward(k dense.Kernels, val []float64, index []int32, y, t []float64) {
	m, pivots := len(index), int(p.pivots)
	t = t[:m]
	for i, row := range index {
		t[i] = y[row]
	}
	j := 0
	for ; j+4 <= pivots; j += 4 {
		h := m - j
		a, b, c, x := val[:4], val[h:][:3], val[2*h-1:][:2], t[j:][:4]
		x[1] -= a[1] * x[0]
		x[2] -= a[2]*x[0] + b[1]*x[1]
		x[3] -= a[3]*x[0] + b[2]*x[1] + c[1]*x[2]
		k.SubMulPacked(t[j+4:], val[4:], h-1, x)
		val = val[4*h-6:]
	}
	for ; j < pivots; j++ {
		x, below := t[j], t[j+1:]
		for i, v := range val[1:][:len(below)] {
			below[i] -= v * x
		}
		val = val[m-j:]
	}
	for i, row := range index {
		y[row] = t[i]
	}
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

// backward finds the elements of x at the pivots, from the later ones and from the
// elements of y at from. t is scratch space.
func (p *panel) backward(k dense.Kernels, val []float64, index, from []int32, x, y, t []float64) {
	m, pivots := len(index), int(p.pivots)
	t = t[:m]
	for i := pivots; i < m; i++ {
		t[i] = x[index[i]]
	}
	j := pivots
	for j%4 != 0 {
		j--
		sum, below := y[from[j]], t[j+1:]
		column := val[trapezoid(m, j)+1:][:len(below)]
		for i := len(column) - 1; i >= 0; i-- { // the element that was found last comes last
			sum -= column[i] * below[i]
		}
		t[j], x[index[j]] = sum, sum
	}
	for j -= 4; j >= 0; j -= 4 {
		h, a := m-j, val[trapezoid(m, j):]
		b, c, d := a[h:], a[2*h-1:], a[3*h-3:]
		s0, s1, s2, s3 := k.Dots(t[j+4:], a[4:], b[3:], c[2:], d[1:])
		x3 := y[from[j+3]] - s3
		x2 := y[from[j+2]] - s2 - c[1]*x3
		x1 := y[from[j+1]] - s1 - b[2]*x3 - b[1]*x2
		x0 := y[from[j]] - s0 - a[3]*x3 - a[2]*x2 - a[1]*x1
		t[j], t[j+1], t[j+2], t[j+3] = x0, x1, x2, x3
		x[index[j]], x[index[j+1]], x[index[j+2]], x[index[j+3]] = x0, x1, x2, x3
	}
}

// A tally sums up some panels.
type tally struct {
	positive, negative, null int // eigenvalues of D
	smallest, largest        float64
	product                  product // of the sizes of those that are not null
	entries, tallest         int
}

func newTally() tally { return tally{smallest: math.Inf(1), product: product{fraction: 1}} }

func (t *tally) addPanel(p *panel, kind Kind) {
	t.entries, t.tallest = t.entries+len(p.val), max(t.tallest, int(p.height))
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
	t.entries, t.tallest = t.entries+u.entries, max(t.tallest, u.tallest)
}
