package textio

import (
	"io"
	"runtime"
	"sync"
)

// Beyond this many workers the serial stages are the limit.
const maxWorkers = 16

// Pipeline passes jobs through three stages: fetch fills one in, or returns
// false at the end; work runs on all cores at once; commit sees the jobs in the
// order fetched, and its first error ends the pipeline. Jobs are reused.
func Pipeline[Job any](fetch func(*Job) bool, work func(*Job), commit func(*Job) error) error {
	// Small files are done before any goroutine starts.
	first := new(Job)
	for range 2 {
		if !fetch(first) {
			return nil
		}
		work(first)
		if err := commit(first); err != nil {
			return err
		}
	}

	var (
		fetching  sync.Mutex
		fetched   int
		turn      sync.Mutex
		committed int
		failure   error
		finished  = map[int]*Job{} // jobs that wait for an earlier one
	)
	workers := min(runtime.GOMAXPROCS(0), maxWorkers)
	// Spare jobs let a worker go on while a slower one holds up the commits.
	idle := make(chan *Job, 4*workers)
	for range cap(idle) {
		idle <- new(Job)
	}
	step := func() bool {
		job := <-idle
		fetching.Lock()
		number, more := fetched, fetch(job)
		if more {
			fetched++
		}
		fetching.Unlock()
		if !more {
			idle <- job
			return false
		}
		work(job)

		turn.Lock()
		defer turn.Unlock()
		for finished[number] = job; finished[committed] != nil; committed++ {
			if failure == nil {
				failure = commit(finished[committed])
			}
			idle <- finished[committed]
			delete(finished, committed)
		}
		return failure == nil
	}
	var group sync.WaitGroup
	for range workers {
		group.Go(func() {
			for more := true; more; {
				more = step()
			}
		})
	}
	group.Wait()
	return failure
}

// LinesPerJob makes a job's text a few hundred kilobytes.
const LinesPerJob = 8192

// A LineFormatter appends the lines numbered lo up to hi to text.
type LineFormatter func(text []byte, lo, hi int) []byte

// WriteLines formats n lines on all cores and writes them in order.
func WriteLines(w io.Writer, header string, n int, format LineFormatter) error {
	if _, err := io.WriteString(w, header); err != nil {
		return err
	}
	type job struct {
		lo, hi int
		text   []byte
	}
	next := 0
	return Pipeline(
		func(j *job) bool {
			j.lo, j.hi = next, min(n, next+LinesPerJob)
			next = j.hi
			return j.lo < j.hi
		},
		func(j *job) { j.text = format(j.text[:0], j.lo, j.hi) },
		func(j *job) error {
			_, err := w.Write(j.text)
			return err
		})
}
