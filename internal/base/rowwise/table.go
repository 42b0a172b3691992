package rowwise

import "math/bits"

// A Table sums values by key, and remembers the order in which keys came. It is the
// accumulator of a row of a product (F. Gustavson, ACM TOMS 4, 1978). Its size follows the keys
// that it holds, never the order of the matrix. The zero value is empty.
type Table struct {
	keys  []uint32 // a key plus keyOffset, or 0
	sums  []float64
	used  []uint32 // cells, in order; there is room for a quarter of them
	count int
	shift uint32
	items []Item
}

// An Item is a key with its sum.
type Item struct {
	Key int32
	Sum float64
}

const (
	// keyOffset lets a key be as low as −1.
	keyOffset = 2
	// A table this small stays in the fastest cache.
	minCells = 1024
)

// resize gives an empty table size cells, a power of two.
func (t *Table) resize(size int) {
	if size > cap(t.keys) {
		t.keys, t.sums, t.used = make([]uint32, size), make([]float64, size), make([]uint32, size/4+1)
	}
	t.keys, t.shift = t.keys[:size], uint32(bits.LeadingZeros32(uint32(size))+1)
}

// reserve makes room for more keys.
func (t *Table) reserve(more int) {
	if 4*(t.count+more) > len(t.keys) {
		t.grow(more)
	}
}

func (t *Table) grow(more int) {
	items := t.Drain()
	t.resize(max(minCells, 4<<bits.Len(uint(len(items)+more))))
	for _, it := range items {
		t.sums[t.claim(it.Key)] = it.Sum
	}
}

// find returns the cell that holds an offset key, or the empty one where it belongs.
func find(keys []uint32, shift, key uint32) uint32 {
	const goldenRatio = 0x9E3779B1
	c := key * goldenRatio >> (shift & 31)
	for min(keys[c], keys[c]^key) != 0 {
		c = (c + 1) & uint32(len(keys)-1)
	}
	return c
}

// claim returns the cell of a key, for which there must be room.
func (t *Table) claim(key int32) uint32 {
	c := find(t.keys, t.shift, uint32(key)+keyOffset)
	if t.keys[c] == 0 {
		t.keys[c], t.used[t.count] = uint32(key)+keyOffset, c
		t.count++
	}
	return c
}

// Add adds v to the sum of a key.
func (t *Table) Add(key int32, v float64) {
	t.reserve(1)
	t.sums[t.claim(key)] += v
}

// Number returns how many distinct keys came before this one. It uses the sums.
func (t *Table) Number(key int32) int32 {
	t.reserve(1)
	before := t.count
	c := t.claim(key)
	if t.count > before {
		t.sums[c] = float64(before)
	}
	return int32(t.sums[c])
}

// NumberAll is Number for many keys. It appends the new ones to seen, which holds all so far.
func (t *Table) NumberAll(numbers, keys, seen []int32) []int32 {
	t.reserve(len(keys))
	for k, key := range keys {
		c := find(t.keys, t.shift, uint32(key)+keyOffset)
		if t.keys[c] == 0 {
			t.keys[c], t.sums[c], t.used[len(seen)] = uint32(key)+keyOffset, float64(len(seen)), c
			seen = append(seen, key)
		}
		numbers[k] = int32(t.sums[c])
	}
	t.count = len(seen)
	return seen
}

// AddGrouped adds each value to the sum of its column's group. Whether a group is new
// cannot be predicted, so the loop does not branch on it.
func (t *Table) AddGrouped(cols []int32, vals []float64, group []int32) {
	t.reserve(len(cols))
	keys, sums, used, count, shift := t.keys, t.sums, t.used, t.count, t.shift
	vals = vals[:len(cols)]
	for k, j := range cols {
		key := uint32(group[j]) + keyOffset
		c := find(keys, shift, key)
		used[count] = c
		count += int((uint64(keys[c]) - 1) >> 63)
		keys[c] = key
		sums[c] += vals[k]
	}
	t.count = count
}

// AddScaled adds scale times each value to the sum of its column.
func (t *Table) AddScaled(cols []int32, vals []float64, scale float64) {
	t.reserve(len(cols))
	keys, sums, used, count, shift := t.keys, t.sums, t.used, t.count, t.shift
	vals = vals[:len(cols)]
	for k, j := range cols {
		key := uint32(j) + keyOffset
		c := find(keys, shift, key)
		used[count] = c
		count += int((uint64(keys[c]) - 1) >> 63)
		keys[c] = key
		sums[c] += float64(scale * vals[k]) // not fused, so that all platforms round alike
	}
	t.count = count
}

// AddKeys is AddGrouped with values of zero.
func (t *Table) AddKeys(cols, group []int32) {
	t.reserve(len(cols))
	for _, j := range cols {
		t.claim(group[j])
	}
}

// Drain empties the table. What it returns is valid until the table is next used.
func (t *Table) Drain() []Item {
	items := t.items[:0]
	for _, c := range t.used[:t.count] {
		items = append(items, Item{int32(t.keys[c] - keyOffset), t.sums[c]})
		t.keys[c], t.sums[c] = 0, 0
	}
	t.items, t.count = items, 0
	if len(t.keys) > max(minCells, 32*len(items)) {
		t.resize(minCells)
	}
	return items
}

// AppendTo empties the table into a row.
func (t *Table) AppendTo(col []int32, val []float64) ([]int32, []float64) {
	for _, it := range t.Drain() {
		col, val = append(col, it.Key), append(val, it.Sum)
	}
	return col, val
}
