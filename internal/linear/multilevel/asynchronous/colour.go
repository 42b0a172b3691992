package asynchronous

import "slices"

// maxColours bounds the barriers in one visit to a level. Blocks that follow a mesh need
// fewer. At 16, porous3d takes 32 cycles in place of 18.
const maxColours = 64

// colours orders the blocks of each level for the synchronous form, as [pool.Plan.Colours].
// Neighbours get different colours, since otherwise both would correct the error on their border.
func (s *Solver) colours() []int {
	colours := make([]int, len(s.blocks))
	for _, lv := range s.levels {
		blocks := s.blocks[lv.first:][:lv.layout.Blocks()]
		own := colours[lv.first:][:len(blocks)]
		// The first colouring finds how many colours it takes, and the second evens them out.
		colourGreedily(own, lv, blocks, maxColours, false)
		colourGreedily(own, lv, blocks, slices.Max(own)+1, true)
	}
	return colours
}

// colourGreedily gives each block in turn the colour that the fewest rows of its halo
// have. Of several such it takes the first, or if balance is set the least used. A block
// that finds none free opens a new colour, up to [maxColours].
func colourGreedily(colours []int, lv *level, blocks []*block, open int, balance bool) {
	var used [maxColours]int
	for k, b := range blocks {
		var clashes [maxColours]int
		for _, i := range b.reads[0] {
			if other := int(lv.owner[i]); other < k {
				clashes[colours[other]]++
			}
		}
		best := 0
		for c := range open {
			if clashes[c] < clashes[best] || balance && clashes[c] == clashes[best] && used[c] < used[best] {
				best = c
			}
		}
		if clashes[best] > 0 && open < maxColours {
			best, open = open, open+1
		}
		colours[k] = best
		used[best]++
	}
}
