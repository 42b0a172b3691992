// Package residual measures r = b − Ax and its componentwise backward error in one pass,
// for a matrix that is verified against again and again.
//
// It works on a packed copy of some rows. They are sorted by length and cut into slices of
// four, which are padded with zeros and summed side by side (SELL-C-σ; Kreutzer, Hager, Wellein,
// Fehske and Bishop, 2014). Even in an irregular network the processor then predicts where a row
// ends. A pass moves 16 bytes an entry and 32 a row.
package residual

import (
	"math"

	"github.com/asolve/asolve/internal/kernel"
)

const (
	// Lanes is the number of rows in a slice, and of columns that are summed side by side.
	Lanes = 4
	// Width is the number of columns of a block of vectors, which is stored by rows.
	Width = 2 * Lanes
)

// A Vector has a value for each lane.
type Vector = [Lanes]float64

// Sums gather, lane by lane, what a pass finds. With t = |A||x| + |b|, and S the matrix that divides
// each row by its largest entry, the first six are the squares of the 2-norms of r, b, t, Sr, Sb and St.
type Sums struct {
	R, B, Terms, ScaledR, ScaledB, ScaledTerms Vector
	// Backward is the largest [BackwardError] of a row.
	Backward Vector
}

// Scale is what a pass must know of x beforehand, lane by lane.
type Scale struct {
	// Largest is ‖x‖∞, and Negligible is the size below which an element is mere rounding.
	Largest, Negligible Vector
}

// Negligible returns the size below which an element of x, which has n of them, is mere rounding.
func Negligible(largest float64, n int) float64 { return 1000 * 0x1p-52 * float64(n) * largest }

// BackwardError returns |r|/(|A||x| + |b|) for one row, whose entries have been scaled to a largest
// of 1 (Oettli and Prager, 1964). Where the row meets only negligible elements of x and b, that
// quotient is one of rounding errors, and ‖x‖∞ joins the denominator (Arioli, Demmel and Duff, 1989).
func BackwardError(residual, terms, largest, negligible float64) float64 {
	if terms < negligible {
		terms += largest
	}
	return math.Abs(residual) / (terms + tiny)
}

// tiny keeps 0/0 from being NaN.
const tiny = 0x1p-1022

// Largest returns the largest magnitude in each lane of x, whose elements take the lanes in turn.
// It passes over NaNs.
func Largest(kind kernel.Kind, x []float64) (largest [Width]float64) {
	whole := 0
	if kind != kernel.Portable && len(x) >= Width {
		whole = len(x) - len(x)%Width
		largestAVX2(&largest, x[:whole])
	}
	for k, v := range x[whole:] {
		if size := math.Abs(v); size > largest[k%Width] {
			largest[k%Width] = size
		}
	}
	return largest
}

// Measure adds the rows to sums. x is whole, and b begins with the first of these rows.
// Every lane of scale must be that of x.
func (p *Packed) Measure(kind kernel.Kind, sums *Sums, scale *Scale, x, b []float64) {
	if kind != kernel.Portable {
		measureAVX2(sums, scale, p.slices, p.entries, x, b[:p.rows])
		return
	}
	rest := p.entries
	for k := range p.slices {
		s := &p.slices[k]
		for lane, row := range s.row {
			var product, terms float64
			for e := range rest[:s.length] {
				term := float64(rest[e].val[lane] * x[rest[e].col[lane]])
				product += term
				terms += math.Abs(term)
			}
			sums.add(lane, scale, b[row]*s.used[lane], product, terms, s.factor[lane])
		}
		rest = rest[s.length:]
	}
}

// MeasureBlock is [Packed.Measure] for blocks of [Width] columns, each in a lane of its own.
func (p *Packed) MeasureBlock(kind kernel.Kind, sums *[2]Sums, scale *[2]Scale, x, b []float64) {
	if kind != kernel.Portable {
		measureBlockAVX2(sums, scale, p.slices, p.entries, x, b[:p.rows*Width])
		return
	}
	rest := p.entries
	for k := range p.slices {
		s := &p.slices[k]
		for lane, row := range s.row[:s.rows] {
			var product, terms [Width]float64
			for e := range rest[:s.length] {
				for c, value := range x[int(rest[e].col[lane])*Width:][:Width] {
					term := float64(rest[e].val[lane] * value)
					product[c] += term
					terms[c] += math.Abs(term)
				}
			}
			for c, rhs := range b[int(row)*Width:][:Width] {
				sums[c/Lanes].add(c%Lanes, &scale[c/Lanes], rhs, product[c], terms[c], s.factor[lane])
			}
		}
		rest = rest[s.length:]
	}
}

// add counts a row in a lane, given Σ aᵢⱼxⱼ, Σ |aᵢⱼxⱼ| and the row's element of S.
func (s *Sums) add(lane int, scale *Scale, b, product, terms, factor float64) {
	r := b - product
	terms += math.Abs(b)
	s.R[lane] += float64(r * r)
	s.B[lane] += float64(b * b)
	s.Terms[lane] += float64(terms * terms)
	r, b, terms = float64(factor*r), float64(factor*b), float64(factor*terms)
	s.ScaledR[lane] += float64(r * r)
	s.ScaledB[lane] += float64(b * b)
	s.ScaledTerms[lane] += float64(terms * terms)
	if backward := BackwardError(r, terms, scale.Largest[lane], scale.Negligible[lane]); backward > s.Backward[lane] {
		s.Backward[lane] = backward
	}
}
