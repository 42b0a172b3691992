package blockpart_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/asolve/asolve/blockpart"
	"github.com/asolve/asolve/internal/gallery"
	"github.com/asolve/asolve/sparse"
)

func TestEveryNodeHasOneBlock(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n, blocks := rapid.IntRange(1, 40).Draw(t, "n"), rapid.IntRange(1, 50).Draw(t, "blocks")
		node := rapid.IntRange(0, n-1)
		entries := sparse.NewTriplets(n, n)
		for range rapid.IntRange(0, 100).Draw(t, "entries") {
			entries.Add(node.Draw(t, "i"), node.Draw(t, "j"), 1)
		}
		a, _ := entries.CSR()
		contiguous, _ := blockpart.Contiguous(a, blocks)
		grown, _ := blockpart.Grown(a, blocks)
		assigned, _ := blockpart.Assign(rapid.SliceOfN(rapid.IntRange(0, min(n, blocks)-1), n, n).Draw(t, "owner"))
		for _, p := range []*blockpart.Partition{contiguous, grown, assigned} {
			seen, cut := 0, 0
			halos := make([][]int, p.Blocks())
			a.DoNonZero(func(i, j int, _ float64) {
				if b := p.Owner(i); b != p.Owner(j) {
					cut, halos[b] = cut+1, append(halos[b], j)
				}
			})
			for b := range p.Blocks() {
				nodes := p.Nodes(b)
				if seen += len(nodes); len(nodes) == 0 || slices.ContainsFunc(nodes, func(i int) bool { return p.Owner(i) != b }) {
					t.Fatalf("block %d has nodes %v", b, nodes)
				}
				slices.Sort(halos[b])
				if got, want := p.Halo(a, b), slices.Compact(halos[b]); !slices.Equal(got, want) {
					t.Fatalf("halo %v, want %v", got, want)
				}
			}
			if seen != n || p.Blocks() > blocks || p.Cut(a) != cut {
				t.Fatalf("%d of %d nodes in %d of %d blocks; cut %d, want %d", seen, n, p.Blocks(), blocks, p.Cut(a), cut)
			}
		}
	})
}

func TestGrownFindsHiddenLocality(t *testing.T) {
	grid, _, err := gallery.Generate("poisson2d", 10_000, 1)
	if err != nil {
		t.Fatal(err)
	}
	shuffle, entries := rand.New(rand.NewPCG(1, 1)).Perm(10_000), sparse.NewTriplets(10_000, 10_000)
	grid.DoNonZero(func(i, j int, v float64) { entries.Add(shuffle[i], shuffle[j], v) })
	a, _ := entries.CSR()
	contiguous, _ := blockpart.Contiguous(a, 8)
	grown, _ := blockpart.Grown(a, 8)
	if grown.Cut(a)*10 > contiguous.Cut(a) {
		t.Errorf("grown blocks cut %d entries, contiguous ones %d", grown.Cut(a), contiguous.Cut(a))
	}
	for _, p := range []*blockpart.Partition{contiguous, grown} {
		for b := range 8 {
			if size := len(p.Nodes(b)); size < 1200 || size > 1300 {
				t.Errorf("block %d has %d of 10,000 nodes", b, size)
			}
		}
	}
}

func TestAssign(t *testing.T) {
	if _, err := blockpart.Assign([]int{0, -1}); err == nil {
		t.Error("a negative block is accepted")
	}
	p, _ := blockpart.Assign([]int{0, 0, 3, 3})
	q, _ := blockpart.Assign([]int{0, 1, 1, 0})
	if moved := p.Moved(q); !slices.Equal(moved, []int{1, 3}) {
		t.Errorf("moved %v, want [1 3]", moved)
	}
}
