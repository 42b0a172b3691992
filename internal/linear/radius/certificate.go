package radius

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/sparse"
)

// A certificate keeps the best consequences of the weights v with Bv < v that are found.
type certificate struct {
	a   *sparse.CSR
	tol float64

	weights      []float64 // those with the widest margin; nil is all ones
	margin       float64   // 0 until there are any
	pseudocycles float64   // 0 until a number is known
	// The best factor q of Bv ≤ qv, and max v / min v for it. They are 0 until there is one.
	factor, spread float64
}

func (c *certificate) holds() bool { return c.margin > 0 }

func (c *certificate) consider(v []float64, is evidence) {
	if !(is.upper < 1) {
		return
	}
	if is.margin > c.margin {
		c.weights, c.margin = v, is.margin
	}
	// The weighted norm shrinks by is.upper a pseudocycle, and differs from the
	// max norm by a factor of at most is.smallest.
	needed := (math.Log(c.tol) + math.Log(is.smallest)) / math.Log(is.upper)
	if c.spread == 0 || needed < (math.Log(c.tol)-math.Log(c.spread))/math.Log(c.factor) {
		c.factor, c.spread = is.upper, 1/is.smallest
	}
	c.needs(above(needed, 0))
}

// Contraction returns numbers such that k pseudocycles with ω = 1 leave at most spread·factorᵏ
// of the largest error, rounding aside. They are 0 if none are known.
func (r *Report) Contraction() (factor, spread float64) { return r.proof.factor, r.proof.spread }

func (c *certificate) needs(pseudocycles float64) {
	if k := max(1, math.Ceil(pseudocycles)); c.pseudocycles == 0 || k < c.pseudocycles {
		c.pseudocycles = k
	}
}

// ErrorBound returns a number that no entry of |x − A⁻¹b| exceeds, whatever the
// rounding. It is +Inf if no contraction is certified. It takes one pass over the matrix.
//
// The error is at most (I − B)⁻¹|D⁻¹r|, and so at most t·v for any t with
// |D⁻¹r| ≤ t(v − Bv).
func (r *Report) ErrorBound(team *par.Team, x, b []float64) (float64, error) {
	if len(x) != r.Rows || len(b) != r.Rows {
		return 0, fmt.Errorf("x has %d entries and b has %d, but the matrix has %d rows", len(x), len(b), r.Rows)
	}
	for i := range x {
		if math.IsNaN(x[i]*0 + b[i]*0) {
			return 0, fmt.Errorf("entry %d, counting from 0, is %v in x and %v in b, but must be finite", i, x[i], b[i])
		}
	}
	if !r.proof.holds() {
		return math.Inf(1), nil
	}
	worst := make([]float64, team.Threads())
	team.Ranges(r.Rows, grain, func(thread, lo, hi int) {
		bound := worst[thread]
		for i := lo; i < hi; i++ {
			bound = max(bound, r.proof.rowBound(i, x, b[i]))
		}
		worst[thread] = bound
	})
	return floats.Max(worst), nil
}

func (c *certificate) weight(i int) float64 {
	if c.weights == nil {
		return 1
	}
	return c.weights[i]
}

// rowBound returns the t that row i needs. No weight is above 1.
func (c *certificate) rowBound(i int, x []float64, b float64) float64 {
	cols, vals := c.a.Row(i)
	d := math.Abs(entry(c.a, i, int32(i)))
	residual, magnitude, inflow, underflow := b, math.Abs(b), 0.0, 0.0
	for k, j := range cols {
		term := vals[k] * x[j]
		residual -= term
		magnitude += math.Abs(term)
		if math.Abs(term) < dust && vals[k] != 0 && x[j] != 0 {
			underflow += math.SmallestNonzeroFloat64
		}
		if int(j) != i {
			inflow += math.Abs(vals[k]) / d * c.weight(int(j))
		}
	}
	if magnitude+underflow == 0 {
		return 0
	}
	if math.IsInf(magnitude, 1) {
		return magnitude
	}
	// Each step rounds up, which holds even where a result is subnormal.
	up := func(v float64) float64 { return math.Nextafter(v, math.Inf(1)) }
	rounding := up(up(float64(len(cols)+2)*epsilon*magnitude) + underflow)
	slack := max(c.weight(i)-above(inflow, len(cols)), c.margin) * (1 - 2*epsilon)
	return up(up(up(math.Abs(residual)+rounding)/d) / slack)
}
