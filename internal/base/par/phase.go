package par

import (
	"slices"
	"sync/atomic"
)

// A phase is a set of independent tasks that ends when all are done. They are dealt into a lane
// for each thread, like cards, so that threads share no counter until their own lanes are empty.
type phase struct {
	task    func(thread, i int)
	tasks   int64
	threads atomic.Int32
	joined  atomic.Int32
	lanes   []lane
	drained atomic.Bool // every task has been taken
	left    atomic.Int64
	done    chan struct{} // gets a token when left falls to 0
	// visitors counts the workers that may be looking at the phase, and so keep it from being reused.
	visitors atomic.Int32
	failure  atomic.Pointer[any]
}

// A lane counts the tasks that have been taken from it, on a cache line of its own.
type lane struct {
	taken atomic.Int64
	_     [56]byte
}

// renewed returns a phase that only its caller has joined. That is p, which may be nil,
// if nobody else is using it.
func (p *phase) renewed(n, threads int, task func(thread, i int)) *phase {
	if p == nil || p.visitors.Load() > 0 {
		p = &phase{done: make(chan struct{}, 1)}
	}
	if len(p.done) > 0 {
		<-p.done
	}
	p.task, p.tasks, p.lanes = task, int64(n), slices.Grow(p.lanes[:0], threads)[:threads]
	clear(p.lanes)
	p.threads.Store(int32(threads))
	p.joined.Store(1)
	p.drained.Store(false)
	p.left.Store(p.tasks)
	p.failure.Store(nil)
	return p
}

// Threads bounds the thread numbers that [Team.Each] hands out. It never changes.
func (t *Team) Threads() int {
	if t == nil {
		return 1
	}
	return t.cores
}

// Each calls task for every i in [0, n), on the caller and on free workers, and
// returns when all calls have. Calls that overlap have different threads, below
// [Team.Threads], so scratch space can be kept by thread. A reduction is the same
// for any number of workers if each task stores its part and the caller adds
// them in order. No task may wait for another. A phase that is nested in another, or overlaps it, runs on its
// caller alone. A task's panic is raised again in the caller.
func (t *Team) Each(n int, task func(thread, i int)) {
	if threads := min(n, t.Size(), t.Threads()); threads > 1 {
		if profile := profiling.Load(); profile != nil {
			profile.each(n, task)
			return
		}
		p := t.spare.Swap(nil).renewed(n, threads, task)
		if t.phase.CompareAndSwap(nil, p) {
			t.Wake(threads - 1)
			p.run(0)
			p.await()
			t.phase.Store(nil)
			failure := p.failure.Load()
			p.task = nil
			t.spare.Store(p)
			if failure != nil {
				panic(*failure)
			}
			return
		}
		p.task = nil
		t.spare.Store(p)
	}
	for i := range n {
		task(0, i)
	}
}

// Ranges is [Team.Each] over [0, n) cut into pieces of grain elements. Piece
// number lo/grain is the same for any number of workers.
func (t *Team) Ranges(n, grain int, task func(thread, lo, hi int)) {
	t.Each((n+grain-1)/grain, func(thread, i int) { task(thread, i*grain, min(n, (i+1)*grain)) })
}

func (p *phase) open() bool { return !p.drained.Load() && p.joined.Load() < p.threads.Load() }

// join works on the team's phase, if there is one with room, and reports whether there was.
func (t *Team) join() bool {
	p := t.phase.Load()
	if p == nil || !p.open() {
		return false
	}
	p.visitors.Add(1)
	defer p.visitors.Add(-1)
	if t.phase.Load() != p {
		return false
	}
	thread := p.joined.Add(1) - 1
	if thread >= p.threads.Load() {
		return false
	}
	p.run(int(thread))
	return true
}

func (p *phase) run(thread int) {
	var finished int64
	lanes := int64(len(p.lanes))
	for k := int64(0); k < lanes && !p.drained.Load(); k++ {
		first := (int64(thread) + k) % lanes
		for {
			i := first + lanes*(p.lanes[first].taken.Add(1)-1)
			if i >= p.tasks {
				break
			}
			p.call(thread, int(i))
			finished++
		}
	}
	p.drained.Store(true)
	if finished > 0 && p.left.Add(-finished) == 0 {
		p.done <- struct{}{}
	}
}

func (p *phase) call(thread, i int) {
	defer func() {
		if cause := recover(); cause != nil {
			kept := cause
			p.failure.CompareAndSwap(nil, &kept)
		}
	}()
	p.task(thread, i)
}

// await spins first, because the last tasks are already running.
func (p *phase) await() {
	if !Spin(5*SpinTime, func() bool { return p.left.Load() == 0 }) {
		<-p.done
	}
}
