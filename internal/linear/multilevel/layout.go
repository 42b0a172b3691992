package multilevel

import (
	"iter"
	"math"

	"github.com/asolve/asolve/internal/base/rowwise"
)

// Smaller blocks are done before another worker could start.
const minBlockSize = 16 << 10

// maxBlocks bounds the blocks of a level. Few blocks have deep lanes, along which
// a sweep carries a flow further; but a fixed map cannot depend on the machine.
func (s *setup) maxBlocks() int {
	if s.Fixed {
		return 32
	}
	return max(8, 4*s.Team.Threads())
}

// laneDepth cuts m into equal blocks. Rows of a slice are a
// multiple of the depth apart, so it looks for one that misses m's diagonals.
func laneDepth(m *matrix, maxBlocks int) int {
	const samples, tries, entriesSampled = 128, 8, 32
	n := m.Rows
	blocks := 1
	for blocks < maxBlocks && m.size() >= 2*blocks*minBlockSize {
		blocks *= 2
	}
	least := rowwise.Pieces(n, blocks*lanes) | 1 // odd, so that lanes do not share cache sets
	best, fewest := least, math.MaxInt
	for try := 0; try < tries && fewest > 0 && n > 0; try++ {
		depth, hits := least+2*try*(least/256+1), 0
		for s := range samples {
			i := (s*(n/samples) + s) % n
			cols, _ := m.Row(i)
			for _, j := range cols[:min(len(cols), entriesSampled)] {
				if gap := int(j) - i; gap != 0 && gap%depth == 0 {
					hits++
				}
			}
		}
		if hits < fewest {
			best, fewest = depth, hits
		}
	}
	return best
}

// tiles yields all rows of a block in ranges: the first height rows of each lane,
// then the next. So the slots that they share stay in cache. Nodes have no lanes.
func (sm *smoother) tiles(b *block, height int) iter.Seq2[int, int] {
	return func(yield func(lo, hi int) bool) {
		if sm.m.nodal {
			yield(b.lo, b.hi)
			return
		}
		for top := 0; top < sm.depth; top += height {
			for lane := b.lo; lane+top < b.hi; lane += sm.depth {
				if !yield(lane+top, min(b.hi, lane+sm.depth, lane+top+height)) {
					return
				}
			}
		}
	}
}

// deal gives a block's rows their slots, and returns the entries in each slot.
func (sm *smoother) deal(room *scratch, b *block, m *matrix) []int32 {
	lengths := sized(&room.lengths, len(b.b))
	clear(lengths)
	for lane := range lanes {
		for i, slot := b.lo+lane*sm.depth, lane; i < b.hi && slot < len(lengths); i, slot = i+1, slot+lanes {
			sm.slot[i], lengths[slot] = int32(b.lo+slot), int32(m.offDiagonal(i))
		}
	}
	padded, entries := 0, 0
	for s := 0; s < len(lengths); s += lanes {
		width := int32(0)
		for _, n := range lengths[s : s+lanes] {
			width, entries = max(width, n), entries+int(n)
		}
		padded += lanes * int(width)
	}
	// Sorting disturbs the order of the sweep, so it has to save a good deal.
	if 5*padded > 6*entries {
		for lane := b.lo; lane < b.hi; lane += sm.depth {
			for lo, end := lane, min(b.hi, lane+sm.depth); lo < end; lo += sortWindow {
				sortByLength(sm.slot[lo:min(end, lo+sortWindow)], lengths[int(sm.slot[lo])-b.lo:])
			}
		}
	}
	return lengths
}

const sortWindow = 64

// sortByLength reorders the slots of consecutive rows of a lane, shortest row
// first. Their lengths are in every sixteenth place, and move with them.
func sortByLength(slots, lengths []int32) {
	const longest = 62
	var start [longest + 2]int32
	var old [sortWindow]int32
	for r := range slots {
		old[r] = lengths[r*lanes]
		start[min(old[r], longest)+1]++
	}
	for k := 1; k < len(start); k++ {
		start[k] += start[k-1]
	}
	top := slots[0]
	for r := range slots {
		next := &start[min(old[r], longest)]
		slots[r], lengths[*next*lanes] = top+*next*lanes, old[r]
		*next++
	}
}
