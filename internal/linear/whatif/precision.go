package whatif

import (
	"bytes"
	"math"
	"math/bits"
	"strconv"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/linear/system"
)

// A precision says how far the entries of a matrix may be from the values that were meant.
type precision struct {
	relative float64
	// digits is the number of significant decimal digits to which they were rounded, or 0.
	digits int
	// absolute is half a unit of the last place, if all were rounded to the same place.
	absolute float64
}

var (
	// fullPrecision allows for the sums that assembled a row in float64.
	fullPrecision = precision{relative: 1e-13}
	// lastBits allows for no more than a solver does, for which any larger sum is a ground.
	lastBits = precision{relative: 4 * system.Epsilon}
)

// rounding returns how far an entry may be off.
func (p precision) rounding(v float64) float64 {
	size := math.Abs(v)
	if p.digits == 0 || size == 0 {
		return p.relative * size
	}
	lastPlace := int(math.Floor(math.Log10(size))) - p.digits + 1
	return p.relative*size + max(p.absolute, math.Pow10(lastPlace)/2)
}

// sum returns the sum of a row, and how far it may be off.
func (p precision) sum(values []float64) (sum, rounding float64) {
	for _, v := range values {
		sum, rounding = sum+v, rounding+p.rounding(v)
	}
	return sum, rounding
}

// precisionOf judges from the values of a matrix how they were stored. Small row sums may be
// rounding, or else real leaks to ground. Rounding has both signs, and leaks have one.
func precisionOf(a *paged.Matrix) precision {
	if p := storedPrecision(a); p != fullPrecision && !countSums(a, p).areLeaks() {
		return p
	}
	// Values that had six digits, and were then scaled or summed, no longer show it.
	sixDigits := precision{relative: 1e-5}
	if c := countSums(a, sixDigits); c.leaks > 0 && c.sources > 0 {
		return sixDigits
	}
	return fullPrecision
}

// sumCounts classifies the row sums that are zero to some precision.
type sumCounts struct {
	balanced int // zero in float64 too, with at least two links
	// The others are leaks if they have the sign of the diagonal, and otherwise sources.
	leaks, sources int
	withinDiagonal int // of those, how many the rounding of the diagonal alone explains
}

func countSums(a *paged.Matrix, p precision) (c sumCounts) {
	for i := range a.Len() {
		_, values := a.Row(i)
		sum, arithmetic := fullPrecision.sum(values)
		if math.Abs(sum) <= arithmetic {
			if len(values) > 2 {
				c.balanced++
			}
			continue
		}
		if _, rounding := p.sum(values); math.Abs(sum) > rounding {
			continue
		}
		diagonal := a.At(i, i)
		if (sum > 0) == (diagonal > 0) {
			c.leaks++
		} else {
			c.sources++
		}
		if math.Abs(sum) <= p.rounding(diagonal) {
			c.withinDiagonal++
		}
	}
	return c
}

// areLeaks reports whether rounding is an unlikely cause of the small sums. Either there are many of
// one sign, or so many other rows balance that the links must be exact, and no rounded diagonal explains them.
func (c sumCounts) areLeaks() bool {
	const many = 16
	if c.sources > 0 || c.leaks == 0 {
		return false
	}
	return c.leaks >= many || c.balanced >= many*c.leaks && c.withinDiagonal == 0
}

// storedPrecision returns the precision that the digits of the values suggest. Whole numbers,
// short binary fractions and links of a digit or two are taken at their word. So is a
// diagonal that is longer than the links, since it cannot then be their rounded sum.
func storedPrecision(a *paged.Matrix) precision {
	const (
		exactBits, singleBits   = 20, 24
		leastDigits, mostDigits = 3, 14
	)
	var all, links numerals
	var largest float64
	for i := range a.Len() {
		cols, values := a.Row(i)
		for k, v := range values {
			all.add(v)
			if int(cols[k]) != i {
				links.add(v)
			}
			largest = max(largest, math.Abs(v))
		}
		if all.digits > mostDigits && all.bits > singleBits {
			return fullPrecision
		}
	}
	p := fullPrecision
	switch {
	case all.bits <= exactBits:
	case all.decimals <= 0 && largest < math.Pow10(all.digits):
	case all.digits <= mostDigits && links.digits >= max(leastDigits, all.digits-1):
		p.digits = all.digits
		if all.decimals == all.decimalsOfLongest {
			p.absolute = math.Pow10(-all.decimals) / 2
		}
	case all.bits <= singleBits && links.bits > exactBits:
		p.relative = 0x1p-22
	}
	return p
}

// numerals holds the most that any of some numbers needs to be written exactly.
type numerals struct {
	bits, digits int // significant ones
	decimals     int // places after the point
	// decimalsOfLongest is the fewest places among the numbers with the most digits. Where all
	// were rounded to the same place, no other has more.
	decimalsOfLongest int
	last              float64
}

func (n *numerals) add(v float64) {
	v = math.Abs(v)
	if v == 0 || v == n.last {
		return
	}
	n.last = v
	n.bits = max(n.bits, 53-bits.TrailingZeros64(math.Float64bits(v)|1<<52))

	var buffer [32]byte
	mantissa, power, _ := bytes.Cut(strconv.AppendFloat(buffer[:0], v, 'e', -1, 64), []byte("e"))
	exponent, _ := strconv.Atoi(string(power)) // it was just formatted
	digits := max(1, len(mantissa)-len("."))
	decimals := digits - 1 - exponent
	n.decimals = max(n.decimals, decimals)
	if digits > n.digits || digits == n.digits && decimals < n.decimalsOfLongest {
		n.digits, n.decimalsOfLongest = digits, decimals
	}
}
