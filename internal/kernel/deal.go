package kernel

// deal assigns the block's rows to slots.
func (m *builder) deal() []int32 {
	n, depth := m.own.Len(), m.laneDepth()
	row := make([]int32, lanes*depth)
	padded, entries := 0, 0
	for k := range depth {
		slice := row[lanes*k:][:lanes]
		for l := range slice {
			if slice[l] = int32(l*depth + k); l*depth+k >= n {
				slice[l] = -1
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
	return row
}

// laneDepth returns the rows in a lane. Rows of a slice are a multiple of it
// apart, so it tries a few depths for one that misses the matrix's diagonals.
func (m *builder) laneDepth() int {
	const samples, tries, entriesSampled = 64, 5, 32
	n := m.own.Len()
	least := (n + lanes - 1) / lanes
	best, fewest := least, -1
	for try := 0; try < tries && fewest != 0 && n >= lanes*samples; try++ {
		depth, hits := least+try*(least/64+1), 0
		for s := range samples {
			r := s*(n/samples) + s%lanes
			cols, _, _ := m.rows(m.own.At(r))
			for _, j := range cols[:min(len(cols), entriesSampled)] {
				if other := m.index.Local(j); other < n && other != r && (other-r)%depth == 0 {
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
	const longest = 62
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
