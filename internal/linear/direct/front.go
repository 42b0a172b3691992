package direct

import (
	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/kernel/dense"
)

const (
	// pivotThreshold trades the growth of rounding errors, which refinement repairs, against
	// the fill of delayed pivots.
	pivotThreshold, strictPivotThreshold, quasiDefiniteThreshold = 0.01, 0.3, 1e-6

	// blockWidth pivots are applied to the other summed columns at once, and borderDepth to
	// the border. Wider blocks make faster matrix products, but leave more to the products
	// with vectors. Set by BenchmarkPhases.
	blockWidth, borderDepth = 32, 192
	// minSharedSize is the order of a front from which idle workers help to move its entries.
	minSharedSize = 300
)

// A front is a dense square matrix, stored by columns. Of a symmetric one only the lower
// triangle counts. Its first rows and columns are fully summed, so pivots may be taken
// among them; the others are its border.
//
// Pivots are applied late and in blocks, as in LAPACK's dlasyf: a column is brought up to
// date only when it is tried as a pivot.
type front struct {
	*factorization
	task         *par.Task
	size, summed int
	stride       int
	rows, cols   []int32
	permuted     bool    // the rows or the columns are not just the supernode's
	null         float64 // see nullSize

	val []float64 // the first columns become L, with D on the diagonal
	// multipliers holds the columns of Uᵀ·D from firstMultiplier on. Symmetric fronts drop
	// those that they have applied.
	multipliers     []float64
	firstMultiplier int
	// Of the pivots so far, the first inSummed have been applied to the summed rows and
	// columns, and the first inBorder to the rest.
	pivots, inSummed, inBorder int
	subdiagonal                []float64 // of D, up to the last 2×2 pivot
	borrowed                   []float64 // the space of a large front
	panel                      []float64 // where the pivots are being stored
}

func (f *front) column(j int) []float64 { return f.val[j*f.stride:][:f.size] }

// multiplier returns the matrix of multipliers from column j on.
func (f *front) multiplier(j int) []float64 { return f.multipliers[(j-f.firstMultiplier)*f.stride:] }

// open makes the front a matrix of zeros, with room for some columns of multipliers.
func (w *worker) open(size, summed, multipliers int) {
	// Columns start on a cache line, and not all in the same few sets of the cache.
	stride := (size + 7) &^ 7
	if stride%64 == 0 {
		stride += 8
	}
	if w.Kind != LU {
		multipliers = min(multipliers, borderDepth+blockWidth+4)
	}
	values := stride*(size+multipliers) + dense.Padding
	if values <= maxPrivateFront {
		if values > len(w.private) {
			w.private = hugepage.Make[float64](min(max(3*values, 4096), maxPrivateFront))
		}
		w.val = w.private
	} else {
		const ample = 3
		most := (w.largestFront + 16) * (w.largestFront + borderDepth + blockWidth + 4) * w.Kind.sides()
		w.borrowed = w.takeFront(values, min(ample*values, max(most+most/8, values+values/2)))
		w.val = w.borrowed
	}
	w.size, w.summed, w.stride, w.multipliers = size, summed, stride, w.val[stride*size:values]
	w.firstMultiplier, w.pivots, w.inSummed, w.inBorder, w.subdiagonal = 0, 0, 0, 0, w.subdiagonal[:0]
	w.eachColumn(size, (*front).clearColumns)
}

func (w *worker) close() {
	if w.borrowed != nil {
		w.releaseFront(w.borrowed)
		w.borrowed, w.val, w.multipliers = nil, nil, nil
	}
}

// eachColumn does something to the first columns, in parallel if the front is large.
func (f *front) eachColumn(columns int, do func(f *front, lo, hi int)) {
	const grain = 32
	if f.size < minSharedSize {
		do(f, 0, columns)
		return
	}
	f.task.Each((columns+grain-1)/grain, func(_, i int) { do(f, i*grain, min(columns, (i+1)*grain)) })
}

func (f *front) clearColumns(lo, hi int) {
	const short = 64 // one long clear is then faster than many of half the length
	if f.Kind == LU || f.size <= short {
		clear(f.val[lo*f.stride : hi*f.stride])
		return
	}
	for j := lo; j < hi; j++ {
		clear(f.column(j)[j&^7:])
	}
}

