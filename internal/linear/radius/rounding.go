package radius

import "math"

const (
	epsilon = 0x1p-52 // twice the relative error of one operation
	// dust covers all that a sum of products can lose to underflow.
	dust = 0x1p-1000
	// Weights lie between minWeight and 1, where dust is far below their rounding error.
	minWeight = 0x1p-900
)

// above bounds the exact value of x, which was computed from non-negative numbers
// by a sum of the given number of terms and at most four other operations on each.
func above(x float64, terms int) float64 { return x*(1+float64(terms+6)*epsilon) + dust }

// below is the counterpart of above. An x that overflowed was at least the largest number.
func below(x float64, terms int) float64 {
	return max(0, min(x, math.MaxFloat64)*(1-float64(terms+6)*epsilon)-dust)
}

// excess returns the exact sign of Σ|v| − d.
func excess(vals []float64, d float64) int {
	sum := 0.0
	for _, v := range vals {
		sum += math.Abs(v)
	}
	switch {
	case below(sum, len(vals)) > d:
		return 1
	case above(sum, len(vals)) < d:
		return -1
	}
	// Keep the running total as parts that do not overlap, smallest first (J. Shewchuk,
	// "Adaptive precision floating-point arithmetic", 1997). The last has its sign.
	parts := append(make([]float64, 0, 8), -d)
	for _, v := range vals {
		carry, kept := math.Abs(v), parts[:0]
		for _, part := range parts {
			total := carry + part
			taken := total - carry
			if lost := (carry - (total - taken)) + (part - taken); lost != 0 {
				kept = append(kept, lost)
			}
			carry = total
		}
		if math.IsInf(carry, 1) {
			return 1
		}
		parts = kept
		if carry != 0 {
			parts = append(parts, carry)
		}
	}
	if len(parts) == 0 {
		return 0
	}
	return int(math.Copysign(1, parts[len(parts)-1]))
}

// dominance counts rows by how the diagonal entry compares with the sum of the
// magnitudes of the others.
type dominance struct{ greater, equal, less int }

func (d *dominance) count(excess int) {
	switch {
	case excess < 0:
		d.greater++
	case excess == 0:
		d.equal++
	default:
		d.less++
	}
}
