package usermap

import (
	"fmt"
	"slices"

	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/maps/nodewise"
	"github.com/asolve/asolve/sparse"
)

// A reader is the x of a user's function, and checks what that reads.
type reader[T any] struct {
	size    int
	pattern *sparse.CSR // nil if each component reads all
	own     halo.Nodes
	// With lists, x is a block's frame. Without, it is by component.
	x     []T
	lists *nodewise.Lists
	// masked says that x is by component, but holds only the block and its halo.
	masked bool
	// outside is the block's halo. Only a Block function needs it.
	outside []int32

	component int // whose call is in progress
	badReader int
	badRead   error
}

// window returns the consecutive components, from first on, that can be read by an index alone.
// In a sweep those are the block's own, which are up to date whether or not they were declared.
// A measurement checks every read.
func (r *reader[T]) window() (values []T, first int) {
	lo, hi := r.own.Span()
	switch {
	case r.pattern == nil:
		return r.x, 0
	case r.lists != nil:
		return r.x[:hi-lo], lo
	}
	return nil, 0
}

// function returns the x of calls about one component.
//
//go:noinline
func (r *reader[T]) function() func(j int) T {
	values, first := r.window()
	return func(j int) T {
		if k := uint(j - first); k < uint(len(values)) {
			return values[k]
		}
		return r.declared(j)
	}
}

// declared returns the state of component j, if the present component may read it.
func (r *reader[T]) declared(j int) T {
	if uint(j) >= uint(r.size) {
		panic(r.refuse(j))
	}
	if r.pattern == nil {
		return r.x[j]
	}
	nodes, _ := r.pattern.Row(r.component)
	at := position(nodes, int32(j))
	if at == len(nodes) || int(nodes[at]) != j {
		panic(r.refuse(j))
	}
	if r.lists == nil {
		return r.x[j]
	}
	k, _ := r.own.Find(r.component)
	return r.x[r.lists.Of(k)[at]]
}

// position returns how many of the sorted nodes are below j.
func position(nodes []int32, j int32) (below int) {
	const short = 16 // counting through so few beats a search, whose branches follow the data
	if len(nodes) > short {
		below, _ = slices.BinarySearch(nodes, j)
		return below
	}
	for _, node := range nodes {
		below += int(uint32(node-j) >> 31)
	}
	return below
}

// functionOfBlock returns the x of a call about the whole block.
func (r *reader[T]) functionOfBlock() func(j int) T {
	if r.pattern == nil {
		return r.function()
	}
	return func(j int) T {
		k, found := r.own.Find(j)
		if !found {
			k, found = slices.BinarySearch(r.outside, int32(j))
			k += r.own.Len()
		}
		switch {
		case !found || uint(j) >= uint(r.size):
			panic(r.refuse(j))
		case r.lists == nil:
			return r.x[j]
		}
		return r.x[k]
	}
}

func (r *reader[T]) refuse(j int) error {
	if r.badRead != nil {
		return r.badRead
	}
	r.badReader = r.component
	if uint(j) < uint(r.size) {
		r.badRead = fmt.Errorf("read component %d, which its Reads do not list", j)
	} else {
		r.badRead = fmt.Errorf("read component %d, but there are only %d", j, r.size)
	}
	return r.badRead
}
