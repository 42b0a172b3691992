package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/internal/files/scenario"
	"github.com/asolve/asolve/internal/linear/realform"
	"github.com/asolve/asolve/matfile"
	"github.com/asolve/asolve/solver"
	"github.com/asolve/asolve/sparse"
)

type lstsqCommand struct {
	linearFlags
	objective              solver.Objective
	weights, epochs, cases string
	matrix, rhs            string

	system  *system
	rows    int              // of the latest epoch or case
	changes []scenario.Epoch // of --epochs or --cases
	read    time.Duration    // that no report has counted yet

	reported int
	answers  [][]float64 // the first, and under -o all
	missed   bool        // some solve did not converge
}

// lstsqRecord is a line of lstsq's JSON.
type lstsqRecord struct {
	Column int    `json:"column,omitempty"` // only if there are several
	Epoch  *int   `json:"epoch,omitempty"`
	Case   *int   `json:"case,omitempty"`
	Change string `json:"change,omitempty"`
	record
	Columns      int             `json:"columns"`
	ResidualNorm number          `json:"residual_norm"`
	Optimality   number          `json:"optimality"`
	MaxChange    *number         `json:"max_change,omitempty"` // of a case
	RHS          scenario.Origin `json:"rhs"`
}

func newLstsqCommand() *cobra.Command {
	c := new(lstsqCommand)
	cmd := &cobra.Command{
		Use:   "lstsq MATRIX [RHS]",
		Short: "Solve least squares, for a matrix of any shape",
		Long: `Find the x that minimizes Σ wᵢ(b − Ax)ᵢ² + λ²‖x‖². If many do, because A is wide or
rank deficient, x is the one of least norm. Without RHS, b is the one stored with the
matrix, or else A·1. Each column of RHS is solved for, and all share one set-up.

--epochs and --cases change the measurements, which are the rows, by a list as in a
scenario (see asolve run --help) with the keys grow, set, add, set_rhs, rhs, leave, join and label.`,
		Example: `  asolve lstsq A.mtx b.mtx -o x.mtx
  asolve lstsq A.npz b.npy --weights w.npy --damping 1e-3 --json
  asolve lstsq A.mtx b.mtx --cases outliers.yaml`,
		Args: operands(1, 2, "a matrix file and at most one right-hand side file"),
		RunE: c.run,
	}
	flags := cmd.Flags()
	flags.VarP(outputTo(&c.output, matfile.CheckVectorPath), "output", "o", "write the solution, with a column for each of RHS, each epoch or each case")
	flags.BoolVar(&c.keepUnconverged, "keep-unconverged", false, "let -o write the best vector even if it is not an answer")
	flags.Var((*fileName)(&c.weights), "weights", "read a weight w for each row, such as 1/variance (default 1)")
	flags.Float64Var(&c.objective.Damping, "damping", 0, "the damping `λ`")
	flags.Var((*fileName)(&c.epochs), "epochs", "make these changes one after another, and solve after each")
	flags.Var((*fileName)(&c.cases), "cases", "make each of these changes to the problem as it was given")
	cmd.MarkFlagsMutuallyExclusive("epochs", "cases")
	c.solver.addLinear(cmd)
	flags.Lookup("method").Usage = "auto, direct, or cg, which needs no factors"
	flags.Lookup("tol").Usage = "largest gradient of the objective, relative to the data"
	addGroup(cmd, readingGroup, c.format.add)
	c.charts.add(cmd)
	c.console.add(cmd)
	setGroup(cmd, limitGroup, "keep-unconverged")
	for _, name := range []string{"precond", "omega", "schedule", "blocks", "atol", "plot-timeline"} {
		flags.Lookup(name).Hidden = true // they are refused, or have nothing to act on
	}
	return cmd
}

func (c *lstsqCommand) run(cmd *cobra.Command, args []string) (err error) {
	c.matrix, c.rhs = matrixAndRHS(args)
	settings, err := c.solver.settings()
	if err != nil {
		return err
	}
	c.console.open(cmd)
	defer c.console.close(&err)
	watch(settings, &c.console, &c.charts)
	ctx := cmd.Context()

	_, c.read, err = timedRead(ctx, &c.console, c.matrix, func() (any, error) { return nil, c.load(filesOf(cmd)) })
	if err != nil {
		return err
	}
	c.console.progress.begin("solving")
	settings.ExpectedSolves = len(c.system.B) + len(c.changes)
	if c.system.isComplex() {
		err = c.solveComplex(ctx, settings)
	} else {
		err = c.solveReal(ctx, settings)
	}
	if err != nil {
		return err
	}
	err = c.writeSolution(!c.missed, c.answers...)
	c.console.progress.clear()
	err = errors.Join(err, c.charts.writeColumns(plotTitle(c.matrix), c.solver.Tolerance))
	return verdict(err, !c.missed)
}

