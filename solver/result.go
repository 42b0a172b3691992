package solver

import (
	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/linear/planner"
)

// ErrNotConverged is wrapped by the error of every solve that ran and has no
// verified answer. That of an interrupted one wraps the context's error too.
var ErrNotConverged = engine.ErrNotConverged

// These are wrapped by an error whose cause they are, whether the solve ran or was refused.
var (
	ErrSingular     = planner.ErrSingular     // and b is not in its range, as far as float64 can tell
	ErrNotSymmetric = planner.ErrNotSymmetric // as [CG] needs
	ErrNotDefinite  = planner.ErrNotDefinite  // as [CG] needs
)

// Result is the best vector that a solve found, and its report.
type Result[T any] struct {
	X []T
	Report
}
