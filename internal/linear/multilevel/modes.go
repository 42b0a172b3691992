package multilevel

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/indexed"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/kernel/bsr"
)

// MaxModes is the most modes that an aggregate reproduces. Of more, it takes the largest parts.
const MaxModes = bsr.MaxSize

// modes are vectors that a nodal level nearly annihilates.
type modes struct {
	vectors [][]float64 // with the unknowns of a node together
	exact   int         // the first so many are reproduced by every aggregate
	kept    int         // the unknowns of an aggregate; the others' largest parts fill them up
}

// firstModes returns the given near null space on the port's level or, without one, the
// vectors that are constant in one unknown of every node.
func (s *setup) firstModes(p *port) modes {
	count := len(s.NearNullspace)
	if count == 0 {
		count = p.nodes.size
	}
	near := modes{kept: min(count, MaxModes)}
	if count == near.kept {
		near.exact = count
	}
	for range count {
		near.vectors = append(near.vectors, hugepage.Make[float64](p.m.unknowns()))
	}
	s.Ranges(p.m.Rows, pageLen, func(_ *scratch, lo, hi int) {
		for node := lo; node < hi; node++ {
			for part, i := range p.nodes.rowsOf(node) {
				if i == none || p.m.pinned(node, part) {
					continue
				}
				at := node*p.nodes.size + part
				if len(s.NearNullspace) == 0 {
					near.vectors[part][at] = 1 / p.right[i]
				}
				for k, given := range s.NearNullspace {
					near.vectors[k][at] = given[i] / p.right[i]
				}
			}
		}
	})
	s.Ranges(count, 1, func(_ *scratch, k, _ int) { normalise(near.vectors[k]) })
	return near
}

// normalise makes the largest magnitude in v 1.
func normalise(v []float64) {
	if largest := floats.Norm(v, math.Inf(1)); largest > 0 {
		floats.Scale(1/largest, v)
	}
}

// pinned reports whether an unknown of the finest level is held by a boundary condition, be
// it a row of the identity or a penalty. Modes are 0 there.
func (m *matrix) pinned(node, part int) bool {
	_, vals := m.BlockRow(node)
	sum := 0.0
	for at := part; at < len(vals) && sum < 1+minCoupling; at += m.Height {
		sum += math.Abs(vals[at])
	}
	return sum < 1+minCoupling
}

// orthonormalise returns each node's block of an orthonormal basis of the modes on its
// aggregate, and replaces the modes by their coefficients in it. An aggregate on which they
// have too low a rank gets columns of zeros.
func (s *setup) orthonormalise(near *modes, m *matrix, agg aggregates) (basis []float64) {
	size, width := m.Height, near.kept
	basis = hugepage.Make[float64](m.unknowns() * width)
	fine, coarse := near.vectors, make([][]float64, len(near.vectors))
	for k := range coarse {
		coarse[k] = hugepage.Make[float64](len(agg.first) * width)
	}
	s.Ranges(len(agg.first), 64, func(room *scratch, lo, hi int) {
		rests, norms := make([][]float64, len(fine)), make([]float64, len(fine))
		for c := lo; c < hi; c++ {
			for k, v := range fine {
				rests[k] = rests[k][:0]
				for i := agg.first[c]; i != none; i = agg.next[i] {
					rests[k] = append(rests[k], v[int(i)*size:][:size]...)
				}
				norms[k] = frobenius(rests[k])
			}
			for column := range width { // Gram-Schmidt, with pivoting after the exact modes
				q := sized(&room.double, len(rests[0]))
				if !nextDirection(q, rests, norms, column, near.exact) {
					continue
				}
				for k, rest := range rests {
					along := dot(q, rest)
					coarse[k][c*width+column] = along
					floats.AddScaled(rest, -along, q)
				}
				for i := agg.first[c]; i != none; i, q = agg.next[i], q[size:] {
					copy(basis[(int(i)*width+column)*size:][:size], q)
				}
			}
		}
	})
	near.vectors = coarse
	return basis
}

