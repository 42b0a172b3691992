package engine

import (
	"context"
	"errors"
	"fmt"

	"github.com/asolve/asolve/solver/spec"
)

// Errors that the public packages pass on.
var (
	ErrNotConverged = errors.New("not converged")
	ErrSuperseded   = errors.New("superseded by a later epoch")
	ErrClosed       = errors.New("the system is closed")
)

// ErrEpochOver tells a driver that its epoch has been ended for it, by a later one.
var ErrEpochOver = errors.New("the epoch is over")

// An Ending is a status with its cause. The zero value says that nothing has ended yet.
type Ending struct {
	Status spec.Status
	Cause  error // nil for Converged
}

// Endf returns the ending whose cause is [fmt.Errorf] of the arguments.
func Endf(status spec.Status, format string, args ...any) Ending {
	return Ending{status, fmt.Errorf(format, args...)}
}

// Failed returns the ending for an error in a problem's own functions, such as a panic.
func Failed(err error) Ending { return Ending{spec.Diverged, err} }

// Refused returns the ending for settings that cannot work on the epoch's problem.
func Refused(err error) Ending { return Ending{spec.Diverged, refusal{err}} }

// Interrupted returns the ending for a context that is done. It wraps the context's
// error and its cause.
func Interrupted(ctx context.Context) Ending {
	cause := context.Cause(ctx)
	if errors.Is(ctx.Err(), context.DeadlineExceeded) || errors.Is(cause, context.DeadlineExceeded) {
		return Ending{spec.Timeout, Explained("the time ran out before an answer was verified", context.DeadlineExceeded, cause)}
	}
	return Ending{spec.Canceled, Explained("canceled before an answer was verified", ctx.Err(), cause)}
}

// WithAdvice returns e with advice added to its message.
func (e Ending) WithAdvice(advice string) Ending {
	return Endf(e.Status, "%w; %s", e.Cause, advice)
}

// Err returns nil for Converged, and otherwise an error with the cause's message that
// wraps the cause and [ErrNotConverged].
func (e Ending) Err() error {
	if e.Status == spec.Converged || e.Status == "" {
		return nil
	}
	return Explained(e.Cause.Error(), ErrNotConverged, e.Cause)
}

// Explained returns an error that has the given message alone, and wraps the causes.
func Explained(message string, causes ...error) error { return &explained{message, causes} }

type explained struct {
	message string
	causes  []error
}

func (e *explained) Error() string   { return e.message }
func (e *explained) Unwrap() []error { return e.causes }

type refusal struct{ error }

func (r refusal) Unwrap() error { return r.error }

// Refusal returns what was given to [Refused], if err comes from such an ending, or else nil.
func Refusal(err error) error {
	if r, found := errors.AsType[refusal](err); found {
		return r.error
	}
	return nil
}
