package cluster

import (
	"slices"
	"sync"
	"time"
)

// A delivery is an envelope that has arrived, and when it did.
type delivery struct {
	envelope
	arrived time.Time
}

// A mailbox is a queue whose sender never waits. It is safe for concurrent use.
type mailbox struct {
	wake  chan struct{} // is notified of each delivery; mailboxes may share one
	mu    sync.Mutex
	queue []delivery
}

func (b *mailbox) put(e envelope) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.queue = append(b.queue, delivery{e, time.Now()})
	notify(b.wake)
}

func (b *mailbox) take() (l delivery, found bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	found = len(b.queue) > 0
	if found {
		l = b.queue[0]
		b.queue = slices.Delete(b.queue, 0, 1)
	}
	return l, found
}

// notify leaves a signal in a channel of capacity 1, unless one is there already.
func notify(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// putEncoded delivers an envelope that has come over a link.
func (b *mailbox) putEncoded(data []byte) {
	e, err := decode[envelope](data)
	if err != nil {
		e.Body = failed{err.Error()}
	}
	b.put(e)
}
