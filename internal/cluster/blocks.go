package cluster

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/linear/system"
)

// Matrix is the rows of a square system, in memory or in a file. Values that compare
// equal must have the same rows.
type Matrix interface {
	// Len returns the number of rows.
	Len() int
	// Scan visits rows in increasing order, each with increasing columns and in slices
	// that it may then reuse. It may leave out a range [lo, hi) that is not wanted.
	Scan(ctx context.Context, wanted func(lo, hi int) bool, visit func(i int, cols []int32, values []float64)) error
}

func allRows(_, _ int) bool { return true }

// storedMatrix is a [Matrix] in memory.
type storedMatrix struct{ *paged.Matrix }

func (m storedMatrix) Scan(ctx context.Context, wanted func(lo, hi int) bool, visit func(int, []int32, []float64)) error {
	const rowsPerRange = 16 << 10
	for lo := 0; lo < m.Len() && ctx.Err() == nil; lo += rowsPerRange {
		hi := min(lo+rowsPerRange, m.Len())
		if !wanted(lo, hi) {
			continue
		}
		for i := lo; i < hi; i++ {
			cols, values := m.Row(i)
			visit(i, cols, values)
		}
	}
	return ctx.Err()
}

// maxBlocks is a power of two. Shares are equal to within one block, and a changed row
// sends its whole block again, so more are better until lists of blocks take time.
const maxBlocks = 4096

// blocks divides the rows of a matrix into the units that are dealt out to ranks. They
// are in an order that follows the matrix's graph: a run of blocks has a small border.
type blocks struct {
	matrix Matrix
	of     []int32 // by node

	rows, entries []int    // by block
	checksums     []uint64 // by block, of its rows' numbers and content

	asymmetry    float64 // about ‖A − Aᵀ‖/‖A + Aᵀ‖ off the diagonal, in the Frobenius norm
	zeroDiagonal int     // the first row that has one, or -1
	grounded     bool    // some row that reads another node does not sum to zero
	borderRows   int     // that would read another share, were the blocks dealt out evenly

	nullSpace *system.NullSpace // nil until a solve needs it
}

// symmetric allows for files that are rounded to a few digits.
func (b *blocks) symmetric() bool { return b.asymmetry <= 1e-6 }

// nearlySymmetric also takes in diffusion whose boundary rows have been replaced, but not
// the gallery's convection2d, which has about 0.5.
func (b *blocks) nearlySymmetric() bool { return b.asymmetry <= 0.15 }

// totalEntries counts those of the matrix.
func (b *blocks) totalEntries() (total int) {
	for _, entries := range b.entries {
		total += entries
	}
	return total
}

// divide returns the blocks of a matrix for about the given number of ranks. If the
// matrix is much like the last one, its rows stay in their blocks, and so on their ranks.
func divide(ctx context.Context, matrix Matrix, last *blocks, ranks int) (*blocks, error) {
	if last != nil && last.matrix == matrix {
		return last, nil
	}
	n, ranks := matrix.Len(), max(ranks, 4) // more may join
	if last != nil && len(last.of) == n {
		b, err := survey(ctx, matrix, last.of, ranks)
		if err != nil || b.borderRows <= 2*last.borderRows+ranks {
			return b, err
		}
	}
	runs, count := make([]int32, n), int64(min(n, maxBlocks))
	for i := range runs {
		runs[i] = int32(int64(i) * count / int64(n))
	}
	b, err := survey(ctx, matrix, runs, ranks)
	// Cutting a cubic mesh into cubes gives 6(∛ranks − 1)n^⅔ border rows, and the rough
	// cuts of the graph about twice that. Runs that do as well are kept, which saves four passes.
	if err != nil || n < maxBlocks || float64(b.borderRows) <= 15*(math.Cbrt(float64(ranks))-1)*math.Pow(float64(n), 2.0/3) {
		return b, err
	}
	of, err := blocksByGraph(ctx, matrix)
	if err != nil {
		return nil, err
	}
	if byGraph, err := survey(ctx, matrix, of, ranks); err != nil || byGraph.borderRows < b.borderRows {
		return byGraph, err
	}
	return b, nil
}

