package engine

import (
	"cmp"
	"maps"
	"slices"

	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/halo"
)

// A system that stays on measures its blocks in tiles, so that after a local change only the
// tiles with a disturbed node need be measured again. These are the nodes of a tile: enough
// to outweigh the cost of a reading, which is larger beside the vector kernels.
const (
	vectorTile = 256
	scalarTile = 32
)

// tileSize returns the nodes of a tile, or 0 if no local change is to be expected.
func (r *Run[T]) tileSize() int {
	_, isLocal := r.Problem.(problem.Local[T])
	switch s := &r.engine.settings; {
	case !isLocal || r.shape.Pattern == nil || r.shape.Dense || r.shape.Simultaneous:
		return 0
	case s.NoLocalChanges || !s.StaysOn && r.Number == 0:
		return 0
	case r.shape.Vector:
		return vectorTile
	}
	return scalarTile
}

// tiled returns the criterion that keeps its readings of tiles in v.
func (v *verifier[T]) tiled(test Criterion[T]) Criterion[T] {
	switch blocks := test.Layout.Blocks(); {
	case test.tileSize == 0:
		v.tilings = nil
	case len(v.tilings) != blocks:
		v.tilings = make([]tiling, blocks)
	}
	test.tilings = v.tilings
	return test
}

// A tiling is the readings of a block's tiles, in a binary tree of their sums. Element k is the sum
// of elements 2k and 2k + 1, the tiles are the second half, and element 1 is the whole block.
type tiling []problem.Reading

func (t tiling) add(k int) { t[k] = t[2*k].Plus(t[2*k+1]) }

type tile struct{ block, number int }

// tileOffset is the nodes by which a block's first tile is short. Runs are cut at multiples of
// the size, as pages are.
func (t Criterion[T]) tileOffset(own halo.Nodes) int {
	lo, _ := own.Span()
	return lo % t.tileSize
}

func (t Criterion[T]) measureTile(at tile, x []T) (problem.Reading, error) {
	own := t.Layout.Block(at.block)
	from := at.number*t.tileSize - t.tileOffset(own)
	return t.Problem.Measure(own.Slice(max(0, from), min(own.Len(), from+t.tileSize)), t.Roster, x)
}

// measureBlock returns the reading of block b, and keeps those of its tiles if there is a place for them.
func (t Criterion[T]) measureBlock(b int, x []T) (problem.Reading, error) {
	own := t.Layout.Block(b)
	if t.tilings == nil || own.Len() == 0 {
		return t.Problem.Measure(own, t.Roster, x)
	}
	count := (t.tileOffset(own) + own.Len() + t.tileSize - 1) / t.tileSize
	tree := make(tiling, 2*count)
	for k := range count {
		var err error
		tree[count+k], err = t.measureTile(tile{b, k}, x)
		if err != nil {
			return nil, err
		}
	}
	for k := count - 1; k > 0; k-- {
		tree.add(k)
	}
	t.tilings[b] = tree
	return tree[1], nil
}

// tilesOf returns, in order, the tiles that hold the given nodes.
func (t Criterion[T]) tilesOf(nodes []int32) []tile {
	found, block := map[tile]bool{}, 0
	last := tile{block: -1}
	for _, i := range nodes {
		k, inBlock := t.Layout.Block(block).Find(int(i))
		if !inBlock {
			block = t.Layout.Owner(int(i))
			k, _ = t.Layout.Block(block).Find(int(i))
		}
		if at := (tile{block, (k + t.tileOffset(t.Layout.Block(block))) / t.tileSize}); at != last {
			found[at], last = true, at
		}
	}
	return slices.SortedFunc(maps.Keys(found), func(a, b tile) int { return cmp.Or(a.block-b.block, a.number-b.number) })
}

// remeasure brings the readings of blocks up to date, given all nodes whose rows or inputs have
// changed. A block that has no tiles, or fails, is left with no reading.
func (t Criterion[T]) remeasure(readings []problem.Reading, nodes []int32, x []T) {
	const fewTiles = 16 // are measured before another worker could start
	tiles := slices.DeleteFunc(t.tilesOf(nodes), func(at tile) bool {
		if t.tilings[at.block] == nil {
			readings[at.block] = nil
		}
		return readings[at.block] == nil
	})
	team, failed := t.Team, make([]bool, len(tiles))
	if len(tiles) <= fewTiles {
		team = nil
	}
	team.Each(len(tiles), func(_, k int) {
		at, tree := tiles[k], t.tilings[tiles[k].block]
		reading, err := t.measureTile(at, x)
		failed[k] = err != nil
		if err == nil {
			tree[len(tree)/2+at.number] = reading
		}
	})
	// Each sum is taken once, by the last of the tiles below it.
	for k, at := range tiles {
		tree, next := t.tilings[at.block], 0
		if k+1 < len(tiles) && tiles[k+1].block == at.block {
			next = len(tree)/2 + tiles[k+1].number
		}
		for place := (len(tree)/2 + at.number) / 2; place > 0 && !isBelow(next, place); place /= 2 {
			tree.add(place)
		}
		if readings[at.block] != nil {
			readings[at.block] = tree[1]
		}
		if failed[k] {
			readings[at.block] = nil
		}
	}
}

// isBelow reports whether element k of a tiling counts in the sum at the given place.
func isBelow(k, place int) bool {
	for k > place {
		k /= 2
	}
	return k == place
}
