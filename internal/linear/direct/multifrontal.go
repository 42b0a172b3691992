package direct

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/kernel/dense"
)

// A factorization is one pass up the tree.
type factorization struct {
	*symbolic
	*workspace
	ctx     context.Context
	refusal atomic.Pointer[TooLargeError]
	factors *fronts
	a       *paged.Matrix
	kernels dense.Kernels
	visitor func(t *par.Task, segment int) // is visit, bound once
	// threshold is the least size of a pivot, as a share of the largest entry in its column.
	threshold float64
	// replayFrom is nil if every panel is computed. Otherwise it has, by supernode, either
	// recompute or the first position for which its contribution is needed.
	replayFrom []int32
	// outboxes hold the contribution blocks that each segment leaves to its parent.
	outboxes [][]contribution
	// excess counts the bytes that delayed pivots have added to the factors.
	excess      atomic.Int64
	memoryLimit int64

	progressLock sync.Mutex
	secondsDone  float64
}

// recompute marks a supernode in [factorization.replayFrom] whose panel is out of date.
const recompute = -1

// A contribution is what is left of a front: a square block, of which only the lower
// triangle is kept if it is symmetric. Its rows are those that were delayed, and then
// the last rows of the supernode.
type contribution struct {
	supernode, parent int32
	delayed, border   int32
	stackTop          int       // before the block was pushed
	val               []float64 // the packed columns of a small block
	chunks            []chunk   // those of a large one
}

type chunk struct {
	lo, hi int // columns
	val    []float64
}

// A worker is one thread's state.
type worker struct {
	front
	local   []int32 // the place in the front of each of its positions
	places  []int32 // in the front, of the rows of a contribution block
	later   []rowEntry
	private []float64 // the space of small fronts
	light   [maxLightSize*(maxLightSize+1)/2 + 1]float64
	// pending holds the blocks that wait for their parent in this segment, whose children
	// are always the last ones. The small ones are on the stack.
	pending       []contribution
	stack         []float64
	stackTop      int
	segment       *segment
	inbox, outbox []contribution
	room          []float64 // for the segment's panels
}

// fronts are the multifrontal factors of a matrix, or of the core that its scalar pivots leave.
type fronts struct {
	analysis *symbolic
	opts     FactorOptions
	kernels  dense.Kernels
	scale    scaling
	// earlier counts the scalar pivots, whose rounding errors the matrix holds.
	earlier int

	panels  []panel     // by supernode
	values  [][]float64 // by segment, the room for its panels
	tallies []tally     // by segment
	total   tally
	// job is kept, with its workspace, once the factors have been recomputed, since more is likely to come.
	job *factorization
}

// factorize computes the panels of a: all of them, or those that replayFrom marks.
func (f *fronts) factorize(ctx context.Context, team *par.Team, a *paged.Matrix, replayFrom []int32, memoryLimit int64) error {
	an := f.analysis
	if an.Cost.RefactorSeconds < minSharedSeconds {
		team = nil
	}
	if f.panels == nil {
		f.panels, f.tallies = hugepage.Make[panel](len(an.supernodes)), make([]tally, len(an.segments))
		f.values = make([][]float64, len(an.segments))
	}
	if f.job == nil {
		f.job = &factorization{
			symbolic: an, factors: f, kernels: f.kernels, threshold: pivotThreshold,
			workspace: &workspace{workers: make([]*worker, team.Threads()), scratch: make([]dense.Scratch, team.Threads())},
			outboxes:  make([][]contribution, len(an.segments)),
		}
		f.job.visitor = f.job.visit
		if f.opts.Strict {
			f.job.threshold = strictPivotThreshold
		} else if f.opts.QuasiDefinite {
			f.job.threshold = quasiDefiniteThreshold
		}
	}
	job := f.job
	job.ctx, job.a, job.replayFrom, job.memoryLimit, job.secondsDone = ctx, a, replayFrom, memoryLimit, 0
	job.excess.Store(0)
	an.forest.Up(team, job.visitor)
	job.ctx, job.a = nil, nil
	if refusal := job.refusal.Load(); refusal != nil {
		f.job = nil
		return refusal
	}
	if ctx.Err() != nil {
		f.job = nil
		return context.Cause(ctx)
	}
	f.total = newTally()
	for _, t := range f.tallies {
		f.total.add(t)
	}
	return nil
}

