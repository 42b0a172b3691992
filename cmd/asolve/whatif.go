package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"time"

	"github.com/spf13/cobra"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/internal/files/scenario"
	"github.com/asolve/asolve/matfile"
	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/plots"
	"github.com/asolve/asolve/solver"
)

type whatIfCommand struct {
	solver  solverFlags
	format  formatFlags
	modes   modeFlags
	console console

	eachLink     bool
	watch        rowList
	top          int
	output, plot string
	caseTimeout  time.Duration

	matrix, rhs, casesPath string
}

func newWhatIfCommand() *cobra.Command {
	c := new(whatIfCommand)
	cmd := &cobra.Command{
		Use:   "whatif MATRIX [RHS] CASES",
		Short: "Solve many variants of one system, such as every outage of a grid",
		Long: `Apply each case to the same base system, and report how far it moves x. Every case
gets a verified answer or a cause, such as the rows that it cuts off. CASES is YAML or
JSON in the form of a scenario's epochs (see asolve run --help), and rows count from 1:

  - label: line 40-41 is out
    set: [[40, 41, 0], [41, 40, 0]]
    add: [[40, 40, -1], [41, 41, -1]]
  - set_rhs: [[105, 0]]
  - leave: [66]

--each-link takes the place of CASES. The exit status is 0 if every case has an answer,
or is cut off or singular.`,
		Example: `  asolve whatif A.mtx b.mtx --each-link --top 10 -o outages.csv --plot worst.png
  asolve whatif A.mtx b.mtx cases.yaml --watch 40,105 --json`,
		Args: operands(1, 3, "a matrix, perhaps a right-hand side, and a file of cases or --each-link"),
		RunE: c.run,
	}
	flags := cmd.Flags()
	flags.BoolVar(&c.eachLink, "each-link", false, "remove each symmetric link in turn, and take its weight off both diagonals")
	flags.Var(&c.watch, "watch", "also report x in these rows, such as 7,100-103")
	flags.Var((*positiveInt)(&c.top), "top", "print only the cases with the largest changes, ranked (default all, in order)")
	flags.VarP(outputTo(&c.output, matfile.CheckTablePath), "output", "o", "write the table of all cases: .csv, .tsv or .txt, or - for standard output")
	flags.Var(outputTo(&c.plot, plots.CheckPath), "plot", "draw the worst cases: .png, .svg or .pdf")
	c.solver.addLinear(cmd)
	flags.Lookup("timeout").Usage = "end the whole study after this long, such as 500ms or 2m"
	flags.Var((*positiveDuration)(&c.caseTimeout), "case-timeout", "give up a case that needs a solve of its own after this long")
	setGroup(cmd, limitGroup, "case-timeout")
	addGroup(cmd, methodGroup, c.modes.add)
	addGroup(cmd, readingGroup, c.format.add)
	c.console.add(cmd)
	return cmd
}

// nameOperands gives the arguments their roles.
func (c *whatIfCommand) nameOperands(args []string) error {
	switch {
	case c.eachLink && (len(args) == 3 || len(args) == 2 && hasExtension(args[1], ".yaml", ".yml", ".json", ".jsonl")):
		return usagef("give a file of cases or --each-link, and not both")
	case !c.eachLink && (len(args) == 1 || hasExtension(args[len(args)-1], ".mtx", ".npy", ".npz", ".mat", ".csv", ".tsv")):
		return usagef("expected a file of cases, in YAML or JSON, as the last argument, or else --each-link")
	case !c.eachLink:
		c.casesPath, args = args[len(args)-1], args[:len(args)-1]
	}
	if c.matrix = args[0]; len(args) > 1 {
		c.rhs = args[1]
	}
	return nil
}

func (c *whatIfCommand) run(cmd *cobra.Command, args []string) (err error) {
	settings, err := c.solver.settings()
	if err = cmp.Or(err, c.modes.check(), c.nameOperands(args)); err != nil {
		return err
	}
	c.console.open(cmd)
	defer c.console.close(&err)

	c.console.progress.begin("reading " + inputName(c.matrix))
	began := time.Now()
	report, err := interruptible(cmd.Context(), func() (*studyReport, error) { return c.load(filesOf(cmd), settings) })
	if err != nil {
		return err
	}
	report.read = time.Since(began)
	c.console.warn(report.cases.warnings...)
	c.console.warnOfTrivialAnswers(report.system, c.solver.Tolerance)
	// A case leaves a few pages of garbage. Beside a small heap, collecting them as often as
	// usual takes an eighth of a study's time.
	const smallEntries, lazyCollection = 1 << 18, 400
	if report.system.A.NNZ() < smallEntries && os.Getenv("GOGC") == "" {
		defer debug.SetGCPercent(debug.SetGCPercent(lazyCollection))
	}
	return c.study(cmd.Context(), report, settings)
}

