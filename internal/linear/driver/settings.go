package driver

import (
	"fmt"
	"slices"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/linear/auto"
	"github.com/asolve/asolve/solver/spec"
)

// MethodNames lists the methods for a linear system, apart from "auto".
func MethodNames() []string {
	return append([]string{string(spec.Jacobi), string(spec.GaussSeidel), string(spec.SOR)}, auto.MethodNames()...)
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
		return fmt.Errorf("unknown method %q: choose %s", s.Method, auto.Alternatives(MethodNames()))
	}
	return SolverOptions(s).Check(false)
}

// SolverOptions returns what the settings say to package auto, which knows no relaxation.
func SolverOptions(s *engine.Settings) auto.Options {
	opts := auto.Options{Precond: string(s.Precond), Sync: s.Schedule == spec.Sync, MemoryLimit: s.MemoryLimit, ExpectedSolves: s.ExpectedSolves}
	opts.Coordinates, opts.NearNullspace = s.Coordinates, s.NearNullspace
	if !s.Method.Relaxes() {
		opts.Method = string(s.Method)
	}
	if s.Precondition != nil {
		opts.Custom = guarded("Settings.Precondition", s.Precondition)
	}
	return opts
}