func (job *factorization) visit(t *par.Task, g int) {
	if !job.stopped() {
		job.workerFor(t).factorSegment(g)
		job.report(&job.segments[g])
	}
}

func (job *factorization) stopped() bool { return job.ctx.Err() != nil || job.refusal.Load() != nil }

func (job *factorization) workerFor(t *par.Task) *worker {
	w := job.workers[t.Thread()]
	if w == nil {
		w = &worker{local: hugepage.Make[int32](job.n)}
		job.workers[t.Thread()] = w
	}
	w.factorization, w.task = job, t
	return w
}

func (job *factorization) report(g *segment) {
	if progress := job.factors.opts.Progress; progress != nil {
		job.progressLock.Lock()
		defer job.progressLock.Unlock()
		job.secondsDone += newCost(float64(g.end-g.first), float64(g.entries), g.flops, 0, job.Kind).FactorSeconds
		progress(min(job.secondsDone/job.Cost.FactorSeconds, 1))
	}
}

func (w *worker) factorSegment(g int) {
	inbox := w.inbox[:0]
	for _, child := range w.forest.Children(g) {
		inbox = append(inbox, w.outboxes[child]...)
	}
	w.inbox = inbox
	slices.SortStableFunc(inbox, func(a, b contribution) int { return cmp.Compare(a.parent, b.parent) })
	w.segment, w.room, w.outbox, w.pending, w.stackTop = &w.segments[g], nil, w.outboxes[g][:0], w.pending[:0], 0
	if values := w.factors.values; w.replayFrom == nil {
		// Allocating here spreads the clearing of fresh memory over the workers.
		if size := max(w.segment.entries*w.Kind.sides(), w.factors.tallies[g].entries); size > len(values[g]) {
			values[g] = hugepage.Make[float64](size)
		}
		w.excess.Add(8 * int64(len(values[g])-w.segment.entries*w.Kind.sides()))
		w.room = values[g]
	}
	sum, recomputed, fetched := newTally(), false, int32(0)
	for s := w.segment.lo; s < w.segment.hi; s++ {
		for ; len(inbox) > 0 && inbox[0].parent == s; inbox = inbox[1:] {
			inbox[0].stackTop = w.stackTop
			w.pending = append(w.pending, inbox[0])
		}
		first := len(w.pending)
		for first > 0 && w.pending[first-1].parent == s {
			first--
		}
		children := w.pending[first:]
		if w.replayFrom != nil && w.replayFrom[s] != recompute {
			w.replay(s, children)
		} else {
			if sn := &w.supernodes[s]; w.scattered && sn.end() > fetched {
				fetched = max(fetched, sn.first) + fetchBatch
				w.fetchRows(fetched - fetchBatch)
			}
			recomputed = true
			if !w.factorLight(s, children) && !w.factorFront(s, children) {
				return
			}
			if w.replayFrom == nil {
				sum.addPanel(&w.factors.panels[s], w.Kind)
			}
		}
	}
	if recomputed {
		for s := w.segment.lo; s < w.segment.hi && w.replayFrom != nil; s++ {
			sum.addPanel(&w.factors.panels[s], w.Kind)
		}
		w.factors.tallies[g] = sum
	}
	w.outboxes[g] = w.outbox
}

