package order

import (
	"cmp"
	"context"
	"slices"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/par"
)

// A dissection orders a graph by nested dissection: George, "Nested dissection of a
// regular finite element mesh" (1973). A separator goes after the two parts that it
// leaves, which are ordered in the same way, or by minimum degree once a further
// separator would save less time than it takes to find.
type dissection struct {
	g       *weighted
	opts    Options
	team    *par.Team
	tree    *Tree     // not in postorder; a column that is in no leaf counts 0 until the end
	workers []*worker // by thread
}

// A worker is the memory that one thread uses for part after part.
type worker struct {
	bisector
	quotient quotient
	sub      subgraph
	local    []int32
	sides    [2][]uint8
	scratch  []int32
}

// A part is a range of the order, whose vertices are yet to be arranged.
type part struct {
	vertices []int32
	first    int32 // its position in the order
	// front is the expected weight of its separator and half its halo.
	front float64
	// final says that it has no useful separator.
	final bool
}

// A split is what became of a part.
type split struct {
	halves []part
	cost   Cost // of the columns that have their final place
	// haloRows joins the position of each root of a leaf to the vertices in its column.
	haloRows []haloEdge
	err      error
}

// The flops that a separator saves grow as the cube of its front, and the time to find it
// with the size of the part. These bounds on their ratio come from BenchmarkFillReducing.
const (
	worthCutting    = 200
	worthMultilevel = 40
	// Larger parts are cut in any case, so that more cores share minimum degree.
	maxLeaf = 200_000
	minPart = 200
)

func newDissection(team *par.Team, s *survey, opts Options) *dissection {
	d := &dissection{g: &s.core, opts: opts, team: team, workers: make([]*worker, team.Threads())}
	d.workers[0] = s.worker
	return d
}

func (d *dissection) worker(thread int) *worker {
	if d.workers[thread] == nil {
		d.workers[thread] = &worker{}
	}
	return d.workers[thread]
}

// worth is the ratio of the cube of a front to the size of a part with so many vertices.
func (d *dissection) worth(front float64, vertices int) float64 {
	return max(d.opts.Factorizations, 1) * front * front * front / (float64(vertices) * (4 + float64(len(d.g.adj))/float64(d.g.Len())))
}

// run returns the tree and its cost, given a first cut of the whole graph.
func (d *dissection) run(ctx context.Context, first *cut) (*Tree, Cost, error) {
	d.tree = makeTree(d.g.Len())
	for v := range d.tree.Order {
		d.tree.Order[v] = int32(v)
	}
	splits := []split{d.worker(0).divide(part{vertices: d.tree.Order}, first, 0)}
	var haloRows []haloEdge
	var cost Cost
	var leaves []part
	for len(splits) > 0 {
		var parts []part
		for _, s := range splits {
			if s.err != nil {
				return nil, Cost{}, s.err
			}
			cost.add(s.cost)
			haloRows = append(haloRows, s.haloRows...)
			for _, p := range s.halves {
				if n := len(p.vertices); !p.final && n > minPart && (n > maxLeaf || d.worth(p.front, n) > worthCutting) {
					parts = append(parts, p)
				} else {
					leaves = append(leaves, p)
				}
			}
		}
		if !d.opts.allow(cost) {
			return nil, Cost{}, &TooLargeError{cost}
		}
		step := d.bisect
		if len(parts) == 0 {
			step, parts, leaves = d.orderLeaf, leaves, nil
		}
		slices.SortStableFunc(parts, func(a, b part) int { return cmp.Compare(len(b.vertices), len(a.vertices)) })
		splits = make([]split, len(parts))
		d.team.Each(len(parts), func(thread, i int) {
			if splits[i].err = ctx.Err(); splits[i].err == nil {
				splits[i] = step(ctx, d.extract(thread, parts[i]), parts[i])
			}
		})
	}
	return d.tree, cost, d.countSeparators(ctx, haloRows)
}

// countSeparators completes the tree, in which only the leaves have counts. To the separators
// a root of a leaf is a clique, which fills as would the edges from its first row to the others.
func (d *dissection) countSeparators(ctx context.Context, haloRows []haloEdge) error {
	t := d.tree
	var positions, size []int32
	local := d.worker(0).numbering(d.g.Len()) // counted from 1
	for k, count := range t.Count {
		if count == 0 {
			positions, size = append(positions, int32(k)), append(size, d.g.size[t.Order[k]])
			local[t.Order[k]] = int32(len(positions))
		}
	}
	for _, e := range haloRows {
		t.Parent[e.inner] = earlier(t.Parent[e.inner], positions[local[e.outer]-1])
	}
	edges := make([][2]int32, 0, len(haloRows)+2*len(positions))
	for _, e := range haloRows {
		edges = append(edges, [2]int32{local[t.Order[t.Parent[e.inner]]] - 1, local[e.outer] - 1})
	}
	for i, k := range positions {
		for _, w := range d.g.Neighbours(t.Order[k]) {
			if j := local[w] - 1; j > int32(i) {
				edges = append(edges, [2]int32{int32(i), j})
			}
		}
	}
	top, err := weightedTree(ctx, fromEdges(len(positions), edges), Identity(len(positions)), size)
	if err != nil {
		return err
	}
	for k, i := range top.Order {
		at := positions[i]
		t.Parent[at], t.Count[at] = none, top.Count[k]
		if top.Parent[k] != none {
			t.Parent[at] = positions[top.Order[top.Parent[k]]]
		}
	}
	return nil
}

