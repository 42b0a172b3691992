// Package renumber keeps a copy of a matrix whose rows and columns are numbered for
// locality, and follows the changes of the original.
package renumber

import (
	"slices"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/linear/order"
	"github.com/asolve/asolve/sparse"
)

// Matrix is P·A·Pᵀ for a matrix A in the user's numbering.
type Matrix struct {
	team        *par.Team
	user, local *paged.Matrix
	toUser      []int32
	toLocal     []int32
}

// The rows in a parallel task, and those that are copied together.
const grain, batch = 4096, 128

// Renew renumbers a, or returns nil if its own numbering is good enough. It returns old, which
// may be nil, as a copy of a if the numbering of that still suits.
func Renew(team *par.Team, a *paged.Matrix, old *Matrix) *Matrix {
	if !order.Scattered(a.Len(), patternOf(a)) {
		return nil
	}
	if old != nil && old.user.Len() == a.Len() {
		old.Follow(a)
		if !order.Scattered(a.Len(), patternOf(old.local)) {
			return old
		}
	}
	return by(team, a, order.Local(a.Len(), patternOf(a)))
}

func patternOf(a *paged.Matrix) order.Rows {
	return func(i int) []int32 {
		cols, _ := a.Row(i)
		return cols
	}
}

func by(team *par.Team, a *paged.Matrix, toUser []int32) *Matrix {
	m := &Matrix{team: team, user: a, toUser: toUser, toLocal: order.Inverse(toUser)}
	m.copyAll()
	return m
}

// Local returns the renumbered matrix.
func (m *Matrix) Local() *paged.Matrix { return m.local }

// LocalRows returns the new numbers of some of the user's rows. It keeps nil as it is.
func (m *Matrix) LocalRows(rows []int32) []int32 {
	local := slices.Clone(rows)
	for k, i := range rows {
		local[k] = m.toLocal[i]
	}
	return local
}

// ToLocal sets dst to x in the new numbering. They must not overlap.
func (m *Matrix) ToLocal(dst, x []float64) { m.gather(dst, x, m.toUser) }

// ToUser sets dst to x in the user's numbering. They must not overlap.
func (m *Matrix) ToUser(dst, x []float64) { m.gather(dst, x, m.toLocal) }

func (m *Matrix) gather(dst, x []float64, from []int32) {
	m.team.Ranges(len(from), 4*grain, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			dst[i] = x[from[i]]
		}
	})
}

// Follow makes the copy that of a, which must have the same size. A change of few rows
// leaves the other pages of the copy shared with the one before.
func (m *Matrix) Follow(a *paged.Matrix) {
	if a == m.user {
		return
	}
	c, known := a.Since(m.user)
	m.user = a
	// Each changed row may copy a page, on one worker.
	if !known || len(c.Rows) > a.Len()/(4*paged.PageLen) {
		m.copyAll()
		return
	}
	var entries []paged.Entry
	for _, i := range c.Rows {
		// The old row is removed and the new one set, which prevails.
		for _, version := range []*paged.Matrix{c.Old, a} {
			cols, vals := version.Row(int(i))
			for k, j := range cols {
				entries = append(entries, paged.Entry{Row: int(m.toLocal[i]), Col: int(m.toLocal[j]), Value: vals[k], Remove: version != a})
			}
		}
	}
	m.local = m.local.With(entries)
}

func (m *Matrix) copyAll() {
	a, n := m.user, m.user.Len()
	start := hugepage.Make[int](n + 1)
	m.team.Ranges(n, grain, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			cols, _ := a.Row(i)
			start[m.toLocal[i]+1] = len(cols)
		}
	})
	for i := range n {
		start[i+1] += start[i]
	}
	col, val := hugepage.Make[int32](start[n]), hugepage.Make[float64](start[n])
	m.team.Ranges(n, grain, func(_, lo, hi int) {
		// Each pass has few branches, so that its scattered loads overlap.
		var cols [batch][]int32
		var vals [batch][]float64
		var unsorted []float64
		var keys []int64
		for ; lo < hi; lo += batch {
			end := min(hi, lo+batch)
			for k, i := range m.toUser[lo:end] {
				cols[k], vals[k] = a.Row(int(i))
			}
			for k := range end - lo {
				copy(col[start[lo+k]:], cols[k])
				copy(val[start[lo+k]:], vals[k])
			}
			first := start[lo]
			unsorted, keys = append(unsorted[:0], val[first:start[end]]...), keys[:0]
			for k, j := range col[first:start[end]] {
				keys = append(keys, int64(m.toLocal[j])<<32|int64(k))
			}
			for i := lo; i < end; i++ {
				storeSorted(col[start[i]:], val[start[i]:], keys[start[i]-first:start[i+1]-first], unsorted)
			}
		}
	})
	local, err := sparse.NewCSR(n, n, start, col, val)
	if err != nil {
		panic(err) // a permutation of a valid matrix is valid
	}
	m.local = paged.MatrixOf(local)
}

// storeSorted stores a row by increasing column. A key is a column and then a place in vals.
func storeSorted(col []int32, val []float64, keys []int64, vals []float64) {
	// Up to this length, counting the smaller keys without a branch is faster than sorting.
	const maxCounted = 32
	if len(keys) > maxCounted {
		slices.Sort(keys)
		for k, key := range keys {
			col[k], val[k] = int32(key>>32), vals[uint32(key)]
		}
		return
	}
	for _, key := range keys {
		rank := int64(0)
		for _, other := range keys {
			rank -= (other - key) >> 63
		}
		col[rank], val[rank] = int32(key>>32), vals[uint32(key)]
	}
}
