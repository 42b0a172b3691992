package problem

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"
)

// A Caller evaluates a user's function, which may take any time and may fail.
type Caller[T any] interface {
	// WithCalls returns the same problem, but one that reports to calls and obeys it.
	WithCalls(calls *Calls) Problem[T]
}

// ErrInterrupted is the error of a measurement that [Calls] cut short.
var ErrInterrupted = errors.New("the evaluation was interrupted")

// Calls counts the evaluations of a user's function, and can interrupt a run of them. It
// is safe for concurrent use.
type Calls struct {
	components atomic.Int64
	_          [64]byte                  // keeps the count, which is written, off the line of what is read so often
	ended      atomic.Pointer[time.Time] // when the context ended; nil until then

	mu    sync.Mutex
	limit context.Context
}

// Add counts so many components of F.
func (c *Calls) Add(components int) { c.components.Add(int64(components)) }

// Components returns the count.
func (c *Calls) Components() int64 { return c.components.Load() }

// Until lets evaluations go on until ctx ends, in place of any earlier limit.
func (c *Calls) Until(ctx context.Context) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.limit = ctx
	c.ended.Store(nil)
	context.AfterFunc(ctx, func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		if c.limit == ctx {
			c.ended.Store(new(time.Now()))
		}
	})
}

// Ended reports whether the limit has been reached. It is one load, to be asked between any two calls.
func (c *Calls) Ended() bool { return c.ended.Load() != nil }

// Interrupted reports whether evaluations should stop, which they may put off for the time grace.
func (c *Calls) Interrupted(grace time.Duration) bool {
	ended := c.ended.Load()
	return ended != nil && time.Since(*ended) >= grace
}
