package routing

import (
	"cmp"
	"runtime/debug"

	"github.com/asolve/asolve/internal/base/callback"
	"github.com/asolve/asolve/internal/base/indexed"
)

// Algebra is operators.Algebra, which documents it.
type Algebra[C comparable, R State[C]] interface {
	Origin() C
	Extend(from, to int, weight float64, route R) (cost C, ok bool)
	Compare(a, b C) int
}

// A router makes one node's choice of route, for sweeps and measurements alike.
type router[C comparable, R State[C]] struct {
	algebra Algebra[C, R]
	origin  *hop[C] // the destination's route
}

// An offer is a route that a node could take, before any memory is spent on it.
// The zero value is no route.
type offer[C comparable] struct {
	cost C
	via  *hop[C] // the next hop's route, or the node's own if whole
	// whole marks the destination's route, which extends none.
	whole bool
}

// is reports whether the offer is that very route, down to the memory of its tail. A
// route that is only equal to it is replaced, which spares walking along both.
func (o offer[C]) is(r Route[C]) bool {
	if o.whole || o.via == nil || r.first == nil {
		return o.via == r.first
	}
	return o.via == r.first.rest && o.cost == r.first.cost
}

// adopt returns the offer as the route of node i.
func (o offer[C]) adopt(i int, current Route[C]) Route[C] {
	switch {
	case o.is(current):
		return current
	case o.whole || o.via == nil:
		return Route[C]{first: o.via}
	}
	return Route[C]{first: o.via.prefixed(i, o.cost)}
}

// held is the inverse of adopt.
func held[C comparable](r Route[C]) offer[C] {
	switch {
	case r.first == nil:
		return offer[C]{}
	case r.first.rest == nil:
		return offer[C]{r.first.cost, r.first, true}
	}
	return offer[C]{cost: r.first.cost, via: r.first.rest}
}

// offer extends a neighbour's route along an edge from node i. It may have a loop.
func (r *router[C, R]) offer(i int, weight float64, route Route[C]) (offer[C], bool) {
	if route.first == nil {
		return offer[C]{}, false
	}
	cost, ok := r.algebra.Extend(i, int(route.first.node), weight, R(route))
	if ok && holdsNaN(cost) {
		panic(badCost{cost, route.first.node})
	}
	return offer[C]{cost: cost, via: route.first}, ok
}

// compare orders offers from the best to none.
func (r *router[C, R]) compare(a, b offer[C]) int {
	switch {
	case a.via == nil && b.via == nil, a.whole && b.whole:
		return 0
	case b.via == nil || a.whole:
		return -1
	case a.via == nil || b.whole:
		return 1
	}
	if order := r.algebra.Compare(a.cost, b.cost); order != 0 {
		return order
	}
	return cmp.Or(int(a.via.hops-b.via.hops), int(a.via.node-b.via.node))
}

// choose is F at node i, whose edges lead to those places in x.
func (r *router[C, R]) choose(i int, current Route[C], at []int32, weights []float64, x []R) offer[C] {
	if i == int(r.origin.node) {
		return r.originOffer(current)
	}
	warm[C](at, x)
	offers := make([]offer[C], 0, 16) // which is on the stack
	for k, j := range at {
		if o, ok := r.offer(i, weights[k], Route[C](x[j])); ok {
			offers = append(offers, o)
		}
	}
	return r.best(i, held(current), offers)
}

// originOffer is F at the destination.
func (r *router[C, R]) originOffer(current Route[C]) offer[C] {
	if r.isOrigin(current) {
		return held(current) // perhaps an earlier operator's, on which all routes rest
	}
	return offer[C]{r.origin.cost, r.origin, true}
}

// best returns the best offer that does not pass through node i. The test for that is dear, so it
// is tried on the best of all first, which seldom has a loop.
func (r *router[C, R]) best(i int, present offer[C], offers []offer[C]) (best offer[C]) {
	loops := func(o offer[C]) bool { return o != present && Route[C]{first: o.via}.Visits(i) }
	for _, o := range offers {
		if r.compare(o, best) < 0 {
			best = o
		}
	}
	if !loops(best) {
		return best
	}
	best = offer[C]{}
	for _, o := range offers {
		if r.compare(o, best) < 0 && !loops(o) {
			best = o
		}
	}
	return best
}

// warm reads the routes at some places of x in a loop so short that their cache misses overlap.
// Inlined, its reads would be dropped.
//
//go:noinline
func warm[C comparable, R State[C]](at []int32, x []R) (sum int32) {
	for _, j := range at {
		if first := Route[C](x[j]).first; first != nil {
			sum += first.hops
		}
	}
	return sum
}

func (r *router[C, R]) isOrigin(route Route[C]) bool { return route.Equal(Route[C]{first: r.origin}) }

func holdsNaN[C comparable](cost C) bool {
	same := cost
	return same != cost
}

// badCost is the panic with which a choice is abandoned.
type badCost struct {
	cost any
	to   int32
}

// recoverAt is deferred. It turns a fault in the algebra into an error that names the node.
func recoverAt(node *int, err *error) {
	switch cause := recover().(type) {
	case nil:
	case badCost:
		*err = indexed.Errorf("at node %d the algebra gave the cost %v along the edge to node %d", indexed.Index(*node), cause.cost, indexed.Index(cause.to))
	default:
		*err = indexed.Errorf("at node %d %w", indexed.Index(*node), &callback.PanicError{Function: "the algebra", Value: cause, Stack: debug.Stack()})
	}
}
