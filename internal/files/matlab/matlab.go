// Package matlab reads and writes MAT-files of versions 4 to 7, and reads Octave's text format.
//
// A file is read in two steps. Its variables are listed, and then those that are meant are picked.
// Only their faults count, so a saved workspace may hold anything else beside a system.
package matlab

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/files/textio"
)

const (
	maxVariables = 100_000 // counting fields and cells
	maxDepth     = 32      // of structs and cells within each other
	maxDims      = 64
	maxName      = 255 // MATLAB's own limit is 63
)

var (
	errVersion73 = errors.New(`MATLAB 7.3 files are HDF5, which is not supported; in MATLAB, load the file and save it again with save("A.mat", "-v7")`)

	errDamaged   = errors.New("the MATLAB file is damaged or cut short")
	errVariables = fmt.Errorf("the MATLAB file has more variables than the limit of %d; save the system by itself", maxVariables)
)

// A workspace is the variables of a file.
type workspace struct {
	list variables
	// closed holds large compressed structs and cell arrays, each with a function that lists its members.
	closed []closedContainer
}

type closedContainer struct {
	*variable
	open func() error
}

func (w *workspace) add(v *variable) error {
	switch {
	case len(w.list) == maxVariables:
		return errVariables
	case v.depthBelow(nil) > maxDepth:
		return fmt.Errorf("structs and cells are nested deeper than the limit of %d; save the system by itself", maxDepth)
	}
	w.list = append(w.list, v)
	return nil
}

// Is reports whether head begins a MAT-file.
func Is(head []byte) bool {
	return version(head) != 0 || isVersion4(head) || bytes.HasPrefix(head, []byte("MATLAB 5.0 MAT-file")) || bytes.HasPrefix(head, []byte("MATLAB 7.3 MAT-file"))
}

// Read reads the matrix or the vectors that req asks for.
func Read(in *textio.Input, req stored.Request) (*stored.Contents, error) {
	w, err := new(workspace), errDamaged
	switch head := in.Head(); {
	case version(head) == 5:
		err = w.listVersion5(in)
	case version(head) == 73, bytes.HasPrefix(head, []byte("MATLAB 7.3")):
		err = errVersion73
	case isVersion4(head):
		err = w.listVersion4(in)
	}
	if err != nil {
		return nil, err
	}
	return w.read(req)
}

func (w *workspace) read(req stored.Request) (*stored.Contents, error) {
	picked, err := w.search(req)
	if err != nil {
		return nil, err
	}
	var rhs, guess *variable
	if req.Goal == stored.WantMatrix {
		if rhs, guess, err = w.list.beside(picked, req); err != nil {
			return nil, err
		}
	}
	for _, v := range w.list {
		if v != rhs && v != guess && picked.depthBelow(v) < 0 && picked.depthBelow(v.parent) >= 0 {
			req.Reading.Unused = append(req.Reading.Unused, strings.Map(textio.Printable, v.path()))
		}
	}
	c := new(stored.Contents)
	if c.Matrix, err = picked.entries(); err != nil {
		return nil, err
	}
	if c.RHS, err = rhs.entries(); err != nil {
		return nil, err
	}
	c.Guess, err = guess.entries()
	return c, err
}

// search is [variables.pick], which opens the closed containers only if the rest of the file does not answer.
func (w *workspace) search(req stored.Request) (*variable, error) {
	picked, err := w.list.pick(req)
	switch {
	case len(w.closed) == 0:
		return picked, err
	case err == nil && (req.Variable != "" || picked.parent == nil && picked.count() > 1 && slices.Contains(conventionalNames(req), picked.name())):
		return picked, nil
	case err == nil && picked.fits(req):
		req.Reading.Warnf(0, "%v is read, and the large %v is not searched; name the variable to be sure, as in FILE.mat:%s", picked, w.closed[0].variable, strings.Map(textio.Printable, picked.path()))
		return picked, nil
	}
	for _, c := range w.closed {
		if req.Variable != "" && !strings.HasPrefix(req.Variable, c.step) {
			continue
		}
		if err := c.open(); err != nil {
			return nil, fmt.Errorf("variable %v: %w", c.variable, err)
		}
	}
	return w.list.pick(req)
}

// conventionalNames returns the names that say a variable is what req asks for.
func conventionalNames(req stored.Request) []string {
	if req.Goal == stored.WantVectors {
		return rhsNames
	}
	return []string{"A"}
}

