// Package par is the one way to run work in parallel. A [Team] of workers runs
// phases, which are loops of independent tasks, and in its spare time the
// [Background] work of an asynchronous iteration.
package par

import (
	"math"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// SpinTime is how long an idle worker looks for work before it parks. Waking a
// thread takes about as long, and phases tend to follow each other closely.
const SpinTime = 100 * time.Microsecond

// Team is a set of workers. Worker 0 is whoever starts a phase; the others are
// goroutines that start when first needed and park when idle. All methods are safe
// for concurrent use, and a nil *Team runs phases on the caller alone.
type Team struct {
	size       atomic.Int32
	cores      int
	phase      atomic.Pointer[phase]
	spare      atomic.Pointer[phase] // the last phase, so that the next allocates nothing
	spareQueue atomic.Pointer[taskQueue]
	background atomic.Pointer[Background]
	wakeUps    atomic.Uint64 // counts calls to Wake, so that none is lost
	inactive   atomic.Int32  // workers that are idle, parked or not yet started
	parked     atomic.Int32
	unstarted  atomic.Bool               // some worker below the size may not be running
	workers    atomic.Pointer[[]*member] // by number; the slice never changes

	mu     sync.Mutex // orders the starts and ends of workers
	closed bool
	exited sync.WaitGroup
}

// Background is what workers do while no phase needs them.
type Background interface {
	// Work does one piece of work as the worker of that number, and reports whether it found any.
	Work(worker int) bool
	// Pending reports whether Work might find some.
	Pending(worker int) bool
}

type member struct {
	id       int
	running  bool        // guarded by the team's lock
	parked   atomic.Bool // whoever clears it for the worker owes it a token
	unparked chan struct{}
}

// NewTeam returns a team of the given size, or of one worker a core if it is 0.
func NewTeam(size int) *Team {
	t := &Team{cores: runtime.GOMAXPROCS(0)}
	t.workers.Store(&[]*member{{}}) // worker 0 is never started
	t.size.Store(1)
	t.Resize(size)
	return t
}

// Size returns the number of workers.
func (t *Team) Size() int {
	if t == nil {
		return 1
	}
	return int(t.size.Load())
}

// Resize changes the number of workers, with 0 as in [NewTeam]. It does not
// wait: a surplus worker leaves when it has finished what it is doing.
func (t *Team) Resize(size int) {
	if size <= 0 {
		size = t.cores
	}
	t.mu.Lock()
	t.inactive.Add(int32(size) - t.size.Swap(int32(size)))
	t.unstarted.Store(true)
	t.mu.Unlock()
	t.unpark(math.MaxInt)
	if t.background.Load() != nil {
		t.Wake(size)
	}
}

// SetBackground gives the workers something to do between phases.
func (t *Team) SetBackground(work Background) { t.background.Store(&work) }

// Close stops the workers and waits for them.
func (t *Team) Close() {
	t.mu.Lock()
	t.closed = true
	t.size.Store(0)
	t.mu.Unlock()
	t.unpark(math.MaxInt)
	t.exited.Wait()
}

// Wake sends up to n more workers to look for work that has just been posted. Once all
// have been started, it takes no lock.
func (t *Team) Wake(n int) {
	if n <= 0 || t.inactive.Load() <= 0 {
		return
	}
	t.wakeUps.Add(1)
	n -= t.unpark(n)
	if n > 0 && t.unstarted.Load() {
		t.start(n)
	}
}

// unpark wakes up to n parked workers and returns how many.
func (t *Team) unpark(n int) (woken int) {
	for _, w := range *t.workers.Load() {
		if woken == n || t.parked.Load() == 0 {
			break
		}
		if w.parked.Load() && w.parked.CompareAndSwap(true, false) {
			t.parked.Add(-1)
			w.unparked <- struct{}{}
			woken++
		}
	}
	return woken
}

// start starts up to n of the workers that are not running.
func (t *Team) start(n int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	workers := slices.Clip(*t.workers.Load())
	for id := len(workers); id < t.Size(); id++ {
		workers = append(workers, &member{id: id, unparked: make(chan struct{}, 1)})
	}
	t.workers.Store(&workers)
	for id := 1; id < t.Size() && !t.closed; id++ {
		w := workers[id]
		if w.running {
			continue
		}
		if n == 0 {
			return
		}
		w.running = true
		t.inactive.Add(-1)
		t.exited.Go(func() { t.serve(w) })
		n--
	}
	t.unstarted.Store(false)
}

func (t *Team) serve(w *member) {
	for !t.removeIfSurplus(w) {
		if !t.work(w) {
			t.idle(w)
		} else {
			t.Yield()
		}
	}
}

// Yield lets another goroutine run if workers outnumber cores. Calling it between
// pieces of work keeps a worker from being preempted in the middle of one.
func (t *Team) Yield() {
	if t.Size() > t.cores {
		runtime.Gosched()
	}
}

func (t *Team) work(w *member) bool {
	if t.join() {
		return true
	}
	background := t.background.Load()
	return background != nil && (*background).Work(w.id)
}

// removeIfSurplus takes w off a team that has shrunk, and reports whether it did.
func (t *Team) removeIfSurplus(w *member) bool {
	if w.id < t.Size() {
		return false
	}
	t.mu.Lock()
	if w.id < t.Size() {
		t.mu.Unlock()
		return false
	}
	w.running = false
	t.inactive.Add(1)
	t.mu.Unlock()
	t.Wake(1) // this worker may have been woken for work that it now leaves
	return true
}

// idle returns when there may be work. The worker counts as inactive before its
// last look, so whoever posts work after that look will wake it.
func (t *Team) idle(w *member) {
	t.inactive.Add(1)
	defer t.inactive.Add(-1)
	seen := t.wakeUps.Load()
	if p := t.phase.Load(); p != nil && p.open() {
		return
	}
	if background := t.background.Load(); background != nil && (*background).Pending(w.id) {
		return
	}
	if t.Size() <= t.cores && Spin(SpinTime, func() bool { return t.wakeUps.Load() != seen }) {
		return
	}
	t.parked.Add(1)
	w.parked.Store(true)
	needed := t.wakeUps.Load() != seen || w.id >= t.Size()
	if needed && w.parked.CompareAndSwap(true, false) {
		t.parked.Add(-1)
		return
	}
	<-w.unparked
}

// Spin polls done for at most the given time, and returns its last answer.
func Spin(limit time.Duration, done func() bool) bool {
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
