package main

import (
	"fmt"
	"math"
	"time"

	"github.com/spf13/cobra"

	"github.com/asolve/asolve/internal/files/atomicfile"
	"github.com/asolve/asolve/internal/files/scenario"
	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/matfile"
	"github.com/asolve/asolve/solver"
)

type checkCommand struct {
	format         formatFlags
	console        console
	tolerance      float64
	counterexample string
}

// checkRecord is check's JSON.
type checkRecord struct {
	Verdict              solver.Verdict `json:"verdict"`
	RhoLower             number         `json:"rho_lower"`
	RhoUpper             number         `json:"rho_upper"`
	Rows                 int            `json:"rows"`
	Entries              int            `json:"entries"`
	Symmetric            bool           `json:"symmetric"`
	DominantRows         int            `json:"dominant_rows"`
	StrictlyDominantRows int            `json:"strictly_dominant_rows"`
	ZeroDiagonals        int            `json:"zero_diagonals"`
	MaxOmega             *number        `json:"max_omega"`
	Pseudocycles         *int           `json:"pseudocycles"`
	Why                  string         `json:"why"`
	Seconds              checkSeconds   `json:"seconds"`
}

type checkSeconds struct {
	Read  float64 `json:"read"`
	Check float64 `json:"check"`
}

func newCheckCommand() *cobra.Command {
	c := &checkCommand{tolerance: defaultTolerance}
	cmd := &cobra.Command{
		Use:   "check MATRIX",
		Short: "Say whether relaxation converges under every schedule",
		Long: `Bound the spectral radius of |I − D⁻¹A|. Asynchronous relaxation converges under
every schedule exactly when it is below 1. The verdict is about relaxation alone:
asolve solves most other matrices by other methods. The exit status is 0 for any verdict.`,
		Example: "  asolve check A.mtx\n  asolve check A.mtx --tol 1e-12 --json",
		Args:    operands(1, 1, "a matrix file"),
		RunE:    c.run,
	}
	cmd.Flags().SortFlags = false
	cmd.Flags().Var((*positiveFloat)(&c.tolerance), "tol", "count the pseudocycles that shrink the error by this factor")
	cmd.Flags().Var(outputTo(&c.counterexample, atomicfile.Check), "counterexample", "if some schedule diverges, write one for asolve replay")
	addGroup(cmd, readingGroup, c.format.add)
	c.console.add(cmd)
	return cmd
}

func (c *checkCommand) run(cmd *cobra.Command, args []string) (err error) {
	ctx, path := cmd.Context(), args[0]
	if c.tolerance >= 1 {
		return usagef("--tol must be below 1")
	}
	c.console.open(cmd)
	defer c.console.close(&err)

	c.console.progress.begin("reading " + inputName(path))
	began := time.Now()
	a, err := interruptible(ctx, func() (scenario.Matrix, error) { return c.read(path) })
	if err != nil {
		return err
	}
	dropGarbage(a.Real)
	read := time.Since(began)

	c.console.progress.begin("checking")
	d, err := solver.Check(ctx, a.Real, c.tolerance)
	if err != nil {
		return fmt.Errorf("%s: %w", inputName(path), a.Form.Renumber(err))
	}
	if a.Complex != nil { // the two rows of a pair have the same magnitudes
		d.Rows, d.Entries, d.DominantRows, d.StrictlyDominantRows, d.ZeroDiagonals = a.Rows(), a.Entries(), d.DominantRows/2, d.StrictlyDominantRows/2, d.ZeroDiagonals/2
		c.console.warn("the matrix is complex: the verdict is about its real form, in which each entry is a 2×2 block and the diagonal holds the real parts")
	}
	c.console.emit(checkRecord{
		Verdict: d.Verdict, RhoLower: number(d.RhoLower), RhoUpper: number(d.RhoUpper),
		Rows: d.Rows, Entries: d.Entries, Symmetric: d.Symmetric,
		DominantRows: d.DominantRows, StrictlyDominantRows: d.StrictlyDominantRows, ZeroDiagonals: d.ZeroDiagonals,
		MaxOmega: orNull(number(d.MaxOmega)), Pseudocycles: orNull(d.Pseudocycles), Why: d.Summary,
		Seconds: checkSeconds{read.Seconds(), (time.Since(began) - read).Seconds()},
	})
	c.describe(path, d)
	return c.writeCounterexample(d)
}

func (c *checkCommand) writeCounterexample(d *solver.Diagnosis) error {
	if c.counterexample == "" {
		return nil
	}
	s, err := d.DivergingSchedule()
	switch {
	case err == nil:
		return writeSchedule(&c.console, c.counterexample, s)
	case d.Verdict == solver.NotGuaranteed && d.ZeroDiagonals == 0:
		return fmt.Errorf("%s was not written: %w", c.counterexample, err)
	}
	c.console.warnf("%s was not written: %v", c.counterexample, err)
	return nil
}

func (c *checkCommand) read(path string) (scenario.Matrix, error) {
	var imaginary stored.System
	system, err := matfile.ReadSystem(path, append(c.format.options(&c.console), stored.Imaginary(&imaginary))...)
	switch {
	case err != nil:
		return scenario.Matrix{}, err
	case imaginary.A == nil:
		return scenario.Matrix{Real: system.A}, nil
	}
	return scenario.ComplexMatrix(system.A, imaginary.A, true)
}

func (c *checkCommand) describe(path string, d *solver.Diagnosis) {
	symmetry := "not symmetric"
	if d.Symmetric {
		symmetry = "symmetric"
	}
	c.console.printf("%s: %s\n", d.Verdict, d.Summary)
	c.console.field("matrix", "%s, %s, %s, %s", inputName(path), plural(d.Rows, "row"), plural(d.Entries, "entry"), symmetry)
	c.console.describeTables()
	c.console.field("diagonal", "dominant in %s, strictly in %d, zero in %d", plural(d.DominantRows, "row"), d.StrictlyDominantRows, d.ZeroDiagonals)
	// Rounded outwards, so that what is printed still holds.
	const scale = 1e6
	if !math.IsNaN(d.RhoLower) {
		c.console.field("radius", "%.12g ≤ ρ(|I − D⁻¹A|) ≤ %.12g", math.Floor(d.RhoLower*scale)/scale, math.Ceil(d.RhoUpper*scale)/scale)
	}
	if d.MaxOmega > 0 {
		c.console.field("omega", "every schedule converges for 0 < ω < %.12g", math.Floor(d.MaxOmega*scale)/scale)
	}
	if d.Pseudocycles > 0 {
		c.console.field("speed", "the error shrinks by %g within %s", c.tolerance, plural(d.Pseudocycles, "pseudocycle"))
	}
}
