package driver

import (
	"fmt"
	"slices"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/linear/planner"
	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/solver/spec"
)

// MethodNames lists the methods for a linear system, apart from "auto".
func MethodNames() []string {
	return append([]string{string(spec.Jacobi), string(spec.GaussSeidel), string(spec.SOR)}, planner.MethodNames()...)
}

// Choices lists the methods and the preconditioners for people, as in "auto, a or b".
func Choices() (methods, preconditioners string) {
	return planner.Alternatives(MethodNames()), planner.Alternatives(planner.PrecondNames())
}

// CheckModes returns an error unless the coordinates or the near null space suit a matrix of n rows.
func CheckModes(s *spec.Settings, n int) error {
	return planner.Options{Coordinates: s.Coordinates, NearNullspace: s.NearNullspace}.CheckModes(n)
}

// Resolve is [engine.Resolve], and also checks the names of the method and the preconditioner.
func Resolve(given *spec.Settings) (engine.Settings, error) {
	s, err := engine.Resolve(given)
	if err != nil {
		return s, err
	}
	return s, CheckSettings(&s)
}

// CheckSettings returns an error if resolved settings name an unknown method or
// preconditioner, or a pair that does not go together.
func CheckSettings(s *engine.Settings) error {
	if s.Method != spec.Auto && !slices.Contains(MethodNames(), string(s.Method)) {
		return fmt.Errorf("unknown method %q: choose %s", s.Method, planner.Alternatives(MethodNames()))
	}
	return SolverOptions(s).Check(false)
}

// RuleOf returns the rule of resolved settings.
func RuleOf(s *engine.Settings) system.Rule {
	return system.Rule{Tolerance: max(s.Tolerance, s.RelativeTolerance), AbsoluteTolerance: s.AbsoluteTolerance, ErrorTolerance: s.ErrorTolerance}
}

// SolverOptions returns what the settings say to the planner. Under a form of relaxation that they
// name, it only finds corrections, and has a free choice.
func SolverOptions(s *engine.Settings) planner.Options {
	opts := planner.Options{Precond: string(s.Precond), Sync: s.Schedule == spec.Sync, MemoryLimit: s.MemoryLimit, ExpectedSolves: s.ExpectedSolves}
	opts.Coordinates, opts.NearNullspace, opts.Repeats = s.Coordinates, s.NearNullspace, s.NoLocalChanges
	if !s.Method.Relaxes() {
		opts.Method = string(s.Method)
	}
	if s.Precondition != nil {
		opts.Custom = guarded("Settings.Precondition", s.Precondition)
	}
	return opts
}
