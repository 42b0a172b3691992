package main

import (
	"bufio"
	"cmp"
	"sync"
	"time"
)

// gatherResults is for a command whose lines come faster than the system can take them one by
// one. Until the returned function is called, results may wait a moment to be written together.
func (c *console) gatherResults() (stop func()) {
	if c.progress != nil || c.results == c.messages {
		return func() {} // they must keep their order among other text
	}
	direct := c.results
	w := &gatheringWriter{buffer: bufio.NewWriterSize(direct, 64<<10)}
	c.results = w
	return func() {
		c.results, c.failure = direct, cmp.Or(c.failure, w.flush())
	}
}

// A gatheringWriter is a buffer that flushes itself soon after a write.
type gatheringWriter struct {
	mu     sync.Mutex
	buffer *bufio.Writer
	due    bool // a timer will flush it
}

func (w *gatheringWriter) Write(text []byte) (int, error) {
	const delay = 20 * time.Millisecond
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.due {
		w.due = true
		time.AfterFunc(delay, func() { _ = w.flush() }) // the buffer remembers an error
	}
	if len(text) > w.buffer.Available() {
		_ = w.buffer.Flush() // so that only whole lines are written
	}
	return w.buffer.Write(text)
}

func (w *gatheringWriter) flush() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.due = false
	return w.buffer.Flush()
}
