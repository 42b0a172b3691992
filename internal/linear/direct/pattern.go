package direct

import (
	"math"
	"slices"
	"sync"
	"unsafe"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/sparse"
)

// A pattern is that of an analyzed matrix, in compressed rows. It is a copy, since users overwrite theirs.
type pattern struct {
	start []int
	col   []int32
	// mirrors pairs the places of the entries (i, j) and (j, i), if every entry has such a mirror image.
	mirrors     [][2]int32
	unpaired    bool
	mirrorsOnce sync.Once
}

func newPattern(a *sparse.CSR) *pattern {
	start, col, _ := a.Raw()
	return &pattern{start: hugepage.Clone(start), col: hugepage.Clone(col)}
}

// sameMemory is [slices.Equal] by the runtime's vector loop.
func sameMemory[T int | int32](a, b []T) bool {
	bytes := func(s []T) string {
		return unsafe.String((*byte)(unsafe.Pointer(unsafe.SliceData(s))), len(s)*int(unsafe.Sizeof(s[0])))
	}
	return bytes(a) == bytes(b)
}

// values returns those of a, if it has just this pattern and is stored in one piece.
func (p *pattern) values(a *paged.Matrix) (val []float64, same bool) {
	if a.Len() == 0 || a.Entries() != len(p.col) {
		return nil, false
	}
	start, col, val, whole := a.Span(0, a.Len())
	return val, whole && sameMemory(start, p.start) && sameMemory(col[:len(p.col)], p.col)
}

// gather puts the values of a in their places in dst. It fails if a nonzero one has none.
func (p *pattern) gather(dst []float64, a *paged.Matrix) bool {
	if val, same := p.values(a); same {
		copy(dst, val)
		return true
	}
	clear(dst)
	for i := range a.Len() {
		cols, vals := a.Row(i)
		at, end := p.start[i], p.start[i+1]
		for k, j := range cols {
			for at < end && p.col[at] < j {
				at++
			}
			if at < end && p.col[at] == j {
				dst[at] = vals[k]
			} else if vals[k] != 0 {
				return false
			}
		}
	}
	return true
}

// mirrored reports whether the values make a symmetric matrix. If not, [symmetric] may still find so.
func (p *pattern) mirrored(val []float64) bool {
	p.mirrorsOnce.Do(p.findMirrors)
	for _, pair := range p.mirrors {
		if v, w := val[pair[0]], val[pair[1]]; math.Abs(v-w) > rounding*math.Abs(v) {
			return false
		}
	}
	return !p.unpaired
}

func (p *pattern) findMirrors() {
	// The entries left of the diagonal are met by rows, and so each row's entries right of it in order.
	n := len(p.start) - 1
	next, mirrors := slices.Clone(p.start), hugepage.Make[[2]int32](len(p.col) / 2)[:0]
	p.unpaired = true
	for i := range n {
		for ; next[i] < p.start[i+1] && int(p.col[next[i]]) <= i; next[i]++ {
			j := p.col[next[i]]
			if int(j) == i {
				continue
			}
			if next[j] == p.start[j+1] || int(p.col[next[j]]) != i {
				return
			}
			mirrors = append(mirrors, [2]int32{int32(next[i]), int32(next[j])})
			next[j]++
		}
	}
	if slices.Equal(next[:n], p.start[1:]) {
		p.mirrors, p.unpaired = mirrors, false
	}
}
