package system

import (
	"math"

	"github.com/asolve/asolve/internal/base/components"
	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/kernel"
)

// A small residual hides a large error where some set of rows is barely tied to the ground: the
// vector that is 1 on that set and 0 elsewhere is then nearly a null vector.
const (
	// strongLink is the share of its row's largest entry from which an entry ties two rows together.
	strongLink = 1e-5
	// strongGround is the share of the mean row's weight that the rows of a tied set must add up to.
	strongGround = 1e-3
	// maxContrast is the ratio of the sizes of rows beyond which light rows may hide between heavy ones.
	maxContrast = 1e6
)

// WellTied reports whether a, whose facts are f, is like a mesh or a network with no weak spot:
// every set of rows that strong links join has a strong ground, or is a part of the known null space.
// Its slowest errors then come from its extent alone. If every row but the first has a strong
// link to an earlier one, the facts suffice. Otherwise it takes a pass over the matrix.
func WellTied(a *paged.Matrix, f *Facts, null *NullSpace) bool {
	if f.Largest > maxContrast*f.Smallest || !f.MayBeDefinite() && !f.Diffusive() {
		return false
	}
	grounded := func(entries signedSum, rows int) bool {
		return math.Abs(entries.sum) >= strongGround*entries.size/float64(rows)
	}
	if f.untied <= 1 && null.Empty() && grounded(signedSum{f.sum - f.isolated, f.size}, f.Rows) {
		return true
	}
	if f.untied <= 1 && len(null.Right) == 1 && len(null.Right[0]) == f.Rows {
		return true
	}
	sets, rows := components.NewSets(f.Rows), make([]signedSum, f.Rows)
	for i := range f.Rows {
		cols, vals := a.Row(i)
		least := strongLink * RowSize(a, i)
		for k, j := range cols {
			rows[i].add(vals[k])
			if (int(j) < i || !f.Symmetric) && math.Abs(vals[k]) >= least {
				sets.Join(int32(i), j)
			}
		}
	}
	count := sets.Number()
	entries, members := make([]signedSum, count), make([]int, count)
	for i, set := range sets {
		entries[set].sum += rows[i].sum
		entries[set].size += rows[i].size
		members[set]++
	}
	for _, part := range null.Right {
		if set := sets[part[0]]; members[set] == len(part) {
			members[set] = 0
		}
	}
	for set := range count {
		if members[set] > 0 && !grounded(entries[set], members[set]) {
			return false
		}
	}
	return true
}

// ColumnMargin is the least share of its diagonal entry by which a column of a matrix is dominant,
// as in the systems of PageRank and of Markov chains that leak. The zero value knows no matrix.
type ColumnMargin struct {
	a *paged.Matrix
	// excess is |aⱼⱼ| − Σᵢ≠ⱼ |aᵢⱼ| and diagonal is |aⱼⱼ|, by column.
	excess, diagonal []float64
	least            float64
}

// Of returns the margin of a, or less. After a few edits it reads only the rows concerned.
func (m *ColumnMargin) Of(team *par.Team, a *paged.Matrix) float64 {
	if m.a != nil && m.a.Base() == a.Base() && m.least >= MinMargin {
		change, _ := a.Since(m.a) // edits keep the size and overwrite nothing
		for _, i := range change.Rows {
			m.addRow(m.excess, m.a, int(i), -1)
			m.addRow(m.excess, a, int(i), 1)
		}
		for _, i := range change.Rows {
			cols, _ := a.Row(int(i))
			m.note(int(i))
			for _, j := range cols {
				m.note(int(j))
			}
		}
	} else if m.a != a {
		m.measure(team, a)
	}
	m.a = a
	return m.least
}

// measure reads all of a. Each half of the rows has sums of its own, which take a vector's memory.
func (m *ColumnMargin) measure(team *par.Team, a *paged.Matrix) {
	const fetchedRows = 64 // which never cross a page
	n := a.Len()
	*m = ColumnMargin{diagonal: hugepage.Make[float64](n), least: 1}
	var sums [2][]float64
	TeamFor(team, a).Each(len(sums), func(_, half int) {
		sums[half] = hugepage.Make[float64](n)
		for i, end := half*n/2, (half+1)*n/2; i < end; i++ {
			if i%fetchedRows == 0 {
				start, col, _, _ := a.Span(i, min(i+fetchedRows, end))
				kernel.Fetch(sums[half], col[start[0]:start[len(start)-1]])
			}
			m.addRow(sums[half], a, i, 1)
		}
	})
	m.excess = sums[0]
	for j := range n {
		m.excess[j] += sums[1][j]
		m.note(j)
	}
}

// addRow adds row i, times the sign, to the diagonal and to the given excesses.
func (m *ColumnMargin) addRow(excess []float64, a *paged.Matrix, i int, sign float64) {
	cols, vals := a.Row(i)
	diagonal := 0.0
	for k, v := range vals[:len(cols)] {
		size := sign * math.Abs(v)
		excess[cols[k]] -= size
		if int(cols[k]) == i {
			diagonal = size
		}
	}
	m.diagonal[i] += diagonal
	excess[i] += 2 * diagonal
}

func (m *ColumnMargin) note(j int) {
	switch {
	case !(m.excess[j] > 0):
		m.least = 0
	case m.excess[j] < m.least*m.diagonal[j]:
		m.least = m.excess[j] / m.diagonal[j]
	}
}
