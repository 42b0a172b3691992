// Package nodewise has what operators share when they sweep one node at a time in
// plain Go: a block's private values, and the judgement of steps in the max norm.
package nodewise

import (
	"slices"

	"github.com/asolve/asolve/internal/base/halo"
)

// Frame is a block's private values. It is a [pool.Sweeper] but for Sweep.
type Frame[T any] struct {
	Own halo.Nodes
	// X holds the block's own values and then its halo. Positions in it are local numbers.
	X []T

	reads []int32
	next  []T
}

// NewFrame returns the frame of a block with the given halo.
func NewFrame[T any](own halo.Nodes, reads []int32) Frame[T] {
	return Frame[T]{Own: own, X: make([]T, own.Len()+len(reads)), reads: reads}
}

// Reads implements [pool.Sweeper].
func (f *Frame[T]) Reads() []int32 { return f.reads }

// Halo implements [pool.Sweeper].
func (f *Frame[T]) Halo() []T { return f.X[f.Own.Len():] }

// Load implements [pool.Sweeper].
func (f *Frame[T]) Load(own []T) { copy(f.X, own) }

// Store implements [pool.Sweeper].
func (f *Frame[T]) Store(own []T) { copy(own, f.X) }

// Order implements [pool.Sweeper] for sweeps that take the nodes as they come.
func (f *Frame[T]) Order() []int32 { return Count(f.Own.Len()) }

// Output returns where a sweep writes, which it then passes to Load: the values
// themselves, or a copy if the sweep must read only old ones.
func (f *Frame[T]) Output(jacobi bool) []T {
	own := f.X[:f.Own.Len()]
	if !jacobi {
		return own
	}
	f.next = append(f.next[:0], own...)
	return f.next
}

// Lists holds the local numbers of what each of a block's nodes reads.
type Lists struct {
	Start []int // of each node's list in Local, and the end of the last
	Local []int32
}

// Of returns the list of the block's node k.
func (l *Lists) Of(k int) []int32 { return l.Local[l.Start[k]:l.Start[k+1]] }

// Localize numbers what a block's nodes read, in the order given and with any
// repeats, and returns the block's halo too.
func Localize(own halo.Nodes, reads func(i int) []int32) (Lists, []int32) {
	var index halo.Index
	index.Reset(own)
	lists := Lists{Start: make([]int, own.Len()+1)}
	for k := range own.Len() {
		nodes := reads(own.At(k))
		index.Add(nodes)
		lists.Start[k+1] = lists.Start[k] + len(nodes)
	}
	outside := index.Seal()
	lists.Local = slices.Grow(lists.Local, lists.Start[own.Len()])
	for k := range own.Len() {
		for _, j := range reads(own.At(k)) {
			lists.Local = append(lists.Local, int32(index.Local(j)))
		}
	}
	return lists, outside
}

// Halo returns the nodes outside a block that it reads, in increasing order.
func Halo(own halo.Nodes, reads func(i int) []int32) []int32 {
	var index halo.Index
	index.Reset(own)
	for k := range own.Len() {
		index.Add(reads(own.At(k)))
	}
	return index.Seal()
}

// Count returns 0, 1, …, n−1.
func Count(n int) []int32 {
	numbers := make([]int32, n)
	for k := range numbers {
		numbers[k] = int32(k)
	}
	return numbers
}

// Gather reads the given nodes, so that a reference update can run the very code
// that a sweep does: x[at[k]] is the value of nodes[k].
func Gather[T any](nodes []int32, read func(j int) T) (at []int32, x []T) {
	x = make([]T, len(nodes))
	for k, j := range nodes {
		x[k] = read(int(j))
	}
	return Count(len(nodes)), x
}
