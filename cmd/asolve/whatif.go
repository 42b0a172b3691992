package main

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/spf13/cobra"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/matfile"
	"github.com/asolve/asolve/plots"
	"github.com/asolve/asolve/solver"
)

type whatIfCommand struct {
	solver  solverFlags
	format  formatFlags
	modes   modeFlags
	network networkFlags
	factors distributionFlags
	console console

	eachLink            bool
	watch, watchLinks   []string
	watchMatrix, limits string
	top                 int
	output, plot        string
	caseTimeout         time.Duration

	// matrix and rhs are the links and the injections of a network.
	matrix, rhs, casesPath string
}

func newWhatIfCommand() *cobra.Command {
	c := new(whatIfCommand)
	cmd := &cobra.Command{
		Use:   "whatif {--network LINKS INJECTIONS | MATRIX [RHS]} {--each-link | CASES}",
		Short: "Solve many variants of one system, such as every outage of a grid",
		Long: `Apply each case to the same base, and report which links it overloads and how far it
moves x. Every case gets a verified answer or a cause, such as the nodes that it cuts off.

LINKS is a table with the columns source, target, weight and perhaps limit and name.
INJECTIONS has a node and a value in each row. CASES is YAML or JSON:

  - label: both circuits are out    # for a network: links by name, number or nodes
    link_out: [7, north-mill]
  - set_injection: [[mill, 0]]

  - label: line 40-41 is out        # for a matrix, as in asolve run --help
    set: [[40, 41, 0], [41, 40, 0]]
    add: [[40, 40, -1], [41, 41, -1]]

The exit status is 0 if every case has an answer, or is cut off or singular.`,
		Example: `  asolve whatif --network lines.csv loads.csv --ground slack --each-link --top 10 --plot worst.png
  asolve whatif A.mtx b.mtx cases.yaml --watch-matrix C.mtx --limits limits.txt -o cases.csv`,
		Args: operands(1, 3, "a network or a matrix, and a file of cases or --each-link"),
		RunE: c.run,
	}
	flags := cmd.Flags()
	c.network.add(cmd)
	flags.BoolVar(&c.eachLink, "each-link", false, "take out each link in turn: a row of LINKS, or a symmetric pair of entries")
	flags.Var((*positiveInt)(&c.top), "top", "print only the worst cases, ranked (default all, in order)")
	flags.VarP(outputTo(&c.output, matfile.CheckTablePath), "output", "o", "write the table of all cases: .csv, .tsv or .txt, or - for standard output")
	flags.Var(outputTo(&c.plot, plots.CheckPath), "plot", "draw the worst cases: .png, .svg or .pdf")
	flags.StringArrayVar(&c.watch, "watch", nil, "also report x at these `NODES`, or in rows such as 7,100-103")
	flags.StringArrayVar(&c.watchLinks, "watch-link", nil, "also report the flows on these `LINKS` of a network")
	flags.Var((*fileName)(&c.watchMatrix), "watch-matrix", "for a matrix: hold the outputs Cx against limits, with C from this file")
	flags.Var((*fileName)(&c.limits), "limits", "a vector with the limit of each row of --watch-matrix, or 0 for none (default all 1)")
	c.factors.add(cmd)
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
	endsInCases := len(args) == 3 || len(args) == 2 && hasExtension(args[1], ".yaml", ".yml", ".json", ".jsonl")
	endsInData := len(args) == 1 || len(args) == 2 && c.network.wanted || hasExtension(args[len(args)-1], ".mtx", ".npy", ".npz", ".mat", ".csv", ".tsv")
	switch {
	case c.eachLink && endsInCases:
		return usagef("give a file of cases or --each-link, and not both")
	case c.eachLink, !endsInCases && c.factors.wanted():
	case endsInData && !endsInCases:
		return usagef("expected a file of cases, in YAML or JSON, as the last argument, or else --each-link")
	default:
		c.casesPath, args = args[len(args)-1], args[:len(args)-1]
	}
	c.matrix, c.rhs = matrixAndRHS(args)
	return c.network.check(c.rhs)
}

// checkFlags refuses those for the other kind of system.
func (c *whatIfCommand) checkFlags() error {
	switch {
	case c.network.wanted && c.watchMatrix != "":
		return usagef("--watch-matrix is for a matrix; a network's outputs are its flows")
	case c.limits != "" && c.watchMatrix == "":
		return usagef("--limits needs --watch-matrix; a network's limits are a column of its links")
	case !c.network.wanted && (c.watchLinks != nil || c.factors.wanted()):
		return usagef("--watch-link, --ptdf and --lodf need --network")
	}
	return cmp.Or(c.factors.check(), c.modes.check())
}

func (c *whatIfCommand) run(cmd *cobra.Command, args []string) (err error) {
	settings, err := c.solver.settings()
	if err = cmp.Or(err, c.checkFlags(), c.nameOperands(args)); err != nil {
		return err
	}
	c.console.open(cmd)
	defer c.console.close(&err)
	defer c.console.gatherResults()()

	report, read, err := timedRead(cmd.Context(), &c.console, c.matrix, func() (*studyReport, error) { return c.load(filesOf(cmd), settings) })
	if err != nil {
		return err
	}
	defer report.table.close()
	report.read = read
	c.console.warn(report.cases.warnings...)
	c.console.warnOfTrivialAnswers(report.system, c.solver.Tolerance)
	return c.study(cmd.Context(), report, settings)
}

// study solves and reports the cases, and writes the outputs even if it is cut short.
func (c *whatIfCommand) study(ctx context.Context, report *studyReport, settings *solver.Settings) error {
	if settings.Timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, settings.Timeout)
		defer cancel()
	}
	settings.Timeout, settings.ExpectedSolves = c.caseTimeout, report.cases.count+1
	c.console.progress.begin("solving the base system")
	began := time.Now()
	var failure error
	if c.network.wanted {
		failure = report.solveNetwork(ctx, settings)
	} else {
		failure = report.solveMatrix(ctx, settings)
	}
	switch {
	case report.base == nil:
		return failure
	case report.base.status != solver.Converged:
		c.console.warnf("%v", failure)
		return errNotConverged
	}
	report.summarise(time.Since(began))
	unreached := solver.Canceled
	switch left := report.cases.count - report.reached; {
	case left == 0 && ctx.Err() != nil, errors.Is(failure, context.Canceled):
		failure = nil // the exit status tells
	case errors.Is(failure, context.DeadlineExceeded):
		c.console.warnf("the time ran out, with %s left", plural(left, "case"))
		failure, unreached = nil, solver.Timeout
	}
	failure = errors.Join(failure, report.writeTable(unreached), report.drawWorst())
	if c.factors.wanted() && failure == nil {
		failure = c.factors.write(ctx, report.system.network, settings, &c.console)
	}
	settled := report.counts[solver.Converged] + report.counts[dynamic.CutOff] + report.counts[dynamic.Singular]
	return verdict(failure, settled >= report.cases.count)
}