// nextDirection sets q to the unit vector along what is left of a mode, unless that is only
// rounding error beside its first norm.
func nextDirection(q []float64, rests [][]float64, norms []float64, column, exact int) bool {
	const negligible = 1e-9
	if column < exact {
		rests, norms = rests[column:][:1], norms[column:]
	}
	best, most := none, 0.0
	for k, rest := range rests {
		if norm := frobenius(rest); norm > most && norm > negligible*norms[k] {
			best, most = k, norm
		}
	}
	if best != none {
		floats.ScaleTo(q, 1/most, rests[best])
	}
	return best != none
}

// dot is gonum's, but with a rounding that does not depend on where the slices lie in memory.
func dot(x, y []float64) (sum float64) {
	for k, v := range x {
		sum += v * y[k]
	}
	return sum
}

// RigidBodyModes returns the translations and rotations of a body, as a near null space of its
// stiffness matrix a. There is a slice of coordinates for each of two or three axes, with a
// value for each node. A node's unknowns are its displacements along the axes and then, for
// beams and shells, its rotations about them. With one unknown a node it returns none.
func RigidBodyModes(a *paged.Matrix, coordinates [][]float64) ([][]float64, error) {
	if err := CheckCoordinates(coordinates, a.Len()); err != nil || len(coordinates[0]) == a.Len() {
		return nil, err
	}
	nodes, axes := len(coordinates[0]), len(coordinates)
	rotations := axes * (axes - 1) / 2
	o := numbering{nodes, a.Len() / max(nodes, 1), false}
	if found, ok := findNumbering(a); ok && found.size == o.size {
		o = found
	}
	vectors := make([][]float64, axes+rotations)
	for k := range vectors {
		vectors[k] = make([]float64, a.Len())
		for node := 0; node < nodes && k < o.size; node++ {
			vectors[k][o.row(node, k)] = 1
		}
	}
	for k, v := range vectors[axes:] {
		from, to := (k+1)%3, (k+2)%3 // the rotation about axis k turns one into the other
		if axes == 2 {
			from, to = 0, 1
		}
		for node := range nodes { // about the first node, since the origin may be far away
			v[o.row(node, from)] = coordinates[to][0] - coordinates[to][node]
			v[o.row(node, to)] = coordinates[from][node] - coordinates[from][0]
		}
	}
	return vectors, nil
}

// CheckCoordinates returns an error unless [RigidBodyModes] takes them for a matrix of n rows.
func CheckCoordinates(coordinates [][]float64, n int) error {
	axes := len(coordinates)
	if axes == 0 || axes > 3 || axes == 1 && len(coordinates[0]) != n {
		return fmt.Errorf("coordinates have a row for each node and 2 or 3 columns, not %d", axes)
	}
	nodes, withRotations := len(coordinates[0]), axes*(axes+1)/2
	if err := checkVectors("axis", coordinates, nodes); err != nil {
		return fmt.Errorf("the coordinates: %w", err)
	}
	if n != nodes && n != nodes*axes && n != nodes*withRotations {
		return fmt.Errorf("%d nodes in %d dimensions have %d unknowns, or %d with rotations, but the matrix has %d rows; "+
			"leave out the nodes that it does not have, or give a near null space", nodes, axes, nodes*axes, nodes*withRotations, n)
	}
	return nil
}

// CheckNearNullspace returns an error unless vectors are a near null space for n rows.
func CheckNearNullspace(vectors [][]float64, n int) error { return checkVectors("mode", vectors, n) }

func checkVectors(name string, vectors [][]float64, n int) error {
	for k, v := range vectors {
		if len(v) != n {
			return indexed.Errorf("%s %d has %d values, not %d", name, indexed.Index(k), len(v), n)
		}
		if i := slices.IndexFunc(v, func(x float64) bool { return math.IsNaN(x - x) }); i >= 0 {
			return indexed.Errorf("value %d of %s %d is %g", indexed.Index(i), name, indexed.Index(k), v[i])
		}
	}
	return nil
}