// addEntries puts the supernode's rows and columns of the scaled matrix into the front,
// where the first of them has the given place.
func (w *worker) addEntries(sn *supernode, place int) {
	rowScale, colScale := w.factors.scale[lower], w.factors.scale[upper]
	// Row k of a symmetric matrix is also its column.
	along, across := 1, w.stride
	if w.Kind == LU {
		along, across = w.stride, 1
	}
	for k := sn.first; k < sn.end(); k, place = k+1, place+1 {
		i := w.at[lower][k]
		cols, vals := w.a.Row(int(i))
		w.later = hugepage.Resize(w.later, len(cols))
		later := w.later[:laterEntries(w.later, cols, w.position[upper], k)]
		line := w.val[place*across:]
		for _, e := range later {
			// Stored zeros may lie outside the pattern.
			if v := vals[e.number]; v != 0 {
				line[int(w.local[e.position])*along] = v * rowScale[i] * colScale[cols[e.number]]
			}
		}
		if w.Kind != LU {
			continue
		}
		j, column := w.at[upper][k], w.column(place)
		for _, row := range w.graph.Neighbours(i) {
			if at := w.position[lower][row]; at > k {
				column[w.local[at]] = entry(w.a, int(row), int(j)) * rowScale[row] * colScale[j]
			}
		}
	}
}

// A rowEntry is one of the entries of a row, with the position of its column.
type rowEntry struct{ number, position int32 }

// laterEntries lists the entries of a row whose columns have a position from k on, and returns how
// many they are. In a function of its own, the loop stays in registers. It has no branch to mispredict.
//
//go:noinline
func laterEntries(dst []rowEntry, cols, position []int32, k int32) (count int) {
	for e, j := range cols {
		dst[count] = rowEntry{int32(e), position[j]}
		count += int(uint32(k-1-position[j]) >> 31)
	}
	return count
}

// addChildren adds the children's contribution blocks to the front, and frees them.
func (w *worker) addChildren(children []contribution) {
	delayed := int32(0)
	for i := range children {
		c := &children[i]
		places := w.placesOf(c, delayed)
		delayed += c.delayed
		if c.chunks == nil {
			w.extendAdd(chunk{0, len(places), c.val}, places)
			continue
		}
		w.task.Each(len(c.chunks), func(_, k int) { w.extendAdd(c.chunks[k], places) })
		w.releaseChunks(c.chunks)
	}
	w.pop(children)
}

func (f *front) extendAdd(c chunk, places []int32) {
	val := c.val
	for j := c.lo; j < c.hi; j++ {
		rows := places[f.firstKept(j):]
		column := f.column(int(places[j]))
		for i, v := range val[:len(rows)] {
			column[rows[i]] += v
		}
		val = val[len(rows):]
	}
}

// firstKept returns the first row that counts in a column of a front or of a block.
func (f *front) firstKept(column int) int {
	if f.Kind == LU {
		return 0
	}
	return column
}

// contribute passes what the pivots have left of the front to the parent.
func (w *worker) contribute(s int32, delayed int) {
	size := w.size - w.pivots
	if size == 0 {
		return
	}
	values := size * size
	if w.Kind != LU {
		values = trapezoid(size, size)
	}
	if values <= chunkLen/2 {
		w.copyOut(chunk{0, size, w.push(s, delayed, size-delayed, values).val})
		return
	}
	var chunks []chunk
	for j := 0; j < size; {
		c := chunk{lo: j, val: w.takeChunk(size)}
		for used := 0; j < size && used+size-w.firstKept(j) <= len(c.val); j++ {
			used += size - w.firstKept(j)
		}
		c.hi = j
		chunks = append(chunks, c)
	}
	w.push(s, delayed, size-delayed, 0).chunks = chunks
	w.task.Each(len(chunks), func(_, k int) { w.copyOut(chunks[k]) })
}

func (f *front) copyOut(c chunk) {
	val := c.val
	for j := c.lo; j < c.hi; j++ {
		val = val[copy(val, f.column(f.pivots + j)[f.pivots+f.firstKept(j):]):]
	}
}

