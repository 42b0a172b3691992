package engine

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"reflect"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/solver/spec"
)

// DefaultTolerance applies when the settings give none.
const DefaultTolerance = 1e-8

// maxWorkers is far above any machine, and far below what would exhaust one.
const maxWorkers = 1 << 14

// Settings are the user's, checked and with the defaults filled in. The engine only carries
// those that concern linear systems to their driver.
type Settings struct {
	spec.Settings
	// NoLocalChanges says that every epoch will replace the whole right-hand side or matrix.
	NoLocalChanges bool
	// StaysOn says that epoch 0 is likely to be followed by small changes.
	StaysOn bool
	// Spares is how many nodes to keep ready for a [Grow] from the start.
	Spares int
	// toleranceDefaulted says that Tolerance was 0, and now is RelativeTolerance or the default.
	toleranceDefaulted bool
}

// Resolve fills in the defaults of the given settings, which may be nil, or says what is wrong
// with them. It leaves the names of methods and preconditioners to the drivers.
func Resolve(given *spec.Settings) (s Settings, err error) {
	if given != nil {
		s.Settings = *given
	}
	s.Coordinates, s.NearNullspace = unlessNil(s.Coordinates), unlessNil(s.NearNullspace)
	if s.Tolerance == 0 {
		s.Tolerance, s.toleranceDefaulted = cmp.Or(s.RelativeTolerance, DefaultTolerance), true
	}
	s.Method, s.Precond, s.Schedule = cmp.Or(s.Method, spec.Auto), cmp.Or(s.Precond, spec.Precond(spec.Auto)), cmp.Or(s.Schedule, spec.Async)
	s.Acceleration = cmp.Or(s.Acceleration, spec.Acceleration(spec.Auto))
	usable := func(tolerance float64) bool { return tolerance >= 0 && !math.IsInf(tolerance, 0) }
	switch {
	case !usable(s.RelativeTolerance):
		return s, fmt.Errorf("the relative tolerance is %v, and must be a positive number", s.RelativeTolerance)
	case !usable(s.Tolerance):
		return s, fmt.Errorf("the tolerance is %v, and must be a positive number", s.Tolerance)
	case !usable(s.AbsoluteTolerance):
		return s, fmt.Errorf("the absolute tolerance is %v, and must be a positive number", s.AbsoluteTolerance)
	case !usable(s.ErrorTolerance):
		return s, fmt.Errorf("the error tolerance is %v, and must be a positive number", s.ErrorTolerance)
	case s.MaxIterations < 0 || s.Timeout < 0 || s.MemoryLimit < 0 || s.Blocks < 0 || s.ExpectedSolves < 0 || s.ExpectedGrowth < 0:
		return s, errors.New("the iteration limit, the timeout, the memory limit and the numbers of blocks, solves and new nodes must not be negative")
	case s.Schedule != spec.Async && s.Schedule != spec.Sync:
		return s, fmt.Errorf("unknown schedule %q; it is async or sync", s.Schedule)
	case !(0 <= s.Omega && s.Omega < 2):
		return s, fmt.Errorf("omega is %v, and must lie between 0 and 2", s.Omega)
	case s.Omega != 0 && s.Omega != 1 && s.Method == spec.GaussSeidel:
		return s, errors.New("gauss-seidel has omega 1; with another omega the method is sor")
	case s.Omega != 0 && !s.AllowRelaxation():
		return s, errors.New("omega is for jacobi and sor, and does not go with another method or a preconditioner")
	case s.Method.Relaxes() && !s.AllowRelaxation():
		return s, fmt.Errorf("%s takes no preconditioner; cg, bicgstab, gmres and auto do", s.Method)
	case s.Acceleration != spec.Acceleration(spec.Auto) && s.Acceleration != spec.Anderson && s.Acceleration != spec.NoAcceleration:
		return s, fmt.Errorf("unknown acceleration %q; it is auto, anderson or none", s.Acceleration)
	case s.Acceleration == spec.Anderson && (!s.AllowRelaxation() || s.Executor != nil):
		return s, errors.New("the acceleration anderson is for sweeps in one process, and does not go with another method, a preconditioner or a cluster")
	case s.Blocks > 0 && s.Partition != nil:
		return s, errors.New("give a number of blocks or a partition, and not both")
	}
	if s.Omega != 0 && s.Method == spec.Auto {
		s.Method = spec.SOR
	}
	if s.Acceleration == spec.Anderson && s.Method == spec.Auto {
		s.Method = spec.GaussSeidel
	}
	return s, cmp.Or(s.checkFaults(), checkWorkers(s.Workers))
}

// unlessNil makes a nil pointer to a matrix the same as no matrix.
func unlessNil(m mat.Matrix) mat.Matrix {
	if v := reflect.ValueOf(m); v.Kind() == reflect.Pointer && v.IsNil() {
		return nil
	}
	return m
}

func checkWorkers(n int) error {
	if n < 0 || n > maxWorkers {
		return fmt.Errorf("%d workers; there can be 1 to %d, and the default is one for each core", n, maxWorkers)
	}
	return nil
}

// AllowRelaxation reports whether resolved settings ask for relaxation or leave the choice open.
func (s *Settings) AllowRelaxation() bool {
	return (s.Method == spec.Auto || s.Method.Relaxes()) && s.Precond == spec.Precond(spec.Auto) && s.Precondition == nil
}