// survey makes one pass over a matrix whose rows are in the given blocks.
func survey(ctx context.Context, matrix Matrix, of []int32, ranks int) (*blocks, error) {
	count := int(slices.Max(of)) + 1
	b := &blocks{matrix: matrix, of: of, rows: make([]int, count), entries: make([]int, count), checksums: make([]uint64, count), zeroDiagonal: -1}
	rankOf := make([]int32, count)
	for k := range rankOf {
		rankOf[k] = int32(k * ranks / count)
	}
	var skew skewEstimate
	err := matrix.Scan(ctx, allRows, func(i int, cols []int32, values []float64) {
		block, diagonal, border, coupled := of[i], 0.0, false, false
		for k, j := range cols {
			if int(j) == i {
				diagonal = values[k]
				continue
			}
			skew.add(i, int(j), values[k])
			border, coupled = border || rankOf[of[j]] != rankOf[block], coupled || values[k] != 0
		}
		b.grounded = b.grounded || coupled && !system.SumsToZero(floats.Sum(values), 4*floats.Norm(values, 1)) // with room for another order of summation
		if diagonal == 0 && b.zeroDiagonal < 0 {
			b.zeroDiagonal = i
		}
		if border {
			b.borderRows++
		}
		b.rows[block], b.entries[block] = b.rows[block]+1, b.entries[block]+len(cols)
		b.checksums[block] = addRow(b.checksums[block], i, cols, values)
	})
	b.asymmetry = skew.ratio()
	return b, err
}

// A skewEstimate measures asymmetry without the transpose. With signs that are random but
// opposite for (i, j) and (j, i), the entries of a symmetric matrix cancel, and those of
// another add up to about the norm of its skew part (as in Hutchinson's trace estimator).
type skewEstimate struct {
	sums               [4]float64 // each with signs of its own
	magnitude, entries float64
}

func (s *skewEstimate) add(i, j int, value float64) {
	signs := mix(mix(uint64(min(i, j))<<32, uint64(max(i, j))), 0)
	if j < i {
		value = -value
	}
	for k := range s.sums {
		s.sums[k] += math.Float64frombits(math.Float64bits(value) ^ signs<<k&(1<<63))
	}
	s.magnitude, s.entries = s.magnitude+math.Abs(value), s.entries+1
}

// ratio takes the entries to be of one size, which avoids squares that might overflow.
func (s *skewEstimate) ratio() float64 {
	if s.magnitude == 0 {
		return 0
	}
	return floats.Norm(s.sums[:], 2) / 2 / (s.magnitude / math.Sqrt(s.entries))
}

// addRow extends a checksum by a row. Two rows that collide cost only time, since an
// answer for the wrong rows fails the coordinator's own verification.
func addRow(sum uint64, i int, cols []int32, values []float64) uint64 {
	sum = mix(sum, ^uint64(i))
	for k, j := range cols {
		sum = mix(sum+uint64(j), math.Float64bits(values[k]))
	}
	return sum
}

// mix hashes two words, by a multiplication with 2⁶⁴ over the golden ratio between two xorshifts.
func mix(a, b uint64) uint64 {
	h := (a ^ b ^ b>>29) * 0x9e3779b97f4a7c15
	return h ^ h>>32
}

// dealBlocks returns the rank of each block, so that the ranks' work is in proportion to
// their cores and none has nothing. holder has the rank that has each block's rows now, or
// -1. A rank gives up only its excess, so a new rank takes just its own share from the
// others, and the blocks of a lost rank are the only ones to move.
func dealBlocks(work, holder, cores []int) []int {
	totalWork, totalCores := 0, 0
	for _, w := range work {
		totalWork += w
	}
	for _, c := range cores {
		totalCores += c
	}
	room, count := make([]float64, len(cores)), make([]int, len(cores))
	for rank, c := range cores {
		room[rank] = float64(totalWork) * float64(c) / float64(totalCores)
	}
	owner := slices.Repeat([]int{-1}, len(work))
	give := func(block, rank int) {
		owner[block], room[rank], count[rank] = rank, room[rank]-float64(work[block]), count[rank]+1
	}
	// An excess of a few percent is not worth moving rows for, as after an edit.
	excess := slices.Clone(room)
	for block, rank := range holder {
		if rank >= 0 {
			excess[rank] -= float64(work[block]) / 1.03
		}
	}
	for block, rank := range holder {
		if rank >= 0 && (excess[rank] >= 0 || room[rank] > float64(work[block])/2) {
			give(block, rank)
		}
	}
	rank := 0
	for block := range owner {
		for owner[block] < 0 && rank < len(cores)-1 && room[rank] < float64(work[block])/2 {
			room[rank+1], rank = room[rank+1]+room[rank], rank+1 // so that rounding does not add up
		}
		if owner[block] < 0 {
			give(block, rank)
		}
	}
	for rank := range count {
		if count[rank] == 0 {
			richest := slices.Index(count, slices.Max(count))
			count[richest]--
			give(slices.Index(owner, richest), rank)
		}
	}
	return owner
}
