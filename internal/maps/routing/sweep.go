package routing

import (
	"slices"

	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/maps/digraph"
	"github.com/asolve/asolve/internal/maps/nodewise"
)

// A sweeper visits only the nodes whose inputs have moved in a way that matters,
// and those with the best routes first, as Dijkstra's algorithm would. For the others an
// update would change nothing, so they count as coming last. Its step is 1 if any changed.
//
// Routes lie all over the heap, and to read one misses the cache. So each is extended once, when it
// arrives, and a node chooses among the stored costs, as a BGP router does in its Adj-RIB-In.
type sweeper[C comparable, R State[C]] struct {
	nodewise.Frame[R]
	router[C, R]
	out    nodewise.Lists
	costs  []edgeCost[C]  // beside out.Local
	in     nodewise.Lists // by local number, the own nodes that have an edge to it
	inward []inEdge       // beside in.Local

	known   []R        // the values that the costs and the marks take account of
	present []offer[C] // the known routes of the own nodes
	marks   []mark
	pending []int32 // nodes that may be unstable, and wait for the next sweep
	queue   nodeHeap[C, R]
	changed []int32    // by the last sweep, in order
	offers  []offer[C] // room for those of one node
	node    int        // on whose behalf the algebra is being called
}

// An edgeCost is that of the route along an edge, if the algebra allows one.
type edgeCost[C comparable] struct {
	cost    C
	allowed bool
}

type inEdge struct {
	weight float64
	place  int // in out.Local
}

type mark uint8

const (
	absent  mark = 1 << iota // from the roster
	waiting                  // in pending
	updated                  // in changed
)

// Build implements [problem.Problem].
func (n *Network[C, R]) Build(block problem.Block[R]) pool.Sweeper[R] {
	own := block.Own
	out, outside := nodewise.Localize(own, n.graph.Targets)
	s := &sweeper[C, R]{
		Frame: nodewise.NewFrame[R](own, outside), router: n.router, out: out,
		costs: make([]edgeCost[C], len(out.Local)), present: make([]offer[C], own.Len()), marks: make([]mark, own.Len()),
	}
	s.known = make([]R, len(s.X))
	for k := range own.Len() {
		if !block.Roster.Has(own.At(k)) {
			s.marks[k] = absent
		}
	}
	s.reverse(n.graph)
	s.forget()
	return s
}

func (s *sweeper[C, R]) route(local int32) Route[C] { return Route[C](s.X[local]) }

// reverse lists the edges by their ends.
func (s *sweeper[C, R]) reverse(graph *digraph.Graph) {
	// Counts sit two places up, so that filling leaves the starts behind.
	start := make([]int, len(s.X)+2)
	for _, j := range s.out.Local {
		start[j+2]++
	}
	for j := 2; j < len(start); j++ {
		start[j] += start[j-1]
	}
	s.in, s.inward = nodewise.Lists{Start: start, Local: make([]int32, len(s.costs))}, make([]inEdge, len(s.costs))
	for k := range s.marks {
		_, weights := graph.Out(s.Own.At(k))
		for c, weight := range weights {
			e := s.out.Start[k] + c
			at := &start[s.out.Local[e]+1]
			s.in.Local[*at], s.inward[*at] = int32(k), inEdge{weight, e}
			*at++
		}
	}
}

// forget makes the next sweep look at every node.
func (s *sweeper[C, R]) forget() {
	clear(s.known)
	clear(s.present)
	clear(s.costs)
	s.queue.reset(len(s.marks), &s.router)
	for k := range s.marks {
		s.postpone(int32(k))
	}
}

func (s *sweeper[C, R]) postpone(k int32) {
	if s.marks[k]&(absent|waiting) == 0 {
		s.marks[k] |= waiting
		s.pending = append(s.pending, k)
	}
}

