package numpy

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/files/textio"
)

// The names of arrays that are recognised, as Fold folds them.
const (
	matrixArrays   = "a matrix mat lhs k stiffness"
	rhsArrays      = "b rhs f load loads force forces"
	guessArrays    = "x0 guess initialguess"
	solutionArrays = "x u sol solution xtrue xexact xref exact coords coordinates diag diagonal perm"
	// sparseArrays make up the matrix of scipy.sparse.save_npz.
	sparseArrays = "format shape data indices indptr row col coords offsets isarray"
)

// readSystem reads the matrix and the vectors that are stored beside it. An array
// is known by its name, or else by being the only one of the right shape.
func (z *npz) readSystem(req stored.Request) (c *stored.Contents, err error) {
	c = new(stored.Contents)
	all := slices.Sorted(maps.Keys(z.arrays))
	unused := slices.Clone(all)
	take := func(target **stored.Entries, name string) error {
		if name == "" {
			return nil
		}
		unused = slices.DeleteFunc(unused, func(other string) bool { return other == name })
		return z.open(name, func(r io.Reader) (err error) { *target, err = ReadArray(r); return err })
	}
	if z.arrays["format"] != nil {
		unused = slices.DeleteFunc(unused, func(name string) bool { return isListed(name, sparseArrays) })
		c.Matrix, err = z.readSparse(req)
	} else {
		err = take(&c.Matrix, z.findMatrix(all, req))
	}
	if err != nil {
		return nil, err
	}
	rhs := firstListed(unused, rhsArrays)
	if c.Matrix != nil {
		rhs = z.findRHS(unused, c.Matrix.Rows, req)
	}
	if err := take(&c.RHS, rhs); err != nil {
		return nil, err
	}
	if c.Matrix == nil && c.RHS == nil {
		return nil, fmt.Errorf(`it is unclear which of the arrays %s to read; name them "A" and "b", or save one to a file`, textio.Quote(strings.Join(all, ", ")))
	}
	err = take(&c.Guess, firstListed(unused, guessArrays))
	req.Reading.Unused = unused
	return c, err
}

// findMatrix returns the name of the dense matrix, or "".
func (z *npz) findMatrix(names []string, req stored.Request) string {
	if len(names) == 1 {
		return names[0]
	}
	square := z.withShape(names, func(shape []int) bool {
		return len(shape) == 2 && (shape[0] == shape[1] || req.AnyShape && min(shape[0], shape[1]) > 1)
	})
	name := cmp.Or(firstListed(square, matrixArrays), firstListed(names, "a"))
	if name == "" && len(square) == 1 && !isListed(square[0], rhsArrays) {
		return square[0]
	}
	return name
}

// findRHS returns the name of the right-hand sides of a matrix with n rows, or "".
func (z *npz) findRHS(names []string, n int, req stored.Request) string {
	if name := firstListed(names, "b rhs"); name != "" {
		return name // whatever its shape: a wrong one is an error
	}
	fitting := z.withShape(names, func(shape []int) bool {
		return slices.Equal(shape, []int{n}) || len(shape) == 2 && (shape[0] == n && shape[1] < n || shape[0] == 1 && shape[1] == n)
	})
	if name := firstListed(fitting, rhsArrays); name != "" || req.Goal == stored.WantGraph {
		return name
	}
	fitting = slices.DeleteFunc(fitting, func(name string) bool { return isListed(name, guessArrays+" "+solutionArrays) })
	switch len(fitting) {
	case 0:
	case 1:
		req.Reading.Warnf(0, `the array %s is taken for the stored right-hand side by its shape alone; name it "b" to be sure`, textio.Quote(fitting[0]))
		return fitting[0]
	default:
		req.Reading.Warnf(0, `none of the arrays %s is taken for a right-hand side; name the right one "b"`, textio.Quote(strings.Join(fitting, ", ")))
	}
	return ""
}

// withShape returns the names of the arrays of numbers whose shape fits.
func (z *npz) withShape(names []string, fits func(shape []int) bool) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		var shape []int
		err := z.array(name, func(a *npyArray) error { shape = a.shape; return nil })
		return err != nil || !fits(shape)
	})
}

// firstListed returns the one of names that comes first in a blank-separated list, or "".
func firstListed(names []string, list string) string {
	for listed := range strings.FieldsSeq(list) {
		if slices.Contains(names, listed) {
			return listed // "b" rather than "B"
		}
		if k := slices.IndexFunc(names, func(name string) bool { return textio.Fold([]byte(name)) == listed }); k >= 0 {
			return names[k]
		}
	}
	return ""
}

func isListed(name, list string) bool { return firstListed([]string{name}, list) != "" }
