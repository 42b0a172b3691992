package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/text/unicode/norm"

	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/matfile"
	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/plots"
)

type routeCommand struct {
	graphFlags
	to, algebra string
}

// routeRecord is a line of route's JSON.
type routeRecord struct {
	graphRecord
	Reachable *int `json:"reachable"` // nil without an answer
}

func newRouteCommand() *cobra.Command {
	c := new(routeCommand)
	cmd := &cobra.Command{
		Use:   "route GRAPH... --to NODE",
		Short: "Find every node's route through a network that may change",
		Long: `Find each node's route to one destination, by path-vector Bellman-Ford. Ties go to
fewer hops. The output has the columns node, cost and next_hop; a node without a route
has the next hop - and the cost inf, or 0 where costs are widths.

  shortest          weights are lengths, and a route costs their sum
  widest            weights are capacities, and a route is as wide as the least
  shortest-widest   the widest, and of those on offer the shortest. A line is
                    "u v capacity length"; without lengths, each edge has the length 1

An edge whose weight or length is inf is impassable.

` + graphHelp,
		Example: `  asolve route roads.gr --to 17 -o routes.tsv
  asolve route links.csv --undirected --to Oslo --algebra widest
  asolve route before.txt after.txt --to 1 --out-dir routes --plot epochs.png`,
		Args: graphOperands,
		RunE: c.run,
	}
	flags := cmd.Flags()
	flags.StringVar(&c.to, "to", "", "the id of the destination `NODE` (required)")
	flags.StringVar(&c.algebra, "algebra", "shortest", "shortest, widest or shortest-widest")
	c.addGraph(cmd, "routes")
	c.addRest(cmd, "", "plot-hops", "draw how many hops the last epoch's routes have")
	flags.Lookup("tol").Hidden = true // routes are exact, and so meet any tolerance
	return cmd
}

func (c *routeCommand) run(cmd *cobra.Command, args []string) error {
	if c.to == "" {
		return usagef("name the destination with --to NODE")
	}
	c.to = norm.NFC.String(strings.ReplaceAll(c.to, "\u00a0", " ")) // as ids are read
	c.solver.Tolerance = 0                                          // so that the plot marks none
	c.extraOptions = []matfile.Option{stored.InfiniteWeights}
	itself := func(cost float64) float64 { return cost }
	switch c.algebra {
	case "shortest":
		return solveRoutes(cmd, args, &routing[float64]{c, byWeight[float64](operators.Shortest{}), itself, math.Inf(1)})
	case "widest":
		return solveRoutes(cmd, args, &routing[float64]{c, byWeight[float64](operators.Widest{}), itself, 0})
	case "shortest-widest":
		c.extraOptions = append(c.extraOptions, matfile.EdgeLengths())
		width := func(cost operators.WidthLength) float64 { return cost.Width }
		return solveRoutes(cmd, args, &routing[operators.WidthLength]{c, byWidthAndLength, width, 0})
	}
	return usagef("unknown algebra %q; it is shortest, widest or shortest-widest", c.algebra)
}

func solveRoutes[C comparable](cmd *cobra.Command, paths []string, r *routing[C]) error {
	return solveGraphs[operators.Route[C]](cmd, &r.graphFlags, r, paths)
}

// routing is the [graphProblem] of route under one algebra.
type routing[C comparable] struct {
	*routeCommand
	network func(e *graphEpoch) (routedLinks[C], error)
	shown   func(cost C) float64
	worst   float64 // is shown where there is no route
}

type routeAnswer[C comparable] = graphAnswer[operators.Route[C]]

func (r *routing[C]) first(graphs *graphSeries) (*graphEpoch, error) {
	if err := graphs.require([]string{r.to}); errors.As(err, new(unknownNodeError)) {
		return nil, fmt.Errorf("--to: %w", err)
	} else if err != nil {
		return nil, err
	}
	return graphs.next(0, r.to)
}

func (r *routing[C]) operator(e *graphEpoch) (operators.Operator[operators.Route[C]], error) {
	net, err := r.network(e)
	if err != nil {
		return nil, err
	}
	return operators.Routing(net.links, slices.Index(e.ids, r.to), net.algebra)
}

func (r *routing[C]) notice(e *graphEpoch) string {
	if slices.Contains(e.nodes, slices.Index(e.ids, r.to)) {
		return ""
	}
	return fmt.Sprintf("epoch %d: the destination %q is not in %s, so no node has a route", e.number, r.to, inputName(e.path))
}

func (r *routing[C]) settings() string { return fmt.Sprintf("%s routes to %q", r.algebra, r.to) }

// reachable counts the nodes that have a route, the destination among them.
func (*routing[C]) reachable(a *routeAnswer[C]) (count int) {
	for _, node := range a.nodes {
		if a.x[node].Exists() {
			count++
		}
	}
	return count
}

