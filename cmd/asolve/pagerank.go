package main

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/asolve/asolve/matfile"
	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/plots"
	"github.com/asolve/asolve/solver"
)

// plottedRanks is how many nodes --plot-ranks shows.
const plottedRanks = 20

// pagerankCommand is a [graphProblem].
type pagerankCommand struct {
	graphFlags
	damping     float64
	personalize string

	restart map[string]float64 // by id; nil without --personalize
}

// pagerankRecord is a line of pagerank's JSON.
type pagerankRecord struct {
	graphRecord
	ErrorBound number `json:"error_bound"`
}

func newPageRankCommand() *cobra.Command {
	c := new(pagerankCommand)
	cmd := &cobra.Command{
		Use:   "pagerank GRAPH...",
		Short: "Rank the nodes of a graph that may change",
		Long: `Find each node's PageRank: the share of its time that a surfer spends there, who
follows an edge chosen by weight with the probability --damping, and otherwise, or at a
dead end, restarts. The ranks sum to 1. The output has the columns node and rank.

` + graphHelp,
		Example: `  asolve pagerank links.txt -o ranks.tsv --plot-ranks top.png
  asolve pagerank friends.csv --undirected --personalize seeds.txt --tol 1e-12
  asolve pagerank monday.txt tuesday.txt --out-dir ranks --plot epochs.png`,
		Args: graphOperands,
		RunE: c.run,
	}
	flags := cmd.Flags()
	flags.Float64Var(&c.damping, "damping", 0.85, "the probability `X` of following an edge, from 0 to 1")
	flags.Var((*fileName)(&c.personalize), "personalize", `restart at these nodes: lines of "node weight", or a node alone (default all alike)`)
	c.addGraph(cmd, "ranks")
	flags.StringVar((*string)(&c.solver.Method), "method", string(solver.Auto), "auto, jacobi, gauss-seidel or sor")
	flags.Var((*positiveFloat)(&c.solver.Omega), "omega", "relaxation factor of sor or jacobi, between 0 and 2")
	flags.StringVar((*string)(&c.solver.Acceleration), "acceleration", "auto", "what takes over from slow sweeps: auto, anderson or none")
	setGroup(cmd, methodGroup, "method", "omega", "acceleration")
	c.addRest(cmd, "largest sum of the errors of all ranks", "plot-ranks", "draw the last epoch's highest ranks")
	return cmd
}

func (c *pagerankCommand) run(cmd *cobra.Command, args []string) error {
	if !(0 <= c.damping && c.damping <= 1) {
		return usagef("--damping is %v, and must be from 0 to 1", c.damping)
	}
	if c.damping == 1 {
		if c.solver.Method != solver.Auto || c.solver.Omega != 0 || c.solver.Acceleration != "auto" {
			return usagef("sweeps need not converge at --damping 1; leave out --method, --omega and --acceleration")
		}
		return solveGraphs[float64](cmd, &c.graphFlags, undampedRanks{c}, args)
	}
	if !slices.Contains([]solver.Method{solver.Auto, solver.Jacobi, solver.GaussSeidel, solver.SOR}, c.solver.Method) {
		return usagef("pagerank has no method %q; it is auto, jacobi, gauss-seidel or sor", c.solver.Method)
	}
	return solveGraphs[float64](cmd, &c.graphFlags, c, args)
}

func (c *pagerankCommand) first(graphs *graphSeries) (_ *graphEpoch, err error) {
	if c.personalize == "" {
		return graphs.next(0)
	}
	if c.restart, err = matfile.ReadNodeValues(c.personalize, graphs.options...); err != nil {
		return nil, err
	}
	maps.DeleteFunc(c.restart, func(_ string, weight float64) bool { return weight == 0 })
	if len(c.restart) == 0 {
		return nil, fmt.Errorf("%s: the weights are all 0, so there is nowhere to restart", inputName(c.personalize))
	}
	if err = graphs.require(slices.Collect(maps.Keys(c.restart))); errors.As(err, new(unknownNodeError)) {
		return nil, fmt.Errorf("--personalize %s: %w", c.personalize, err)
	} else if err != nil {
		return nil, err
	}
	return graphs.next(0)
}

func (c *pagerankCommand) operator(e *graphEpoch) (operators.Operator[float64], error) {
	restart, err := c.restartWeights(e)
	if err != nil {
		return nil, err
	}
	return operators.PageRank(e.links, c.damping, restart)
}

// restartWeights returns nil without --personalize.
func (c *pagerankCommand) restartWeights(e *graphEpoch) ([]float64, error) {
	if c.restart == nil {
		return nil, nil
	}
	restart := make([]float64, len(e.ids))
	for _, node := range e.nodes {
		restart[node] = c.restart[e.ids[node]]
	}
	if slices.Max(restart) == 0 {
		return nil, fmt.Errorf("%s has none of the nodes in %s, so there is nowhere to restart", inputName(e.path), inputName(c.personalize))
	}
	return restart, nil
}

func (*pagerankCommand) notice(*graphEpoch) string { return "" }

func (c *pagerankCommand) settings() string {
	text := fmt.Sprintf("PageRank with damping %g and tolerance %g", c.damping, c.solver.Tolerance)
	if c.restart != nil {
		text += fmt.Sprintf(", restarting at %s", plural(len(c.restart), "node"))
	}
	return text
}

func (*pagerankCommand) verdict(a *graphAnswer[float64]) string {
	if !isFinite(a.ErrorBound) {
		return "no bound on the error"
	}
	return "L1 error at most " + roundedUp(a.ErrorBound)
}

func (*pagerankCommand) record(line graphRecord, a *graphAnswer[float64]) any {
	return pagerankRecord{line, number(a.ErrorBound)}
}

func (*pagerankCommand) table(a *graphAnswer[float64]) ([]string, func([]string, int)) {
	return []string{"node", "rank"}, func(row []string, node int) {
		row[0], row[1] = a.ids[node], strconv.FormatFloat(a.x[node], 'g', -1, 64)
	}
}

func (*pagerankCommand) preview(a *graphAnswer[float64]) [][]string {
	rows := [][]string{{"node", "rank"}}
	for _, node := range highestRanks(a, previewRows) {
		rows = append(rows, []string{a.name(node), strconv.FormatFloat(a.x[node], 'g', 6, 64)})
	}
	return rows
}

func (*pagerankCommand) draw(path string, a *graphAnswer[float64]) error {
	var bars []plots.Bar
	for _, node := range highestRanks(a, plottedRanks) {
		bars = append(bars, plots.Bar{Name: a.name(node), Value: a.x[node]})
	}
	title := fmt.Sprintf("%s: the highest %d of %s", plotTitle(a.path), len(bars), plural(len(a.nodes), "rank"))
	return plots.Bars(path, title, "PageRank", bars...)
}

// highestRanks returns a few nodes from the top down, without sorting them all.
func highestRanks(a *graphAnswer[float64], most int) []int {
	var top []int
	for _, node := range a.nodes {
		place := len(top)
		for place > 0 && a.x[top[place-1]] < a.x[node] {
			place--
		}
		if place < most {
			top = slices.Insert(top[:min(len(top), most-1)], place, node)
		}
	}
	return top
}
