package par

import (
	"slices"
	"sync"
	"sync/atomic"
)

// Task is the handle of a visit to a node of a [Forest], through which it shares loops with
// idle workers. A nil *Task runs everything on the caller.
type Task struct {
	queue  *taskQueue
	thread int
}

// taskQueue is what the workers of one traversal of a [Forest] share.
type taskQueue struct {
	threads int
	mu      sync.Mutex
	changed sync.Cond
	version atomic.Uint64 // counts the reasons for idle workers to look again
	ready   []job         // the last one runs first, which keeps a recursion depth first
	loops   []*phase
	pending int // jobs that are ready or running
	failure *any

	// A team keeps its queue, so that a traversal of a forest allocates nothing.
	tasks    []Task // by thread
	serveAs  func(thread, _ int)
	forest   *Forest
	visit    func(t *Task, node int)
	finished []atomic.Int32 // the children of each node that have been visited
}

type job struct {
	run func(t *Task, arg int)
	arg int
}

// takeQueue returns an empty queue.
func (t *Team) takeQueue() *taskQueue {
	if t != nil {
		if q := t.spareQueue.Swap(nil); q != nil {
			return q
		}
	}
	q := &taskQueue{tasks: make([]Task, t.Threads())}
	q.changed.L = &q.mu
	for thread := range q.tasks {
		q.tasks[thread] = Task{q, thread}
	}
	q.serveAs = func(thread, _ int) { q.serve(&q.tasks[thread]) }
	return q
}

// runJobs runs the jobs that are ready in a queue, and those that they start.
func (t *Team) runJobs(q *taskQueue) {
	q.threads, q.pending = max(1, min(t.Size(), t.Threads())), len(q.ready)
	t.Each(q.threads, q.serveAs)
	if q.failure != nil {
		panic(*q.failure)
	}
	// What the jobs refer to must not live as long as the team.
	clear(q.ready[:cap(q.ready)])
	q.loops, q.forest, q.visit = nil, nil, nil
	if t != nil {
		t.spareQueue.Store(q)
	}
}

// Thread returns the number of the task's thread, which is below [Team.Threads].
func (t *Task) Thread() int {
	if t == nil {
		return 0
	}
	return t.thread
}

// Each calls body for every i in [0, n), on this task's thread and on those that
// have no task to run, and returns when all calls have.
func (t *Task) Each(n int, body func(thread, i int)) {
	if t == nil || n < 2 {
		for i := range n {
			body(t.Thread(), i)
		}
		return
	}
	q := t.queue
	loop := (*phase)(nil).renewed(n, min(n, q.threads), body)
	q.mu.Lock()
	q.loops = append(q.loops, loop)
	q.announce()
	q.mu.Unlock()
	loop.run(t.thread)
	loop.await()
	if failure := loop.failure.Load(); failure != nil {
		panic(*failure)
	}
}

func (q *taskQueue) push(j job) {
	q.mu.Lock()
	q.ready = append(q.ready, j)
	q.pending++
	q.announce()
	q.mu.Unlock()
}

// announce makes idle workers look again. The caller holds the lock.
func (q *taskQueue) announce() {
	q.version.Add(1)
	q.changed.Broadcast()
}

// serve runs jobs, or else helps with loops, until no job is left.
func (q *taskQueue) serve(t *Task) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for q.pending > 0 {
		q.loops = slices.DeleteFunc(q.loops, func(p *phase) bool { return p.drained.Load() })
		switch last := len(q.ready) - 1; {
		case last >= 0:
			j, failed := q.ready[last], q.failure != nil
			q.ready = q.ready[:last]
			q.mu.Unlock()
			if !failed {
				q.call(t, j)
			}
			q.mu.Lock()
			q.pending--
			if q.pending == 0 {
				q.announce()
			}
		case len(q.loops) > 0:
			loop := q.loops[0]
			q.mu.Unlock()
			loop.run(t.thread)
			q.mu.Lock()
		default:
			seen := q.version.Load()
			q.mu.Unlock()
			Spin(5*SpinTime, func() bool { return q.version.Load() != seen })
			q.mu.Lock()
			for q.version.Load() == seen {
				q.changed.Wait()
			}
		}
	}
}

func (q *taskQueue) call(t *Task, j job) {
	defer func() {
		if cause := recover(); cause != nil {
			kept := cause
			q.mu.Lock()
			if q.failure == nil {
				q.failure = &kept
			}
			q.mu.Unlock()
		}
	}()
	j.run(t, j.arg)
}

// Forest is a set of trees whose nodes are tasks. It never changes, so any number of
// traversals may use it at once. A traversal is one phase, in the sense of [Team.Each]: visits that
// overlap have different threads, and a visit's panic is raised again in the caller.
type Forest struct {
	parent   []int32
	start    []int32 // of each node's children; the roots are the children of node len(parent)
	children []int32
}

// NewForest returns the forest in which node i has the parent parent[i], which is
// greater than i, or negative for a root. It keeps the slice.
func NewForest(parent []int32) *Forest {
	n := int32(len(parent))
	f := &Forest{parent: parent, start: make([]int32, n+3), children: make([]int32, n)}
	above := func(p int32) int32 {
		if p < 0 {
			return n
		}
		return p
	}
	for _, p := range parent {
		f.start[above(p)+2]++
	}
	for i := 2; i < len(f.start); i++ {
		f.start[i] += f.start[i-1]
	}
	for i, p := range parent {
		next := &f.start[above(p)+1]
		f.children[*next] = int32(i)
		*next++
	}
	return f
}

// Children returns the children of a node in increasing order. They must not be modified.
func (f *Forest) Children(node int) []int32 { return f.children[f.start[node]:f.start[node+1]] }

// Up visits every node after its children. Lower leaves are taken first, and a parent
// as soon as it is ready, so the traversal of a postorder stays close to that order.
func (f *Forest) Up(team *Team, visit func(t *Task, node int)) {
	if team.Size() <= 1 {
		for node := range f.parent {
			visit(nil, node)
		}
		return
	}
	q := team.takeQueue()
	q.forest, q.visit, q.finished = f, visit, slices.Grow(q.finished[:0], len(f.parent))[:len(f.parent)]
	clear(q.finished)
	for node := range slices.Backward(f.parent) {
		if len(f.Children(node)) == 0 {
			q.ready = append(q.ready, job{climb, node})
		}
	}
	team.runJobs(q)
}

// climb visits a node, and then each ancestor whose last child that finishes.
func climb(t *Task, node int) {
	q, f := t.queue, t.queue.forest
	for {
		q.visit(t, node)
		node = int(f.parent[node])
		if node < 0 || int(q.finished[node].Add(1)) < len(f.Children(node)) {
			return
		}
	}
}

// Down visits every node before its children.
func (f *Forest) Down(team *Team, visit func(t *Task, node int)) {
	if team.Size() <= 1 {
		for node := range slices.Backward(f.parent) {
			visit(nil, node)
		}
		return
	}
	q := team.takeQueue()
	q.forest, q.visit, q.ready = f, visit, append(q.ready, job{descend, len(f.parent)})
	team.runJobs(q)
}

// descend visits a node and goes on with its last child. The others become jobs.
func descend(t *Task, node int) {
	q, f := t.queue, t.queue.forest
	for {
		if node < len(f.parent) {
			q.visit(t, node)
		}
		children := f.Children(node)
		if len(children) == 0 {
			return
		}
		for _, child := range children[:len(children)-1] {
			q.push(job{descend, int(child)})
		}
		node = int(children[len(children)-1])
	}
}
