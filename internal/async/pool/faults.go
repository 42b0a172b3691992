package pool

import (
	"container/heap"
	"context"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// Faults are what an iteration suffers on purpose, for experiments with schedules. They
// befall only what workers publish: a [State], and values that the driver puts, are never late.
// The zero value is no fault.
type Faults struct {
	// Delay is the time that a commit takes to reach a block that reads it.
	Delay time.Duration
	// Drop is the chance, below 1, that it is lost on the way to one reader. It is then sent
	// again, after [Faults.timeout], and may be lost again. An asynchronous reader goes on with
	// what it has, and takes a later commit if that arrives first. A synchronous pass waits.
	Drop float64
	// SlowWorker, if above 1, multiplies the time that one worker takes for an activation.
	SlowWorker float64
	// Seed decides which commits are lost.
	Seed uint64
}

// Any reports whether there is a fault.
func (f Faults) Any() bool { return f.Delay > 0 || f.Drop > 0 || f.SlowWorker > 1 }

// timeout is how long a sender waits to be acknowledged, in nanoseconds: a round trip, and
// a millisecond.
func (f Faults) timeout() float64 { return 2*float64(f.Delay) + float64(time.Millisecond) }

// transit returns the nanoseconds that a commit takes from one block to another. The number
// of losses is geometric, and so is ⌊log u / log Drop⌋ for a uniform u in (0, 1].
func (f Faults) transit(source, reader int32, commit uint64) int64 {
	const never = 1 << 61 // some 70 years, which can be added to a time without overflow
	losses := 0.0
	if f.Drop > 0 {
		const golden = 0x9e3779b97f4a7c15 // spreads consecutive numbers over all bits
		random := rand.NewPCG(f.Seed+golden*commit, golden*(uint64(source)<<32|uint64(reader)))
		u := float64(random.Uint64()>>11+1) / (1 << 53)
		losses = math.Floor(math.Log(u) / math.Log(f.Drop))
	}
	return int64(min(float64(f.Delay)+losses*f.timeout(), never))
}

// Suffer sets the iteration's faults. It must be called before the first epoch is installed.
func (it *Iteration[T]) Suffer(faults Faults) {
	it.slowdown = faults.SlowWorker
	if faults.Delay > 0 || faults.Drop > 0 {
		it.network = &network[T]{Faults: faults}
		it.network.nextDue.Store(math.MaxInt64)
	}
}

// now is the iteration's clock, in nanoseconds.
func (it *Iteration[T]) now() int64 { return int64(time.Since(it.origin)) }

// dawdle keeps the slow worker, who has been working on b since begin, for as much longer as
// its slowness asks. That is worker 1, unless there is only worker 0.
func (e *Epoch[T]) dawdle(b *block[T], worker int, begin time.Time) {
	it := e.it
	if it.slowdown <= 1 || worker != min(1, it.team.Size()-1, it.team.Threads()-1) {
		return
	}
	total := time.Duration(min(float64(time.Since(begin))*it.slowdown, 1<<61))
	for time.Since(begin) < total && it.tuning.Load() != nil && !b.retired.Load() && !e.abandoned() {
		pause(total - time.Since(begin))
	}
}

// abandoned reports whether the driver wants to leave its pass.
func (e *Epoch[T]) abandoned() bool {
	ctx := e.passContext.Load()
	return ctx != nil && (*ctx).Err() != nil
}

// pause lets a part of the given time go by. It sleeps only where a timer's coarseness,
// of a millisecond, cannot make that too long.
func pause(left time.Duration) {
	if left > 3*time.Millisecond {
		time.Sleep(time.Millisecond)
	} else {
		runtime.Gosched()
	}
}

// A network holds back commits from their readers. It has no goroutine: the workers deliver
// what is due whenever they look for a block, and the driver does while all are idle.
type network[T any] struct {
	Faults
	nextDue atomic.Int64 // the time of the first wake-up, or MaxInt64 if nothing is on its way
	lastDue atomic.Int64 // the time by which all that has been sent will have arrived

	mu      sync.Mutex // guards wakeUps and every wire, and makes a commit one with its sending
	wakeUps wakeUps[T]
}

// A wire is the commits of one block that some reader may yet be given.
type wire[T any] struct {
	messages []message[T]  // oldest first; the first has reached every reader
	spares   []*version[T] // memory for later commits
}

type message[T any] struct {
	version *version[T] // held
	// sent is the time of the commit, and arrived that by which it reaches all its readers.
	sent, arrived int64
	// entries is the length of the journal when a later commit took its place.
	entries int
}

// maxMessages bounds the memory of a wire. On a full one, a commit takes the place of the last.
const maxMessages = 16

// send commits b's spare version in place of its base, unless that is no longer the newest, and
// starts it on its way to the readers. The journal, if any, has the given number of entries.
func (e *Epoch[T]) send(b *block[T], entries int) bool {
	n, m := e.it.network, b.mailbox
	n.mu.Lock()
	defer n.mu.Unlock()
	if b.retired.Load() || !m.commit(b.base, b.spare) {
		return false
	}
	if m.wire == nil {
		m.wire = new(wire[T])
	}
	w, now := m.wire, e.it.now()
	if !w.endsWith(b.base) { // the driver has put those values, for all to see
		w.discard(0, len(w.messages))
		w.add(message[T]{version: b.base})
	}
	w.messages[len(w.messages)-1].entries = entries
	for k, past := range slices.Backward(w.messages) {
		if past.arrived <= now {
			w.discard(0, k)
			break
		}
	}
	if len(w.messages) == maxMessages {
		w.discard(maxMessages-1, maxMessages)
	}

	next := message[T]{version: b.spare, sent: now, arrived: now + int64(min(n.Delay, 1<<61))}
	m.due.Store(next.arrived)
	if readers := m.readers.Load(); readers != nil {
		for _, reader := range *readers {
			due := now + n.transit(b.number, reader, b.spare.number.Load())
			next.arrived = max(next.arrived, due)
			n.schedule(due, &e.mailboxes[reader])
		}
	}
	w.add(next)
	b.base, b.spare = b.spare, w.takeSpare()
	return true
}

func (w *wire[T]) endsWith(v *version[T]) bool {
	return w != nil && len(w.messages) > 0 && w.messages[len(w.messages)-1].version == v
}

func (w *wire[T]) add(m message[T]) {
	m.version.holders.Add(1)
	w.messages = append(w.messages, m)
}

// discard removes the messages from lo up to hi.
func (w *wire[T]) discard(lo, hi int) {
	for _, m := range w.messages[lo:hi] {
		m.version.release()
		if len(w.spares) < maxMessages {
			w.spares = append(w.spares, m.version)
		}
	}
	w.messages = slices.Delete(w.messages, lo, hi)
}

// takeSpare returns a version that has left the wire, or nil.
func (w *wire[T]) takeSpare() (spare *version[T]) {
	if last := len(w.spares) - 1; last >= 0 {
		spare, w.spares = w.spares[last], w.spares[:last]
	}
	return spare
}

// receive returns, held, the newest version of a link's source that has reached b.
func (e *Epoch[T]) receive(b *block[T], l *link[T]) *version[T] {
	n, source := e.it.network, &e.mailboxes[l.source]
	n.mu.Lock()
	defer n.mu.Unlock()
	head := source.hold()
	if !source.wire.endsWith(head) {
		return head
	}
	defer head.release()
	messages, now := source.wire.messages, e.it.now()
	k := len(messages) - 1
	for ; k > 0; k-- {
		m := messages[k]
		due := min(m.sent+n.transit(l.source, b.number, m.version.number.Load()), m.arrived)
		if due <= now {
			break
		}
		if l.seen == 0 { // the sender may not have known of this reader
			n.schedule(due, b.mailbox)
		}
	}
	if k < len(messages)-1 && e.it.journal != nil {
		b.gathered.late = append(b.gathered.late, LateRead{e.layout.Block(int(l.source)), messages[k].entries})
	}
	messages[k].version.holders.Add(1)
	return messages[k].version
}

// schedule has a reader woken at the given time. The caller holds the lock.
func (n *network[T]) schedule(due int64, reader *mailbox[T]) {
	heap.Push(&n.wakeUps, wakeUp[T]{due, reader})
	n.nextDue.Store(n.wakeUps[0].due)
	n.lastDue.Store(max(n.lastDue.Load(), due))
}

// busy reports whether some commit is on its way. The receiver may be nil.
func (n *network[T]) busy() bool { return n != nil && n.nextDue.Load() < math.MaxInt64 }

// deliver wakes the readers whose messages have arrived.
func (e *Epoch[T]) deliver() {
	n := e.it.network
	if n == nil || n.nextDue.Load() > e.it.now() {
		return
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	for now := e.it.now(); len(n.wakeUps) > 0 && n.wakeUps[0].due <= now; {
		e.wake(heap.Pop(&n.wakeUps).(wakeUp[T]).reader)
	}
	next := int64(math.MaxInt64)
	if len(n.wakeUps) > 0 {
		next = n.wakeUps[0].due
	}
	n.nextDue.Store(next)
	e.it.team.Wake(1) // for a block that was awake, and waited for its turn
}

// awaitMessage lets some time go by, but not past the next arrival, and delivers what is due.
func (e *Epoch[T]) awaitMessage() {
	pause(time.Duration(e.it.network.nextDue.Load() - e.it.now()))
	e.deliver()
}

// awaitAllMessages is the barrier of a synchronous pass.
func (e *Epoch[T]) awaitAllMessages(ctx context.Context) {
	for e.it.network.busy() && ctx.Err() == nil {
		e.awaitMessage()
	}
}

// wakeUps is a heap, with the earliest first.
type wakeUps[T any] []wakeUp[T]

type wakeUp[T any] struct {
	due    int64
	reader *mailbox[T]
}

func (h wakeUps[T]) Len() int           { return len(h) }
func (h wakeUps[T]) Less(a, b int) bool { return h[a].due < h[b].due }
func (h wakeUps[T]) Swap(a, b int)      { h[a], h[b] = h[b], h[a] }
func (h *wakeUps[T]) Push(w any)        { *h = append(*h, w.(wakeUp[T])) }

func (h *wakeUps[T]) Pop() any {
	last := len(*h) - 1
	w := (*h)[last]
	*h = slices.Delete(*h, last, last+1)
	return w
}
