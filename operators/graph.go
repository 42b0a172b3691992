package operators

import (
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/graph"

	"github.com/asolve/asolve/internal/base/nilcheck"
	"github.com/asolve/asolve/sparse"
)

// FromGraph lists the edges of one of gonum's graphs, for [PageRank] or [Routing].
// Node i is the one whose ID is ids[i], and the ids increase. An undirected edge
// points both ways, each line of a multigraph is an edge, and a missing weight is 1.
func FromGraph(g graph.Graph) (edges *sparse.Triplets, ids []int64, err error) {
	if nilcheck.IsNil(g) {
		return nil, nil, errors.New("operators: the graph is nil")
	}
	for nodes := g.Nodes(); nodes.Next(); {
		ids = append(ids, nodes.Node().ID())
	}
	slices.Sort(ids)
	edges = sparse.NewTriplets(len(ids), len(ids))
	var targets []int64
	var weights []float64
	for i, from := range ids {
		// Sorting makes the result independent of the order of gonum's maps.
		targets = targets[:0]
		for nodes := g.From(from); nodes.Next(); {
			targets = append(targets, nodes.Node().ID())
		}
		slices.Sort(targets)
		for _, to := range targets {
			j, found := slices.BinarySearch(ids, to)
			if !found {
				return nil, nil, fmt.Errorf("operators: the graph has an edge from %d to %d, but no node %d", from, to, to)
			}
			weights = appendWeights(weights[:0], g, from, to)
			slices.Sort(weights)
			for _, w := range weights {
				edges.Add(i, j, w)
			}
		}
	}
	return edges, ids, edges.Err()
}

// appendWeights appends the weight of each edge from one node to another.
func appendWeights(weights []float64, g graph.Graph, from, to int64) []float64 {
	switch g := g.(type) {
	case graph.Multigraph:
		for lines := g.Lines(from, to); lines.Next(); {
			weights = append(weights, weightOf(lines.Line()))
		}
		return weights
	case graph.Weighted:
		return append(weights, weightOf(g.WeightedEdge(from, to)))
	}
	return append(weights, weightOf(g.Edge(from, to)))
}

func weightOf(edge any) float64 {
	if weighted, ok := edge.(interface{ Weight() float64 }); ok {
		return weighted.Weight()
	}
	return 1
}
