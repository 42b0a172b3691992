package multilevel

import (
	"errors"
	"math"
	"slices"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/base/rowwise"
	"github.com/asolve/asolve/internal/kernel/bsr"
	"github.com/asolve/asolve/internal/kernel/single"
	"github.com/asolve/asolve/internal/kernel/sweep"
)

const lanes = sweep.PanelLanes

// spareHalo is the room in each halo for columns that changes add. When it runs out the
// set-up is redone. It is small beside the halo of any large block.
const spareHalo = 256

// A smoother is a matrix cut into blocks of consecutive rows for Gauss-Seidel sweeps. Its
// vectors are in slot order.
//
// Scalar rows are divided by their pivots, and dealt into lanes of equal depth, so that the
// rows of a slice lie far apart. Nodes stay in order, and each takes stride slots.
type smoother struct {
	m        *matrix
	team     *par.Team
	vectors  single.Kernels
	span     int // rows in a block
	depth    int
	stride   int
	schedule *par.Affinity
	blocks   []block
	slot     []int32   // of each row
	inverse  []float64 // of each row's pivot, or 0 for an empty row; 1 for a node
	x        []float32 // each block's slots and then its halo
	b, r     []float32
}

// A sweeper is the rows of a block in the form that a kernel takes.
type sweeper interface {
	Forward(x, b []float32)
	Backward(x, b []float32)
	Residual(dst, x, b []float32)
}

type block struct {
	sweeper              // one of the next two
	panel   *sweep.Panel // scalar rows
	nodes   *bsr.Rows
	lo, hi  int // rows
	first   int // slot
	at      int // where x starts in the smoother's
	x       []float32
	b, r    []float32
	reads   []int32         // the halo's rows
	source  []int32         // the place in the smoother's x of each slot of the halo
	places  map[int32]int32 // the inverse of reads, made by the first patch that needs it
}

func (b *block) own() []float32 { return b.x[:len(b.b)] }

// padded returns x with as much of the spare halo as makes whole slices.
func (b *block) padded() []float32 { return b.x[:rowwise.Pieces(len(b.x), lanes)*lanes] }

func (b *block) sweepBothWays() {
	b.Forward(b.x, b.b)
	b.Backward(b.x, b.b)
}

// each calls task on every block, in parallel.
func (sm *smoother) each(task func(k int, b *block)) {
	sm.schedule.Each(sm.team, func(_, k int) { task(k, &sm.blocks[k]) })
}

// gather fills a block's halo. No other block may be sweeping.
func (sm *smoother) gather(b *block) {
	halo, x := b.x[len(b.b):][:len(b.source)], sm.x
	for h, at := range b.source {
		halo[h] = x[at]
	}
}

func (s *setup) newSmoother(m *matrix) (*smoother, error) {
	if err := s.Ctx.Err(); err != nil {
		return nil, err // m may be unfinished
	}
	n := m.Rows
	sm := &smoother{m: m, team: s.Team, vectors: single.For(s.kind), stride: 1, slot: hugepage.Make[int32](n), inverse: m.diag}
	if m.nodal {
		sm.span, sm.stride, sm.inverse = nodeSpan(m, s.maxBlocks()), bsr.Stride(m.Height), slices.Repeat([]float64{1}, n)
	} else {
		sm.depth = laneDepth(m, s.maxBlocks())
		sm.span = lanes * sm.depth
	}
	size, count := sm.span*sm.stride, rowwise.Pieces(n, sm.span)
	sm.blocks, sm.schedule = make([]block, count), par.NewAffinity(count)
	sm.b, sm.r = hugepage.Make[float32](size*count), hugepage.Make[float32](size*count)
	s.Ranges(n, sm.span, func(room *scratch, lo, hi int) {
		b := &sm.blocks[lo/sm.span]
		b.lo, b.hi, b.first = lo, hi, lo*sm.stride
		b.b, b.r = sm.b[b.first:][:size], sm.r[b.first:][:size]
		if m.nodal {
			b.nodes = bsr.New(s.kind, m.Height, m.Height, sm.lineUp(room, b))
			b.sweeper = b.nodes
		} else {
			b.panel = sweep.NewPanel(s.kind, sm.deal(room, b, m))
			b.sweeper = b.panel
		}
		s.fill(room, sm, b, true)
	})
	room := func(b *block) int { return size + rowwise.Pieces(len(b.reads)+spareHalo, lanes)*lanes*sm.stride }
	total := 0
	for k := range sm.blocks {
		sm.blocks[k].at = total
		total += room(&sm.blocks[k])
	}
	if total > math.MaxInt32 {
		return nil, errors.New("the matrix is too large for 32-bit indices")
	}
	sm.x = hugepage.Make[float32](total)
	s.Ranges(len(sm.blocks), 1, func(_ *scratch, k, _ int) {
		b := &sm.blocks[k]
		b.x, b.source = sm.x[b.at:][:size:room(b)], make([]int32, 0, len(b.reads)*sm.stride)
		for _, j := range b.reads {
			sm.connect(b, j)
		}
	})
	return sm, s.Ctx.Err()
}

// connect lengthens b.x by the slots of row j, which is the next in b.reads.
func (sm *smoother) connect(b *block, j int32) {
	for at := range int32(sm.stride) {
		b.source = append(b.source, sm.place(j)+at)
	}
	b.x = b.x[:len(b.x)+sm.stride]
}

// owner returns the block of row i.
func (sm *smoother) owner(i int32) *block { return &sm.blocks[uint32(i)/uint32(sm.span)] }

