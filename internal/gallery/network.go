package gallery

import (
	"cmp"
	"math"
	"slices"

	"github.com/asolve/asolve/internal/base/components"
	"github.com/asolve/asolve/sparse"
)

type link struct {
	i, j   int32
	length float64
}

// network joins random points by their shortest spanning tree, and adds short links until there
// are 1.6 a node. Conductances are log-uniform over four decades, and ten nodes are grounded.
func network(n int, seed uint64) *sparse.CSR {
	const loopsPerNode, grounds, groundConductance = 0.6, 10, 100
	rng := matrixSource(seed)
	points := make([]point, n)
	for i := range points {
		points[i] = point{rng.Float64(), rng.Float64()}
	}
	links, others := spanningTree(n, delaunayLinks(points))
	short := others[:len(others)/2]
	rng.Shuffle(len(short), func(i, j int) { short[i], short[j] = short[j], short[i] })
	links = append(links, short[:min(len(short), int(loopsPerNode*float64(n)))]...)

	a := sparse.NewTriplets(n, n)
	for _, l := range links {
		i, j, conductance := int(l.i), int(l.j), math.Pow(10, 4*rng.Float64()-2)
		a.Add(i, j, -conductance)
		a.Add(j, i, -conductance)
		a.Add(i, i, conductance)
		a.Add(j, j, conductance)
	}
	for i := range min(n, grounds) { // the points are in no order
		a.Add(i, i, groundConductance)
	}
	return must(a.CSR())
}

// delaunayLinks returns the edges of the points' triangulation, shortest first.
func delaunayLinks(points []point) (links []link) {
	mesh := triangulate(points)
	for edge, i := range mesh.from {
		if j := mesh.from[next(int32(edge))]; i != ghost && i < j {
			links = append(links, link{i, j, math.Hypot(points[i].x-points[j].x, points[i].y-points[j].y)})
		}
	}
	slices.SortFunc(links, func(p, q link) int { return cmp.Compare(p.length, q.length) })
	return links
}

// spanningTree divides sorted links into a shortest spanning tree and the others (Kruskal).
func spanningTree(n int, links []link) (tree, others []link) {
	parts := components.NewSets(n)
	for _, l := range links {
		if parts.Join(l.i, l.j) {
			tree = append(tree, l)
		} else {
			others = append(others, l)
		}
	}
	return tree, others
}