func (r *routing[C]) verdict(a *routeAnswer[C]) string {
	if a.failure != nil && a.Residual == 0 {
		return "stable routes, but not all with a cost"
	}
	if a.failure != nil {
		return plural(int(a.Residual), "unstable route")
	}
	return fmt.Sprintf("stable routes for %d of %s", r.reachable(a), plural(len(a.nodes), "node"))
}

func (r *routing[C]) record(line graphRecord, a *routeAnswer[C]) any {
	if a.failure != nil {
		return routeRecord{line, nil}
	}
	count := r.reachable(a)
	return routeRecord{line, &count}
}

// cost writes a route's cost with so many digits, or with all if that is −1.
func (r *routing[C]) cost(route operators.Route[C], digits int) string {
	cost := r.worst
	if route.Exists() {
		cost = r.shown(route.Cost())
	}
	switch {
	case math.IsInf(cost, 1):
		return "inf"
	case 1e6 <= cost && cost < 1e21: // where %g would switch to an exponent
		return strconv.FormatFloat(cost, 'f', min(digits, 0), 64)
	}
	return strconv.FormatFloat(cost, 'g', digits, 64)
}

// nextHops returns each node's next hop, or −1. The operator breaks ties by number, and a
// series numbers nodes as they appear. Breaking them again by id changes no cost and no
// count of hops, and gives an epoch the very routes that its graph would have alone.
func (r *routing[C]) nextHops(a *routeAnswer[C]) []int {
	next := make([]int, len(a.x))
	for node, route := range a.x {
		next[node] = route.NextHop()
	}
	if slices.IsSorted(a.nodes) {
		return next
	}
	place := make([]int, len(a.x))
	for k, node := range a.nodes {
		place[node] = k
	}
	net, _ := r.network(a.graphEpoch) // the epoch's operator was made from it
	sources, targets, weights := net.links.Raw()
	for k, weight := range weights {
		from, to := int(sources[k]), int(targets[k])
		if hops := a.x[from].Hops(); hops > 0 && a.x[to].Hops() == hops-1 && place[to] < place[next[from]] && isFinite(weight) {
			if cost, ok := net.algebra.Extend(from, to, weight, a.x[to]); ok && cost == a.x[from].Cost() {
				next[from] = to
			}
		}
	}
	return next
}

func (r *routing[C]) table(a *routeAnswer[C]) ([]string, func([]string, int)) {
	next := r.nextHops(a)
	noHop := "-"
	if slices.Contains(a.ids, noHop) {
		noHop = ""
	}
	return []string{"node", "cost", "next_hop"}, func(row []string, node int) {
		row[0], row[1], row[2] = a.ids[node], r.cost(a.x[node], -1), noHop
		if next[node] >= 0 {
			row[2] = a.ids[next[node]]
		}
	}
}

func (r *routing[C]) preview(a *routeAnswer[C]) [][]string {
	rows, next := [][]string{{"node", "cost", "route"}}, r.nextHops(a)
	for _, node := range a.nodes[:min(len(a.nodes), previewRows)] {
		var path []int
		for at := node; len(path) <= a.x[node].Hops(); at = next[at] {
			path = append(path, at)
		}
		rows = append(rows, []string{a.name(node), r.cost(a.x[node], 6), pathText(a.graphEpoch, path)})
	}
	return rows
}

// pathText leaves out the middle of a long path.
func pathText(e *graphEpoch, path []int) string {
	const most = 7
	if len(path) == 0 {
		return "none"
	}
	var names []string
	for _, node := range path[:min(len(path), most)] {
		names = append(names, e.name(node))
	}
	if len(path) > most {
		names = append(names[:most-2], fmt.Sprintf("(%d more)", len(path)-most+1), e.name(path[len(path)-1]))
	}
	return strings.Join(names, " > ")
}

// draw shows a histogram of the routes' numbers of hops.
func (r *routing[C]) draw(path string, a *routeAnswer[C]) error {
	const mostBars = 25
	longest := -1
	for _, node := range a.nodes {
		longest = max(longest, a.x[node].Hops())
	}
	span := max(longest, 0)/mostBars + 1
	var bars []plots.Bar
	for hops := 0; hops <= longest; hops += span {
		name := plural(hops, "hop")
		if span > 1 {
			name = fmt.Sprintf("%d to %d hops", hops, hops+span-1)
		}
		bars = append(bars, plots.Bar{Name: name})
	}
	bars = append(bars, plots.Bar{Name: "no route"})
	for _, node := range a.nodes {
		if route := a.x[node]; route.Exists() {
			bars[route.Hops()/span].Value++
		} else {
			bars[len(bars)-1].Value++
		}
	}
	return plots.Bars(path, plotTitle(a.path)+": "+r.settings(), "nodes", bars...)
}
