package sweep

import (
	"math/bits"

	"github.com/asolve/asolve/internal/base/hugepage"
)

// longest is the length beyond which rows are not told apart for sorting.
const longest = 63

// dealByColour sorts the rows by colour, which keeps a slice's rows from reading
// each other, and then by length, which keeps padding small.
func (m *builder) dealByColour() {
	var start [32*(longest+1) + 1]int32
	key := m.colour[:len(m.length)]
	for r, colour := range key {
		key[r] = uint32(bits.TrailingZeros32(colour)*(longest+1)) + uint32(min(m.length[r], longest))
		start[key[r]+1]++
	}
	for k := 1; k < len(start); k++ {
		start[k] += start[k-1]
	}
	m.row = hugepage.Resize(m.row, (len(key)+lanes-1)/lanes*lanes)
	for r, k := range key {
		m.row[start[k]] = int32(r)
		start[k]++
	}
	for s := len(key); s < len(m.row); s++ {
		m.row[s] = unused
	}
}

// dealIntoLanes gives each lane a stretch of consecutive rows. Slice k holds row k
// of every lane, and these are far apart.
func (m *builder) dealIntoLanes() {
	n, depth := len(m.length), m.laneDepth()
	m.row = hugepage.Resize(m.row, lanes*depth)
	row := m.row
	padded, entries := 0, 0
	for k := range depth {
		slice := row[lanes*k:][:lanes]
		for l := range slice {
			slice[l] = int32(l*depth + k)
			if l*depth+k >= n {
				slice[l] = unused
			}
		}
		width, count := m.shape(slice)
		padded, entries = padded+lanes*width, entries+count
	}
	// Sorting disturbs the order of the sweep, so it has to save a good deal.
	if 5*padded > 6*entries && depth >= sortWindow {
		for l := range lanes {
			for lo, end := l*depth, min(n, (l+1)*depth); lo < end; lo += sortWindow {
				m.sortByLength(row[lanes*(lo-l*depth)+l:], lo, min(end, lo+sortWindow))
			}
		}
	}
}

// laneDepth returns the rows in a lane. Rows of a slice are a multiple of it
// apart, so it tries a few depths for one that misses the matrix's diagonals.
func (m *builder) laneDepth() int {
	const samples, tries, entriesSampled = 64, 5, 32
	n := len(m.length)
	least := (n + lanes - 1) / lanes
	best, fewest := least, -1
	for try := 0; try < tries && fewest != 0 && n >= lanes*samples; try++ {
		depth, hits := least+try*(least/64+1), 0
		for s := range samples {
			r := s*(n/samples) + s%lanes
			reads := m.reads(r)
			for _, l := range reads[:min(len(reads), entriesSampled)] {
				if other := int(l); other < n && other != r && (other-r)%depth == 0 {
					hits++
				}
			}
		}
		if fewest < 0 || hits < fewest {
			best, fewest = depth, hits
		}
	}
	return best
}

const sortWindow = 64

// sortByLength writes rows lo to hi into every eighth place of lane, shortest first.
func (m *builder) sortByLength(lane []int32, lo, hi int) {
	var start [longest + 2]uint8
	for _, length := range m.length[lo:hi] {
		start[min(length, longest)+1]++
	}
	for k := 1; k < len(start); k++ {
		start[k] += start[k-1]
	}
	for r := lo; r < hi; r++ {
		next := &start[min(m.length[r], longest)]
		lane[lanes*int(*next)] = int32(r)
		*next++
	}
}
