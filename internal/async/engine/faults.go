package engine

import (
	"errors"
	"fmt"
	"math"

	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/solver/spec"
)

// Faults returns what the settings ask the pool to suffer.
func (s *Settings) Faults() pool.Faults {
	return pool.Faults{Delay: s.Delay, Drop: s.Drop, SlowWorker: s.SlowWorker, Seed: s.Seed}
}

// checkFaults refuses faults that are out of range, or that the method would not feel.
func (s *Settings) checkFaults() error {
	switch {
	case s.Delay < 0:
		return fmt.Errorf("the delay is %v, and must not be negative", s.Delay)
	case !(0 <= s.Drop && s.Drop < 1):
		return fmt.Errorf("the share of values to drop is %v, and must be at least 0 and below 1", s.Drop)
	case s.SlowWorker != 0 && !(1 <= s.SlowWorker && s.SlowWorker <= math.MaxFloat64):
		return fmt.Errorf("the slow worker's factor is %v, and must be a number of at least 1", s.SlowWorker)
	case !s.Faults().Any():
		return nil
	case s.Executor != nil:
		return errors.New("a delay, dropped values and a slow worker are simulated in one process, and do not go with a cluster")
	case !s.AllowRelaxation() && s.Method != spec.Multigrid:
		return errors.New("a delay, dropped values and a slow worker need a method whose blocks exchange values: jacobi, gauss-seidel, sor or multigrid, with no preconditioner")
	}
	return nil
}

// methodUnderFaults stands in for the open choice, which might fall on a method that feels no fault.
func methodUnderFaults(shape problem.Shape) spec.Method {
	if shape.Vector && shape.Relaxable {
		return spec.SOR
	}
	return spec.GaussSeidel
}

// OnlySweeps reports whether the state must change by sweeps of blocks alone, as the model
// describes the iteration. A journal has nothing else, and nothing else would suffer faults.
func (e *Engine[T]) OnlySweeps() bool { return e.recording || e.settings.Faults().Any() }
