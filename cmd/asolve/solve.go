package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/internal/linear/realform"
	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/plots"
	"github.com/asolve/asolve/solver"
)

type solveCommand struct {
	linearFlags
	recorder    recorder
	network     networkFlags
	errorBound  bool
	stream      bool
	matrix, rhs string

	system    *system
	diagnosis *solver.Diagnosis // nil until an error bound needs it
}

func newSolveCommand() *cobra.Command {
	c := new(solveCommand)
	cmd := &cobra.Command{
		Use:   "solve MATRIX [RHS]",
		Short: "Solve Ax = b (the default command)",
		Long: `Solve Ax = b. Files are recognised by their content, and - is standard input.
Without RHS, b is the one stored with the matrix, or else A·1. Each column of RHS
is solved to its own tolerance, and all share one set-up.`,
		Example: `  asolve A.mtx b.mtx -o x.mtx
  asolve A.npz b.npy --tol 1e-12 --json
  asolve A.mtx --method gauss-seidel --plot convergence.png
  asolve A.mtx --schedule sync -o x.npy     # the same bytes on every run`,
		Args: operands(1, 2, "a matrix file and at most one right-hand side file"),
		RunE: c.run,
	}
	c.add(cmd)
	addGroup(cmd, faultGroup, c.recorder.add)
	c.network.addWithFlows(cmd)
	cmd.Flags().BoolVar(&c.errorBound, "error-bound", false, "also certify a bound on the error of x, where the matrix allows one")
	cmd.Flags().BoolVar(&c.stream, "stream", false, "on a cluster, keep the matrix in a temporary file and leave all rows to the workers (default from 4 million entries)")
	setGroup(cmd, limitGroup, "error-bound")
	setGroup(cmd, clusterGroup, "stream")
	return cmd
}

func (c *solveCommand) run(cmd *cobra.Command, args []string) (err error) {
	c.matrix, c.rhs = matrixAndRHS(args)
	settings, err := c.solver.settings()
	if err != nil {
		return err
	}
	if err := cmp.Or(c.modes.check(), c.network.check(c.rhs), c.recorder.check(cmd, settings)); err != nil {
		return err
	}
	streamFrom, err := c.streamFrom(cmd)
	if err != nil {
		return err
	}
	c.console.open(cmd)
	defer c.console.close(&err)
	watch(settings, &c.console, &c.charts)
	if err := c.checkpoints.open(cmd, "solve", &c.console); err != nil {
		return err
	}
	defer c.checkpoints.close(cmd.Context(), &err)
	ctx, err := c.cluster.open(cmd, settings, &c.console)
	if err != nil {
		return err
	}
	defer c.cluster.close()

	var read time.Duration
	c.system, read, err = timedRead(ctx, &c.console, c.matrix, func() (*system, error) { return c.read(ctx, settings, streamFrom) })
	if errors.Is(err, context.Canceled) {
		c.console.emit(solveRecord{record: c.canceledReading(read)})
	}
	if err != nil && hasExtension(c.matrix, ".yaml", ".yml", ".json") {
		return fmt.Errorf("%w; if this is a scenario, use asolve run", err)
	} else if err != nil {
		return err
	}
	defer c.system.close()
	if err := filesOf(cmd).checkRenewals(c.console.notes.unused()); err != nil {
		return err
	}
	if err := c.resume(); err != nil {
		return err
	}
	c.form, read = c.system.matrix.Form, read-c.system.conversion
	c.console.warnOfTrivialAnswers(c.system, c.solver.Tolerance)
	return c.solveColumns(ctx, settings, read)
}

// read returns the system, whose matrix is streamed if it stores at least so many entries.
func (c *solveCommand) read(ctx context.Context, settings *solver.Settings, streamFrom int) (*system, error) {
	if c.network.wanted {
		return c.readNetwork(c.network.files(c.matrix, c.rhs), settings)
	}
	s, err := readStreamed(ctx, c.matrix, c.rhs, c.x0, c.format.options(&c.console), streamFrom)
	switch {
	case err != nil:
		return nil, err
	case s.streamed != nil:
		return s, s.completeStreamed(ctx, c.matrix)
	case c.stream:
		c.console.warn("the matrix is held in memory: only a real one in a Matrix Market or .npz file can be streamed")
	}
	if err := s.complete(c.matrix, s.isComplex(), settings); err != nil {
		return nil, err
	}
	return s, c.modes.read(s, settings, c.format.options(&c.console))
}

