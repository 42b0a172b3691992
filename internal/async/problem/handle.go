package problem

import (
	"github.com/asolve/asolve/internal/base/nilcheck"
)

// Operator is a problem as users hold it. Only this module can make one, so the
// contract can change without breaking their programs.
type Operator[T any] interface {
	problem() Problem[T]
}

// Handle makes an [Operator] of any type that embeds it.
type Handle[T any] struct{ wrapped Problem[T] }

func (h Handle[T]) problem() Problem[T] { return h.wrapped }

// Wrap returns the operator of a problem.
func Wrap[T any](p Problem[T]) Handle[T] { return Handle[T]{p} }

// Unwrap is the inverse of [Wrap]. It returns nil for an operator that is nil or
// was never initialised.
func Unwrap[T any](op Operator[T]) Problem[T] {
	if nilcheck.IsNil(op) {
		return nil
	}
	return op.problem()
}
