package scalar

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/kernel/column"
)

// maxDegree is the number of neighbours up to which a pivot is cheaper on its own than in a front.
const maxDegree = 12

// maxGrowth bounds what a pivot may add to an entry of the equilibrated matrix.
const maxGrowth = 100.0

// A pivot of an unsymmetric matrix must also be this large a share of the largest entry in its row.
// Off the diagonal it counts as offDiagonalCost times as dear, since it spoils a symmetric pattern.
const rowThreshold, diagonalThreshold, offDiagonalCost = 0.1, 0.01, 2

const (
	// leastPivot is the size, in the equilibrated matrix, below which a pivot is left to the core,
	// whose method can tell whether it is null.
	leastPivot = 1e-9
	// never is the cost of a row that has no pivot, and unknown that of one which has yet to be rated.
	never, unknown = math.MaxInt32, -1
)

// A search chooses pivots and appends them to its factors.
type search struct {
	*Factors
	activeMatrix
	scale Scaling
	// diagonal pairs each row with a column, and diagonalRow is its inverse. When a pivot is off
	// the diagonal, the row and the column that lose their partners become a pair.
	diagonal, diagonalRow []int32

	round int32
	// queue has the rows that this round has changed, which are those for the next to look at.
	queue, ready, remaining []int32
	counts                  []int32
	computed                column.Cursor // the pivots before it have been applied to the slots
	rowOfSlot               []int32
	keys, sizes             [maxScanned + 1]uint64
}

// searches keeps their memory, which is several times that of the matrix, for the next one.
var searches = sync.Pool{New: func() any { return new(search) }}

// run eliminates as many pivots as are cheap and stable, given the row and the column of each slot
// that is not yet in the factors. It then gives up the search.
func (s *search) run(ctx context.Context, f *Factors, rows, cols []int32, scale Scaling) error {
	defer func() {
		s.Factors, s.scale = nil, Scaling{}
		searches.Put(s)
	}()
	s.begin(f, rows, cols, scale)
	// Singletons come first. Then degree 2 halves a chain in each round: from its ends, each
	// pivot would wait for the last.
	degree := int32(2)
	if !s.symmetric {
		degree = 0
	}
	for ; degree <= maxDegree && s.Pivots() < s.n; degree = max(2, degree+1+degree/4) {
		if s.isLargeMesh(s.remainingRows()) && degree > 3 {
			break
		}
		s.queue = append(s.queue[:0], s.remaining...)
		for len(s.queue) > 0 && !s.full() {
			if s.round%64 == 0 && ctx.Err() != nil {
				return ctx.Err()
			}
			s.takeRound(degree * degree)
		}
	}
	s.extractCore()
	return nil
}

func (s *search) begin(f *Factors, rows, cols []int32, scale Scaling) {
	n := f.n
	s.Factors, s.scale, s.round, f.parity = f, scale, 0, 1
	s.computed = column.Cursor{Pivot: f.Pivots(), Target: len(f.program.Targets)}
	s.growValues()
	s.load(n, rows, cols, f.program.Symmetric)
	s.queue, s.ready, s.remaining = hugepage.Resize(s.queue, n+1), hugepage.Resize(s.ready, n), hugepage.Resize(s.remaining, n)
	for i := range s.remaining {
		s.remaining[i] = int32(i)
	}
	s.diagonal, s.diagonalRow = append(s.diagonal[:0], s.remaining...), append(s.diagonalRow[:0], s.remaining...)
	for k := range f.Pivots() {
		s.retire(f.pivot(byRow, k), f.pivot(byColumn, k))
	}
	for j := 0; j < n && !s.symmetric; j++ {
		if s.lines[byColumn][j].live == 1 {
			s.offer(int32(j))
		}
	}
}

func (s *search) remainingRows() []int32 {
	rows, alive, kept := s.remaining, s.alive[byRow], 0
	for _, i := range rows {
		rows[kept] = i
		kept += int(alive[i])
	}
	s.remaining = rows[:kept]
	return s.remaining
}