// solveColumns solves and reports each right-hand side, and writes the outputs.
func (c *solveCommand) solveColumns(ctx context.Context, settings *solver.Settings, read time.Duration) error {
	count := len(c.system.B)
	settings.ExpectedSolves = count
	columns := &columnSolver{
		system: c.system, settings: settings, unstarted: c.solver.unstarted(), checkpoints: &c.checkpoints, recorder: &c.recorder,
		apart: c.cluster.job != nil, keepRHS: c.errorBound || c.form != realform.Real,
	}
	defer columns.close()
	var answers [][]float64
	var totals columnTotals
	for canceled := false; len(answers) < count && !canceled; {
		c.console.progress.begin("solving")
		solutions, err := columns.solve(ctx, len(answers))
		if err != nil {
			return c.form.Renumber(err)
		}
		for k := range solutions {
			s, column := &solutions[k], len(answers)
			o := c.system.outcome(column, s)
			o.read, o.cluster, read = o.read+read, c.cluster.record(), 0
			if err := c.report(ctx, column, o, s.X); err != nil {
				return err
			}
			totals.add(o)
			answers = append(answers, s.X)
			canceled = canceled || s.failure != nil && ctx.Err() != nil // after a success, the next column reports it
		}
	}
	if count > 1 {
		totals.print(&c.console, count)
	}
	for k := len(answers); k < count; k++ {
		answers = append(answers, columns.guess(k))
	}
	var err error
	if net := c.system.network; net != nil {
		err = c.writeNetwork(totals.converged == count, net, answers[0], c.network.flows)
	} else {
		err = c.writeSolution(totals.converged == count, answers...)
	}
	c.console.progress.clear()
	err = errors.Join(err, c.charts.writeColumns(plotTitle(c.matrix), c.solver.Tolerance), c.drawSparsity(), c.recorder.save(&c.console))
	return verdict(err, totals.converged == count)
}

// drawSparsity asks a system that is stopped from the start for its blocks, since
// the result of a solve does not list them. The same settings give the same blocks.
func (c *solveCommand) drawSparsity() error {
	if c.sparsity == "" {
		return nil
	}
	op, err := operators.Linear(c.system.A, c.system.B[0])
	if err != nil {
		return err
	}
	stopped, stop := context.WithCancel(context.Background())
	stop()
	sys, err := dynamic.Start(stopped, op, nil, &c.solver.Settings)
	if err != nil {
		return err
	}
	defer sys.Close()
	return plots.Sparsity(c.sparsity, plotTitle(c.matrix), c.system.A, sys.Partition())
}

// bound returns the certified bound on the error of x, which is not finite if there is none.
func (c *solveCommand) bound(ctx context.Context, x, b []float64) (bound float64, err error) {
	if slices.ContainsFunc(x, func(v float64) bool { return !isFinite(v) }) {
		return nan, nil
	}
	c.console.progress.begin("bounding the error")
	if c.diagnosis == nil {
		if c.diagnosis, err = solver.Check(ctx, c.system.A, c.solver.Tolerance); err != nil {
			return nan, err
		}
	}
	bound, err = c.diagnosis.ErrorBound(x, b)
	if c.form != realform.Real {
		bound *= 1.415 // above √2, since the bound holds for each of the two parts
	}
	return bound, err
}

// canceledReading prints the report of a Ctrl-C that came before any solve, and returns its JSON.
func (f *linearFlags) canceledReading(read time.Duration) record {
	o := outcome{Report: f.solver.unstarted(), read: read, failure: errors.New("canceled while reading"), cluster: f.cluster.record()}
	f.console.printf("%v\n", o.failure)
	return o.record()
}

// warnOfTrivialAnswers points out what would make "converged" mean nothing.
func (c *console) warnOfTrivialAnswers(s *system, tolerance float64) {
	c.warn() // those of the readers, before a solve that may be long
	if tolerance >= 1 {
		c.warn(fmt.Sprintf("--tol %g is met by x = 0; a usual tolerance is 1e-8", tolerance))
	}
	if s.onesBelow(roundingNoise) {
		c.warn("every row sums to zero, to within rounding, so the default b = A·1 is zero or noise; give a right-hand side")
	}
}
