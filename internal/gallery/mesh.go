package gallery

import (
	"cmp"
	"math"
	"slices"

	"github.com/asolve/asolve/sparse"
)

// mesh2d is I plus a graph Laplacian to which each side of each triangle adds a weight.
func mesh2d(n int, seed uint64) *sparse.CSR {
	rng := matrixSource(seed)
	points := make([]point, n)
	for i := range points {
		points[i] = point{rng.Float64(), rng.Float64()}
	}
	strips := math.Sqrt(float64(n)) / 4
	slices.SortFunc(points, func(p, q point) int {
		return cmp.Or(int(p.y*strips)-int(q.y*strips), cmp.Compare(p.x, q.x))
	})

	a := sparse.NewTriplets(n, n)
	diagonal := slices.Repeat([]float64{1}, n)
	mesh := triangulate(points)
	for edge, i := range mesh.from {
		j := mesh.from[next(int32(edge))]
		if i == ghost || i > j {
			continue
		}
		weight := 0.0
		for _, side := range [2]int32{int32(edge), mesh.twin[edge]} {
			if mesh.from[previous(side)] != ghost {
				weight += 0.5 + rng.Float64()
			}
		}
		a.Add(int(i), int(j), -weight)
		a.Add(int(j), int(i), -weight)
		diagonal[i] += weight
		diagonal[j] += weight
	}
	for i, d := range diagonal {
		a.Add(i, i, d)
	}
	return must(a.CSR())
}
