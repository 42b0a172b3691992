package multilevel

import (
	"math"
	"slices"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/indexed"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/rowwise"
)

// view makes m the finest level of a, unscaled and sharing a's pages.
func (s *setup) view(m *matrix, a *paged.Matrix) error {
	m.Entries, m.withDiagonal = a.Entries(), true
	for k := range m.Pages {
		m.Pages[k] = scaling{}.page(a, k)
	}
	s.summarise(m)
	if err := s.Ctx.Err(); err != nil {
		return err
	}
	for i, d := range m.diag {
		if d == 0 {
			if err := checkEmpty(a, i); err != nil {
				return err
			}
		}
	}
	return nil
}

// checkEmpty refuses a row with a zero on the diagonal, unless it is all zero and so
// only a singular component of one node.
func checkEmpty(a *paged.Matrix, i int) error {
	if cols, vals := a.Row(i); !isolated(int32(i), cols, vals) {
		return indexed.Errorf("row %d has a %w", indexed.Index(i), ErrZeroDiagonal)
	}
	return nil
}

// summarise fills in diag and sum of the finest level.
func (s *setup) summarise(m *matrix) {
	s.Ranges(m.Rows, rowGrain, func(_ *scratch, lo, hi int) { m.summarise(lo, hi) })
}

func (m *matrix) summarise(lo, hi int) {
	for i := lo; i < hi; i++ {
		cols, vals := m.Row(i)
		diag, sum := 0.0, 0.0
		for k, v := range vals {
			sum += v
			if int(cols[k]) == i {
				diag = v
			}
		}
		if math.Abs(sum) <= 0x1p-52*float64(len(vals))*math.Abs(diag) {
			sum = 0
		}
		m.diag[i], m.sum[i] = diag, sum
	}
}

// scale follows view. It gives the left side the signs that make the diagonal positive,
// and gives m values of its own if the scaling changes them.
func (s *setup) scale(m *matrix, a *paged.Matrix, by *scaling) {
	if by.left == nil && slices.ContainsFunc(m.diag, isNegative) {
		by.left = slices.Repeat([]float64{1}, m.Rows)
	}
	if by.left == nil && by.right == nil {
		return
	}
	s.Ranges(m.Rows, pageLen, func(_ *scratch, lo, hi int) {
		for i := lo; i < hi && by.left != nil; i++ {
			by.left[i] = math.Copysign(by.left[i], m.diag[i])
		}
		m.Pages[lo/pageLen] = by.page(a, lo/pageLen)
		m.summarise(lo, hi)
	})
}

// page returns page k of the scaled matrix, which shares what it can with a.
func (by scaling) page(a *paged.Matrix, k int) rowwise.Page {
	start, col, val := a.Page(k)
	if by.left == nil && by.right == nil {
		return rowwise.Page{Start: start, Col: col, Val: val}
	}
	first, end := start[0], start[len(start)-1]
	p := rowwise.Page{Start: make([]int, len(start)), Col: col[first:end], Val: hugepage.Make[float64](end - first)}
	for r := range len(start) - 1 {
		p.Start[r+1] = start[r+1] - first
		left := factor(by.left, k*pageLen+r)
		for e := start[r]; e < start[r+1]; e++ {
			p.Val[e-first] = left * val[e] * factor(by.right, int(col[e]))
		}
	}
	return p
}

// reload makes the port's matrix that of a, which has the pattern of the last one. It
// reports false if that takes a new scaling.
func (s *setup) reload(p *port, a *paged.Matrix) (bool, error) {
	if p.nodes != nil {
		return s.reloadNodes(p, a)
	}
	if err := s.view(p.m, a); err != nil {
		return false, err
	}
	s.scale(p.m, a, &p.scaling)
	return true, nil
}

// follow makes the port's matrix a view of a, which differs from the last in the given
// rows. It reports false if that takes a new scaling.
func (p *port) follow(a *paged.Matrix, rows []int32) (bool, error) {
	for _, i := range rows {
		d := a.At(int(i), int(i))
		switch {
		case d == 0:
			if err := checkEmpty(a, int(i)); err != nil {
				return false, err
			}
		case p.left != nil:
			p.left[i] = math.Copysign(p.left[i], d)
		case d < 0:
			return false, nil
		}
	}
	p.m.review(a, p.scaling, rows)
	return true, nil
}

// review brings the given rows of a scaled view up to date with a.
func (m *matrix) review(a *paged.Matrix, by scaling, rows []int32) {
	for k, i := range rows {
		if k == 0 || i/pageLen != rows[k-1]/pageLen {
			m.Pages[i/pageLen] = by.page(a, int(i/pageLen))
		}
		m.summarise(int(i), int(i)+1)
	}
	m.Entries = a.Entries()
}