// factorFront computes the panel and the contribution block of a supernode, unless the
// factorization has failed.
func (w *worker) factorFront(s int32, children []contribution) bool {
	sn := &w.supernodes[s]
	w.rows, w.cols = w.rows[:0], w.cols[:0]
	for i := range children {
		if c := &children[i]; c.delayed > 0 {
			p := &w.factors.panels[c.supernode]
			w.rows = append(w.rows, p.indices(lower)[p.pivots:][:c.delayed]...)
			w.cols = append(w.cols, p.indices(upper)[p.pivots:][:c.delayed]...)
		}
	}
	delayed, rows := len(w.rows), w.rowsOf(sn)
	w.rows, w.cols = append(w.rows, rows...), append(w.cols, rows...)
	summed := delayed + int(sn.width)
	if w.stopped() || delayed > 0 && !w.fits(len(w.rows)) {
		return false
	}
	w.permuted, w.null = delayed > 0, w.nullSize(sn)
	w.locate(rows, delayed)
	w.open(len(w.rows), summed, summed+1)
	defer w.close()
	w.addEntries(sn, delayed)
	w.addChildren(children)
	if w.Kind == LU {
		w.eliminateUnsymmetric()
	} else {
		w.eliminateSymmetric(int(w.supernodes[max(sn.parent, s)].height))
	}
	if w.summed > blockWidth && w.stopped() {
		return false
	}
	w.storePanel(s)
	w.contribute(s, w.summed-w.pivots)
	return true
}

// fits reports whether the memory limit has room for a front that delays have enlarged,
// and ends the factorization if not.
func (w *worker) fits(size int) bool {
	cost := w.Cost
	cost.Bytes += float64(w.excess.Load()) + 16*max(0, float64(size)*float64(size)-float64(w.largestFront)*float64(w.largestFront))
	if w.memoryLimit > 0 && cost.Bytes > float64(w.memoryLimit) {
		w.refusal.Store(&TooLargeError{cost, w.memoryLimit})
		return false
	}
	return true
}

// nullSize returns the size up to which an entry of a front counts as zero. The rounding
// errors of all the columns below it meet in the last pivot of a singular matrix.
func (job *factorization) nullSize(sn *supernode) float64 {
	if job.factors.opts.Strict || job.factors.opts.QuasiDefinite {
		return 1e-100
	}
	return 5e-14 + 1e-16*float64(int(sn.subtree)+job.factors.earlier)
}

// locate notes the places of rows that follow each other in the front.
func (w *worker) locate(rows []int32, first int) {
	for k, row := range rows {
		w.local[w.positionOf(row)] = int32(first + k)
	}
}

// placesOf returns the places in the front of a block's rows, in increasing order.
func (w *worker) placesOf(c *contribution, firstDelayed int32) []int32 {
	places := w.places[:0]
	for k := range c.delayed {
		places = append(places, firstDelayed+k)
	}
	rows := w.rowsOf(&w.supernodes[c.supernode])
	for _, row := range rows[len(rows)-int(c.border):] {
		places = append(places, w.local[w.positionOf(row)])
	}
	w.places = places
	return places
}

// pop removes the children's blocks, once they have been added to the front.
func (w *worker) pop(children []contribution) {
	if len(children) > 0 {
		w.stackTop, w.pending = children[0].stackTop, w.pending[:len(w.pending)-len(children)]
	}
}

// push files the block of a supernode, and gives it room for the given number of values.
func (w *worker) push(s int32, delayed, border, values int) *contribution {
	c := contribution{supernode: s, parent: w.supernodes[s].parent, delayed: int32(delayed), border: int32(border), stackTop: w.stackTop}
	list := &w.pending
	if c.parent >= w.segment.hi {
		list = &w.outbox
		if last := len(w.outbox); last < cap(w.outbox) {
			c.val = w.outbox[:last+1][last].val // the memory of the previous factorization
		}
		c.val = hugepage.Resize(c.val, values)
	} else {
		if w.stackTop+values > len(w.stack) {
			w.stack = hugepage.Make[float64](2*(w.stackTop+values) + 1024) // earlier blocks stay where they are
		}
		c.val = w.stack[w.stackTop:][:values]
		w.stackTop += values
	}
	*list = append(*list, c)
	return &(*list)[len(*list)-1]
}

// allocate returns room for the values of a supernode's panel.
func (w *worker) allocate(s int32, size int) []float64 {
	if old := w.factors.panels[s].val; w.replayFrom != nil && cap(old) >= size {
		return old[:size]
	}
	if size > len(w.room) {
		w.excess.Add(int64(8 * size))
		return hugepage.Make[float64](size)
	}
	val := w.room[:size:size]
	w.room = w.room[size:]
	return val
}
