package operators

import (
	"fmt"

	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/maps/usermap"
)

// Map describes a map F of your own, for [FromMap]. It needs a Size and one of
// Component, Range, Block and Vector.
//
// All but Vector are called from several goroutines at once, and must depend on their
// arguments alone. They must not keep x, nor modify a state that they have read.
type Map[T any] struct {
	// Size is the number of components.
	Size int
	// Component returns component i of F(x), where x(j) is component j of x.
	Component func(i int, x func(j int) T) T
	// Block sets dst[k] to component components[k] of F(x), which pays if components
	// share work. The solver chooses which go together, and that must not change their
	// results. Sweeps are then Jacobi's, whatever the settings say.
	Block func(dst []T, components []int, x func(j int) T)
	// Reads lists the components that component i reads besides itself. If it is nil
	// each may read all, and no change to the state is ever local.
	Reads func(i int) []int

	// Contraction is a factor q < 1 with ‖F(x) − F(y)‖ ≤ q ‖x − y‖, where the norm is the
	// largest distance of any component, or 0 if none is known. With it every schedule
	// converges, and the tolerance bounds the error ‖x − x*‖. Without it the tolerance
	// bounds only the step ‖F(x) − x‖. The solver takes your word for it.
	Contraction float64
	// Distance measures how far apart two states are. If it is nil, that is |a − b| for
	// float64; states of any other type are compared by reflect.DeepEqual, and an
	// answer is an exact fixed point.
	Distance func(a, b T) float64
	// Bottom is the state of a component that does not take part, and where
	// components start unless the solver is given other values.
	Bottom T

	// Vector sets dst to all of F(x), and takes no Reads. It is never called twice at once,
	// so it may keep scratch space, and it may write to x. The iteration is then synchronous
	// and uses one core, unless the function uses more.
	Vector func(dst, x []T)
	// Range sets dst[k] to component first+k of F(x), for k = 0, 1, … in that order. It is the
	// fastest form, since a whole block takes one call. In a Gauss-Seidel sweep dst is part of x,
	// so each element must be assigned once, after its reads, and x must not be written otherwise.
	// In a sweep the components that Reads does not list may be NaN, or Bottom for other types.
	Range func(dst []T, first int, x []T)
}

// FromMap returns the operator of a map. If one of the map's functions panics, gives
// a NaN, overflows or reads a component that it did not declare, the solve or the
// epoch ends with an error that names the component. That of a panic has its stack.
//
// A map on float64 obeys the relaxation factor in the solver's settings. If it converges
// slowly it is accelerated, and is then also called at extrapolated points. A NaN
// or a panic at one of those is no error: the point is dropped.
func FromMap[T any](m Map[T]) (Operator[T], error) {
	return wrap[T](usermap.New(usermap.Spec[T](m)))
}

// wrap hands out the result of a problem's constructor.
func wrap[T any](p problem.Problem[T], err error) (Operator[T], error) {
	if err != nil {
		return nil, fmt.Errorf("operators: %w", err)
	}
	return problem.Wrap(p), nil
}
