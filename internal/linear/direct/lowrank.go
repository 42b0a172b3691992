package direct

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// maxRank bounds the terms of a correction, whose dense system costs its cube.
	maxRank = 400
	// negligible is the size of a change to the scaled matrix that rounding alone explains.
	negligible = 16 * 0x1p-52
)

// A Delta adds a value to an entry of a matrix.
type Delta struct {
	Row, Col int32
	Value    float64
}

// A term is the change u·vᵀ of the scaled matrix. Index lower is u and index upper is v.
type term struct {
	vectors [2]sparseVector
	solved  [2]*pathVector // L⁻¹u and U⁻ᵀv
	// sign is ±1 if the factors are symmetric and v = sign·u, and otherwise 0.
	sign float64
	// previous is the number of an equal term in the correction that is being replaced, or none.
	previous int
}

func (v sparseVector) equal(w sparseVector) bool {
	return slices.Equal(v.at, w.at) && slices.Equal(v.val, w.val)
}

// splitIntoTerms writes a change as a sum of few terms: one for a link of a network, and two
// for a node that leaves. It reports false if that takes more than maxRank.
func (f *Factors) splitIntoTerms(deltas []Delta) (terms []term, ok bool) {
	// The entries become edges between the positions that occur, which are numbered afresh.
	an := f.analysis
	positions := make([]int32, 0, 2*len(deltas))
	for _, d := range deltas {
		positions = append(positions, an.position[lower][d.Row], an.position[upper][d.Col])
	}
	slices.Sort(positions)
	positions = slices.Compact(positions)
	number := func(position int32) int32 {
		k, _ := slices.BinarySearch(positions, position)
		return int32(k)
	}
	sets := make([]int32, len(positions))
	for k := range sets {
		sets[k] = int32(k)
	}
	find := func(k int32) int32 {
		for sets[k] != k {
			sets[k] = sets[sets[k]]
			k = sets[k]
		}
		return k
	}
	edges := make([]Delta, len(deltas))
	for k, d := range deltas {
		i, j := number(an.position[lower][d.Row]), number(an.position[upper][d.Col])
		edges[k] = Delta{positions[i], positions[j], d.Value * f.scale[lower][d.Row] * f.scale[upper][d.Col]}
		i, j = find(i), find(j)
		sets[max(i, j)] = min(i, j)
	}
	component := func(d Delta) int32 { return find(number(d.Row)) }
	slices.SortStableFunc(edges, func(a, b Delta) int { return cmp.Compare(component(a), component(b)) })
	for len(edges) > 0 {
		count := 1
		for count < len(edges) && component(edges[count]) == component(edges[0]) {
			count++
		}
		if terms, ok = appendTerms(terms, edges[:count], an.Kind != LU); !ok {
			return nil, false
		}
		edges = edges[count:]
	}
	return terms, true
}

// appendTerms eliminates a connected part of a change with complete pivoting. If it is symmetric, as
// the factors may be, each term has v = ±u, so that one forward solve serves for both.
func appendTerms(terms []term, entries []Delta, symmetric bool) (_ []term, ok bool) {
	const maxWork = 1 << 24 // bounds the time that is lost on a change of high rank
	var rows, cols []int32
	for _, e := range entries {
		rows, cols = append(rows, e.Row), append(cols, e.Col)
	}
	slices.Sort(rows)
	slices.Sort(cols)
	rows, cols = slices.Compact(rows), slices.Compact(cols)
	m, n := len(rows), len(cols)
	if m*n > maxWork/4 {
		return nil, false
	}
	a := make([]float64, m*n) // by rows
	for _, e := range entries {
		i, _ := slices.BinarySearch(rows, e.Row)
		j, _ := slices.BinarySearch(cols, e.Col)
		a[i*n+j] += e.Value
	}
	symmetric = symmetric && slices.Equal(rows, cols)
	for k := 0; symmetric && k < len(a); k++ {
		symmetric = math.Abs(a[k]-a[k%n*n+k/n]) <= rounding*max(1, math.Abs(a[k]))
	}
	for k := 0; symmetric && k < len(a); k++ {
		a[k%n*n+k/n] = a[k]
	}
	for work := 0; ; work += len(a) {
		pivot, size := largest(a)
		if size <= negligible {
			return terms, true
		}
		if len(terms) == maxRank || work > maxWork {
			return nil, false
		}
		size /= 4
		for i, row := range rows {
			if j, found := slices.BinarySearch(cols, row); found && math.Abs(a[i*n+j]) > size {
				pivot, size = i*n+j, math.Abs(a[i*n+j])
			}
		}
		d, pivotRow := a[pivot], slices.Clone(a[pivot/n*n:][:n])
		pivotColumn, sign := make([]float64, m), 0.0
		for i := range pivotColumn {
			pivotColumn[i] = a[i*n+pivot%n]
		}
		if symmetric {
			if pivot/n != pivot%n {
				// Wedderburn's reduction with w = eᵢ + eⱼ takes away (Aw)(Aw)ᵀ / wᵀAw.
				floats.Add(pivotRow, pivotColumn)
				d = pivotRow[pivot/n] + pivotRow[pivot%n]
			}
			pivotColumn, sign = pivotRow, math.Copysign(1, d)
		}
		root := math.Sqrt(math.Abs(d))
		var u, v sparseVector
		for j, x := range pivotRow {
			if x != 0 {
				v.at, v.val = append(v.at, cols[j]), append(v.val, x/math.Copysign(root, d))
			}
		}
		for i, x := range pivotColumn {
			if x == 0 {
				continue
			}
			u.at, u.val = append(u.at, rows[i]), append(u.val, x/root)
			for j, y := range pivotRow {
				before := a[i*n+j]
				if a[i*n+j] -= x * y / d; math.Abs(a[i*n+j]) <= negligible*math.Abs(before) {
					a[i*n+j] = 0
				}
			}
		}
		terms = append(terms, term{vectors: [2]sparseVector{u, v}, sign: sign, previous: none})
	}
}
