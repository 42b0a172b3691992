package pool

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// patience is how long an idle worker looks for work before it parks. Waking a
// thread takes about as long, and phases tend to follow each other closely.
const patience = 100 * time.Microsecond

// Crew is a set of workers. Worker 0 is whoever calls [Crew.Each] or [Epoch.Lap];
// the others are goroutines that start when first needed and park when idle. They
// serve phases first and an asynchronous [Iteration] otherwise. All methods are
// safe for concurrent use, and a nil *Crew runs phases on the caller alone.
type Crew struct {
	size   atomic.Int32
	cores  int
	phase  atomic.Pointer[phase]
	chore  atomic.Pointer[chore]
	news   atomic.Uint64 // counts calls to rouse, so that no wake-up is lost
	absent atomic.Int32  // workers that are idle, parked or not yet started

	mu      sync.Mutex
	workers []*worker // by number; nil if not running
	parked  []*worker
	closed  bool
	exited  sync.WaitGroup
}

// A chore is background work.
type chore interface {
	// work does one piece and reports whether it found any.
	work(w *worker) bool
	pending() bool
}

type worker struct {
	id   int
	bell chan struct{}

	lap     uint64 // the lap that it is on
	visited int    // the blocks that it has looked at in that lap
}

// NewCrew returns a crew of the given size, or of one worker a core if it is 0.
func NewCrew(size int) *Crew {
	c := &Crew{cores: runtime.GOMAXPROCS(0), workers: []*worker{nil}}
	c.size.Store(1)
	c.Resize(size)
	return c
}

// Size returns the number of workers.
func (c *Crew) Size() int {
	if c == nil {
		return 1
	}
	return int(c.size.Load())
}

// Resize changes the number of workers, with 0 as in [NewCrew]. It does not
// wait: a surplus worker leaves when it has finished what it is doing.
func (c *Crew) Resize(size int) {
	if size <= 0 {
		size = c.cores
	}
	c.mu.Lock()
	c.absent.Add(int32(size) - c.size.Swap(int32(size)))
	c.unpark(len(c.parked))
	c.mu.Unlock()
	if c.chore.Load() != nil {
		c.rouse(size)
	}
}

// Close stops the workers and waits for them.
func (c *Crew) Close() {
	c.mu.Lock()
	c.closed = true
	c.size.Store(0)
	c.unpark(len(c.parked))
	c.mu.Unlock()
	c.exited.Wait()
}

// rouse sends up to n more workers to look for work that has just been posted.
func (c *Crew) rouse(n int) {
	if n <= 0 || c.absent.Load() <= 0 {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.news.Add(1)
	n -= c.unpark(n)
	for id := 1; n > 0 && id < c.Size(); id++ {
		if id == len(c.workers) {
			c.workers = append(c.workers, nil)
		}
		if c.workers[id] == nil && !c.closed {
			w := &worker{id: id, bell: make(chan struct{}, 1)}
			c.workers[id] = w
			c.absent.Add(-1)
			c.exited.Go(func() { c.serve(w) })
			n--
		}
	}
}

func (c *Crew) unpark(n int) int {
	n = min(n, len(c.parked))
	rest := len(c.parked) - n
	for _, w := range c.parked[rest:] {
		w.bell <- struct{}{}
	}
	c.parked = c.parked[:rest]
	return n
}

func (c *Crew) serve(w *worker) {
	for !c.dismissed(w) {
		if !c.work(w) {
			c.idle(w)
		} else {
			c.takeTurns()
		}
	}
}

// takeTurns yields between activations when workers outnumber cores, so that
// nobody is preempted with a block in hand.
func (c *Crew) takeTurns() {
	if c.Size() > c.cores {
		runtime.Gosched()
	}
}

func (c *Crew) work(w *worker) bool {
	if p := c.phase.Load(); p != nil && p.join() {
		return true
	}
	chore := c.chore.Load()
	return chore != nil && (*chore).work(w)
}

func (c *Crew) dismissed(w *worker) bool {
	if w.id < c.Size() {
		return false
	}
	c.mu.Lock()
	if w.id < c.Size() {
		c.mu.Unlock()
		return false
	}
	c.workers[w.id] = nil
	c.absent.Add(1)
	c.mu.Unlock()
	c.rouse(1) // this worker may have been woken for work that it now leaves
	return true
}

// idle returns when there may be work. The worker counts as absent before its
// last look, so whoever posts work after that look will call for it.
func (c *Crew) idle(w *worker) {
	c.absent.Add(1)
	defer c.absent.Add(-1)
	seen := c.news.Load()
	if p := c.phase.Load(); p != nil && p.open() {
		return
	}
	if chore := c.chore.Load(); chore != nil && (*chore).pending() {
		return
	}
	if c.Size() <= c.cores && spin(patience, func() bool { return c.news.Load() != seen }) {
		return
	}
	c.mu.Lock()
	if c.news.Load() != seen || w.id >= c.Size() {
		c.mu.Unlock()
		return
	}
	c.parked = append(c.parked, w)
	c.mu.Unlock()
	<-w.bell
}

// spin polls done for at most the given time, and returns its last answer.
func spin(limit time.Duration, done func() bool) bool {
	for begin := time.Now(); time.Since(begin) < limit; {
		for range 256 {
			if done() {
				return true
			}
		}
		runtime.Gosched()
	}
	return false
}
