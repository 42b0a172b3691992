package residual

import (
	"bytes"
	"math"
	"slices"
	"unsafe"

	"github.com/asolve/asolve/internal/kernel"
)

// Packed is the copy of some consecutive rows. The zero value has none.
type Packed struct {
	rows    int
	slices  []slice
	entries []entry
	// The pattern that was packed, with the first row starting at 0.
	start []int
	col   []int32
}

// A slice is four rows. Spare lanes of the last one repeat a row, with no entries.
type slice struct {
	factor Vector // 1 over the row's largest entry, or 1 if it has none
	used   Vector // 1, or 0 in a spare lane
	row    [Lanes]int32
	length int64 // of the longest row
	rows   int64
}

// An entry has one from each row of a slice.
type entry struct {
	val Vector
	col [Lanes]int32
	// source is where the value is among those of the packed rows, or −1 for padding.
	source [Lanes]int32
}

// Set makes p the copy of the rows whose entries lie from start[r] to start[r+1] in col and val.
// If they have the pattern that p had, it only moves the values, and allocates nothing.
func (p *Packed) Set(kind kernel.Kind, start []int, col []int32, val []float64) {
	lo, hi := start[0], start[len(start)-1]
	if !p.hasPattern(start, col[lo:hi]) {
		p.setPattern(start, col[lo:hi])
	}
	if kind != kernel.Portable {
		fillAVX2(p.slices, p.entries, val[lo:hi])
		return
	}
	rest := p.entries
	for k := range p.slices {
		s := &p.slices[k]
		for lane := range Lanes {
			largest := 0.0
			for e := range rest[:s.length] {
				if at := rest[e].source[lane]; at >= 0 {
					rest[e].val[lane] = val[lo+int(at)]
					largest = max(largest, math.Abs(rest[e].val[lane]))
				}
			}
			if largest == 0 {
				largest = 1
			}
			s.factor[lane] = 1 / largest
		}
		rest = rest[s.length:]
	}
}

func (p *Packed) hasPattern(start []int, col []int32) bool {
	if len(start) != len(p.start) || !bytes.Equal(asBytes(col), asBytes(p.col)) {
		return false
	}
	for r, at := range p.start {
		if start[r]-start[0] != at {
			return false
		}
	}
	return true
}

// asBytes lets columns be compared as memory is, which is many times as fast.
func asBytes(col []int32) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(col))), 4*len(col))
}

func (p *Packed) setPattern(start []int, col []int32) {
	p.rows, p.col, p.start = len(start)-1, append(p.col[:0], col...), append(p.start[:0], start...)
	for r := range p.start {
		p.start[r] -= start[0]
	}
	// A key holds a row's length above its number.
	keys, total := make([]int64, p.rows), 0
	for r := range keys {
		keys[r] = int64(start[r+1]-start[r])<<32 | int64(r)
	}
	slices.Sort(keys)
	p.slices = make([]slice, 0, (p.rows+Lanes-1)/Lanes)
	for group := range slices.Chunk(keys, Lanes) {
		s := slice{length: group[len(group)-1] >> 32, rows: int64(len(group))}
		for lane, key := range group {
			s.row[lane], s.used[lane] = int32(key), 1
		}
		p.slices, total = append(p.slices, s), total+int(s.length)
	}
	p.entries = make([]entry, total)
	rest := p.entries
	for _, s := range p.slices {
		for lane, r := range s.row {
			for e := range rest[:s.length] {
				rest[e].source[lane] = -1
				if at := p.start[r] + e; at < p.start[r+1] && s.used[lane] != 0 {
					rest[e].source[lane], rest[e].col[lane] = int32(at), col[at]
				}
			}
		}
		rest = rest[s.length:]
	}
}
