//go:build cgo

// Command capi is the C interface, to be built with -buildmode=c-shared. asolve.h documents it.
// It only converts arrays and reports, and calls the public packages.
package main

/*
#include "asolve.h"

// These give the exported functions the very prototypes of the header.
typedef const char const_char;
typedef const double const_double;
typedef const int64_t const_int64;
typedef const asolve_matrix const_matrix;
typedef const asolve_change const_change;
*/
import "C"

import (
	"context"
	"errors"
	"unsafe"
)

// The ballast is never touched, and so takes no memory. It puts off collections of a small
// heap, which would take a quarter of a solve that lasts milliseconds. The runtime is this
// library's alone, so nothing else feels that.
var ballast = make([]byte, 32<<20) //nolint:unused // it only has to exist

func main() {}

//export asolve_new
func asolve_new() C.asolve_handle { return C.asolve_handle(newSession()) }

//export asolve_free
func asolve_free(h C.asolve_handle) C.int { return C.int(freeSession(uint64(h))) }

//export asolve_cancel
func asolve_cancel(h C.asolve_handle) C.int {
	s := findSession(uint64(h))
	if s == nil {
		return C.ASOLVE_BAD_HANDLE
	}
	s.cancel()
	return C.ASOLVE_OK
}

//export asolve_set
func asolve_set(h C.asolve_handle, name, value *C.const_char) C.int {
	return C.int(call(uint64(h), func(_ context.Context, s *session) error {
		return setOption(&s.settings, C.GoString(name), C.GoString(value))
	}))
}

//export asolve_prepare
func asolve_prepare(h C.asolve_handle, a *C.const_matrix) C.int {
	return withMatrix(h, a, (*session).prepare)
}

//export asolve_update
func asolve_update(h C.asolve_handle, a *C.const_matrix) C.int {
	return C.int(call(uint64(h), func(ctx context.Context, s *session) error { return s.update(ctx, arraysOf(a)) }))
}

//export asolve_solve
func asolve_solve(h C.asolve_handle, a *C.const_matrix, count C.int64_t, b *C.const_double, x *C.double, flags C.int) C.int {
	c := columns{int(count), unsafe.Pointer(b), unsafe.Pointer(x), flags&C.ASOLVE_GUESS != 0, flags&C.ASOLVE_TRANSPOSE != 0}
	if a != nil {
		return withMatrix(h, a, func(s *session, ctx context.Context, a *matrix) error { return s.solveOnce(ctx, a, c) })
	}
	return C.int(call(uint64(h), func(ctx context.Context, s *session) error { return s.solvePrepared(ctx, c) }))
}

//export asolve_start
func asolve_start(h C.asolve_handle, a *C.const_matrix, b *C.const_double) C.int {
	return withMatrix(h, a, func(s *session, _ context.Context, a *matrix) error {
		return s.start(a, view[float64](unsafe.Pointer(b), a.rows))
	})
}

//export asolve_apply
func asolve_apply(h C.asolve_handle, b *C.const_double, count C.int64_t, changes *C.const_change, x *C.double) C.int {
	return C.int(call(uint64(h), func(ctx context.Context, s *session) error {
		return s.apply(ctx, unsafe.Pointer(b), view[change](unsafe.Pointer(changes), int(count)), unsafe.Pointer(x))
	}))
}

//export asolve_whatif
func asolve_whatif(h C.asolve_handle, a *C.const_matrix, b *C.const_double, cases C.int64_t, starts *C.const_int64,
	changes *C.const_change, watched C.int64_t, watch *C.const_int64, x *C.double) C.int {
	return withMatrix(h, a, func(s *session, ctx context.Context, a *matrix) error {
		if cases < 0 {
			return errors.New("the number of cases is negative")
		}
		study := study{b: view[float64](unsafe.Pointer(b), a.rows), starts: view[int64](unsafe.Pointer(starts), int(cases)+1)}
		study.changes = view[change](unsafe.Pointer(changes), int(study.starts[cases]))
		study.watch = view[int64](unsafe.Pointer(watch), int(watched))
		study.x = view[float64](unsafe.Pointer(x), int((cases+1)*watched))
		return s.whatIf(ctx, a, study)
	})
}

//export asolve_message
func asolve_message(h C.asolve_handle, text *C.char, size C.int64_t) C.int64_t {
	message := "the handle has been freed, or never was one"
	inspect(uint64(h), func(s *session) { message = s.message })
	return writeText(message, text, size)
}

//export asolve_report
func asolve_report(h C.asolve_handle, text *C.char, size C.int64_t) C.int64_t {
	reports := "[]"
	inspect(uint64(h), func(s *session) { reports = encodeReports(s.reports, s.settings.Tolerance) })
	return writeText(reports, text, size)
}

//export asolve_plot
func asolve_plot(h C.asolve_handle, path, title, reports *C.const_char) C.int {
	return C.int(call(uint64(h), func(context.Context, *session) error {
		return plot(C.GoString(path), C.GoString(title), C.GoString(reports))
	}))
}

// writeText is snprintf.
func writeText(text string, to *C.char, size C.int64_t) C.int64_t {
	if to != nil && size > 0 {
		buffer := unsafe.Slice((*byte)(unsafe.Pointer(to)), size)
		buffer[copy(buffer[:size-1], text)] = 0
	}
	return C.int64_t(len(text))
}

// withMatrix is [call] for work on a copy of a matrix.
func withMatrix(h C.asolve_handle, a *C.const_matrix, work func(*session, context.Context, *matrix) error) C.int {
	return C.int(call(uint64(h), func(ctx context.Context, s *session) error {
		m, err := copyMatrix(arraysOf(a))
		if err != nil {
			return err
		}
		return work(s, ctx, m)
	}))
}

func arraysOf(a *C.const_matrix) arrays {
	given := view[C.asolve_matrix](unsafe.Pointer(a), 1)[0]
	return arrays{
		rows: int(given.rows), cols: int(given.columns), entries: int(given.entries),
		starts: given.starts, indices: given.indices, values: unsafe.Pointer(given.values),
		weights: unsafe.Pointer(given.weights), damping: float64(given.damping),
		byColumns: given.flags&C.ASOLVE_CSC != 0, index64: given.flags&C.ASOLVE_INDEX64 != 0,
		isComplex: given.flags&C.ASOLVE_COMPLEX != 0, leastSquares: given.flags&C.ASOLVE_LEAST_SQUARES != 0,
	}
}

// The header's constants, for the files that do not import C.
const (
	codeOK           = C.ASOLVE_OK
	codeWarning      = C.ASOLVE_WARNING
	codeNotConverged = C.ASOLVE_NOT_CONVERGED
	codeSingular     = C.ASOLVE_SINGULAR
	codeCanceled     = C.ASOLVE_CANCELED
	codeBadInput     = C.ASOLVE_BAD_INPUT
	codeBadHandle    = C.ASOLVE_BAD_HANDLE
	codeInternal     = C.ASOLVE_INTERNAL

	kindSetEntry = C.ASOLVE_SET_ENTRY
	kindAddEntry = C.ASOLVE_ADD_ENTRY
	kindSetRHS   = C.ASOLVE_SET_RHS
	kindLeave    = C.ASOLVE_LEAVE
	kindJoin     = C.ASOLVE_JOIN
	kindReweight = C.ASOLVE_REWEIGHT
)

type change = C.asolve_change
