package table

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/asolve/asolve/internal/files/decimal"
	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/files/textio"
	"github.com/asolve/asolve/sparse"
)

// A graphBuilder collects edges between named nodes, which it numbers as they come.
type graphBuilder struct {
	edges   stored.Entries
	lengths stored.Pile[float64] // empty, or one for each edge
	names   []string
	byName  map[string]int32
	// byValue spares the usual ids, small integers, the hashing. It holds a node's number plus 1.
	byValue []int32
	text    int // the bytes of the names

	escaped   bool // names that begin like a formula have an apostrophe in front
	isDecoded bool // from a code page
	spell     func(option string, value any) string
}

// bytes returns the memory that the graph will take.
func (b *graphBuilder) bytes() float64 {
	return 1.5*b.edges.Bytes() + float64(len(b.names))*bytesPerName + float64(b.text)
}

// node returns the number of the node that a cell names, adding it if it is new.
func (b *graphBuilder) node(cell []byte) (int32, error) {
	if len(b.names) == stored.MaxDim {
		return 0, fmt.Errorf("more nodes than the limit of %d", stored.MaxDim)
	}
	if value, ok := decimal.ParseSmall(cell); ok {
		if value >= len(b.byValue) {
			b.byValue = append(b.byValue, make([]int32, min(2*value+1, decimal.MaxSmall)-len(b.byValue))...)
		}
		if b.byValue[value] == 0 {
			b.names = append(b.names, string(cell))
			b.byValue[value] = int32(len(b.names))
		}
		return b.byValue[value] - 1, nil
	}
	id, err := b.id(cell)
	if err != nil {
		return 0, err
	}
	number, known := b.byName[string(id)]
	if !known {
		number, b.names = int32(len(b.names)), append(b.names, string(id))
		b.byName[b.names[number]], b.text = number, b.text+len(id)
	}
	return number, nil
}

// has reports whether a cell names a node that is known.
func (b *graphBuilder) has(cell []byte) bool {
	if value, ok := decimal.ParseSmall(cell); ok {
		return value < len(b.byValue) && b.byValue[value] > 0
	}
	return has(b.byName, string(norm.NFC.Bytes(cell)))
}

func (b *graphBuilder) addEdge(from, to []byte, weight float64) error {
	if len(from) == 0 || len(to) == 0 {
		return errors.New("the line lacks a node: a cell is empty")
	}
	i, err := b.node(from)
	if err != nil {
		return err
	}
	j, err := b.node(to)
	b.edges.Add(i, j, weight)
	return err
}

func showID(id []byte) string {
	if isInteger(string(id)) && len(id) < 60 {
		return string(id)
	}
	return textio.Quote(id)
}

func (b *graphBuilder) hasOnlyIntegers() bool {
	for name := range b.byName {
		if !isInteger(name) {
			return false
		}
	}
	return true
}

// graph puts the nodes in order and uses b up.
func (b *graphBuilder) graph(reading *stored.Reading) *stored.Graph {
	b.warnOfSpellings(reading)
	if ids := asIntegers(b.names); ids != nil {
		b = b.renamed(ids)
	}
	order := make([]int32, 0, len(b.names))
	for _, number := range b.byValue {
		if number > 0 {
			order = append(order, number-1)
		}
	}
	if len(b.byName) > 0 {
		order = b.orderOfNames()
	}
	g := &stored.Graph{Nodes: make([]string, len(order)), Edges: sparse.NewTriplets(len(order), len(order))}
	place := make([]int32, len(order))
	for k, number := range order {
		g.Nodes[k], place[number] = b.names[number], int32(k)
	}
	g.Lengths = b.lengths.Take()
	g.Edges.Grow(b.edges.Val.Len())
	b.edges.Each(func(i, j int, v float64) { g.Edges.Add(int(place[i]), int(place[j]), v) })
	return g
}

// orderOfNames returns the numbers of the nodes, sorted by their ids.
func (b *graphBuilder) orderOfNames() []int32 {
	compare := strings.Compare
	if b.hasOnlyIntegers() {
		compare = compareIntegers
	}
	order := make([]int32, len(b.names))
	for k := range order {
		order[k] = int32(k)
	}
	slices.SortFunc(order, func(p, q int32) int { return compare(b.names[p], b.names[q]) })
	return order
}

// renamed gives each node a new id, merging those that get the same. It uses b up.
func (b *graphBuilder) renamed(ids []string) *graphBuilder {
	merged, number := &graphBuilder{byName: map[string]int32{}, lengths: b.lengths}, make([]int32, len(ids))
	for k, id := range ids {
		number[k], _ = merged.node([]byte(id)) // cannot fail: the ids are digits, and no more than before
	}
	b.edges.Each(func(i, j int, v float64) { merged.edges.Add(number[i], number[j], v) })
	return merged
}

func isInteger(id string) bool {
	digits := strings.TrimPrefix(id, "-")
	return decimal.IsDigits([]byte(digits))
}

// compareIntegers orders integers of any length by value, and 007 and 7 by their text.
func compareIntegers(p, q string) int {
	if (p[0] == '-') != (q[0] == '-') {
		return cmp.Compare(p[0], q[0])
	}
	a, b := strings.TrimLeft(p, "-0"), strings.TrimLeft(q, "-0")
	if p[0] == '-' {
		a, b = b, a
	}
	return cmp.Or(cmp.Compare(len(a), len(b)), strings.Compare(a, b), strings.Compare(p, q))
}
