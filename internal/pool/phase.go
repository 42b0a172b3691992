package pool

import "sync/atomic"

// A phase is a set of independent tasks that ends when all are done.
type phase struct {
	task    func(seat, i int)
	tasks   int64
	seats   int32
	seated  atomic.Int32
	next    atomic.Int64
	left    atomic.Int64
	done    chan struct{}
	failure atomic.Pointer[any]
}

// Seats bounds the seat numbers that [Crew.Each] hands out. It never changes.
func (c *Crew) Seats() int {
	if c == nil {
		return 1
	}
	return c.cores
}

// Each calls task for every i in [0, n), on the caller and on free workers, and
// returns when all calls have. Calls that overlap have different seats, below
// [Crew.Seats], so scratch space can be kept by seat. A reduction is the same
// for any number of workers if each task stores its part and the caller adds
// them in order. A phase that is nested in another, or overlaps it, runs on its
// caller alone. A task's panic is raised again in the caller.
func (c *Crew) Each(n int, task func(seat, i int)) {
	if seats := min(n, c.Size(), c.Seats()); seats > 1 {
		p := &phase{task: task, tasks: int64(n), seats: int32(seats), done: make(chan struct{})}
		p.left.Store(p.tasks)
		p.seated.Store(1)
		if c.phase.CompareAndSwap(nil, p) {
			c.rouse(seats - 1)
			p.run(0)
			p.await()
			c.phase.Store(nil)
			if failure := p.failure.Load(); failure != nil {
				panic(*failure)
			}
			return
		}
	}
	for i := range n {
		task(0, i)
	}
}

// Ranges is [Crew.Each] over [0, n) cut into pieces of grain elements. Piece
// number lo/grain is the same for any number of workers.
func (c *Crew) Ranges(n, grain int, task func(seat, lo, hi int)) {
	c.Each((n+grain-1)/grain, func(seat, i int) { task(seat, i*grain, min(n, (i+1)*grain)) })
}

func (p *phase) open() bool { return p.next.Load() < p.tasks && p.seated.Load() < p.seats }

func (p *phase) join() bool {
	if !p.open() {
		return false
	}
	seat := p.seated.Add(1) - 1
	if seat >= p.seats {
		return false
	}
	p.run(int(seat))
	return true
}

func (p *phase) run(seat int) {
	var finished int64
	for i := p.next.Add(1) - 1; i < p.tasks; i = p.next.Add(1) - 1 {
		p.call(seat, int(i))
		finished++
	}
	if finished > 0 && p.left.Add(-finished) == 0 {
		close(p.done)
	}
}

func (p *phase) call(seat, i int) {
	defer func() {
		if cause := recover(); cause != nil {
			kept := cause
			p.failure.CompareAndSwap(nil, &kept)
		}
	}()
	p.task(seat, i)
}

// await spins first, because the last tasks are already running.
func (p *phase) await() {
	if !spin(5*patience, func() bool { return p.left.Load() == 0 }) {
		<-p.done
	}
}
