package halo

import (
	"math/bits"
	"math/rand/v2"
	"slices"
	"sync/atomic"

	"github.com/asolve/asolve/internal/base/par"
)

// Readers finds the nodes that read a node, given what each reads. As reads change, it
// keeps the readers that a node has lost.
type Readers struct {
	reads func(i int) []int32 // at the start
	// start and nodes hold the transposed pattern, or are nil if that is the same.
	start []int
	nodes []int32
	added map[int32][]int32
}

// NewReaders returns the readers of n nodes. It keeps reads, whose results must never change.
func NewReaders(team *par.Team, n int, reads func(i int) []int32) *Readers {
	r := &Readers{reads: reads, added: map[int32][]int32{}}
	if !isSymmetric(team, n, reads) {
		r.start, r.nodes = Transpose(n, reads)
	}
	return r
}

// isSymmetric gives each node a random hash u, and tests whether this sum over all reads is 0:
//
//	Σ uᵢ·uⱼ² − uᵢ²·uⱼ  (mod 2⁶⁴)
//
// The two directions of a link cancel, and anything else does so with a negligible chance. Unlike a
// comparison, it takes one pass in order.
func isSymmetric(team *par.Team, n int, reads func(i int) []int32) bool {
	const grain = 1 << 14
	offset, factor := rand.Uint64(), rand.Uint64()|1<<63
	hash := func(node int32) uint64 {
		high, low := bits.Mul64(uint64(node)+offset, factor)
		return high ^ low
	}
	var total atomic.Uint64
	team.Ranges(n, grain, func(_, lo, hi int) {
		var sum uint64
		for i := lo; i < hi; i++ {
			var hashes, squares uint64
			for _, j := range reads(i) {
				u := hash(j)
				hashes, squares = hashes+u, squares+u*u
			}
			u := hash(int32(i))
			sum += u*squares - u*u*hashes
		}
		total.Add(sum)
	})
	return total.Load() == 0
}

// Transpose returns the readers of each node j, in increasing order, as nodes[start[j]:start[j+1]].
func Transpose(n int, reads func(i int) []int32) (start []int, nodes []int32) {
	// Counts sit two places up, so that filling leaves the starts behind.
	start = make([]int, n+2)
	for i := range n {
		for _, j := range reads(i) {
			start[j+2]++
		}
	}
	for j := range n {
		start[j+2] += start[j+1]
	}
	nodes = make([]int32, start[n+1])
	for i := range n {
		for _, j := range reads(i) {
			nodes[start[j+1]] = int32(i)
			start[j+1]++
		}
	}
	return start[:n+1], nodes
}

// Note takes in what node i reads now.
func (r *Readers) Note(i int, reads []int32) {
	known := r.reads(i)
	if slices.Equal(known, reads) {
		return
	}
	known = slices.Sorted(slices.Values(known))
	for _, j := range reads {
		if _, found := slices.BinarySearch(known, j); !found && !slices.Contains(r.added[j], int32(i)) {
			r.added[j] = append(r.added[j], int32(i))
		}
	}
}

// Of returns the readers that node j had at the start, and those that it has gained.
func (r *Readers) Of(j int32) (first, added []int32) {
	if len(r.added) > 0 {
		added = r.added[j]
	}
	if r.start == nil {
		return r.reads(int(j)), added
	}
	return r.nodes[r.start[j]:r.start[j+1]], added
}
