package multilevel

import (
	"math"
	"slices"
	"sync/atomic"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/rowwise"
	"github.com/asolve/asolve/internal/kernel/bsr"
)

// buildNodal builds the hierarchy of a system of equations. Its finest level is a copy of a
// in blocks, scaled to a unit diagonal.
func (h *Hierarchy) buildNodal(s *setup, a *paged.Matrix, nodes *nodeMap) error {
	by := scaling{hugepage.Make[float64](a.Len()), hugepage.Make[float64](a.Len())}
	s.Ranges(a.Len(), rowGrain, func(_ *scratch, lo, hi int) {
		for i := lo; i < hi; i++ {
			d := a.At(i, i)
			if d == 0 {
				d = 1
			}
			by.right[i] = 1 / math.Sqrt(math.Abs(d))
			by.left[i] = math.Copysign(by.right[i], d)
		}
	})
	m := newNodalMatrix(nodes.count(), nodes.size, nodes.size)
	if _, err := s.reloadNodes(&port{smoother: &smoother{m: m}, scaling: by, nodes: nodes}, a); err != nil {
		return err
	}
	sm, err := s.newSmoother(m)
	if err != nil {
		return err
	}
	h.port, h.finest = newPort(a, sm, by), &level{smoother: sm, size: m.size()}
	h.port.nodes = nodes
	near := s.firstModes(&h.port)
	if err := s.levels(h.finest, m, near); err != nil || s.Coarsening != Bootstrap || len(s.NearNullspace) > 0 {
		return err
	}
	return h.bootstrap(s, near)
}

// nodeRows returns the maker of the finest level's rows.
func (p *port) nodeRows(a *paged.Matrix) rowMaker {
	nodes := p.nodes
	return func(room *scratch, node int, col []int32, val []float64) ([]int32, []float64) {
		sums := &room.sums[0]
		sums.reset(nodes.size, nodes.size)
		for part, i := range nodes.rowsOf(node) {
			if i == none {
				continue
			}
			var block []float64
			last, left := int32(none), p.left[i]
			cols, vals := a.Row(int(i))
			for k, j := range cols {
				if other := nodes.node[j]; other != last {
					last, block = other, sums.at(other)[part:]
				}
				block[int(nodes.part[j])*nodes.size] = left * vals[k] * p.right[j]
			}
		}
		return append(col, sums.cols...), append(val, sums.vals...)
	}
}

// suits reports whether the scaling still brings row i of a into the range of single precision.
func (p *port) suits(a *paged.Matrix, i int) (bool, error) {
	const reach = 1e10
	d := a.At(i, i)
	if d == 0 {
		err := checkEmpty(a, i)
		return err == nil, err
	}
	d *= p.left[i] * p.right[i]
	return d > 1/reach && d < reach, nil
}

// reloadNodes is [setup.reload] for a system of equations.
func (s *setup) reloadNodes(p *port, a *paged.Matrix) (bool, error) {
	var trouble atomic.Bool
	s.Ranges(a.Len(), rowGrain, func(_ *scratch, lo, hi int) {
		for i := lo; i < hi; i++ {
			if ok, _ := p.suits(a, i); !ok {
				trouble.Store(true)
			}
		}
	})
	for i := 0; i < a.Len() && trouble.Load(); i++ { // in order, so that the error names the first row
		if _, err := p.suits(a, i); err != nil {
			return false, err
		}
	}
	s.Assemble(&p.m.Matrix, p.nodeRows(a))
	err := s.Ctx.Err()
	return err == nil && !trouble.Load(), err
}

// followNodes is [port.follow] for a system of equations. It returns the changed nodes.
func (s *setup) followNodes(p *port, a *paged.Matrix, rows []int32) (nodes []int32, ok bool, err error) {
	for _, i := range rows {
		if ok, err := p.suits(a, int(i)); !ok {
			return nil, false, err
		}
		nodes = append(nodes, p.nodes.node[i])
	}
	slices.Sort(nodes)
	nodes = slices.Compact(nodes)
	s.Remake(&p.m.Matrix, nodes, p.nodeRows(a))
	err = s.Ctx.Err()
	return nodes, err == nil, err
}

// nodeSpan returns the nodes in a block of the smoother.
func nodeSpan(m *matrix, maxBlocks int) int {
	// Sweeps are damped along the borders of blocks, so thin blocks smooth badly.
	const minSpan = 512
	blocks := 1
	for blocks < maxBlocks && m.Rows >= 2*blocks*minSpan && m.size() >= 2*blocks*minBlockSize {
		blocks *= 2
	}
	return max(1, rowwise.Pieces(m.Rows, blocks))
}

// lineUp is deal for nodes.
func (sm *smoother) lineUp(room *scratch, b *block) []int32 {
	lengths := sized(&room.lengths, sm.span)
	clear(lengths)
	for i := b.lo; i < b.hi; i++ {
		sm.slot[i], lengths[i-b.lo] = int32(i*sm.stride), int32(sm.m.Length(i))
	}
	return lengths
}

// storeNode stores node i in its block b, with the inverse of its diagonal block. Where
// much of a row lies in other blocks that is raised, by as little as lets sweeps converge.
func (sm *smoother) storeNode(room *scratch, b *block, i int, haloPlace func(j int32) int32) {
	size := sm.m.Height
	cols, vals := sm.m.BlockRow(i)
	index := sized(&room.index, len(cols))
	var stale [bsr.MaxSize]float64
	for k, j := range cols {
		position := int(j) - b.lo
		if uint(position) >= uint(b.hi-b.lo) {
			position = sm.span + int(haloPlace(j))
			for at, v := range vals[k*size*size:][:size*size] {
				stale[at%size] += math.Abs(v)
			}
		}
		index[k] = int32(position * sm.stride)
	}
	b.nodes.Replace(i-b.lo, 1, index, vals)
	pivot := sm.m.diagonalBlock(&room.block, i)
	for r, weight := range stale[:size] {
		d := &pivot[r*size+r]
		*d = max(*d, (*d+weight)/2)
	}
	invertBlock(pivot, size)
	b.nodes.SetInverse(i-b.lo, pivot)
}
