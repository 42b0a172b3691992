package network

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/internal/base/indexed"
	"github.com/asolve/asolve/internal/base/memory"
	"github.com/asolve/asolve/solver"
)

// PTDF returns the power transfer distribution factors, with a row for each link and a column
// for each of the given nodes: the change of each flow if one unit more is injected at the
// node and taken out at the grounds.
func (n *Network) PTDF(ctx context.Context, nodes []int, settings *solver.Settings) (*mat.Dense, error) {
	return n.sensitivities(ctx, len(nodes), settings, func(column int) []Edit {
		return []Edit{SetInjection(nodes[column], 1)}
	})
}

// LODF returns the line outage distribution factors, with a row for each link and a column for
// each of the given links: the change of each flow if that link is taken out, for each unit
// that it carried. Its own factor is −1. The column of a link whose loss leaves an island is NaN.
func (n *Network) LODF(ctx context.Context, links []int, settings *solver.Settings) (*mat.Dense, error) {
	for _, k := range links {
		if k < 0 || k >= n.Links() {
			return nil, indexed.Errorf("link %d is not one of the %d links", indexed.Index(k), n.Links())
		}
	}
	// The unit that the link carried must go from its source to its target some other way.
	factors, err := n.sensitivities(ctx, len(links), settings, func(column int) []Edit {
		link := n.given[links[column]]
		return []Edit{TakeOut(links[column]), SetInjection(link.Source, 1), SetInjection(link.Target, -1)}
	})
	if err != nil {
		return nil, err
	}
	for column, k := range links {
		factors.Set(k, column, factors.At(k, column)-1)
	}
	return factors, nil
}

// sensitivities returns as columns the flows in some cases of the network without its injections.
func (n *Network) sensitivities(ctx context.Context, columns int, settings *solver.Settings, edits func(column int) []Edit) (*mat.Dense, error) {
	switch bytes := 8 * int64(n.Links()) * int64(columns); {
	case bytes == 0:
		return nil, errors.New("distribution factors need at least one link, and one column to compute")
	case bytes > memory.Available()/2:
		return nil, fmt.Errorf("%d columns of distribution factors for %d links take %d MB, over half the memory; ask for fewer at a time", columns, n.Links(), bytes>>20)
	}
	o := *n.origin
	o.givenInjection = make([]float64, n.Nodes())
	unloaded := &Network{origin: &o, links: n.links, island: n.island}
	var own solver.Settings
	if settings != nil {
		own = *settings
	}
	own.ExpectedSolves = columns
	cases := func(yield func([]Edit) bool) {
		for column := range columns {
			if !yield(edits(column)) {
				return
			}
		}
	}
	factors, flows := mat.NewDense(n.Links(), columns, nil), make([]float64, n.Links())
	err := unloaded.WhatIf(ctx, cases, &own, func(c *Case) error {
		switch {
		case c.Number == 0:
			return nil
		case c.Status == dynamic.CutOff:
			for k := range flows {
				flows[k] = math.NaN()
			}
		case c.Err != nil:
			return indexed.Errorf("column %d: %w", indexed.Index(c.Number-1), c.Err)
		default:
			flows = c.Network.Flows(flows, c.X)
		}
		factors.SetCol(c.Number-1, flows)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return factors, nil
}