// isLargeMesh reports whether some rows are many and mostly not thin. They are then better dissected,
// and shared among workers.
func (s *search) isLargeMesh(rows []int32) bool {
	const large, thinLength = 10_000, 5
	if len(rows) <= large {
		return false
	}
	thin := 0
	for _, i := range rows {
		if s.lines[byRow][i].live <= thinLength {
			thin++
		}
	}
	return 2*thin < len(rows)
}

// full reports whether the lists have reached [MaxSize].
func (s *search) full() bool { return len(s.program.Targets)+len(s.numbers.Slots) >= MaxSize }

// takeRound eliminates independent pivots of at most the given cost, among the queued rows.
func (s *search) takeRound(limit int32) {
	s.round++
	for _, i := range s.cheapest(limit) {
		row, j := &s.lines[byRow][i], i
		if row.round == s.round || s.full() {
			continue
		}
		if !s.symmetric {
			j = row.choice
			if col := &s.lines[byColumn][j]; col.round == s.round || int(row.live-1)*int(col.live-1) > int(limit) {
				s.enqueue(i)
				continue
			}
		}
		if !s.tryPivot(i, j) {
			row.cost = never
			s.links(byColumn, &s.lines[byColumn][j]) // so that no later try reads its dead links
		}
	}
	s.growValues()
	s.computed = s.kernels.Eliminate(&s.program, &s.numbers, s.computed)
}

// cheapest empties the queue, and returns those of its rows that have a pivot of at most the given
// cost, by increasing cost.
func (s *search) cheapest(limit int32) []int32 {
	rows, lines, kept, least, most := s.queue, s.lines[byRow], 0, limit, int32(0)
	for _, i := range rows {
		row := &lines[i]
		switch {
		case row.cost != unknown:
		case s.symmetric:
			row.cost = min(row.live, maxScanned) * min(row.live, maxScanned)
		default:
			s.rate(i, limit)
		}
		if uint32(row.cost) <= uint32(limit) {
			rows[kept], least, most = i, min(least, row.cost), max(most, row.cost)
			kept++
		}
	}
	rows, ready := rows[:kept], s.ready[:kept]
	s.queue = s.queue[:0]
	if least >= most {
		copy(ready, rows)
		return ready
	}
	s.counts = zeroed(s.counts, int(most-least)+2)
	counts := s.counts
	for _, i := range rows {
		counts[lines[i].cost-least+1]++
	}
	for k := 1; k < len(counts); k++ {
		counts[k] += counts[k-1]
	}
	for _, i := range rows {
		next := &counts[lines[i].cost-least]
		ready[*next] = i
		*next++
	}
	return ready
}

// rate finds the best pivot of a row of an unsymmetric matrix, unless the row is too long to have one
// within the limit. That is the cheapest of the entries that are large in the row.
func (s *search) rate(i, limit int32) {
	row, cols := &s.lines[byRow][i], s.lines[byColumn]
	switch {
	case row.choice != none && cols[row.choice].live == 1:
		row.cost = 0 // the one entry left in that column is this row's
		return
	case row.live == 0 || row.live-1 > min(limit, maxScanned):
		return
	}
	links, slots, colScale, diagonal := s.links(byRow, row), s.numbers.Slots, s.scale[byColumn], s.diagonal[i]
	// A key holds an entry's rank, then the leading bits of its size in reverse, and then its place.
	keys, sizes := &s.keys, &s.sizes
	best, largest := uint64(math.MaxUint64), uint64(0)
	for k, e := range links {
		size, rank := magnitude(slots[e.slot]*colScale[e.at]), uint64(cols[e.at].live-1)*offDiagonalCost
		if e.at == diagonal {
			rank = uint64(cols[e.at].live - 1)
		}
		keys[k], sizes[k] = rank<<24|^size>>48<<8|uint64(k), size
		best, largest = min(best, keys[k]), max(largest, size)
	}
	for {
		k := best & 0xff
		j, threshold := links[k].at, rowThreshold
		if j == diagonal {
			threshold = diagonalThreshold
		}
		if cols[j].live == 1 || math.Float64frombits(sizes[k]) >= threshold*math.Float64frombits(largest) || sizes[k] == largest {
			row.choice, row.cost = j, int32(min(int(row.live-1)*int(cols[j].live-1), never))
			return
		}
		keys[k] = math.MaxUint64
		best = slices.Min(keys[:len(links)])
	}
}

