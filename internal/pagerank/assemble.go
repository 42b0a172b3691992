package pagerank

import (
	"errors"
	"math"
	"runtime"
	"sync"

	"github.com/asolve/asolve/internal/hugepage"
	"github.com/asolve/asolve/sparse"
)

// A share turns the weights of one node's edges into entries of dP.
type share struct {
	shrink  float64 // a power of two that keeps the weights' sum in range
	factor  float64
	deadEnd bool
}

func (s share) of(weight float64) float64 { return float64(weight * s.shrink * s.factor) }

// shareOf leaves out the edges to nodes that do not take part.
func (s *Surfer) shareOf(to []int32, weights []float64) share {
	total := s.outWeight(to, weights, 1)
	shrink := 1.0
	switch {
	case total == 0:
		return share{deadEnd: true}
	case total > 0x1p500:
		shrink = 0x1p-600
	case total < 0x1p-500:
		shrink = 0x1p600
	default:
		return share{shrink: 1, factor: s.damping / total}
	}
	return share{shrink: shrink, factor: s.damping / s.outWeight(to, weights, shrink)}
}

func (s *Surfer) outWeight(to []int32, weights []float64, shrink float64) float64 {
	total := 0.0
	for k, w := range weights {
		if s.roster.Has(int(to[k])) {
			total += float64(w * shrink)
		}
	}
	return total
}

// A cursor is one goroutine's place in a row of the matrix.
type cursor struct {
	last int32 // the column that it reached, plus 1
	next uint32
}

// assemble returns I − dP. Taking the sources in order fills each row in order, with
// repeated edges side by side, so nothing is sorted. Goroutines take a run of sources each.
func (s *Surfer) assemble() (*sparse.CSR, error) {
	n := s.graph.Len()
	if int64(s.graph.Edges())+int64(n) > math.MaxUint32 {
		return nil, errors.New("the graph has more than 2³² nodes and edges")
	}
	const worthAGoroutine, mostGoroutines = 1 << 18, 8
	cursors := make([][]cursor, max(1, min(runtime.GOMAXPROCS(0), mostGoroutines, s.graph.Edges()/max(n, worthAGoroutine))))
	inParts := func(task func(part, lo, hi int)) {
		var wg sync.WaitGroup
		for part := range cursors {
			size := n/len(cursors) + 1
			wg.Go(func() { task(part, part*size, min(n, (part+1)*size)) })
		}
		wg.Wait()
	}
	inParts(func(part, lo, hi int) { cursors[part] = s.countColumns(lo, hi) })
	start := hugepage.Make[int](n + 1)
	for i := range n {
		at := uint32(start[i])
		for _, rows := range cursors {
			rows[i], at = cursor{next: at}, at+rows[i].next
		}
		start[i+1] = int(at)
	}
	col, val := hugepage.Make[int32](start[n]), hugepage.Make[float64](start[n])
	inParts(func(part, lo, hi int) { s.fillColumns(lo, hi, cursors[part], col, val) })
	return sparse.NewCSR(n, n, start, col, val)
}

// countColumns counts the entries of columns lo to hi in each row.
func (s *Surfer) countColumns(lo, hi int) []cursor {
	rows := hugepage.Make[cursor](s.graph.Len())
	for j := lo; j < hi; j++ {
		mark := int32(j + 1)
		rows[j] = cursor{mark, rows[j].next + 1}
		for _, i := range s.graph.Targets(j) {
			if c := &rows[i]; c.last != mark {
				*c = cursor{mark, c.next + 1}
			}
		}
	}
	return rows
}

func (s *Surfer) fillColumns(lo, hi int, rows []cursor, col []int32, val []float64) {
	for j := lo; j < hi; j++ {
		mark, diagonal := int32(j+1), rows[j].next
		rows[j], col[diagonal], val[diagonal] = cursor{mark, diagonal + 1}, int32(j), 1
		to, weights := s.graph.Out(j)
		share := s.shareOf(to, weights)
		for k, i := range to {
			c, entry := &rows[i], share.of(weights[k])
			if at := c.next; c.last == mark {
				val[at-1] -= entry
			} else {
				*c, col[at], val[at] = cursor{mark, at + 1}, int32(j), -entry
			}
		}
	}
}