func (s *sweeper[C, R]) Sweep(rule pool.Rule) (step float64, err error) {
	defer func() {
		if err != nil {
			s.forget()
		}
	}()
	defer recoverAt(&s.node, &err)
	s.prepare()
	var later []R // the routes of a Jacobi sweep, which nobody may read yet
	for s.queue.waiting() {
		k := s.queue.pop()
		o := s.choice(k)
		if o == s.present[k] {
			continue
		}
		s.marks[k] |= updated
		s.changed = append(s.changed, k)
		if route := R(o.adopt(s.node, s.route(k))); rule.Jacobi {
			later = append(later, route)
		} else {
			s.X[k] = route
			s.announce(k)
		}
	}
	for c, route := range later {
		s.X[s.changed[c]] = route // the next sweep will notice
	}
	return float64(min(len(s.changed), 1)), nil
}

// prepare queues the nodes that were left over, or that read a value that has been loaded since.
func (s *sweeper[C, R]) prepare() {
	for _, k := range s.changed {
		s.marks[k] &^= updated
	}
	s.changed = s.changed[:0]
	const batch = 64 // of routes whose cache misses overlap
	arrived := make([]int32, 0, batch)
	for j := 0; j < len(s.X); arrived = arrived[:0] {
		for ; j < len(s.X) && len(arrived) < batch; j++ {
			if Route[C](s.X[j]).first != Route[C](s.known[j]).first {
				arrived = append(arrived, int32(j))
			}
		}
		warm[C](arrived, s.X)
		for _, j := range arrived {
			if int(j) < len(s.marks) {
				s.postpone(j)
			}
			s.announce(j)
		}
	}
	for _, k := range s.pending {
		if o := s.choice(k); o != s.present[k] {
			s.enqueue(k, o)
		}
	}
	for _, k := range s.pending {
		s.marks[k] &^= waiting
	}
	s.pending = s.pending[:0]
}

// choice is [router.choose] from the stored costs.
func (s *sweeper[C, R]) choice(k int32) offer[C] {
	s.node = s.Own.At(int(k))
	if s.node == int(s.origin.node) {
		return s.originOffer(s.route(k))
	}
	s.offers = s.offers[:0]
	for e := s.out.Start[k]; e < s.out.Start[k+1]; e++ {
		if c := s.costs[e]; c.allowed {
			s.offers = append(s.offers, offer[C]{cost: c.cost, via: s.route(s.out.Local[e]).first})
		}
	}
	return s.best(s.node, s.present[k], s.offers)
}

// announce tells the nodes that have an edge to j of its new route. One that was stable
// stays so, unless its own route goes through j or the new one is better.
func (s *sweeper[C, R]) announce(j int32) {
	old := Route[C](s.known[j]).first
	s.known[j] = s.X[j]
	if int(j) < len(s.present) {
		s.present[j] = held(s.route(j))
	}
	for e := s.in.Start[j]; e < s.in.Start[j+1]; e++ {
		k, edge := s.in.Local[e], s.inward[e]
		s.node = s.Own.At(int(k))
		if s.marks[k]&absent != 0 || s.node == int(s.origin.node) {
			continue
		}
		o, allowed := s.offer(s.node, edge.weight, s.route(j))
		s.costs[edge.place] = edgeCost[C]{o.cost, allowed}
		if !allowed {
			o = offer[C]{}
		}
		switch present := s.present[k]; {
		case s.marks[k]&waiting != 0:
		case (old == nil || present.whole || present.via != old) && s.compare(o, present) >= 0:
		case s.marks[k]&updated != 0:
			s.postpone(k)
		default:
			s.enqueue(k, o)
		}
	}
}

// enqueue ranks a node by the better of an offer and its present route, so that a route
// that has worsened is replaced before those that rest on it.
func (s *sweeper[C, R]) enqueue(k int32, o offer[C]) {
	if present := s.present[k]; s.compare(present, o) < 0 {
		o = present
	}
	s.queue.offer(k, o)
}

func (s *sweeper[C, R]) Order() []int32 {
	order := slices.Clone(s.changed)
	for k, m := range s.marks {
		if m&updated == 0 {
			order = append(order, int32(k))
		}
	}
	return order
}
