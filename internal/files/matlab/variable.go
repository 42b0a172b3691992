package matlab

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/files/textio"
)

// A variable is a variable, a field of a struct, or a cell.
type variable struct {
	parent *variable // nil at the top of the file
	// step leads to it from its parent, as in "A", ".A", "(2).A" or "{2}".
	step string
	kind string // for messages, such as "sparse" or "struct"
	dims []int
	// read decodes a numeric or logical array, and is nil for any other class.
	read func() (*stored.Entries, error)
}

func (v *variable) path() string {
	if v.parent == nil {
		return v.step
	}
	return v.parent.path() + v.step
}

// name returns the name of a variable or of a field, without the path to it.
func (v *variable) name() string { return strings.TrimPrefix(v.step, ".") }

// depthBelow returns how many steps lead from root to v, or -1 if v is not within root.
// A nil root is the file.
func (v *variable) depthBelow(root *variable) int {
	for depth := 0; ; depth, v = depth+1, v.parent {
		switch v {
		case root:
			return depth
		case nil:
			return -1
		}
	}
}

// count returns the number of elements, or more than any file holds if that is too large.
func (v *variable) count() int {
	count := 1.0
	for _, n := range v.dims {
		count = min(count*float64(n), math.MaxInt/2)
	}
	return int(count)
}

// fieldStep leads to a field of the struct at place k in v.
func (v *variable) fieldStep(k int, field string) string {
	if v.count() == 1 {
		return "." + field
	}
	return fmt.Sprintf("(%d).%s", k+1, field)
}

// matrixDims returns dims with at least two items, and no further ones of 1 at the end.
func matrixDims(dims []int) []int {
	dims = append(dims, 1, 1)
	for len(dims) > 2 && dims[len(dims)-1] == 1 {
		dims = dims[:len(dims)-1]
	}
	return dims
}

func (v *variable) isMatrix() bool { return v.read != nil && len(v.dims) == 2 }

// isSquare leaves out scalars, of which a workspace has many.
func (v *variable) isSquare() bool { return v.dims[0] == v.dims[1] && v.dims[0] > 1 }

// holdsVectors reports whether v is columns of length n, or one such row.
func (v *variable) holdsVectors(n int) bool {
	return v.isMatrix() && (v.dims[0] == n && v.dims[1] > 0 || v.dims[0] == 1 && v.dims[1] == n)
}

func (v *variable) String() string {
	size := strings.ReplaceAll(strings.Trim(fmt.Sprint(v.dims[:min(len(v.dims), 8)]), "[]"), " ", "×")
	return fmt.Sprintf("%s (%s)", strings.Map(textio.Printable, v.path()), strings.TrimSpace(size+" "+v.kind))
}

func (v *variable) entries() (*stored.Entries, error) {
	if v == nil {
		return nil, nil
	}
	e, err := v.read()
	if f, ok := errors.AsType[*textio.Fault](err); ok {
		return nil, textio.ErrorAt(f.Line, "variable %v: %w", v, f.Err)
	} else if err != nil {
		return nil, fmt.Errorf("variable %v: %w", v, err)
	}
	return e, nil
}

// variables are in the order of the file, each container before what it holds.
type variables []*variable

func (list variables) where(keep func(*variable) bool) variables {
	return slices.DeleteFunc(slices.Clone(list), func(v *variable) bool { return !keep(v) })
}

func (list variables) String() string {
	const most = 20
	if len(list) == 0 {
		return "nothing"
	}
	var words []string
	for _, v := range list[:min(len(list), most)] {
		words = append(words, v.String())
	}
	if len(list) > most {
		words = append(words, fmt.Sprintf("and %d more", len(list)-most))
	}
	return strings.Join(words, ", ")
}
