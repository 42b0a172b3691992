package operators

import (
	"cmp"
	"fmt"
	"math"

	"github.com/asolve/asolve/internal/maps/routing"
)

// Algebra says what routes cost and which are preferred. Its methods are called from
// several goroutines at once, and must depend on their arguments alone.
//
// [Routing] converges under every schedule, to the one stable routing, if the algebra is
// increasing: extending a route never makes its cost better. Otherwise there may be
// several stable routings or none. To add a policy to one of the algebras here, embed
// it and write your own Extend.
type Algebra[C comparable] interface {
	// Origin is the cost of the destination's route to itself.
	Origin() C
	// Extend returns the cost of taking an edge and then a route that starts at its
	// end, to, or false if the node from refuses that route.
	Extend(from, to int, weight float64, route Route[C]) (cost C, ok bool)
	// Compare is negative if a is the better cost, positive if b is, and otherwise 0.
	Compare(a, b C) int
}

// Shortest is the [Algebra] in which a route costs the sum of its weights.
type Shortest struct{}

// Origin returns 0.
func (Shortest) Origin() float64 { return 0 }

// Extend adds the weight.
func (Shortest) Extend(_, _ int, weight float64, route Route[float64]) (float64, bool) {
	return weight + route.Cost(), true
}

// Compare prefers the lower cost.
func (Shortest) Compare(a, b float64) int { return cmp.Compare(a, b) }

// Widest is the [Algebra] in which weights are capacities, and a route's cost is its
// width: the least of them.
type Widest struct{}

// Origin returns +Inf.
func (Widest) Origin() float64 { return math.Inf(1) }

// Extend narrows the route to the weight.
func (Widest) Extend(_, _ int, weight float64, route Route[float64]) (float64, bool) {
	return min(weight, route.Cost()), true
}

// Compare prefers the greater width.
func (Widest) Compare(a, b float64) int { return cmp.Compare(b, a) }

// ShortestWidest is the [Algebra] that prefers the widest route, as [Widest] does, and
// of equally wide ones the shortest.
//
// The answer is the stable routing, which need not be the global optimum. Each width is
// the greatest possible, but a node can only extend the routes that its neighbours chose:
// behind a narrow edge it gets their wide detour, where a narrow short cut would do.
type ShortestWidest struct {
	// Length gives the length of an edge, which must not be negative. +Inf makes the edge
	// impassable. If Length is nil, every edge has the length 1.
	Length func(from, to int) float64
}

// WidthLength is the cost of a route under [ShortestWidest].
type WidthLength struct{ Width, Length float64 }

// Origin returns an infinite width and the length 0.
func (ShortestWidest) Origin() WidthLength { return WidthLength{Width: math.Inf(1)} }

// Extend narrows the route to the weight, and adds the edge's length. It panics if that
// is negative, which ends a solve with an error.
func (s ShortestWidest) Extend(from, to int, weight float64, route Route[WidthLength]) (WidthLength, bool) {
	cost, length := route.Cost(), 1.0
	if s.Length != nil {
		if length = s.Length(from, to); length < 0 {
			panic(fmt.Sprintf("the edge from %d to %d has the negative length %v", from, to, length))
		}
	}
	return WidthLength{min(weight, cost.Width), length + cost.Length}, !math.IsInf(length, 1)
}

// Compare prefers the greater width, and then the lesser length.
func (ShortestWidest) Compare(a, b WidthLength) int {
	return cmp.Or(cmp.Compare(b.Width, a.Width), cmp.Compare(a.Length, b.Length))
}

// traitsOf knows the built-in algebras only as they are, and not where a user's embeds them.
func traitsOf[C comparable](algebra Algebra[C]) routing.Traits[C] {
	var traits any
	switch a := any(algebra).(type) {
	case Shortest:
		traits = routing.Traits[float64]{Name: "shortest", Overflowed: func(cost float64) bool { return math.IsInf(cost, 1) }}
	case Widest:
		traits = routing.Traits[float64]{Name: "widest"}
	case ShortestWidest:
		traits = (routing.Traits[WidthLength]{Name: "shortest-widest"})
		if a.Length != nil {
			traits = routing.Traits[WidthLength]{Overflowed: func(cost WidthLength) bool { return math.IsInf(cost.Length, 1) }}
		}
	}
	known, _ := traits.(routing.Traits[C])
	return known
}