// load reads the system and the cases, and checks all that can be checked before the study.
func (c *whatIfCommand) load(files *fileOwner, settings *solver.Settings) (report *studyReport, err error) {
	options := c.format.options(&c.console)
	file, loader := new(scenario.Scenario), scenario.NewLoader(options...)
	if !c.eachLink {
		if file, err = scenario.ReadCases(c.casesPath); err != nil {
			return nil, err
		}
		if len(file.Epochs) == 0 {
			return nil, fmt.Errorf("%s lists no cases", inputName(c.casesPath))
		}
		c.rhs = cmp.Or(c.rhs, file.RHS.Path)
		if err := cmp.Or((&scenario.Scenario{Epochs: file.Epochs}).CheckFiles(), files.addInputs(file.Files()...)); err != nil {
			return nil, err
		}
	}
	s, err := readParts(c.matrix, c.rhs, "", options)
	if err != nil {
		return nil, err
	}
	if len(s.B) > 1 {
		return nil, fmt.Errorf("%s has %d right-hand sides, but a study has one", inputName(cmp.Or(c.rhs, c.matrix)), len(s.B))
	}
	s.X0, s.imag.X0 = nil, nil // a study takes no starting guess
	watched, err := c.watch.rows(s.rows())
	if err != nil {
		return nil, usagef("--watch: %w", err)
	}
	for k := range file.Epochs {
		if err := loader.Check(file.Epochs[k:k+1], s.rows()); err != nil {
			return nil, err
		}
	}
	if err := s.complete(c.matrix, s.isComplex() || loader.SawComplex(), settings); err != nil {
		return nil, err
	}
	if err := c.modes.read(s, settings, options); err != nil {
		return nil, err
	}
	report = &studyReport{whatIfCommand: c, system: s, watched: watched}
	if c.eachLink {
		report.cases, err = linkCases(s, c.matrix)
	} else {
		report.cases = fileCases(s, file, loader, c.matrix, c.rhs)
	}
	return report, err
}

// study solves and reports the cases, and writes the outputs even if it is cut short.
func (c *whatIfCommand) study(ctx context.Context, report *studyReport, settings *solver.Settings) error {
	op, err := operators.Linear(report.system.A, report.system.B[0])
	if err != nil {
		return err
	}
	if settings.Timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, settings.Timeout)
		defer cancel()
	}
	settings.Timeout, settings.ExpectedSolves = c.caseTimeout, report.cases.count+1

	var unreadable error
	cases := func(yield func([]dynamic.Change) bool) {
		for k := range report.cases.count {
			var changes []dynamic.Change
			if changes, unreadable = report.cases.changes(ctx, k+1); unreadable != nil || !yield(changes) {
				return
			}
		}
	}
	c.console.progress.begin("solving the base system")
	began := time.Now()
	failure := dynamic.WhatIf(ctx, op, cases, settings, report.add)
	failure = report.system.matrix.Form.Renumber(cmp.Or(failure, unreadable))
	switch {
	case len(report.rows) == 0:
		return failure
	case report.rows[0].status != solver.Converged:
		c.console.warnf("%v", failure)
		return errNotConverged
	}
	report.summarise(time.Since(began))
	unreached := solver.Canceled
	switch left := report.cases.count + 1 - len(report.rows); {
	case left == 0 && ctx.Err() != nil, errors.Is(failure, context.Canceled):
		failure = nil // the exit status tells
	case errors.Is(failure, context.DeadlineExceeded):
		c.console.warnf("the time ran out, with %s left", plural(left, "case"))
		failure, unreached = nil, solver.Timeout
	}
	if err := errors.Join(failure, report.writeTable(unreached), report.drawWorst()); err != nil {
		return err
	}
	if !report.settled() {
		return errNotConverged
	}
	return nil
}