// enqueue has the next round look at a row, and this one leave it alone.
func (s *search) enqueue(i int32) {
	row, count := &s.lines[byRow][i], len(s.queue)
	s.queue = s.queue[:count+1]
	s.queue[count] = i
	if row.round != s.round {
		count++
	}
	s.queue, row.round, row.cost = s.queue[:count], s.round, unknown
}

// offer makes the only entry of a column the choice of its row, which it returns.
func (s *search) offer(j int32) int32 {
	i := s.links(byColumn, &s.lines[byColumn][j])[0].at
	s.lines[byRow][i].choice = j
	return i
}

// tryPivot eliminates entry (i, j) if it is stable.
func (s *search) tryPivot(i, j int32) bool {
	rows, inColumn, slot := s.draft(byRow, i, &s.lines[byColumn][j])
	if s.symmetric {
		slot = s.lines[byRow][i].choice
	}
	weight := s.scale[byRow][i] * s.scale[byColumn][j]
	if slot == none || !(math.Abs(s.numbers.Slots[slot])*weight >= leastPivot) {
		return false
	}
	cols, inRow := rows, inColumn
	if !s.symmetric {
		cols, inRow, _ = s.draft(byColumn, j, &s.lines[byRow][i])
	}
	if !(inColumn*inRow <= maxGrowth*math.Abs(s.numbers.Slots[slot])) {
		return false
	}
	s.weights = append(s.weights, weight)
	s.retire(i, j)
	s.commit(byRow, link{i, slot}, len(rows))
	for _, i := range rows {
		s.lines[byRow][i].live--
		s.enqueue(i)
	}
	if s.symmetric {
		s.updateSymmetric(rows)
		return true
	}
	s.commit(byColumn, link{j, slot}, len(cols))
	for _, j := range cols {
		col := &s.lines[byColumn][j]
		col.live, col.round = col.live-1, s.round
		if col.live == 1 && len(rows) == 0 {
			s.enqueue(s.offer(j))
		}
	}
	if len(rows) > 0 && len(cols) > 0 {
		s.update(rows, cols)
	}
	return true
}

// draft writes the live links of a pivot's column after the end of L, or those of its row after the end
// of Uᵀ, without the link to its own line. It returns the lines that they lead to, the largest of their
// entries with the scaling of those lines, and the slot of the link that it left out.
func (s *search) draft(side int, own int32, l *line) (crossed []int32, largest float64, ownSlot int32) {
	t, links := &s.program.Triangles[side], s.all(l)
	first := len(t.Index)
	if first+len(links)+2 > cap(t.Index) {
		t.Index, t.Slot = doubled(t.Index, len(links)+2), doubled(t.Slot, len(links)+2)
	}
	index, slot := t.Index[first+1:first+1+len(links)], t.Slot[first+1:first+1+len(links)]
	slots, scale, alive := s.numbers.Slots, s.scale[side], s.alive[side]
	count, most := 0, uint64(0)
	ownSlot = none
	for _, e := range links {
		if e.at == own {
			ownSlot = e.slot
		} else if alive[e.at] == 1 {
			index[count], slot[count] = e.at, e.slot
			most = max(most, magnitude(slots[e.slot]*scale[e.at]))
			count++
		}
	}
	return index[:count], math.Float64frombits(most), ownSlot
}

// commit makes a draft of the given length the next column of its triangle.
func (s *search) commit(side int, pivot link, length int) {
	t := &s.program.Triangles[side]
	first := len(t.Index)
	t.Index, t.Slot = t.Index[:first+1+length], t.Slot[:first+1+length]
	t.Index[first], t.Slot[first] = pivot.at, pivot.slot
	t.Start = append(t.Start, int32(len(t.Index)))
}

