package table

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/asolve/asolve/internal/files/decimal"
	"github.com/asolve/asolve/internal/files/market"
	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/files/textio"
)

// Links is a table of the links of a network, with an item for each row in the order of the file.
type Links struct {
	// Nodes holds the ids, in the order of a graph's. Source and Target are places in it.
	Nodes          []string
	Source, Target []int32
	// Weight is finite. It is 1 unless the table is Weighted.
	Weight   []float64
	Weighted bool
	// Limit is NaN where its cell is empty, and nil if all are.
	Limit []float64
	// Name is nil if the table has no such column.
	Name []string
	Line []int
}

// ReadLinks reads lines of source, target, weight and limit. It takes the options of package matfile.
func ReadLinks[Option ~func(*stored.Request) error](path string, opts ...Option) (*Links, error) {
	return stored.Load(path, stored.Request{Goal: stored.WantGraph}, opts, func(in *textio.Input, req stored.Request) (*Links, error) {
		lines, err := openTableOnly(in, req, "source target weight limit")
		if err != nil {
			return nil, err
		}
		l, err := openEdges(lines, req)
		if err != nil {
			return nil, err
		}
		l.isNetwork = true
		l.nameAt = l.chosen("name", findColumn(l.header.cells, "name label link line branch id"))
		if l.nameAt != none {
			l.roles["name"] = []int{l.nameAt}
		}
		if err := l.readEdges("weight", "limit"); err != nil {
			return nil, err
		}
		if k := l.values[0].column; isNamed(l.name(k), "x r reactance resistance impedance") && !req.Chose("weight") {
			return nil, textio.ErrorAt(l.header.line, "a link's weight is its conductance, or 1 over its reactance; if the column %s holds that, use %s", textio.Quote(l.name(k)), l.columns("weight=%d", l.numberOf(k)))
		}
		l.noteColumn("name", l.nameAt)
		g := l.graph(req.Reading)
		links := &Links{Nodes: g.Nodes, Weighted: l.values[0].given > 0, Limit: g.Lengths, Name: l.nameOf, Line: l.lineOf}
		g.Edges.DoNonZero(func(i, j int, weight float64) {
			links.Source, links.Target, links.Weight = append(links.Source, int32(i)), append(links.Target, int32(j)), append(links.Weight, weight)
		})
		return links, nil
	})
}

// A NodeValue is a row of a table of nodes.
type NodeValue struct {
	Node  string
	Value float64 // finite
	Line  int
}

// ReadNodeValues reads lines of a node and a value of either sign, in the order of the file.
// It takes the options of package matfile.
func ReadNodeValues[Option ~func(*stored.Request) error](path string, opts ...Option) ([]NodeValue, error) {
	return stored.Load(path, stored.Request{Goal: stored.WantNodeValues}, opts, func(in *textio.Input, req stored.Request) (values []NodeValue, err error) {
		l, g, err := readNodes(in, req, true)
		if errors.Is(err, errOnlyHeader) {
			return nil, nil
		} else if err != nil {
			return nil, err
		}
		g.Edges.DoNonZero(func(i, _ int, v float64) { values = append(values, NodeValue{g.Nodes[i], v, l.lineOf[len(values)]}) })
		return values, nil
	})
}

// ReadNodeWeights reads lines of a node and a weight, or a node alone for weight 1. Repeats add up.
func ReadNodeWeights(in *textio.Input, req stored.Request) (map[string]float64, error) {
	_, g, err := readNodes(in, req, false)
	if err != nil {
		return nil, err
	}
	weights := make(map[string]float64, len(g.Nodes))
	g.Edges.DoNonZero(func(i, _ int, weight float64) { weights[g.Nodes[i]] += weight })
	for _, id := range g.Nodes {
		if !decimal.IsFinite(weights[id]) {
			return nil, fmt.Errorf("the weights of node %s add up to more than a float64 holds", showID([]byte(id)))
		}
	}
	return weights, nil
}

// readNodes returns a graph with a loop for each row, whose weight is the row's value.
func readNodes(in *textio.Input, req stored.Request, isNetwork bool) (*edgeList, *stored.Graph, error) {
	lines, err := openTableOnly(in, req, "node weight")
	if err != nil {
		return nil, nil, err
	}
	req.MissingWeight, req.InfiniteWeights = nil, false // those are for the graph
	req.Columns = slices.Clone(req.Columns)
	for k, c := range req.Columns {
		if c.Role == "value" {
			req.Columns[k].Role = "weight"
		}
	}
	l, err := openNodes(lines, req, "nodes", "node")
	if err != nil {
		return nil, nil, err
	}
	l.isNetwork, l.noted.Layout = isNetwork, "nodes"
	if err := l.skipNumbering("a node"); err != nil {
		return nil, nil, err
	}
	// The index of a series is its nodes, unless its values are.
	labels := l.countLabels(2)
	if l.isLabelled() && l.width == 2 && !slices.ContainsFunc(columnOf(l.sample, 1), isNumberLike) {
		labels = 1
	}
	if err := l.placeColumns(labels, "weight"); err != nil {
		return nil, nil, err
	}
	if err := cmp.Or(l.readRows(l.add), l.checkValues()); err != nil {
		return nil, nil, err
	}
	return l, l.graph(req.Reading), nil
}

// openTableOnly refuses a file that is no plain table. form describes the lines that are wanted.
func openTableOnly(in *textio.Input, req stored.Request, form string) (*textio.Lines, error) {
	lines, err := req.OpenText(in)
	if err == nil && market.Is(lines.Peek()) {
		err = fmt.Errorf("expected lines of %q, not Matrix Market", form)
	}
	return lines, err
}
