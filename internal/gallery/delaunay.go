package gallery

import (
	"math"
	"math/rand/v2"
	"slices"
)

type point struct{ x, y float64 }

// ghost is a vertex at infinity. Joining it to every edge of the convex hull
// makes a point outside the hull no different from one inside.
const ghost = -1

// A triangulation lists half-edges; 3t, 3t+1 and 3t+2 go anticlockwise round triangle t.
type triangulation struct {
	points []point
	from   []int32 // the vertex that each half-edge leaves
	twin   []int32 // the half-edge that runs the other way
	last   int32   // a half-edge near the point inserted last
	stack  []int32 // half-edges opposite the new point that may have to flip
}

func next(e int32) int32 { return e - e%3 + (e+1)%3 }

func previous(e int32) int32 { return e - e%3 + (e+2)%3 }

// triangulate returns the Delaunay triangulation of points in the unit square, by
// inserting each and flipping edges (Lawson, 1977). The points must be in general
// position, as random ones are. Fewer than three have no triangles.
func triangulate(points []point) *triangulation {
	m := &triangulation{points: points}
	if len(points) < 3 {
		return m
	}
	order := insertionOrder(points)
	m.from, m.twin = make([]int32, 0, 6*len(points)), make([]int32, 0, 6*len(points))
	// Start from one edge with the ghost on both sides.
	a, b := order[0], order[1]
	m.from, m.twin = append(m.from, a, b, ghost, b, a, ghost), append(m.twin, 3, 5, 4, 0, 2, 1)
	for _, v := range order[2:] {
		m.insert(v)
	}
	return m
}

// insertionOrder takes the points in rounds of growing size, each a random sample
// along a winding path, which keeps both walks and flips few (Amenta, Choi and Rote, 2003).
func insertionOrder(points []point) []int32 {
	const vertexBits, columns = 28, 1 << 20
	keys := make([]uint64, len(points))
	for k, v := range rand.New(rand.NewPCG(0, 0)).Perm(len(points)) {
		keys[k] = uint64(v)
	}
	order := make([]int32, len(points))
	for end := len(keys); end > 0; end /= 8 {
		round, rows := keys[end/8:end], math.Sqrt(float64(end))/2
		for k, v := range round {
			row, column := uint64(points[v].y*rows), uint64(points[v].x*columns)
			if row%2 == 1 {
				column = columns - 1 - column
			}
			round[k] |= (row*columns + column) << vertexBits
		}
		slices.Sort(round)
	}
	for k, key := range keys {
		order[k] = int32(key % (1 << vertexBits))
	}
	return order
}

// insert splits the triangle that holds v in three and restores the Delaunay property.
func (m *triangulation) insert(v int32) {
	e := m.locate(m.points[v])
	a, b, c := m.from[e], m.from[next(e)], m.from[previous(e)]
	bc, ca := m.twin[next(e)], m.twin[previous(e)]
	f := int32(len(m.from))
	g := f + 3
	m.from, m.twin = append(m.from, b, c, v, c, a, v), append(m.twin, 0, 0, 0, 0, 0, 0)
	m.from[previous(e)] = v
	m.join(f, bc)
	m.join(g, ca)
	m.join(next(e), f+2)
	m.join(f+1, g+2)
	m.join(g+1, previous(e))
	m.last = e
	if len(m.from) == 4*3 {
		return // the first real triangle and its three ghosts
	}
	for m.stack = append(m.stack, e, f, g); len(m.stack) > 0; {
		e, m.stack = m.stack[len(m.stack)-1], m.stack[:len(m.stack)-1]
		if m.encircles(m.twin[e], m.points[v]) {
			m.flip(e)
		}
	}
}

func (m *triangulation) join(e, f int32) { m.twin[e], m.twin[f] = f, e }

// flip replaces e by the other diagonal of its two triangles.
func (m *triangulation) flip(e int32) {
	f := m.twin[e]
	outerE, outerF := m.twin[previous(e)], m.twin[previous(f)]
	m.from[e], m.from[f] = m.from[previous(f)], m.from[previous(e)]
	m.join(e, outerF)
	m.join(f, outerE)
	m.join(previous(e), previous(f))
	m.stack = append(m.stack, e, next(f))
}

// locate walks to the triangle that holds p, or to a ghost triangle whose hull edge p sees.
func (m *triangulation) locate(p point) int32 {
	e := m.last
	for m.from[e] == ghost || m.from[next(e)] == ghost {
		e = next(e)
	}
	if !m.leftOf(e, p) {
		e = m.twin[e]
	}
	for m.from[previous(e)] != ghost {
		switch {
		case !m.leftOf(next(e), p):
			e = m.twin[next(e)]
		case !m.leftOf(previous(e), p):
			e = m.twin[previous(e)]
		default:
			return e
		}
	}
	return e
}

func (m *triangulation) leftOf(e int32, p point) bool {
	a, b := m.points[m.from[e]], m.points[m.from[next(e)]]
	return (a.x-p.x)*(b.y-p.y) >= (a.y-p.y)*(b.x-p.x)
}

// encircles reports whether p is inside the circle round the triangle of e.
// That of a ghost triangle is the half-plane beyond its hull edge.
func (m *triangulation) encircles(e int32, p point) bool {
	var d [3]point
	for k := range d {
		if m.from[e] == ghost {
			return m.leftOf(next(e), p)
		}
		q := m.points[m.from[e]]
		d[k], e = point{q.x - p.x, q.y - p.y}, next(e)
	}
	minor := func(a, b, c point) float64 { return (a.x*a.x + a.y*a.y) * (b.x*c.y - b.y*c.x) }
	return minor(d[0], d[1], d[2])+minor(d[1], d[2], d[0])+minor(d[2], d[0], d[1]) > 0
}
