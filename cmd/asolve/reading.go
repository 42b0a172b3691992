package main

import (
	"context"
	"time"
)

// timedRead is how a command reads its input: with a line of progress that names path, and only until Ctrl-C.
func timedRead[T any](ctx context.Context, c *console, path string, read func() (T, error)) (T, time.Duration, error) {
	c.progress.begin("reading " + inputName(path))
	began := time.Now()
	value, err := interruptible(ctx, read)
	return value, time.Since(began), err
}

// interruptible returns when work does or when ctx ends. It is for reading, which
// cannot be canceled: abandoned work goes on until the process exits.
func interruptible[T any](ctx context.Context, work func() (T, error)) (T, error) {
	type outcome struct {
		value T
		err   error
	}
	done := make(chan outcome, 1)
	go func() {
		value, err := work()
		done <- outcome{value, err}
	}()
	select {
	case out := <-done:
		return out.value, out.err
	case <-ctx.Done():
		var none T
		return none, ctx.Err()
	}
}
