package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/asolve/asolve/plots"
	"github.com/asolve/asolve/solver"
)

type compareCommand struct {
	common  linearFlags // of which only the problem's are registered
	console console
	charts  charts

	varied      variations
	repeats     int
	matrix, rhs string
	trials      []*trial
}

// A trial is one combination of the varied flags, with its runs so far.
type trial struct {
	linearFlags
	values   []string // one for each variation, as typed
	parsed   *cobra.Command
	settings *solver.Settings
	system   *system
	read     time.Duration

	runs    []outcome
	refusal error // why the method cannot start on this matrix
}

func newCompareCommand() *cobra.Command {
	c := &compareCommand{repeats: 3}
	cmd := &cobra.Command{
		Use:   "compare MATRIX [RHS] --vary FLAG=A,B...",
		Short: "Time one solve under several methods, schedules or faults",
		Long: `Solve Ax = b under each combination of the varied flags; the other flags hold for all.
The combinations take turns, and each is reported by its median run. The value "default"
leaves a flag out. If a varied flag is a number, --plot also draws the time to converge
against it. A run that does not converge is a result, and the exit status is still 0.`,
		Example: `  asolve compare A.mtx --vary schedule=async,sync --vary slow-worker=1,2,4,8 --plot slow.png
  asolve compare A.mtx b.mtx --vary method=sor,cg,direct --repeats 5 --json`,
		Args: operands(1, 2, "a matrix file and at most one right-hand side file"),
		RunE: c.run,
	}
	flags := cmd.Flags()
	flags.Var(&c.varied, "vary", "a flag and its values; give it again to vary another")
	flags.Var((*positiveInt)(&c.repeats), "repeats", "how often to run each combination")
	c.common.addProblem(cmd)
	c.charts.add(cmd)
	c.console.add(cmd)
	return cmd
}

func (c *compareCommand) run(cmd *cobra.Command, args []string) (err error) {
	c.matrix, c.rhs = matrixAndRHS(args)
	if c.trials, err = c.varied.trials(cmd); err != nil {
		return err
	}
	ctx := cmd.Context()
	c.console.open(cmd)
	defer c.console.close(&err)
	c.console.progress.begin("reading " + inputName(c.matrix))
	if _, err := interruptible(ctx, func() (any, error) { return nil, c.read() }); err != nil {
		return err
	}
	c.console.warnOfTrivialAnswers(c.trials[0].system, c.trials[0].solver.Tolerance)

	// The repeats are taken in turn, so that a change in the machine's load falls on all alike.
	for repeat := 1; repeat <= c.repeats; repeat++ {
		for _, t := range c.trials {
			if t.refusal == nil && ctx.Err() == nil {
				c.console.progress.begin(fmt.Sprintf("%s, run %d of %d", c.varied.label(t.values), repeat, c.repeats))
				watch(t.settings, &c.console, &c.charts)
				t.solve(ctx)
			}
		}
	}
	if !slices.ContainsFunc(c.trials, func(t *trial) bool { return len(t.runs) > 0 }) {
		return c.trials[0].refusal // nil after Ctrl-C
	}
	c.report()
	return c.draw()
}

// read gives each trial its system. The files are read once for all trials that read them alike.
func (c *compareCommand) read() error {
	type reading struct{ flags, x0 string }
	known := map[reading]*trial{}
	for _, t := range c.trials {
		options, key := t.format.options(&c.console), reading{readingFlags(t.parsed), t.x0}
		if first := known[key]; first != nil {
			t.system, t.read = first.system.clone(), first.read
			continue
		}
		began := time.Now()
		s, err := readParts(c.matrix, c.rhs, t.x0, options)
		if err != nil {
			return err
		}
		if len(s.B) > 1 {
			return fmt.Errorf("%s has %d right-hand sides, but a comparison has one", inputName(cmp.Or(c.rhs, c.matrix)), len(s.B))
		}
		t.system, t.read, known[key] = s, time.Since(began), t
	}
	for _, t := range c.trials {
		if err := t.system.complete(c.matrix, t.system.isComplex(), t.settings); err != nil {
			return err
		}
		if err := t.modes.read(t.system, t.settings, t.format.options(&c.console)); err != nil {
			return err
		}
	}
	return nil
}

// solve adds a run, unless Ctrl-C cuts it short.
func (t *trial) solve(ctx context.Context) {
	runtime.GC() // so that no run pays for the garbage of the one before
	s := t.system
	solutions, err := only(solver.SolveFrom(ctx, s.A, s.B[0], s.start(0), t.settings))
	switch {
	case ctx.Err() != nil:
	case err != nil:
		t.refusal = s.matrix.Form.Renumber(err)
	default:
		o := s.outcome(0, &solutions[0])
		o.read = t.read
		t.runs = append(t.runs, o)
	}
}

// repeats returns the runs in the form that package plots ranks and draws.
func (t *trial) repeats() (p plots.Trial) {
	for _, o := range t.runs {
		p.Repeats = append(p.Repeats, o.Report)
	}
	return p
}

// draw writes the plots and the history.
func (c *compareCommand) draw() error {
	c.console.progress.clear()
	axis, name := c.varied.axis(c.trials)
	var drawn []plots.Trial
	tolerance := c.trials[0].solver.Tolerance
	for _, t := range c.trials {
		p := t.repeats()
		c.charts.note(c.varied.label(t.values), p.Median())
		if t.solver.Tolerance != tolerance {
			tolerance = 0 // so that none is marked
		}
		if len(t.runs) == 0 {
			continue
		}
		p.Series = c.varied.label(t.values, axis)
		if axis >= 0 {
			p.Value, _, _ = t.number(c.varied[axis].flag)
		}
		drawn = append(drawn, p)
	}
	compare := func(path, title string, tolerance float64, _ ...plots.Run) error {
		return plots.Compare(path, title, tolerance, name, drawn...)
	}
	return errors.Join(c.charts.writeHistory("combination", 1), c.charts.draw(compare, plotTitle(c.matrix), tolerance))
}
