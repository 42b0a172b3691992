package amg

import "math/bits"

// A table numbers distinct keys as they come, and sums a value for each. Its size
// follows the keys that it is to hold, never the order of the matrix.
type table struct {
	cells []int32 // an item's number plus one, or 0
	items []item
	shift uint32
}

type item struct {
	key, cell int32
	sum       float64
}

// reset empties the table.
func (t *table) reset() {
	const smallest = 1024
	if len(t.cells) != smallest {
		t.items = t.items[:0]
		t.resize(smallest)
	}
	for _, it := range t.items {
		t.cells[it.cell] = 0
	}
	t.items = t.items[:0]
}

func (t *table) resize(size int) {
	if size > cap(t.cells) {
		t.cells = make([]int32, size)
	}
	t.cells, t.shift = t.cells[:size], uint32(bits.LeadingZeros32(uint32(size))+1)
	clear(t.cells)
	for k := range t.items {
		it := &t.items[k]
		it.cell = t.find(it.key)
		t.cells[it.cell] = int32(k + 1)
	}
}

// find returns the cell that holds key, or the empty one where it belongs.
func (t *table) find(key int32) int32 {
	const goldenRatio = 0x9E3779B1
	c := int32(uint32(key) * goldenRatio >> (t.shift & 31))
	for t.cells[c] != 0 && t.items[t.cells[c]-1].key != key {
		c = (c + 1) & int32(len(t.cells)-1)
	}
	return c
}

// add adds v to the sum of key, and returns the key's number.
func (t *table) add(key int32, v float64) int32 {
	c := t.find(key)
	if k := t.cells[c]; k != 0 {
		t.items[k-1].sum += v
		return k - 1
	}
	t.items = append(t.items, item{key, c, v})
	t.cells[c] = int32(len(t.items))
	if 4*len(t.items) > len(t.cells) {
		t.resize(4 * len(t.cells))
	}
	return int32(len(t.items) - 1)
}
