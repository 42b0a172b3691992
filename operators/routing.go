package operators

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/base/nilcheck"
	"github.com/asolve/asolve/internal/maps/digraph"
	"github.com/asolve/asolve/internal/maps/routing"
)

// Routing returns path-vector Bellman-Ford, whose fixed point is each node's route to
// the destination. Entry (i, j) of links is the weight of an edge along which i may
// send to j; see [FromGraph] for gonum's graphs. It copies them. No weight may be
// negative, and one of +Inf makes its edge impassable. In a sparse.Triplets, repeats are
// parallel edges; in any sparse matrix, a stored zero is an edge.
//
// Each node takes the best of its neighbours' routes that does not pass through itself,
// so nothing counts to infinity. Ties go to fewer hops, and then to the lower next hop.
//
// An answer is exactly stable, so the tolerance does not apply, and the residual is the
// number of nodes that would change their route. If the length of a best route overflows,
// the solve ends with an error. dynamic.SetEdge and dynamic.RemoveEdge edit the graph. A
// node that does not take part has no route, and carries none.
func Routing[C comparable](links mat.Matrix, destination int, algebra Algebra[C]) (Operator[Route[C]], error) {
	graph, err := digraph.NewPassable(links)
	if err != nil {
		return nil, fmt.Errorf("operators: %w", err)
	}
	if nilcheck.IsNil(algebra) {
		return nil, errors.New("operators: the algebra is nil")
	}
	return wrap[Route[C]](routing.New[C, Route[C]](graph, destination, algebra, traitsOf(algebra)))
}

// Route is a node's state in [Routing]: a path without loops from it to the destination,
// with a cost of type C. The zero value is no route. A route never changes, and shares
// its memory with the route that it extends.
type Route[C comparable] routing.Route[C]

// Exists reports whether r is a route at all.
func (r Route[C]) Exists() bool { return routing.Route[C](r).Exists() }

// Cost returns the route's cost, or the zero value if there is no route.
func (r Route[C]) Cost() (cost C) { return routing.Route[C](r).Cost() }

// Hops returns the number of the route's edges, or −1 if there is no route.
func (r Route[C]) Hops() int { return routing.Route[C](r).Hops() }

// NextHop returns the route's second node, or −1 if it has none.
func (r Route[C]) NextHop() int { return routing.Route[C](r).NextHop() }

// Path returns the route's nodes, from its own to the destination, or nil if there is no route.
func (r Route[C]) Path() []int { return routing.Route[C](r).Path() }

// Visits reports whether a node is on the route, at its ends or between them.
func (r Route[C]) Visits(node int) bool { return routing.Route[C](r).Visits(node) }

// Equal reports whether two routes pass the same nodes at the same costs.
func (r Route[C]) Equal(other Route[C]) bool {
	return routing.Route[C](r).Equal(routing.Route[C](other))
}

// String gives the path and the cost, as in "[0 2 3] at 7", or "no route".
func (r Route[C]) String() string { return routing.Route[C](r).String() }