// storePanel copies the pivots' columns into the factors.
func (w *worker) storePanel(s int32) {
	index := w.rowsOf(&w.supernodes[s])
	if old := w.factors.panels[s].index; w.permuted {
		if len(old) > 0 && &old[0] == &index[0] {
			old = nil // it is the analysis's
		}
		index = old[:0]
		index = append(index, w.rows...)
		if w.Kind == LU {
			index = append(index, w.cols...)
		}
	}
	triangles, extra := trapezoid(w.size, w.pivots)*w.Kind.sides(), 0
	if len(w.subdiagonal) > 0 {
		extra = w.pivots
	}
	w.panel = w.allocate(s, triangles+extra)
	clear(w.panel[triangles+copy(w.panel[triangles:], w.subdiagonal):])
	w.eachColumn(w.pivots, (*front).storeColumns)
	w.factors.panels[s] = panel{val: w.panel, index: index, pivots: int32(w.pivots), height: int32(w.size)}
}

func (f *front) storeColumns(lo, hi int) {
	for j := lo; j < hi; j++ {
		at, column := trapezoid(f.size, j), f.column(j)[j:]
		copy(f.panel[at:], column)
		if f.Kind == LU {
			u := f.panel[len(f.panel)/2+at:][:len(column)]
			u[0] = column[0]
			f.divide(u[1:], f.multiplier(j)[j+1:], column[0])
		}
	}
}

func (f *front) divide(dst, src []float64, d float64) { f.kernels.Combine(dst, 1/d, src, 0, src) }

// eliminate takes every pivot that it can. try takes pivots at the first column that is left,
// and reports whether it did; a column that fails is swapped behind the untried ones.
func (f *front) eliminate(try func(*front) bool, swap func(f *front, i, j int)) {
	for before := none; before < f.pivots && f.pivots < f.summed; {
		// The columns that failed have changed, and may now succeed.
		before = f.pivots
		for untried := f.summed; f.pivots < untried; {
			if f.pivots-f.inSummed >= blockWidth {
				if f.stopped() {
					return
				}
				f.updateSummed()
				if f.pivots-f.inBorder >= borderDepth {
					f.updateBorder()
				}
			}
			if !try(f) {
				untried--
				swap(f, f.pivots, untried)
			}
		}
	}
	f.updateSummed()
	f.updateBorder()
}

func (f *front) updateSummed() {
	f.update(f.inSummed, f.pivots, f.size, f.pivots, f.summed)
	if f.Kind == LU {
		f.update(f.inSummed, f.pivots, f.summed, f.summed, f.size)
	}
	f.inSummed = f.pivots
}

func (f *front) updateBorder() {
	f.update(f.inBorder, f.summed, f.size, f.summed, f.size)
	f.inBorder = f.pivots
	if f.Kind != LU {
		f.firstMultiplier = f.pivots
	}
}

// update applies the pivots from first on to the rows [top, bottom) of the columns [left, right).
func (f *front) update(first, top, bottom, left, right int) {
	if first == f.pivots || top == bottom || left == right {
		return
	}
	f.kernels.Subtract(f.task, f.scratch, &dense.Product{
		C: f.val[left*f.stride+top:], A: f.val[first*f.stride+top:], B: f.multiplier(first)[left:],
		CStride: f.stride, AStride: f.stride, BStride: f.stride,
		Rows: bottom - top, Columns: right - left, Depth: f.pivots - first, Lower: f.Kind != LU,
	})
}

// updateColumn sets dst to src with the pending pivots applied. src holds column j from
// the row of the next pivot down.
func (f *front) updateColumn(dst, src []float64, j int) {
	f.kernels.SubMulVec(dst, src, f.val[f.inSummed*f.stride+f.pivots:], f.stride,
		f.multiplier(f.inSummed)[j:], f.stride, f.pivots-f.inSummed)
}

// swapRows exchanges two rows in the first columns of a matrix.
func swapRows(val []float64, stride, columns, i, j int) {
	for at := 0; at < columns*stride; at += stride {
		val[at+i], val[at+j] = val[at+j], val[at+i]
	}
}

func swapElements(a, b []float64) {
	for k, v := range b[:len(a)] {
		a[k], b[k] = v, a[k]
	}
}
