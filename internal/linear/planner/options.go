package planner

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/base/indexed"
	"github.com/asolve/asolve/solver/spec"
)

const automatic = string(spec.Auto)

// Errors that say what is wrong with a matrix.
var (
	ErrSingular     = errors.New("the matrix is singular")
	ErrNotSymmetric = errors.New("the matrix is not symmetric")
	ErrNotDefinite  = errors.New("the matrix is not definite")
)

// A UserFunc sets dst from x by calling a user's function. It returns an error if that
// panics, or gives values that are not finite.
type UserFunc func(dst, x []float64) error

// Options say what may be chosen. The zero value chooses everything.
type Options struct {
	// Method and Precond are names from [MethodNames] and [PrecondNames], "auto", or empty.
	Method, Precond string
	// Custom, if set, is the only preconditioner. It sets dst to about A⁻¹r.
	Custom UserFunc
	// Coordinates has a row for each node of an elastic body, and NearNullspace a column for
	// each vector that the matrix nearly annihilates. Multigrid takes either.
	Coordinates, NearNullspace mat.Matrix
	// Sync makes results the same to the byte for any number of workers.
	Sync bool
	// MemoryLimit bounds the bytes of factors. 0 follows the memory that the process has.
	MemoryLimit int64
	// ExpectedSolves is how many solves will share the set-up, or 0 if that is not known.
	ExpectedSolves int
	// Repeats says that the solves are steps with one new right-hand side or matrix after another. A step
	// with settled factors then pays for no more accuracy than a stable direct solver gives.
	Repeats bool
	// Inner says that the solves serve an outer method, which has no use for polish or a condition number.
	Inner bool
	// OfTranspose, if set, is a solver of the transposed matrix. Its complete factors are
	// shared, so its matrix must not change, and the two must not run at once.
	OfTranspose *Solver
}

// MethodNames lists the methods that can be asked for.
func MethodNames() (names []string) {
	for _, m := range methods {
		names = append(names, m.name)
	}
	return names
}

// PrecondNames lists the preconditioners that can be asked for.
func PrecondNames() (names []string) {
	for _, row := range preconditioners {
		if row.flag != "" && !slices.Contains(names, row.flag) {
			names = append(names, row.flag)
		}
	}
	return names
}

// Alternatives joins "auto" and at least one more name as "auto, a or b".
func Alternatives(names []string) string {
	last := len(names) - 1
	return strings.Join(append([]string{automatic}, names[:last]...), ", ") + " or " + names[last]
}

func methodNamed(name string) *methodRow {
	if k := slices.IndexFunc(methods, func(m *methodRow) bool { return m.name == name }); k >= 0 {
		return methods[k]
	}
	return nil
}

func (o Options) withDefaults() Options {
	o.Method, o.Precond = cmp.Or(o.Method, automatic), cmp.Or(o.Precond, automatic)
	return o
}

// Check returns an error if the options name something unknown or contradict each other,
// or need entries of a matrix that has none.
func (o Options) Check(matrixFree bool) error {
	o = o.withDefaults()
	method, named := methodNamed(o.Method), o.Precond != automatic
	selfContained := method != nil && method.alone
	switch {
	case method == nil && o.Method != automatic:
		return fmt.Errorf("unknown method %q: choose %s", o.Method, Alternatives(MethodNames()))
	case named && !slices.Contains(PrecondNames(), o.Precond):
		return fmt.Errorf("unknown preconditioner %q: choose %s", o.Precond, Alternatives(PrecondNames()))
	case named && o.Custom != nil:
		return fmt.Errorf("the preconditioner is named as %s and also given as a function: choose one", o.Precond)
	case selfContained && (named || o.Custom != nil):
		return fmt.Errorf("the %s method takes no preconditioner; cg, bicgstab, gmres and auto do", o.Method)
	case matrixFree && selfContained:
		return fmt.Errorf("the %s method needs the entries of a matrix, and this operator has none", o.Method)
	case matrixFree && named && o.Precond != identity.flag:
		return fmt.Errorf("the %s preconditioner needs the entries of a matrix, and this operator has none", o.Precond)
	}
	return nil
}

// askedFor reports whether the options leave no choice but the given row and those that
// share its flag or its method.
func (s *Solver) askedFor(row *preconditionerRow) bool {
	switch {
	case s.opts.Custom != nil:
		return row == usersOwn
	case s.a == nil:
		return row == identity
	case s.method != nil && s.method.alone:
		return row.serves == s.method
	}
	return row.flag == s.opts.Precond
}

// restricted reports whether the options name a method or a preconditioner.
func (s *Solver) restricted() bool {
	return s.method != nil || s.opts.Precond != automatic || s.opts.Custom != nil
}

// checkMatrix returns an error if what was asked for cannot work on the present matrix.
func (s *Solver) checkMatrix() error {
	if s.method != nil && s.method.needsSymmetry && !s.facts.Symmetric {
		i, j := s.facts.Asymmetry[0], s.facts.Asymmetry[1]
		return indexed.Errorf("%s needs a symmetric matrix, and %w: entry (%d, %d) is %g but (%d, %d) is %g; use gmres, or let asolve choose the method",
			s.method.name, ErrNotSymmetric, indexed.Index(i), indexed.Index(j), s.a.At(i, j), indexed.Index(j), indexed.Index(i), s.a.At(j, i))
	}
	for _, row := range preconditioners {
		if row.needsDiagonal && s.facts.ZeroDiagonal >= 0 && s.askedFor(row) {
			return indexed.Errorf("%s divides by the diagonal, which is zero in row %d; use ilu or direct, or let asolve choose",
				row.title, indexed.Index(s.facts.ZeroDiagonal))
		}
	}
	return nil
}