// fits reports whether v has the shape that req asks for.
func (v *variable) fits(req stored.Request) bool {
	if req.Goal == stored.WantVectors {
		return !v.isSquare() && (v.holdsVectors(req.Length) || req.Length == 0 && v.count() > 1)
	}
	return v.isSquare() || req.AnyShape && min(v.dims[0], v.dims[1]) > 1
}

// pick returns the variable that req names, or else the one that is evidently meant.
func (list variables) pick(req stored.Request) (*variable, error) {
	var root *variable
	if req.Variable != "" {
		k := slices.IndexFunc(list, func(v *variable) bool {
			return strings.HasSuffix(req.Variable, v.step) && v.path() == req.Variable
		})
		if k < 0 {
			return nil, fmt.Errorf("there is no variable %s; the file holds %v", textio.Quote(req.Variable), list.summary(nil))
		}
		root = list[k]
	}
	matrices := list.where(func(v *variable) bool { return v.isMatrix() && v.depthBelow(root) >= 0 })
	switch {
	case len(matrices) == 1:
		return matrices[0], nil
	case len(matrices) == 0 && root != nil:
		return nil, fmt.Errorf("variable %v holds no numeric matrix of two dimensions", root)
	case len(matrices) == 0:
		return nil, fmt.Errorf("the file holds no numeric matrix of two dimensions, only %v", list.summary(nil))
	}
	names, shaped := conventionalNames(req), func(v *variable) bool { return v.fits(req) }
	// A conventional name decides, and the outermost first, as SuiteSparse has both
	// Problem.A and Problem.aux.A. A scalar called A or b is some parameter.
	named := matrices.where(func(v *variable) bool {
		return slices.Contains(names, v.name()) && (v.dims[0] != 1 || v.dims[1] != 1 || req.Length == 1 || !slices.ContainsFunc(matrices, shaped))
	})
	slices.SortStableFunc(named, func(v, w *variable) int { return v.depthBelow(nil) - w.depthBelow(nil) })
	if len(named) == 1 || len(named) > 1 && named[0].depthBelow(nil) < named[1].depthBelow(nil) {
		return named[0], nil
	}
	if fitting := matrices.where(shaped); len(fitting) == 1 {
		return fitting[0], nil
	} else if len(fitting) > 1 {
		matrices = fitting
	}
	return nil, fmt.Errorf("it is unclear which variable to read: %v; name one after the file, as in FILE.mat:%s",
		list.summary(root), strings.Map(textio.Printable, matrices[0].path()))
}

// summary returns the variables within root that a message should list: the matrices,
// and whatever else stands directly in it.
func (list variables) summary(root *variable) variables {
	return list.where(func(v *variable) bool {
		depth := v.depthBelow(root)
		return depth == 1 || depth > 1 && v.isMatrix()
	})
}

var rhsNames = []string{"b", "rhs"}

// beside returns the right-hand side and the starting guess that stand next to the matrix
// a under their conventional names. Either may be nil.
func (list variables) beside(a *variable, req stored.Request) (rhs, guess *variable, err error) {
	var others variables
	for _, v := range list.where(func(v *variable) bool { return v != a && v.parent == a.parent }) {
		isRHS, isGuess := slices.Contains(rhsNames, v.name()), v.name() == "x0"
		switch {
		case isRHS && rhs == nil && v.holdsVectors(a.dims[0]):
			rhs = v
		case isGuess && v.holdsVectors(a.dims[1]):
			guess = v
		case v.holdsVectors(a.dims[0]) && (isRHS || min(v.dims[0], v.dims[1]) == 1):
			others = append(others, v)
		case !isRHS && !isGuess, v.count() == 0:
		case req.Variable == "" && a.fits(req) && (v.count() > 1 || a.name() == "A"):
			return nil, nil, fmt.Errorf("variable %v does not fit the matrix %v; correct it, or name the matrix, as in FILE.mat:%s, to leave it out", v, a, strings.Map(textio.Printable, a.path()))
		case a.fits(req): // a scalar may be some parameter
			req.Reading.Warnf(0, "variable %v does not fit the matrix %v, and is left out", v, a)
		}
	}
	if rhs == nil && len(others) > 0 && a.fits(req) && req.Variable == "" {
		req.Reading.Warnf(0, "the file also holds %v; only a variable called b or rhs is taken as the right-hand side, so give another as FILE.mat:%s",
			others, strings.Map(textio.Printable, others[0].path()))
	}
	return rhs, guess, nil
}
