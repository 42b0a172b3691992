package cluster

import (
	"encoding/binary"
	"errors"
	"math"
	"slices"

	"github.com/klauspost/compress/s2"

	"github.com/asolve/asolve/internal/halo"
	"github.com/asolve/asolve/internal/kernel"
	"github.com/asolve/asolve/internal/linear"
	"github.com/asolve/asolve/internal/pool"
	"github.com/asolve/asolve/internal/problem"
)

// An assignment is one process's part in a plan. Nodes have their numbers in the whole system.
type assignment struct {
	Plan    uint64
	Seat    int // 0 is the coordinator's
	Blocks  []blockName
	Borders []border
	Strip   int // the most values in one frame
	// Values has those of the blocks, and then those that the borders read.
	Values []byte
	// Parcels counts the objects with rows that the worker does not have yet.
	Parcels int
}

// A blockName stands for a block's nodes and, by its serial number, for their rows.
type blockName struct {
	Serial       uint64
	First, Count int
	List         []int32 // unless the nodes form a run
}

func nameBlock(serial uint64, own halo.Nodes) blockName {
	if lo, hi := own.Span(); hi-lo == own.Len() {
		return blockName{Serial: serial, First: lo, Count: hi - lo}
	}
	list := make([]int32, own.Len())
	for k := range list {
		list[k] = int32(own.At(k))
	}
	return blockName{Serial: serial, List: list}
}

func (b blockName) nodes() halo.Nodes {
	if b.List != nil {
		return halo.List(b.List)
	}
	return halo.Run(b.First, b.First+b.Count)
}

// A border is the nodes, in increasing order, that pass between a share and another.
type border struct {
	Seat         int
	Sends, Reads []int32
}

// packedRows are the rows of a block. Columns are counted from the diagonal, which
// makes those of a mesh repeat, and so compress.
type packedRows struct {
	Serial                        uint64
	Lengths, Offsets, Values, RHS []byte
	Symmetric                     bool // the matrix looks so
}

var errDamaged = errors.New("the data of a block is damaged")

func pack[T int32 | float64](values []T) []byte {
	data, _ := binary.Append(nil, binary.LittleEndian, values) // they are of fixed size
	return data
}

func unpack[T int32 | float64](data []byte) []T {
	values := make([]T, len(data)/binary.Size(T(0)))
	_, _ = binary.Decode(data, binary.LittleEndian, values) // the data is long enough
	return values
}

func squeeze[T int32 | float64](values []T) []byte { return s2.Encode(nil, pack(values)) }

// expand returns nothing for damaged data, which the caller's check of lengths then finds.
func expand[T int32 | float64](data []byte) []T {
	data, _ = s2.Decode(nil, data)
	return unpack[T](data)
}

// packRows gives a node that does not take part the row x = 0.
func packRows(system *linear.System, roster problem.Roster, name blockName) packedRows {
	own, a, entries := name.nodes(), system.Matrix(), 0
	for k := range own.Len() {
		cols, _ := a.Row(own.At(k))
		entries += len(cols)
	}
	lengths, rhs := make([]int32, own.Len()), make([]float64, own.Len())
	offsets, values := make([]int32, 0, entries), make([]float64, 0, entries)
	for k := range own.Len() {
		i := own.At(k)
		if !roster.Has(i) {
			lengths[k], offsets, values = 1, append(offsets, 0), append(values, 1)
			continue
		}
		cols, vals := a.Row(i)
		for _, j := range cols {
			offsets = append(offsets, j-int32(i))
		}
		lengths[k], values, rhs[k] = int32(len(cols)), append(values, vals...), system.RHS().At(i)
	}
	return packedRows{name.Serial, squeeze(lengths), squeeze(offsets), squeeze(values), squeeze(rhs), system.LooksSymmetric()}
}

func (p packedRows) size() int { return len(p.Lengths) + len(p.Offsets) + len(p.Values) + len(p.RHS) }

// sweeper checks all that the kernels take on trust.
func (p packedRows) sweeper(kind kernel.Kind, own halo.Nodes) (pool.Sweeper[float64], error) {
	lengths, cols := expand[int32](p.Lengths), expand[int32](p.Offsets)
	values, rhs := expand[float64](p.Values), expand[float64](p.RHS)
	if len(lengths) != own.Len() || len(rhs) != own.Len() || len(cols) != len(values) {
		return nil, errDamaged
	}
	start := make([]int, own.Len()+1)
	for k, length := range lengths {
		if start[k+1] = start[k] + int(length); length < 1 || start[k+1] > len(cols) {
			return nil, errDamaged
		}
		row, previous := cols[start[k]:start[k+1]], -1
		if !slices.Contains(row, 0) {
			return nil, errDamaged
		}
		for e, offset := range row {
			j := own.At(k) + int(offset)
			if j <= previous || j > math.MaxInt32 {
				return nil, errDamaged
			}
			row[e], previous = int32(j), j
		}
	}
	return linear.SweeperOf(kind, own, kernel.Rows{Start: start, Col: cols, Val: values, RHS: rhs, Coloured: p.Symmetric}), nil
}
