package halo

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestReadersIncludeAllThatRead(t *testing.T) {
	for seed := range uint64(200) {
		rng, n := rand.New(rand.NewPCG(seed, 1)), 12
		reads := make([][]int32, n)
		for range 15 {
			i, j := rng.Int32N(int32(n)), rng.Int32N(int32(n))
			reads[i], reads[j] = append(reads[i], j), append(reads[j], i)
		}
		symmetric := seed%2 == 0
		if !symmetric { // a cycle, which leaves every node as many readers as reads
			reads[0], reads[1], reads[2] = append(reads[0], 1), append(reads[1], 2), append(reads[2], 0)
		}
		first := slices.Clone(reads)
		r := NewReaders(nil, n, func(i int) []int32 { return first[i] })
		if (r.start == nil) != symmetric {
			t.Fatalf("seed %d: symmetric %v, but the index is %v", seed, symmetric, r.start)
		}
		for range 6 {
			for i, list := range reads {
				for _, j := range list {
					if some, more := r.Of(j); int(j) != i && !slices.Contains(slices.Concat(some, more), int32(i)) {
						t.Fatalf("seed %d: node %d reads %d, whose readers are %v and %v", seed, i, j, some, more)
					}
				}
			}
			i := rng.IntN(n)
			reads[i] = []int32{rng.Int32N(int32(n)), rng.Int32N(int32(n))}
			r.Note(i, reads[i])
		}
	}
}
