package whatif

import (
	"context"
	"iter"
	"sync"
)

// A queue hands cases to workers, and their results to a visitor in the order of the cases.
// The worker that puts the next result in line does the visiting, so a case costs no switch
// of goroutines.
type queue struct {
	// ahead holds a token for each case that has been taken and not yet visited.
	ahead chan struct{}

	takeLock sync.Mutex
	next     func() (Case, bool)
	close    func()
	taken    int

	putLock  sync.Mutex
	waiting  map[int]finishedCase // by number
	visited  int
	visiting bool
	visit    func(*Result, any) error
}

// A finishedCase has a result, or the error that ends the study in its turn.
type finishedCase struct {
	result *Result
	tag    any
	err    error
}

// newQueue returns a queue for so many workers, whose answers have n values.
func newQueue(cases iter.Seq[Case], workers, n int, visit func(*Result, any) error) *queue {
	// Running ahead keeps workers busy behind a slow case, and costs an answer's memory each time.
	const aheadBytes, mostAhead = 64 << 20, 256
	ahead := max(2*lanes*workers, min(mostAhead, aheadBytes/(8*n+1)))
	q := &queue{ahead: make(chan struct{}, ahead), waiting: map[int]finishedCase{}, visit: visit}
	// The workers may resume the iterator only if no goroutine that is locked to its thread
	// makes or stops it, and the caller's may be locked, as it is in a call from C.
	unlocked := func(do func()) {
		var done sync.WaitGroup
		done.Go(do)
		done.Wait()
	}
	var stop func()
	unlocked(func() { q.next, stop = iter.Pull(cases) })
	q.close = func() { unlocked(stop) }
	return q
}

// tryReserve makes room for one more case, unless that would mean waiting for a visit.
func (q *queue) tryReserve() bool {
	select {
	case q.ahead <- struct{}{}:
		return true
	default:
		return false
	}
}

// reserve waits until there is room for one more case, or ctx ends. The caller must hold
// no unsolved case, since the others may be waiting for it.
func (q *queue) reserve(ctx context.Context) {
	select {
	case q.ahead <- struct{}{}:
	case <-ctx.Done():
	}
}

// take returns the next case, for which there must be room. Its number counts from 1, and is
// 0 if there is none.
func (q *queue) take() (number int, c Case) {
	q.takeLock.Lock()
	defer q.takeLock.Unlock()
	c, ok := q.next()
	if !ok {
		<-q.ahead
		return 0, c
	}
	q.taken++
	return q.taken, c
}

// put takes the result of a case, or the error in it, and visits all whose turn has come. It
// returns the first error among those, after which there are no more visits.
func (q *queue) put(number int, c finishedCase) error {
	q.putLock.Lock()
	q.waiting[number] = c
	for !q.visiting {
		due, found := q.waiting[q.visited+1]
		if !found {
			break
		}
		q.visited, q.visiting = q.visited+1, true
		delete(q.waiting, q.visited)
		q.putLock.Unlock()
		if due.err != nil {
			return due.err
		}
		if err := q.visit(due.result, due.tag); err != nil {
			return err
		}
		<-q.ahead
		q.putLock.Lock()
		q.visiting = false
	}
	q.putLock.Unlock()
	return nil
}
