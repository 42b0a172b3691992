package rowwise

import (
	"slices"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/par"
)

// Transpose returns the transpose of m, which has the given number of columns.
func (m *Matrix) Transpose(team *par.Team, columns int) *Matrix {
	whole := m.Transposed(team, columns)
	t := Of(whole.Start, whole.Col, whole.Val)
	t.Height, t.Width = m.Width, m.Height
	return t
}

// Transposed is [Matrix.Transpose] in one piece, with increasing columns in each row. It is a
// counting sort in which each worker takes a range of columns, and skips the pages that have
// none of them.
func (m *Matrix) Transposed(team *par.Team, columns int) Page {
	t := Page{hugepage.Make[int](columns + 1), hugepage.Make[int32](m.Entries), hugepage.Make[float64](m.Entries * m.Area())}
	grain := max(PageLen, Pieces(columns, max(1, min(team.Size(), team.Threads()))))
	spans := make([][2]int, len(m.Pages)) // the least and the greatest column
	team.Each(len(spans), func(_, k int) {
		if cols := m.Pages[k].columns(); len(cols) > 0 && grain < columns {
			spans[k] = [2]int{int(slices.Min(cols)), int(slices.Max(cols))}
		}
	})
	// next[j] is where the next entry of column j goes, and in the end where column j+1 starts.
	next, first := t.Start[1:], make([]int, Pieces(columns, grain)+1)
	team.Ranges(columns, grain, func(_, lo, hi int) {
		counts, total := next[lo:hi], 0
		for k, span := range spans {
			if span[0] >= hi || span[1] < lo {
				continue
			}
			for _, j := range m.Pages[k].columns() {
				if at := uint(int(j) - lo); at < uint(len(counts)) {
					counts[at]++
					total++
				}
			}
		}
		first[lo/grain+1] = total
	})
	for k := 1; k < len(first); k++ {
		first[k] += first[k-1]
	}
	team.Ranges(columns, grain, func(_, lo, hi int) {
		at := first[lo/grain]
		for j, count := range next[lo:hi] {
			next[lo+j], at = at, at+count
		}
		for k, span := range spans {
			if span[0] < hi && span[1] >= lo {
				m.scatterPage(t, k, lo, next[lo:hi])
			}
		}
	})
	return t
}

func (p *Page) columns() []int32 { return p.Col[p.Start[0]:p.Start[len(p.Start)-1]] }

// scatterPage moves into t the entries of page k in the columns from lo on that next covers.
func (m *Matrix) scatterPage(t Page, k, lo int, next []int) {
	from, area := &m.Pages[k], m.Area()
	for r, end := range from.Start[1:] {
		for e := from.Start[r]; e < end; e++ {
			at := uint(int(from.Col[e]) - lo)
			if at >= uint(len(next)) {
				continue
			}
			to := next[at]
			next[at], t.Col[to] = to+1, int32(k*PageLen+r)
			if area == 1 {
				t.Val[to] = from.Val[e]
			} else {
				transposeBlock(t.Val[to*area:][:area], from.Val[e*area:][:area], m.Height)
			}
		}
	}
}

// transposeBlock sets dst to the transpose of src, which has the given height.
func transposeBlock(dst, src []float64, height int) {
	width := len(src) / height
	for c := range width {
		for r, v := range src[c*height:][:height] {
			dst[r*width+c] = v
		}
	}
}
