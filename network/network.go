package network

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/asolve/asolve/internal/base/indexed"
	"github.com/asolve/asolve/internal/linear/islands"
	"github.com/asolve/asolve/internal/linear/whatif"
	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/sparse"
)

// A Link joins two different nodes.
type Link struct {
	Source, Target int
	// Weight is a conductance or a susceptance, and may be negative. With 0, the link joins nothing.
	Weight float64
	// Limit is the largest magnitude that the flow may take. 0 and +Inf mean none.
	Limit float64
}

// A Network never changes, and is safe for concurrent use. [Network.With] gives another
// that shares its memory.
type Network struct {
	*origin
	// The differences from the origin, by increasing link or node.
	links      []linkState
	injections []injection
	island     []int
}

// An origin is a network as [New] was given it.
type origin struct {
	given          []Link
	givenInjection []float64
	isGround       []bool
	// The links at node i are ends[start[i]:start[i+1]], by their other node and then their number.
	start  []int
	ends   []end
	forest *islands.Forest
}

type end struct{ other, link int32 }

type linkState struct {
	link   int
	weight float64
	out    bool
}

type injection struct {
	node  int
	value float64
}

// An IslandError says that some nodes have no path to a ground.
type IslandError struct {
	Nodes []int // in increasing order
}

func (e *IslandError) Error() string {
	return fmt.Sprintf("no links lead to a ground from %d of the nodes, of which the first is %d; each part of a network needs a ground", len(e.Nodes), e.Nodes[0])
}

// New returns the network that has a node for each injection. That of a ground has no effect,
// since the grounds supply whatever is needed. If some nodes have no path to a ground, the
// error is an [*IslandError]. It copies its arguments.
func New(links []Link, injections []float64, grounds ...int) (*Network, error) {
	if err := check(links, injections, grounds); err != nil {
		return nil, err
	}
	o := &origin{given: slices.Clone(links), givenInjection: slices.Clone(injections), isGround: make([]bool, len(injections))}
	for _, i := range grounds {
		o.isGround[i] = true
	}
	o.listEnds()
	n := &Network{origin: o}
	o.forest = islands.NewForest(len(injections), (*graph)(n))
	var floating []int
	for _, part := range o.forest.Floating {
		for _, i := range part.Nodes {
			floating = append(floating, int(i))
		}
	}
	if floating != nil {
		slices.Sort(floating)
		return nil, &IslandError{floating}
	}
	return n, nil
}

func check(links []Link, injections []float64, grounds []int) error {
	nodes := len(injections)
	switch {
	case len(grounds) == 0:
		return errors.New("a network needs a ground")
	case max(nodes, len(links)) > math.MaxInt32:
		return fmt.Errorf("a network has at most %d nodes and as many links", math.MaxInt32)
	}
	for _, i := range grounds {
		if i < 0 || i >= nodes {
			return indexed.Errorf("the ground %d is not one of the %d nodes", indexed.Index(i), nodes)
		}
	}
	for i, value := range injections {
		if !isFinite(value) {
			return indexed.Errorf("the injection at node %d is %v", indexed.Index(i), value)
		}
	}
	for k, link := range links {
		switch {
		case min(link.Source, link.Target) < 0 || max(link.Source, link.Target) >= nodes:
			return indexed.Errorf("link %d joins %d and %d, but there are %d nodes, one for each injection", indexed.Index(k), indexed.Index(link.Source), indexed.Index(link.Target), nodes)
		case link.Source == link.Target:
			return indexed.Errorf("link %d joins node %d to itself", indexed.Index(k), indexed.Index(link.Source))
		case !isFinite(link.Weight):
			return indexed.Errorf("the weight of link %d is %v", indexed.Index(k), link.Weight)
		case !(link.Limit >= 0):
			return indexed.Errorf("the limit of link %d is %v; it must be positive, or 0 for none", indexed.Index(k), link.Limit)
		}
	}
	return nil
}

func isFinite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

// listEnds sets start and ends.
func (o *origin) listEnds() {
	nodes := len(o.isGround)
	o.start, o.ends = make([]int, nodes+1), make([]end, 2*len(o.given))
	for _, link := range o.given {
		o.start[link.Source+1]++
		o.start[link.Target+1]++
	}
	for i := range nodes {
		o.start[i+1] += o.start[i]
	}
	next := slices.Clone(o.start)
	for k, link := range o.given {
		o.ends[next[link.Source]] = end{int32(link.Target), int32(k)}
		o.ends[next[link.Target]] = end{int32(link.Source), int32(k)}
		next[link.Source]++
		next[link.Target]++
	}
	for i := range nodes {
		slices.SortStableFunc(o.endsAt(i), func(a, b end) int { return cmp.Compare(a.other, b.other) })
	}
}

func (o *origin) endsAt(node int) []end { return o.ends[o.start[node]:o.start[node+1]] }

// Nodes returns the number of nodes.
func (n *Network) Nodes() int { return len(n.isGround) }

// Links returns the number of links, whether or not they are out.
func (n *Network) Links() int { return len(n.given) }

