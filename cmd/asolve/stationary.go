package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/base/indexed"
	"github.com/asolve/asolve/internal/maps/markov"
	"github.com/asolve/asolve/matfile"
	"github.com/asolve/asolve/solver"
	"github.com/asolve/asolve/sparse"
)

// stationaryCommand registers only those of the linear flags that apply to a chain.
type stationaryCommand struct {
	linearFlags
	byColumns bool
	method    string
}

func newStationaryCommand() *cobra.Command {
	c := new(stationaryCommand)
	cmd := &cobra.Command{
		Use:   "stationary MATRIX",
		Short: "Find the stationary distribution of a Markov chain",
		Long: `Find the share of its time that a Markov chain spends in each state. Entry (i, j) of
MATRIX is the probability of a step from i to j, and the rows sum to 1; or it is the
rate, and they sum to 0. The chain may be periodic, and its parts may be barely linked.
One with several closed classes has no single answer, and the message names them.`,
		Example: `  asolve stationary P.mtx -o pi.csv
  asolve stationary Q.npz --by-columns --tol 1e-12 --json`,
		Args: operands(1, 1, "one matrix file"),
		RunE: c.run,
	}
	flags := cmd.Flags()
	flags.VarP(outputTo(&c.output, matfile.CheckVectorPath), "output", "o", "write the distribution: .mtx, .csv, .tsv, .txt or .npy, or - for standard output")
	flags.BoolVar(&c.byColumns, "by-columns", false, "entry (i, j) is about a step from j to i, so the columns sum to 1 or to 0")
	flags.BoolVar(&c.keepUnconverged, "keep-unconverged", false, "let -o write the best vector even if it is not an answer")
	flags.StringVar(&c.method, "method", string(solver.Auto), "auto, direct (elimination) or multigrid (aggregation)")
	flags.Var((*byteSize)(&c.solver.MemoryLimit), "memory-limit", "most memory for elimination, such as 500MB (default 2GiB)")
	c.solver.add(cmd, "largest sum of the errors of all probabilities, as estimated")
	addGroup(cmd, readingGroup, c.format.add)
	c.charts.add(cmd)
	c.console.add(cmd)
	setGroup(cmd, limitGroup, "keep-unconverged", "memory-limit")
	flags.Lookup("blocks").Hidden, flags.Lookup("plot-timeline").Hidden = true, true // nothing is swept in blocks
	return cmd
}

func (c *stationaryCommand) run(cmd *cobra.Command, args []string) (err error) {
	settings, err := c.solver.settings()
	if err != nil {
		return err
	}
	settings.Method = solver.Method(c.method)
	if c.method != "auto" && c.method != "direct" && c.method != "multigrid" {
		return usagef("stationary has no method %q; it is auto, direct or multigrid", c.method)
	}
	c.console.open(cmd)
	defer c.console.close(&err)
	watch(settings, &c.console, &c.charts)

	a, read, err := timedRead(cmd.Context(), &c.console, args[0], func() (*sparse.CSR, error) { return matfile.ReadMatrix(args[0], c.format.options(&c.console)...) })
	if errors.Is(err, context.Canceled) {
		c.console.emit(c.canceledReading(read))
	}
	if err != nil {
		return err
	}
	c.console.warn() // those of the reader, before a solve that may be long
	c.console.progress.begin("solving")
	var chain mat.Matrix = a
	if c.byColumns {
		chain = a.T()
	}
	res, failure := solver.Stationary(cmd.Context(), chain, settings)
	if res == nil {
		return fmt.Errorf("%s: %s", inputName(args[0]), c.refusal(failure))
	}
	return c.report(args[0], res.X, outcome{Report: res.Report, rows: len(res.X), entries: a.NNZ(), read: read, failure: failure})
}

// refusal says in the command's terms why the matrix has no distribution.
func (c *stationaryCommand) refusal(err error) string {
	if closed, ok := errors.AsType[*solver.ClosedClassesError](err); ok {
		return closed.Describe(func(state int) string { return strconv.Itoa(state + 1) })
	}
	text := indexed.FromOne(err)
	if c.byColumns {
		text = "once transposed, " + text
	}
	switch transposed := errors.Is(err, markov.ErrTransposed); {
	case transposed && c.byColumns:
		text += " (leave out --by-columns)"
	case transposed:
		text += " (use --by-columns)"
	}
	return text
}

func (c *stationaryCommand) report(path string, x []float64, o outcome) error {
	c.console.emit(o.record())
	c.console.headline(o, c.solver.Tolerance)
	c.console.field("chain", "%s, %s, %s", inputName(path), plural(o.rows, "state"), plural(o.entries, "entry"))
	c.console.describeTables()
	c.console.details(o)
	if o.failure != nil {
		c.console.warnf("%v", o.failure)
	} else if c.output == "" {
		c.console.field("x", "%s", previewUnknowns(x, c.form))
	}
	c.charts.note("", o.Report)
	err := c.writeSolution(o.failure == nil, x)
	c.console.progress.clear()
	err = errors.Join(err, c.charts.writeColumns(plotTitle(path), c.solver.Tolerance))
	return verdict(err, o.failure == nil)
}
