package system

import (
	"math"

	"github.com/asolve/asolve/internal/async/problem"
)

// Reading is the exact residual r = b − Ax of some rows, and what the same pass
// learns about them. S divides each row by its largest entry.
type Reading struct {
	Norms
	Rows int
	// ZeroDiagonals counts rows that relaxation cannot update.
	ZeroDiagonals int
	// Sums over the rows: of |a_ii|, of the other |a_ij|, and of their ratio.
	Diagonal, OffDiagonal, Ratio float64
	// Heaviest is the largest sum of a row's |a_ij|.
	Heaviest float64
	// Dominant counts the rows whose diagonal outweighs the rest by [MinMargin] of itself, and
	// Varah is the largest |rᵢ| / (|aᵢᵢ| − Σⱼ≠ᵢ |aᵢⱼ|) among them.
	Dominant int
	Varah    float64
	// LargestX is ‖x‖∞, and LargestStep the largest |rᵢ/aᵢᵢ|.
	LargestX, LargestStep float64
	// Precise is zero unless [System.Confirm] has been over some of the rows.
	Precise Precise
}

// Norms are Euclidean norms over some rows.
type Norms struct {
	R, B             float64
	ScaledR, ScaledB float64 // ‖Sr‖ and ‖Sb‖
	Steps            float64 // of r_i / a_ii
	X                float64
	Terms            float64 // of x_i Σ_j |a_ij|, which for a symmetric matrix is about ‖|A||x|‖
}

// Plus implements [problem.Reading].
func (r Reading) Plus(other problem.Reading) problem.Reading { return r.add(other.(Reading)) }

func (r Reading) add(o Reading) Reading {
	return Reading{
		Norms: r.plus(o.Norms), Rows: r.Rows + o.Rows, ZeroDiagonals: r.ZeroDiagonals + o.ZeroDiagonals,
		Diagonal: r.Diagonal + o.Diagonal, OffDiagonal: r.OffDiagonal + o.OffDiagonal, Ratio: r.Ratio + o.Ratio,
		Heaviest: max(r.Heaviest, o.Heaviest), Precise: r.Precise.plus(o.Precise),
		Dominant: r.Dominant + o.Dominant, Varah: max(r.Varah, o.Varah),
		LargestX: max(r.LargestX, o.LargestX), LargestStep: max(r.LargestStep, o.LargestStep),
	}
}

func (n Norms) plus(o Norms) Norms {
	return Norms{
		R: math.Hypot(n.R, o.R), B: math.Hypot(n.B, o.B), X: math.Hypot(n.X, o.X), Steps: math.Hypot(n.Steps, o.Steps),
		Terms: math.Hypot(n.Terms, o.Terms), ScaledR: math.Hypot(n.ScaledR, o.ScaledR), ScaledB: math.Hypot(n.ScaledB, o.ScaledB),
	}
}

// Step implements [problem.Reading].
func (r Reading) Step() float64 { return r.perRow(r.Steps) }

func (r Reading) perRow(norm float64) float64 { return norm / math.Sqrt(float64(max(1, r.Rows))) }

// Coupling is the mean weight of the other entries of a row against its diagonal.
// Where it is below 1, it is a fair guess at the spectral radius of Jacobi's matrix.
func (r Reading) Coupling() float64 {
	if r.Diagonal == 0 {
		return 0
	}
	// A few penalty rows hide the rest from the first mean, and many light rows
	// hide a few heavy ones from the second.
	return max(r.OffDiagonal/r.Diagonal, r.Ratio/float64(r.Rows))
}

// Verdict implements [problem.Reading], with as much of the [Rule] as a reading decides.
func (r Reading) Verdict(tolerance float64) problem.Verdict {
	v := problem.Verdict{
		Residual:   relative(r.R, r.B),
		Norm:       max(r.R, r.Precise.R),
		ErrorBound: math.Inf(1),
		Scale:      min(max(r.perRow(max(r.ScaledB, r.X)), 1e-300), 1e300),
		AtFloor:    r.Steps <= 16*Epsilon*r.X,
	}
	v.Excess = max(v.Residual, relative(r.ScaledR, r.ScaledB)) / tolerance
	precise := relative(r.Precise.R, r.B)
	if excess := max(precise, relative(r.Precise.ScaledR, r.ScaledB)) / tolerance; v.Excess <= 1 && !(excess <= 1) {
		v.Residual, v.Excess, v.AtFloor = max(v.Residual, precise), excess, true
	}
	if bound := r.DominanceBound(); bound <= 1 && !v.AtFloor {
		v.Excess = max(v.Excess, bound/(ErrorFactor*tolerance))
	}
	if !(r.X <= math.MaxFloat64) { // an empty column would hide it
		v.Residual, v.Norm, v.Excess = math.Inf(1), math.Inf(1), math.Inf(1)
	}
	v.AtFloor = v.AtFloor && v.Residual <= math.MaxFloat64
	if math.IsNaN(v.Excess) || r.B == 0 && r.X != 0 {
		v.Norm, v.Excess = math.Inf(1), math.Inf(1)
	}
	return v
}

func relative(norm, to float64) float64 {
	switch {
	case norm == 0:
		return 0
	case math.IsInf(to, 0):
		return math.Inf(1) // nothing can be verified against a norm that overflowed
	}
	return norm / to
}
