package ilu

import "math/bits"

// A stepSet is a set of numbers that gives them up in rising order. It is a tree
// of bits: one in an upper level says that a word of the level below is not 0.
type stepSet [][]uint64

func newStepSet(n int) stepSet {
	var s stepSet
	for words := n/64 + 1; ; words = words/64 + 1 {
		s = append(s, make([]uint64, words))
		if words == 1 {
			return s
		}
	}
}

func (s stepSet) add(k int32) {
	for _, level := range s {
		level[k>>6] |= 1 << (k & 63)
		k >>= 6
	}
}

// takeFrom removes and returns the least member, given that none is below floor,
// or returns -1 if there is none.
func (s stepSet) takeFrom(floor int32) int32 {
	depth, word := 0, floor>>6
	for ; s[depth][word] == 0; word >>= 6 {
		depth++
		if depth == len(s) {
			return -1
		}
	}
	least := word
	for ; depth >= 0; depth-- {
		least = least<<6 | int32(bits.TrailingZeros64(s[depth][least]))
	}
	k := least
	for _, level := range s {
		if level[k>>6] &^= 1 << (k & 63); level[k>>6] != 0 {
			break
		}
		k >>= 6
	}
	return least
}
