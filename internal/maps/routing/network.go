package routing

import (
	"fmt"

	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/base/indexed"
	"github.com/asolve/asolve/internal/maps/digraph"
	"github.com/asolve/asolve/internal/maps/nodewise"
	"github.com/asolve/asolve/sparse"
)

// Network is a [problem.Problem].
type Network[C comparable, R State[C]] struct {
	router[C, R]
	traits  Traits[C]
	graph   *digraph.Graph
	pattern *sparse.CSR
}

// Traits are what is known of a built-in algebra. Of a user's, nothing is.
type Traits[C comparable] struct {
	// Name is the same for algebras that agree, or empty.
	Name string
	// Overflowed, if set, reports whether a cost has left the range of float64.
	Overflowed func(cost C) bool
}

// OverflowError says that the cost of a node's best route is too large for float64.
type OverflowError struct{ Node int }

func (e *OverflowError) Error() string {
	return fmt.Sprintf("the cost of the route from node %d overflows; scale the weights down (indices count from 0)", e.Node)
}

// New returns the problem of routing to the destination.
func New[C comparable, R State[C]](graph *digraph.Graph, destination int, algebra Algebra[C, R], traits Traits[C]) (*Network[C, R], error) {
	if destination < 0 || destination >= graph.Len() {
		return nil, indexed.Errorf("the destination %d is not one of the %d nodes", indexed.Index(destination), graph.Len())
	}
	cost := algebra.Origin()
	if holdsNaN(cost) {
		return nil, fmt.Errorf("the algebra's origin is %v", cost)
	}
	pattern, err := graph.Pattern()
	return &Network[C, R]{router[C, R]{algebra, origin(destination, cost)}, traits, graph, pattern}, err
}

// Shape implements [problem.Problem]. It asks for one sweep an activation, since each has
// an order of its own.
func (n *Network[C, R]) Shape() problem.Shape {
	nodes := n.graph.Len()
	return problem.Shape{Nodes: nodes, Work: n.graph.Edges() + nodes, Pattern: n.pattern, Sweeps: 1, Reduction: 1}
}

// Initial implements [problem.Problem].
func (n *Network[C, R]) Initial(i int) R {
	if i == int(n.origin.node) {
		return R(Route[C]{first: n.origin})
	}
	return R{}
}

// Bottom implements [problem.Problem].
func (n *Network[C, R]) Bottom(int) R { return R{} }

// Vet implements [problem.Vetter].
func (n *Network[C, R]) Vet(i int, start R) error {
	if first := Route[C](start).first; first != nil && int(first.node) != i {
		return fmt.Errorf("it is a route of node %d", first.node)
	}
	return nil
}

// Update implements [problem.Problem].
func (n *Network[C, R]) Update(i int, _ pool.Rule, read func(j int) R) R {
	to, weights := n.graph.Out(i)
	at, x := nodewise.Gather(to, read)
	current := Route[C](read(i))
	return R(n.choose(i, current, at, weights, x).adopt(i, current))
}

// Reads implements [problem.Local].
func (n *Network[C, R]) Reads(i int) []int32 { return n.graph.Targets(i) }

// Next implements [problem.Local].
func (n *Network[C, R]) Next(i int, _ float64, x []R) (next R, step float64) {
	to, weights := n.graph.Out(i)
	current := Route[C](x[i])
	best := n.choose(i, current, to, weights, x)
	if best.is(current) {
		return x[i], 0
	}
	return R(best.adopt(i, current)), 1
}

// Measure implements [problem.Problem].
func (n *Network[C, R]) Measure(own halo.Nodes, roster problem.Roster, x []R) (_ problem.Reading, err error) {
	reading, i := nodewise.Stability{Nodes: own.Len()}, 0
	defer recoverAt(&i, &err)
	for k := range own.Len() {
		if i = own.At(k); !roster.Has(i) {
			continue
		}
		current := Route[C](x[i])
		if to, weights := n.graph.Out(i); !n.choose(i, current, to, weights, x).is(current) {
			reading.Unstable++
		} else if overflowed := n.traits.Overflowed; overflowed != nil && reading.Fault == nil && overflowed(current.Cost()) {
			reading.Fault = &OverflowError{i}
		}
	}
	return reading, nil
}

// Same implements [problem.Comparer].
func (n *Network[C, R]) Same(old problem.Problem[R], own halo.Nodes) bool {
	other, ok := old.(*Network[C, R])
	ok = ok && n.origin.node == other.origin.node && n.traits.Name != "" && n.traits.Name == other.traits.Name
	for k := 0; ok && k < own.Len(); k++ {
		ok = n.graph.SameOut(other.graph, own.At(k))
	}
	return ok
}

// Edited implements [problem.Editor].
func (n *Network[C, R]) Edited(edits []problem.Edit) (problem.Problem[R], []int, error) {
	graph, sources, err := n.graph.Edited(edits)
	return &Network[C, R]{n.router, n.traits, graph, n.pattern}, sources, err
}

// Grown implements [problem.Grower].
func (n *Network[C, R]) Grown(nodes int) (problem.Problem[R], error) {
	graph := n.graph.Grown(nodes)
	pattern, err := graph.Pattern()
	return &Network[C, R]{n.router, n.traits, graph, pattern}, err
}

// Prune implements [problem.Pruner]. It withdraws every route that does not rest, hop by
// hop, on the present graph and the present routes of its nodes. Left alone, nodes that have
// lost their way try each other's stale paths one after another, which ends, but may take a
// round for each node.
func (n *Network[C, R]) Prune(x []R) (pruned bool) {
	defer func() { _ = recover() }() // the next measurement reports a faulty algebra
	judged := make([]bool, len(x))
	var chain []int
	for i := range x {
		// Follow next hops to a node that has been judged; all on the way share its result.
		sound := true
		for chain = chain[:0]; !judged[i] && Route[C](x[i]).Exists(); i = Route[C](x[i]).NextHop() {
			judged[i], chain = true, append(chain, i)
			if sound = n.Supported(i, x); !sound || Route[C](x[i]).Hops() == 0 {
				break
			}
		}
		if !sound {
			for _, j := range chain {
				x[j], pruned = R{}, true
			}
		}
	}
	return pruned
}

// Supported implements [problem.Pruner]. A route must be an edge of the graph followed by the
// route that its next hop has.
func (n *Network[C, R]) Supported(i int, x []R) bool {
	route := Route[C](x[i])
	if !route.Exists() {
		return true
	}
	if i == int(n.origin.node) || route.first.rest == nil {
		return n.isOrigin(route)
	}
	to, weights := n.graph.Out(i)
	for k, j := range to {
		if next := Route[C](x[j]); next.first == route.first.rest {
			if o, ok := n.offer(i, weights[k], next); ok && o.is(route) {
				return true
			}
		}
	}
	return false
}
