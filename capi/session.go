//go:build cgo

package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/asolve/asolve/solver"
)

// A session is what a handle stands for.
type session struct {
	// interruption is the context of the calls that are under way. Canceling replaces it.
	interruption atomic.Pointer[interruption]

	turn     sync.Mutex // guards the rest
	freed    bool
	settings solver.Settings
	held     held
	message  string
	reports  []report
}

type interruption struct {
	ctx    context.Context
	cancel context.CancelFunc
}

// Handles are never used twice, so a stale one cannot reach another session.
var (
	sessions   sync.Map
	lastHandle atomic.Uint64
)

func newSession() (handle uint64) {
	s, handle := new(session), lastHandle.Add(1)
	s.cancel()
	sessions.Store(handle, s)
	return handle
}

// findSession returns nil for a bad handle.
func findSession(handle uint64) *session {
	found, _ := sessions.Load(handle)
	s, _ := found.(*session)
	return s
}

func freeSession(handle uint64) int {
	found, ok := sessions.LoadAndDelete(handle)
	if !ok {
		return codeBadHandle
	}
	s := found.(*session)
	s.interruption.Load().cancel() // and not replaced, so that no call can still begin
	s.turn.Lock()
	defer s.turn.Unlock()
	s.freed = true
	s.hold(held{})
	return codeOK
}

func (s *session) cancel() {
	ctx, cancel := context.WithCancel(context.Background())
	if old := s.interruption.Swap(&interruption{ctx, cancel}); old != nil {
		old.cancel()
	}
}

// inspect calls read in the session's turn, unless the handle is bad.
func inspect(handle uint64, read func(*session)) {
	if s := findSession(handle); s != nil {
		s.turn.Lock()
		defer s.turn.Unlock()
		read(s)
	}
}

// call does work in the session's turn, and turns its error or panic into a code and a message.
func call(handle uint64, work func(context.Context, *session) error) (code int) {
	s := findSession(handle)
	if s == nil {
		return codeBadHandle
	}
	ctx := s.interruption.Load().ctx
	s.turn.Lock()
	defer s.turn.Unlock()
	if s.freed {
		return codeBadHandle
	}
	defer func() {
		switch fault := recover().(type) {
		case nil:
		case badArray:
			code, s.message = codeBadInput, string(fault)
		default:
			code, s.message = codeInternal, fmt.Sprint("a fault in asolve: ", fault)
		}
	}()
	s.message, s.reports = "", s.reports[:0]
	err := work(ctx, s)
	if err == nil {
		k := slices.IndexFunc(s.reports, func(r report) bool { return len(r.Warnings) > 0 })
		if k < 0 {
			return codeOK
		}
		s.message = s.reports[k].Warnings[0]
		return codeWarning
	}
	s.message = err.Error()
	switch {
	case ctx.Err() != nil:
		return codeCanceled
	case errors.Is(err, solver.ErrSingular):
		return codeSingular
	case errors.Is(err, solver.ErrNotConverged), errors.Is(err, context.DeadlineExceeded):
		return codeNotConverged
	}
	return codeBadInput
}

// setOption sets the field that a name stands for. The solver checks the values when it gets them.
func setOption(s *solver.Settings, name, value string) (err error) {
	fields := map[string]any{
		"tol": &s.Tolerance, "atol": &s.AbsoluteTolerance, "error_tol": &s.ErrorTolerance, "omega": &s.Omega,
		"max_iterations": &s.MaxIterations, "workers": &s.Workers, "expected_solves": &s.ExpectedSolves,
		"method": (*string)(&s.Method), "precond": (*string)(&s.Precond), "schedule": (*string)(&s.Schedule),
		"timeout": &s.Timeout, "memory_limit": &s.MemoryLimit,
	}
	if field, isText := fields[name].(*string); isText {
		*field = value
		return nil
	}
	if fields[name] == nil {
		return fmt.Errorf("there is no option %q", name)
	}
	number, err := strconv.ParseFloat(value, 64)
	if err != nil || !(number >= 0) {
		return fmt.Errorf("the option %s is %q, and must be a number that is not negative", name, value)
	}
	const most = 1 << 62
	switch field := fields[name].(type) {
	case *float64:
		*field = number
	case *int:
		*field = int(min(number, most))
	case *int64:
		*field = int64(min(number, most))
	case *time.Duration:
		*field = time.Duration(min(number*float64(time.Second), most))
	}
	return nil
}