// load reads the problem and the list of changes.
func (c *lstsqCommand) load(files *fileOwner) (err error) {
	options := c.format.options(&c.console)
	if path := cmp.Or(c.epochs, c.cases); path != "" {
		named, err := c.format.namedEncoding()
		if err != nil {
			return err
		}
		list, err := scenario.ReadCases(path, named)
		if err != nil {
			return err
		}
		for e, err := range list.All() {
			if err != nil {
				return err
			}
			c.changes = append(c.changes, *e)
		}
		list.Epochs = c.changes
		if err := files.addInputs(list.Files()...); err != nil {
			return err
		}
		c.rhs = cmp.Or(c.rhs, list.RHS.Path)
	}
	s, err := readParts(c.matrix, c.rhs, "", append(slices.Clip(options), matfile.AnyShape()))
	if err != nil {
		return err
	}
	c.system, c.rows = s, s.rows()
	s.X0, s.imag.X0 = nil, nil
	if len(s.B) == 0 {
		s.source, s.B = scenario.Ones, [][]float64{sumsOfRows(s.A)}
		if s.imag.A != nil {
			s.imag.B = [][]float64{sumsOfRows(s.imag.A)}
		}
	}
	if len(c.changes) > 0 && (len(s.B) > 1 || s.isComplex()) {
		return usagef("--epochs and --cases are for a real problem with one right-hand side")
	}
	if c.weights != "" {
		c.objective.Weights, err = c.readColumn(c.weights)
	}
	return err
}

func sumsOfRows(a *sparse.CSR) []float64 {
	rows, _ := a.Dims()
	sums := make([]float64, rows)
	a.DoNonZero(func(i, _ int, v float64) { sums[i] += v })
	return sums
}

// readColumn reads a value for each row of the matrix.
func (c *lstsqCommand) readColumn(path string) ([]float64, error) {
	columns, err := matfile.ReadVectors(path, c.rows, c.format.options(&c.console)...)
	if err != nil {
		return nil, err
	}
	if len(columns) != 1 {
		return nil, fmt.Errorf("%s has %d columns, and must have one", inputName(path), len(columns))
	}
	return columns[0], nil
}

// solveReal solves for each column of b, and then for each epoch or case.
func (c *lstsqCommand) solveReal(ctx context.Context, settings *solver.Settings) error {
	problem, err := dynamic.NewLeastSquares(c.system.A, c.system.B[0], &c.objective, settings)
	if err != nil {
		return err
	}
	defer problem.Close()
	for _, b := range c.system.B {
		fit, failure := problem.Apply(ctx, dynamic.ReplaceRHS(b))
		if fit == nil {
			return failure
		}
		c.report(fit, failure, "start")
	}
	solve := problem.Apply
	if c.cases != "" {
		solve = problem.WhatIf
	}
	for k := range c.changes {
		if c.cases != "" {
			c.rows = c.system.rows()
		}
		epoch := &c.changes[k]
		changes, err := c.changesOf(epoch)
		if err = cmp.Or(ctx.Err(), err); err != nil {
			return epoch.Errorf("%w", err)
		}
		fit, failure := solve(ctx, changes...)
		if fit == nil {
			return epoch.Errorf("%w", failure)
		}
		c.report(fit, failure, epoch.Summary())
	}
	return nil
}

func (c *lstsqCommand) solveComplex(ctx context.Context, settings *solver.Settings) (err error) {
	s := c.system
	a, err := sparse.NewComplex(s.A, nil)
	if s.imag.A != nil {
		a, err = sparse.NewComplex(s.A, s.imag.A)
	}
	if err != nil {
		return err
	}
	c.form = realform.Plain
	for k, re := range s.B {
		var im []float64
		if s.imag.B != nil {
			im = s.imag.B[k]
		}
		fit, failure := solver.LeastSquaresComplex(ctx, a, realform.Complex(c.form.Vector(re, im)), &c.objective, settings)
		if fit == nil {
			return failure
		}
		c.report(&solver.Fit[float64]{
			X: realform.Interleave(fit.X), Report: fit.Report, ResidualNorm: fit.ResidualNorm, Optimality: fit.Optimality, Rank: fit.Rank,
		}, failure, "")
	}
	return nil
}