// numbering returns the worker's scratch space by vertex, which holds zeros between parts.
func (w *worker) numbering(n int) []int32 {
	if w.local == nil {
		w.local = hugepage.Make[int32](n)
	}
	return w.local
}

// extract returns the worker of a thread, holding the subgraph of p.
func (d *dissection) extract(thread int, p part) *worker {
	w := d.worker(thread)
	w.sub.extract(d.g, p.vertices, w.numbering(d.g.Len()))
	return w
}

// orderLeaf gives a part its final order, by minimum degree.
func (d *dissection) orderLeaf(ctx context.Context, w *worker, p part) split {
	q := &w.quotient
	cost, err := q.minimumDegree(ctx, &w.sub, d.opts)
	if err != nil {
		return split{err: err}
	}
	parent := d.tree.Parent[p.first:]
	for k, v := range q.tree.Order {
		q.tree.Order[k] = p.vertices[v]
		above := q.tree.Parent[k]
		parent[k] = (p.first + above) | above>>31 // none stays none
	}
	copy(p.vertices, q.tree.Order)
	copy(d.tree.Count[p.first:], q.tree.Count)
	rows := make([]haloEdge, 0, len(w.sub.halo))
	q.eachHaloRow(func(root *node, outer int32) { rows = append(rows, haloEdge{p.first + root.next, w.sub.halo[outer]}) })
	return split{cost: cost, haloRows: rows}
}

func (w *worker) newCut(g *weighted, slot int) *cut {
	w.sides[slot] = hugepage.Resize(w.sides[slot], g.Len())
	return &cut{g: g, side: w.sides[slot]}
}

// bisect divides a part by the better of a level cut and a multilevel cut.
func (d *dissection) bisect(ctx context.Context, w *worker, p part) split {
	best := w.newCut(&w.sub.weighted, 0)
	if main := w.mainComponent(best); main != nil {
		w.searchAgain(&w.sub.Graph, main[len(main)-1])
		w.levelCut(best)
		best = d.improve(ctx, w, best)
	}
	if err := ctx.Err(); err != nil {
		return split{err: err}
	}
	return w.divide(p, best, w.sub.haloTotal)
}

// improve refines a level cut, and returns it or a better multilevel cut.
func (d *dissection) improve(ctx context.Context, w *worker, level *cut) *cut {
	w.refiner.refine(level)
	balanced := max(level.weight[left], level.weight[right]) <= level.maxSide()
	if balanced && (d.worth(float64(level.weight[between]), level.g.Len()) < worthMultilevel || level.g.gridLike()) {
		return level
	}
	c := w.newCut(level.g, 1)
	w.multilevelCut(ctx, c)
	if ctx.Err() == nil && c.better(level) {
		return c
	}
	return level
}

// gridLike reports whether a sample of vertices looks like a grid with a five-point or
// seven-point stencil: nearly all have 4 to 6 neighbours and lie on no triangle. The levels of such a
// grid are diagonal planes, which are smaller than the cuts that coarsening leads to.
func (g *Graph) gridLike() bool {
	const samples, maxDegree = 32, 6
	regular := 0
	for k := range samples {
		list := g.Neighbours(g.sample(k))
		if len(list) < 4 || len(list) > maxDegree {
			continue
		}
		inList := func(u int32) bool { return slices.Contains(list, u) }
		if !slices.ContainsFunc(list, func(w int32) bool { return slices.ContainsFunc(g.Neighbours(w), inList) }) {
			regular++
		}
	}
	return regular >= samples*7/8
}

// divide rearranges a part, whose halo has the given weight, into the two sides of a cut
// and the separator after them. If the cut is lopsided it returns the part as a leaf.
func (w *worker) divide(p part, c *cut, halo int32) split {
	if min(c.weight[left], c.weight[right]) <= c.g.total/16 {
		return split{halves: []part{{vertices: p.vertices, first: p.first, final: true}}}
	}
	var count [4]int
	for _, side := range c.side {
		count[side&3]++
	}
	next := [4]int{left: 0, right: count[left], between: count[left] + count[right]}
	w.scratch = append(w.scratch[:0], p.vertices...)
	for k, side := range c.side {
		p.vertices[next[side&3]] = w.scratch[k]
		next[side&3]++
	}
	separator, front := c.weight[between], w.front
	if separator > 0 {
		// A half has a separator 0.7 times as heavy, and this one and half the halo around it.
		front = float64(24*int(separator)+5*int(halo)) / 20
	}
	return split{
		halves: []part{
			{vertices: p.vertices[:next[left]], first: p.first, front: front},
			{vertices: p.vertices[next[left]:next[right]], first: p.first + int32(next[left]), front: front},
		},
		cost: denseCost(separator, halo),
	}
}