// retire takes the row and the column of a pivot out of the active matrix.
func (s *search) retire(i, j int32) {
	s.alive[byRow][i], s.alive[byColumn][j] = 0, 0
	if s.symmetric {
		return
	}
	s.lines[byColumn][j].live = 0
	if row, col := s.diagonalRow[j], s.diagonal[i]; col != j {
		s.diagonal[row], s.diagonalRow[col], s.parity = col, row, -s.parity
	}
}

// update records the slots that a pivot changes, and makes new ones for its fill.
func (s *search) update(rows, cols []int32) {
	targets := s.moreTargets(len(rows) * len(cols))
	for k, i := range rows {
		s.findSlots(targets[k*len(cols):], i, cols, len(s.numbers.Slots))
	}
	s.addFill()
}

// updateSymmetric is [search.update] for the lower triangle.
func (s *search) updateSymmetric(rows []int32) {
	for _, i := range rows {
		if row := &s.lines[byRow][i]; row.choice == none {
			row.choice, s.numbers.Slots = int32(len(s.numbers.Slots)), extend(s.numbers.Slots, 1)
		}
	}
	targets := s.moreTargets(len(rows) * (len(rows) + 1) / 2)
	for k, i := range rows {
		if k > 0 {
			s.findSlots(targets, i, rows[:k], len(s.numbers.Slots))
		}
		targets[k] = s.lines[byRow][i].choice
		targets = targets[k+1:]
	}
	s.addFill()
}

func (s *search) moreTargets(count int) []int32 {
	s.program.Targets = extend(s.program.Targets, count)
	return s.program.Targets[len(s.program.Targets)-count:]
}

func (s *search) addFill() {
	if first := len(s.numbers.Slots); len(s.fill) > 0 {
		s.numbers.Slots = extend(s.numbers.Slots, len(s.fill))
		s.linkFill(first)
	}
}

// growValues gives the values room for the pivots so far, and makes the triangles of a symmetric matrix one.
func (s *search) growValues() {
	for side := range s.sides() {
		values := &s.numbers.Values[side]
		*values = extend(*values, len(s.program.Triangles[side].Index)-len(*values))
	}
	if s.program.Symmetric {
		s.program.Triangles[byColumn], s.numbers.Values[byColumn] = s.program.Triangles[byRow], s.numbers.Values[byRow]
	}
}

// extractCore lists the active matrix by rows, with its pairs on the diagonal.
func (s *search) extractCore() {
	rows := slices.Clone(s.remainingRows())
	cols, number := make([]int32, len(rows)), s.diagonalRow
	next := make([]int, len(rows)+2) // two places up, so that filling leaves the starts behind
	for k, i := range rows {
		row := &s.lines[byRow][i]
		cols[k], number[i] = s.diagonal[i], int32(k)
		next[k+2] = next[k+1] + int(row.live)
		if s.symmetric && row.choice != none {
			next[k+2]++
		}
	}
	entries := next[len(rows)+1]
	s.coreLines, s.coreStart = [2][]int32{rows, cols}, next[:len(rows)+1]
	coreCol, coreSlot := hugepage.Make[int32](entries), hugepage.Make[int32](entries)
	for k, j := range cols {
		put := func(e link) {
			at := &next[number[e.at]+1]
			coreCol[*at], coreSlot[*at] = int32(k), e.slot
			*at++
		}
		col := &s.lines[byColumn][j]
		if s.symmetric && col.choice != none {
			put(link{j, col.choice})
		}
		for _, e := range s.links(byColumn, col) {
			put(e)
		}
	}
	s.coreCol, s.coreSlot, s.slots = coreCol, coreSlot, len(s.numbers.Slots)
	s.gatherCore()
}

// magnitude returns the bits of |x|. They are ordered as sizes are, and their maximum needs no branch.
func magnitude(x float64) uint64 { return math.Float64bits(x) & math.MaxInt64 }
