package network

import (
	"context"
	"errors"
	"iter"
	"slices"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/linear/whatif"
	"github.com/asolve/asolve/solver"
	"github.com/asolve/asolve/sparse"
)

// Case is the result of one case of [Network.WhatIf]. X is the potentials, and the outputs
// that it speaks of are the flows, by link.
type Case struct {
	*dynamic.Case
	// Network is that of the case. Its Flows of X are the case's.
	Network *Network
	// LostInjection is the sum of the injections at the nodes that are cut off.
	LostInjection float64
}

// EachLink returns a case for each link in turn, which takes it out. So case k has link k−1 out.
func (n *Network) EachLink() iter.Seq[[]Edit] {
	return func(yield func([]Edit) bool) {
		for k := range n.Links() {
			if !yield([]Edit{TakeOut(k)}) {
				return
			}
		}
	}
}

// WhatIf solves the network and then each case, which is that same network after the case's
// own edits, and holds the flows against their limits. A case that leaves an island has the
// status [dynamic.CutOff] and no answer. In all else it is as [dynamic.WhatIf].
//
// The network itself must have no island, or the error is an [*IslandError].
func (n *Network) WhatIf(ctx context.Context, cases iter.Seq[[]Edit], settings *solver.Settings, visit func(*Case) error) error {
	return n.study(ctx, cases, settings, visit, false)
}

// Screen is [Network.WhatIf] without the X of any case but the base, which saves about a fifth
// of the time. The loadings and all else are the same, and as well verified.
func (n *Network) Screen(ctx context.Context, cases iter.Seq[[]Edit], settings *solver.Settings, visit func(*Case) error) error {
	return n.study(ctx, cases, settings, visit, true)
}

func (n *Network) study(ctx context.Context, cases iter.Seq[[]Edit], settings *solver.Settings, visit func(*Case) error, omitX bool) error {
	if cases == nil || visit == nil {
		return errors.New("a what-if study needs cases and a function to visit them")
	}
	if len(n.island) > 0 {
		return &IslandError{slices.Clone(n.island)}
	}
	op, err := n.Operator()
	if err != nil {
		return err
	}
	flows, err := n.flowOutputs()
	if err != nil {
		return err
	}
	internal := func(yield func(whatif.Case) bool) {
		for edits := range cases {
			if !yield(n.newCase(edits)) {
				return
			}
		}
	}
	study := whatif.Study{Base: problem.Unwrap(op), Outputs: flows, KnowsIslands: true, OmitX: omitX}
	return study.Run(ctx, internal, settings, func(r *whatif.Result, tag any) error {
		c := &Case{Case: (*dynamic.Case)(r), Network: n}
		if edited, ok := tag.(*Network); ok {
			c.Network = edited
		}
		c.CutOff, c.LostInjection = c.Network.Island()
		return visit(c)
	})
}

// flowOutputs returns the flows as the incidence matrix, with the weights as the scales of its rows.
func (n *Network) flowOutputs() (o whatif.Outputs, err error) {
	links := n.Links()
	start, col, val := make([]int, links+1), make([]int32, 0, 2*links), make([]float64, 0, 2*links)
	o.Scales, o.Limits = make([]float64, links), make([]float64, links)
	for k, link := range n.given {
		// Only the magnitude counts, so the columns may be in order.
		col = append(col, int32(min(link.Source, link.Target)), int32(max(link.Source, link.Target)))
		val = append(val, 1, -1)
		start[k+1], o.Scales[k], o.Limits[k] = len(col), n.weight(k), link.Limit
	}
	o.C, err = sparse.NewCSR(links, n.Nodes(), start, col, val)
	return o, err
}

func (n *Network) newCase(edits []Edit) whatif.Case {
	edited, err := n.With(edits...)
	if err != nil {
		return whatif.Case{Err: err}
	}
	c := whatif.Case{Tag: edited, Island: edited.island}
	if len(c.Island) > 0 {
		return c
	}
	c.Changes = make([]engine.Change, 0, 4*len(edits))
	edited.eachDifference(n,
		func(i, j int, value float64) {
			c.Changes = append(c.Changes, problem.Edit{Kind: problem.SetEntry, I: i, J: j, Value: value})
		},
		func(i int, value float64) {
			c.Changes = append(c.Changes, problem.Edit{Kind: problem.SetRHS, I: i, Value: value})
		})
	for _, e := range edits {
		if e.kind != setInjection {
			c.Scales = append(c.Scales, whatif.Scale{Output: e.index, Value: edited.weight(e.index)})
		}
	}
	slices.SortFunc(c.Scales, func(a, b whatif.Scale) int { return a.Output - b.Output })
	return c
}
