package direct

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/linear/order"
)

// Summary is what factors tell of their matrix.
type Summary struct {
	// Rank counts the pivots that are not null.
	Rank int
	// Symmetric says that Inertia is known: the numbers of positive, negative and zero eigenvalues.
	Symmetric bool
	Inertia   [3]int
	// The determinant is Sign·exp(LogDeterminant). They are 0 and −∞ if there are null pivots.
	Sign           int
	LogDeterminant float64
}

// A digest holds what has been worked out of the factorized matrix, each part when it is first needed.
type digest struct {
	pivots              tally
	summary             Summary
	tallied, summarized bool
}

// pivots returns the tally of all pivots. Their product is that of the matrix with only its core scaled.
func (f *Factors) pivots() *tally {
	d := &f.digest
	if d.tallied {
		return &d.pivots
	}
	d.pivots, d.tallied = f.fronts.total, true
	if f.scalars != nil {
		t := f.scalars.Tally()
		d.pivots.add(tally{
			positive: f.scalars.Pivots() - t.Negative, negative: t.Negative,
			smallest: t.Smallest, largest: t.Largest, product: product{t.Fraction, t.Exponent},
		})
	}
	return &d.pivots
}

// Summary describes the present matrix, with any correction. It costs less than a solve after a
// factorization, and next to nothing otherwise.
func (f *Factors) Summary() Summary {
	if d := &f.digest; !d.summarized {
		d.summary, d.summarized = f.summarize(), true
	}
	return f.correction.amend(f.digest.summary)
}

// summarize describes the factorized matrix.
func (f *Factors) summarize() Summary {
	an, t := f.analysis, f.pivots()
	s := Summary{Rank: an.n - t.null, Symmetric: an.Kind != LU, LogDeterminant: math.Inf(-1)}
	if s.Symmetric {
		s.Inertia = [3]int{t.positive, t.negative, t.null}
	}
	if t.null > 0 {
		return s
	}
	size := t.product
	size.exponent -= f.fronts.scale.exponent()
	s.Sign, s.LogDeterminant = 1-t.negative%2*2, size.log()
	if !s.Symmetric {
		s.Sign *= f.pivotParity()
	}
	return s
}

// pivotParity returns the sign of the permutation that takes each pivot's row to its column.
func (f *Factors) pivotParity() int {
	an := f.fronts.analysis
	f.permutation = hugepage.Resize(f.permutation, an.n)
	for s := range f.fronts.panels {
		p := &f.fronts.panels[s]
		rows, cols := p.indices(lower), p.indices(upper)
		for j := range p.pivots {
			f.permutation[an.at[lower][rows[j]]] = an.at[upper][cols[j]]
		}
	}
	if f.scalars != nil {
		return f.scalars.Parity() * order.Parity(f.permutation)
	}
	return order.Parity(f.permutation)
}

// amend turns the summary of A into that of A + U·Vᵀ. With the capacitance matrix C = I + VᵀA⁻¹U,
// the determinant is det A · det C. If V = U·S for a diagonal matrix S of signs, Haynsworth's
// additivity of inertia, applied to both Schur complements of [A U; Uᵀ −S], shows that the
// negative eigenvalues grow by the positive ones of C·S less those of S.
func (c *correction) amend(s Summary) Summary {
	k := c.rank()
	if k == 0 {
		return s
	}
	size := product{fraction: 1}
	for i := range k {
		pivot := c.lu[i*k+i]
		size.multiply(math.Abs(pivot) / c.rowScale[i])
		if (pivot < 0) != (c.swaps[i] != i) {
			s.Sign = -s.Sign
		}
	}
	s.LogDeterminant += size.log()
	gained := 0
	for i := range c.terms {
		s.Symmetric = s.Symmetric && c.terms[i].sign != 0
		if c.terms[i].sign > 0 {
			gained--
		}
	}
	if !s.Symmetric {
		s.Inertia = [3]int{}
		return s
	}
	gained += c.positiveEigenvalues()
	s.Inertia[0] -= gained
	s.Inertia[1] += gained
	return s
}

// positiveEigenvalues counts those of C·S, by the Sturm sequence of its tridiagonal form.
func (c *correction) positiveEigenvalues() (count int) {
	k := c.rank()
	c.spare = hugepage.Resize(c.spare, k*k+3*k)
	a, diagonal, beside, reflectors := c.spare[:k*k], c.spare[k*k:][:k], c.spare[k*k+k:][:k], c.spare[k*k+2*k:]
	for i := range k {
		copy(a[i*k:][:k], c.coupling[i*k:])
		a[i*k+i]++
		for j := range i + 1 {
			a[i*k+j] *= c.terms[j].sign * math.Sqrt(c.rowScale[i]*c.rowScale[j])
		}
	}
	beside[0] = 0
	gonum.Implementation{}.Dsytd2(blas.Lower, k, a, k, diagonal, beside[1:], reflectors)
	pivot := 1.0
	for i, d := range diagonal {
		pivot = d - beside[i]*beside[i]/pivot
		if pivot >= 0 {
			pivot = max(pivot, 0x1p-500)
			count++
		}
	}
	return count
}

// A product of positive numbers is fraction·2^exponent, which does not overflow.
type product struct {
	fraction float64
	exponent int
}

func (p *product) multiply(x float64) {
	const safe = 0x1p300
	p.fraction *= x
	if p.fraction > safe || p.fraction < 1/safe {
		fraction, exponent := math.Frexp(p.fraction)
		p.fraction, p.exponent = fraction, p.exponent+exponent
	}
}

func (p product) log() float64 { return math.Log(p.fraction) + math.Ln2*float64(p.exponent) }
