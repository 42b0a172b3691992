package solver

import (
	"context"
	"errors"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/linear/radius"
	"github.com/asolve/asolve/sparse"
)

// A Verdict says whether relaxation on a matrix converges under every schedule.
type Verdict string

// The verdicts of [Check].
const (
	Guaranteed    Verdict = "guaranteed"     // every schedule converges
	NotGuaranteed Verdict = "not-guaranteed" // some schedule does not, or a diagonal entry is zero
	Undecided     Verdict = "undecided"      // the bounds on the radius lie either side of 1
)

// A Diagnosis is the result of [Check]. Its methods are safe for concurrent use.
type Diagnosis struct {
	Rows, Entries int
	Symmetric     bool // exactly
	// DominantRows counts the rows whose diagonal entry is, in magnitude, at least
	// the sum of the others, and StrictlyDominantRows those in which it is more.
	DominantRows, StrictlyDominantRows int
	ZeroDiagonals                      int

	Verdict Verdict
	// Summary gives the verdict and its reason in a sentence, with rows counted from 1.
	Summary string
	// RhoLower and RhoUpper enclose ρ(|I − D⁻¹A|), rounding included. They are NaN if
	// a diagonal entry is zero. RhoUpper may be +Inf, and may be 1 under [Guaranteed]
	// if diagonal dominance alone gave the verdict.
	RhoLower, RhoUpper float64
	// MaxOmega ends the safe range of the relaxation factor: every schedule converges
	// for 0 < ω < MaxOmega. It is at least 1 under [Guaranteed], and 0 otherwise.
	MaxOmega float64
	// Pseudocycles are enough, under any schedule with ω = 1, to shrink the largest
	// error by the factor tol, rounding aside. It is 0 if no such number is known.
	Pseudocycles int

	report *radius.Report
	matrix *sparse.CSR
}

// Check finds out, without a right-hand side, whether asynchronous relaxation on a
// converges under every schedule. tol is for [Diagnosis.Pseudocycles], and 0 is 1e-8.
//
// The verdict is about relaxation alone: most matrices that are [NotGuaranteed] can
// still be solved by other methods.
func Check(ctx context.Context, a mat.Matrix, tol float64) (*Diagnosis, error) {
	csr, err := sparse.FromMatrix(a)
	if err != nil {
		return nil, err
	}
	if tol == 0 {
		tol = 1e-8
	}
	team := par.NewTeam(0)
	defer team.Close()
	r, err := radius.Analyze(ctx, team, csr, tol)
	if err != nil {
		return nil, err
	}
	return &Diagnosis{
		Rows: r.Rows, Entries: r.Entries, Symmetric: r.Symmetric,
		DominantRows: r.DominantRows, StrictlyDominantRows: r.StrictRows, ZeroDiagonals: r.ZeroDiagonals,
		Verdict: Verdict(r.Verdict), Summary: r.Summary(), RhoLower: r.Lower, RhoUpper: r.Upper,
		MaxOmega: r.MaxOmega, Pseudocycles: r.Pseudocycles, report: r, matrix: csr,
	}, nil
}

// ErrorBound returns a number that no entry of |x − A⁻¹b| exceeds, rounding included,
// for the matrix that was checked. x may come from any method. The bound is +Inf
// unless a contraction is certified, which takes a RhoUpper below 1. The error is for
// vectors that have the wrong length or are not finite.
func (d *Diagnosis) ErrorBound(x, b []float64) (float64, error) {
	if d == nil || d.report == nil {
		return 0, errors.New("the diagnosis does not come from Check")
	}
	team := par.NewTeam(0)
	defer team.Close()
	return d.report.ErrorBound(team, x, b)
}
