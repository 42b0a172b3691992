package system

import (
	"cmp"
	"maps"
	"slices"
	"sync"

	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/sparse"
)

// Restricted returns the system for a roster, and the rows that may differ from those of
// s. moved lists the nodes that have left or joined since the roster of s.
//
// The row and the column of an absent node hold stored zeros, apart from its diagonal
// entry, and its b is 0. So the matrix keeps its size, its pattern and its symmetry, and
// a node's leaving is a change of a few rows like any other.
func (s *System) Restricted(roster problem.Roster, moved []int) (restricted *System, touched []int) {
	next := *s
	next.roster = roster
	next.absent = slices.DeleteFunc(slices.Clone(s.absent), func(i int32) bool { return roster.Has(int(i)) })
	var entries []paged.Entry
	rhs := make(map[int]float64, len(moved))
	for _, i := range moved {
		rhs[i] = s.givenB.At(i)
		if !roster.Has(i) {
			next.absent = append(next.absent, int32(i))
		}
		cols, vals := s.givenA.Row(i)
		for k, j := range cols {
			entries = append(entries, paged.Entry{Row: i, Col: int(j), Value: vals[k]})
		}
		if _, stored := slices.BinarySearch(cols, int32(i)); !stored {
			entries = append(entries, paged.Entry{Row: i, Col: i, Remove: true})
		}
		touched = append(touched, i)
		s.columns.rowsOf(i, func(row int) {
			entries, touched = append(entries, paged.Entry{Row: row, Col: i, Value: s.givenA.At(row, i)}), append(touched, row)
		})
	}
	slices.Sort(next.absent)
	next.absent = slices.Compact(next.absent)
	next.restrict(entries, rhs)
	return &next, touched
}

// restrict brings a and b in line with some entries of the given system.
func (s *System) restrict(entries []paged.Entry, rhs map[int]float64) {
	s.edits = s.edits.with(s.a.Len(), entries, rhs)
	if len(s.absent) == 0 {
		s.a, s.b = s.givenA, s.givenB
		return
	}
	entries, rhs = slices.Clone(entries), maps.Clone(rhs)
	for k, e := range entries {
		switch {
		case s.roster.Has(e.Row) && s.roster.Has(e.Col):
		case e.Row == e.Col:
			entries[k].Value, entries[k].Remove = cmp.Or(e.Value, s.standIn, 1), false
		default:
			entries[k].Value = 0
		}
	}
	for i := range rhs {
		if !s.roster.Has(i) {
			rhs[i] = 0
		}
	}
	s.a, s.b = s.a.With(entries), s.b.With(rhs)
}

// A columnIndex finds the rows that store an entry in a column.
type columnIndex struct {
	// base returns the transposed pattern of the matrix before any edits. It is built
	// when a node first leaves.
	base func() (start []int, rows []int32)
	// added lists the entries that edits have put outside that pattern, as (column, row), sorted.
	added [][2]int32
}

func newColumnIndex(a *sparse.CSR) columnIndex {
	return columnIndex{base: sync.OnceValues(func() ([]int, []int32) {
		n, _ := a.Dims()
		return halo.Transpose(n, func(i int) []int32 {
			cols, _ := a.Row(i)
			return cols
		})
	})}
}

func comparePairs(a, b [2]int32) int { return slices.Compare(a[:], b[:]) }

// with returns the index of a.With(entries).
func (c columnIndex) with(a *paged.Matrix, entries []paged.Entry) columnIndex {
	stored := map[[2]int32]bool{}
	for _, e := range entries {
		if !a.InBase(e.Row, e.Col) {
			stored[[2]int32{int32(e.Col), int32(e.Row)}] = !e.Remove
		}
	}
	if len(stored) == 0 {
		return c
	}
	c.added = slices.DeleteFunc(slices.AppendSeq(slices.Clone(c.added), maps.Keys(stored)), func(pair [2]int32) bool {
		stays, edited := stored[pair]
		return edited && !stays
	})
	slices.SortFunc(c.added, comparePairs)
	c.added = slices.Compact(c.added)
	return c
}

func (c columnIndex) rowsOf(column int, visit func(row int)) {
	start, rows := c.base()
	for _, i := range rows[start[column]:start[column+1]] {
		visit(int(i))
	}
	first, _ := slices.BinarySearchFunc(c.added, [2]int32{int32(column), 0}, comparePairs)
	for _, pair := range c.added[first:] {
		if int(pair[0]) != column {
			break
		}
		visit(int(pair[1]))
	}
}