// position returns the number of row i in the kernel of its block b.
func (sm *smoother) position(b *block, i int) int {
	if sm.m.nodal {
		return i - b.lo
	}
	return int(sm.slot[i]) - b.first
}

// place returns where row i has its unknown in x.
func (sm *smoother) place(i int32) int32 {
	b := sm.owner(i)
	return sm.slot[i] + int32(b.at-b.first)
}

// refill gives the smoother the new values of its matrix, whose pattern is the same.
func (s *setup) refill(sm *smoother) {
	s.Ranges(len(sm.blocks), 1, func(room *scratch, k, _ int) { s.fill(room, sm, &sm.blocks[k], false) })
}

// fill stores a block's values, and the first time its indices and halo too.
func (s *setup) fill(room *scratch, sm *smoother, b *block, first bool) {
	if sm.m.nodal {
		for i := b.lo; i < b.hi; i++ {
			sm.storeNode(room, b, i, room.table.Number)
		}
	} else {
		s.fillPanel(room, sm, b, first)
	}
	if items := room.table.Drain(); first {
		b.reads = make([]int32, len(items))
		for h, it := range items {
			b.reads[h] = it.Key
		}
	}
}

func (s *setup) fillPanel(room *scratch, sm *smoother, b *block, first bool) {
	var haloPlace func(j int32) int32
	if first {
		haloPlace = room.table.Number
	}
	for lo, hi := range sm.tiles(b, 64) {
		if lo < b.lo+sm.depth && s.Ctx.Err() != nil {
			return
		}
		for i := lo; i < hi; i++ {
			index, value := s.panelRow(room, sm, b, i, haloPlace)
			if !first {
				index = nil
			}
			b.panel.Set(int(sm.slot[i])-b.lo, sm.inverse[i], sm.m.sum[i], index, value)
		}
	}
	if first {
		b.panel.FindRuns()
	}
}

// panelRow returns the entries of row i off the diagonal, indexed by their places in b.x,
// and turns its diagonal entry into its inverse pivot. Without haloPlace, the indices of
// other blocks' columns are arbitrary.
func (s *setup) panelRow(room *scratch, sm *smoother, b *block, i int, haloPlace func(j int32) int32) ([]int32, []float64) {
	cols, vals := sm.m.Row(i)
	index, value := sized(&room.index, len(cols)), sized(&room.double, len(cols))
	slots, lo := sm.slot[b.lo:b.hi], b.lo
	slot, count := slots[i-lo]-int32(lo), 0
	var w rowWeights
	for k, j := range cols {
		if int(j) == i {
			continue
		}
		v := vals[k]
		value[count], w.all, w.signed = v, w.all+math.Abs(v), w.signed+v
		if local := uint(int(j) - lo); local < uint(len(slots)) {
			index[count] = slots[local] - int32(lo)
			if index[count]^slot < lanes {
				w.stale += math.Abs(v)
			}
		} else {
			w.stale += math.Abs(v)
			if haloPlace != nil {
				index[count] = int32(len(b.b)) + haloPlace(j)
			}
		}
		count++
	}
	inverse := 1 / w.pivot(sm.m.diag[i], s.Symmetric)
	if inverse > math.MaxFloat64 {
		inverse = 0
	}
	sm.inverse[i] = inverse
	return index[:count], value[:count]
}

// findInHalo returns the place of row j in the halo.
func (b *block) findInHalo(j int32) (h int32, found bool) {
	if b.places == nil {
		b.places = make(map[int32]int32, len(b.reads))
		for h, j := range b.reads {
			b.places[j] = int32(h)
		}
	}
	h, found = b.places[j]
	return h, found
}

// patchRow stores row i anew, whatever its columns. It calls grown for each
// row that it adds to a halo, and reports whether there was room for them.
func (s *setup) patchRow(sm *smoother, i int32, grown func(b *block, j int32)) (ok bool) {
	b, ok := sm.owner(i), true
	haloPlace := func(j int32) int32 {
		h, found := b.findInHalo(j)
		ok = ok && (found || len(b.x) < cap(b.x))
		if ok && !found {
			h = int32(len(b.reads))
			b.places[j], b.reads = h, append(b.reads, j)
			sm.connect(b, j)
			grown(b, j)
		}
		return h
	}
	if sm.m.nodal {
		sm.storeNode(s.Room(), b, int(i), haloPlace)
	} else {
		index, value := s.panelRow(s.Room(), sm, b, int(i), haloPlace)
		b.panel.Replace(int(sm.slot[i])-b.lo, sm.inverse[i], sm.m.sum[i], index, value)
	}
	s.work += patchCost * float64(sm.m.Length(int(i))*sm.m.Area())
	return ok
}

// rowWeights are sums over a row's entries off the diagonal.
type rowWeights struct {
	signed, all float64 // of the entries, and of their magnitudes
	stale       float64 // of the magnitudes of those that a sweep reads late
}

// pivot returns what a sweep divides the row by: its diagonal entry, raised as in
// l1 smoothers (Baker et al., SIAM J. Sci. Comput. 33, 2011) where that is needed.
// Sweeps then converge on every positive definite matrix and every M-matrix.
func (w rowWeights) pivot(diagonal float64, symmetric bool) float64 {
	if !(diagonal > 0) {
		return w.all - diagonal
	}
	pivot, stale := diagonal, w.stale
	if !symmetric {
		// Positive entries, as central differences make, can blow a sweep up.
		pivot, stale = max(pivot, min(w.all, diagonal+w.all+w.signed)), min(stale, diagonal)
	}
	if damped := diagonal/2 + stale; damped > pivot {
		return damped
	}
	return pivot
}