// Link returns link k with its present weight, and whether it is out.
func (n *Network) Link(k int) (link Link, out bool) {
	link = n.given[k]
	if at, changed := n.findLink(k); changed {
		link.Weight, out = n.links[at].weight, n.links[at].out
	}
	return link, out
}

func (n *Network) findLink(k int) (at int, changed bool) {
	return slices.BinarySearchFunc(n.links, k, func(s linkState, k int) int { return s.link - k })
}

// weight is that of a link in the matrix, which is 0 while it is out.
func (n *Network) weight(k int) float64 {
	link, out := n.Link(k)
	if out {
		return 0
	}
	return link.Weight
}

// Injection returns what flows into the network at a node.
func (n *Network) Injection(node int) float64 {
	if at, changed := n.findInjection(node); changed {
		return n.injections[at].value
	}
	return n.givenInjection[node]
}

func (n *Network) findInjection(node int) (at int, changed bool) {
	return slices.BinarySearchFunc(n.injections, node, func(s injection, node int) int { return s.node - node })
}

// Island returns, in increasing order, the nodes that edits have left with no path to a
// ground, and the sum of their injections, which is lost.
func (n *Network) Island() (nodes []int, lostInjection float64) {
	for _, i := range n.island {
		lostInjection += n.Injection(i)
	}
	return slices.Clone(n.island), lostInjection
}

// Flow returns the flow on a link for the potentials x.
func (n *Network) Flow(link int, x []float64) float64 {
	weight := n.weight(link)
	if weight == 0 {
		return 0
	}
	return weight * (x[n.given[link].Source] - x[n.given[link].Target])
}

// Flows returns the flow on each link for the potentials x, in the memory of dst if that is
// large enough. It panics unless x has an element for each node.
func (n *Network) Flows(dst, x []float64) []float64 {
	if len(x) != n.Nodes() {
		panic(fmt.Sprintf("network: %d potentials for %d nodes", len(x), n.Nodes()))
	}
	dst = slices.Grow(dst[:0], len(n.given))
	for _, link := range n.given {
		dst = append(dst, link.Weight*(x[link.Source]-x[link.Target]))
	}
	for _, s := range n.links {
		dst[s.link] = n.Flow(s.link, x)
	}
	return dst
}

// Loading returns the magnitude of a flow over the link's limit, or NaN if it has none.
func (l Link) Loading(flow float64) float64 {
	if l.Limit == 0 || math.IsInf(l.Limit, 1) {
		return math.NaN()
	}
	return math.Abs(flow) / l.Limit
}

// Overloaded reports whether a flow is over the link's limit by more than rounding.
func (l Link) Overloaded(flow float64) bool { return l.Loading(flow) > whatif.Overload }

// isHeld reports whether a node's potential is 0 whatever its links carry.
func (n *Network) isHeld(node int) bool {
	_, cutOff := slices.BinarySearch(n.island, node)
	return cutOff || n.isGround[node]
}

// eachEntry visits row i of the matrix, with the diagonal last, and returns b[i]. The pattern
// is the same whatever the edits. Each entry is summed from the links, so edits leave no rounding behind.
func (n *Network) eachEntry(i int, visit func(j int, value float64)) (b float64) {
	held, diagonal := n.isHeld(i), 0.0
	for ends := n.endsAt(i); len(ends) > 0 && !n.isGround[i]; {
		j, sum := ends[0].other, 0.0
		for ; len(ends) > 0 && ends[0].other == j; ends = ends[1:] {
			if !held {
				sum += n.weight(int(ends[0].link))
			}
		}
		diagonal += sum
		if !n.isGround[j] {
			visit(int(j), -sum)
		}
	}
	if held {
		visit(i, 1)
		return 0
	}
	visit(i, diagonal)
	return n.Injection(i)
}

// System returns the matrix and the right-hand side, whose solution is the potentials. The
// row of a ground, or of a node on an island, just says that x is 0.
func (n *Network) System() (a *sparse.CSR, b []float64, err error) {
	entries := sparse.NewTriplets(n.Nodes(), n.Nodes())
	entries.Grow(len(n.ends) + n.Nodes())
	b = make([]float64, n.Nodes())
	for i := range b {
		b[i] = n.eachEntry(i, func(j int, value float64) { entries.Add(i, j, value) })
	}
	a, err = entries.CSR()
	return a, b, err
}

// Operator returns the [operators.Linear] of [Network.System].
func (n *Network) Operator() (operators.Operator[float64], error) {
	a, b, err := n.System()
	if err != nil {
		return nil, err
	}
	return operators.Linear(a, b)
}

// A graph is a network as an [islands.Graph].
type graph Network

func (g *graph) Grounded(i int32) bool { return g.isGround[i] }

func (g *graph) AppendLinks(dst []int32, i int32) []int32 {
	for _, e := range g.endsAt(int(i)) {
		if (*Network)(g).weight(int(e.link)) != 0 {
			dst = append(dst, e.other)
		}
	}
	return dst
}