// changesOf translates an epoch, whose rows count from 1.
func (c *lstsqCommand) changesOf(e *scenario.Epoch) (changes []dynamic.Change, err error) {
	listed, imaginary := e.RHS.Values()
	if e.Matrix.Path != "" || e.X0 != (scenario.File{}) || e.Edits != nil || e.Blocks > 0 || e.Workers > 0 || e.Rebalance || e.After != nil {
		return nil, errors.New("least squares takes only grow, set, add, set_rhs, rhs, leave, join and label")
	}
	if imaginary != nil || slices.ContainsFunc(slices.Concat(e.Set, e.Add, e.SetRHS), func(entry scenario.Entry) bool { return imag(entry.Value) != 0 }) {
		return nil, errors.New("a value is complex, but the problem is real")
	}
	if e.Grow > 0 {
		changes, c.rows = append(changes, dynamic.Grow(e.Grow)), c.rows+e.Grow
	}
	if listed != nil {
		changes = append(changes, dynamic.ReplaceRHS(listed))
	} else if e.RHS.Path != "" {
		b, err := c.readColumn(e.RHS.Path)
		if err != nil {
			return nil, err
		}
		changes = append(changes, dynamic.ReplaceRHS(b))
	}
	for _, entry := range e.Set {
		changes = append(changes, dynamic.SetEntry(entry.Row-1, entry.Col-1, real(entry.Value)))
	}
	for _, entry := range e.Add {
		changes = append(changes, dynamic.AddEntry(entry.Row-1, entry.Col-1, real(entry.Value)))
	}
	for _, entry := range e.SetRHS {
		changes = append(changes, dynamic.SetRHS(entry.Row-1, real(entry.Value)))
	}
	rowsIn := func(r scenario.Range) (rows []int) {
		// A row beyond the last is enough for the range to be refused.
		for row := r.First; row <= min(r.Last, max(r.First, c.rows+1)); row++ {
			rows = append(rows, row-1)
		}
		return rows
	}
	for _, r := range e.Leave {
		changes = append(changes, dynamic.Leave(rowsIn(r)...))
	}
	for _, r := range e.Join {
		changes = append(changes, dynamic.Join(rowsIn(r)...))
	}
	return changes, nil
}

// report prints the next column, epoch or case, and keeps what the outputs need.
func (c *lstsqCommand) report(fit *solver.Fit[float64], failure error, change string) {
	k, s := c.reported, c.system
	rows, cols := s.A.Dims()
	o := outcome{Report: fit.Report, rows: c.rows, entries: s.A.NNZ(), read: c.read, failure: failure}
	line := lstsqRecord{record: o.record(), Columns: cols, ResidualNorm: number(fit.ResidualNorm), Optimality: number(fit.Optimality), RHS: s.source}
	name, rank := "", ""
	if fit.Rank >= 0 {
		line.Rank, rank = &fit.Rank, fmt.Sprintf(", rank %d", fit.Rank)
	}
	if k == 0 || c.output != "" {
		c.answers = append(c.answers, fit.X)
	}
	switch {
	case len(s.B) > 1:
		name, line.Column = fmt.Sprintf("column %d", k+1), k+1
	case c.epochs != "":
		name, line.Epoch, line.Change = fmt.Sprintf("epoch %d (%s)", k, change), &k, change
	case c.cases != "":
		name, line.Case, line.Change = fmt.Sprintf("case %d (%s)", k, change), &k, change
		line.MaxChange = new(number(floats.Distance(fit.X, c.answers[0], math.Inf(1))))
	}
	c.reported, c.read, c.missed = k+1, 0, c.missed || failure != nil
	c.charts.note(name, fit.Report)

	if name != "" {
		name += ": "
	}
	c.console.notice(name, fit.Report)
	c.console.emit(line)
	c.console.printf("%s%s: residual norm %.6g%s, optimality %s\n", name, fit.Status, fit.ResidualNorm, rank, residualText(fit.Optimality))
	if k == 0 {
		c.console.field("matrix", "%s, %d×%d, %s", inputName(c.matrix), rows, cols, plural(o.entries, "entry"))
		if s.source == scenario.Ones {
			c.console.field("rhs", "b = A·1, since none was given")
		}
		c.console.describeTables()
		c.console.details(o)
	} else if line.MaxChange != nil {
		c.console.field("change", "at most %.6g in any entry of x", float64(*line.MaxChange))
	}
	if failure != nil {
		c.console.warnf("%s%v", name, failure)
	} else if c.output == "" {
		c.console.field("x", "%s", previewUnknowns(fit.X, c.form))
	}
}
