package par

import (
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// withCores makes teams believe in more cores than the machine may have.
func withCores(t *testing.T, n int) {
	before := runtime.GOMAXPROCS(n)
	t.Cleanup(func() { runtime.GOMAXPROCS(before) })
}

func expectEachOnce(t *testing.T, c *Team, n int) {
	calls, occupied := make([]int, n), make([]atomic.Bool, c.Threads())
	c.Each(n, func(thread, i int) {
		if occupied[thread].Swap(true) {
			t.Errorf("two tasks are in thread %d", thread)
		}
		calls[i]++
		runtime.Gosched()
		occupied[thread].Store(false)
	})
	if !slices.Equal(calls, slices.Repeat([]int{1}, n)) {
		t.Errorf("calls of each task: %v", calls)
	}
}

func TestEachRunsEveryTaskOnce(t *testing.T) {
	withCores(t, 4)
	for _, c := range []*Team{nil, NewTeam(1), NewTeam(3), NewTeam(64)} {
		for _, n := range []int{0, 1, 2, 100} {
			expectEachOnce(t, c, n)
		}
		if c != nil {
			c.Close()
			expectEachOnce(t, c, 5)
		}
	}
}

func TestPhasesMayNestOverlapAndMeetAResize(t *testing.T) {
	withCores(t, 4)
	c := NewTeam(4)
	defer c.Close()
	var callers sync.WaitGroup
	for range 3 {
		callers.Go(func() {
			for k := range 30 {
				c.Resize(1 + k%5)
				c.Each(3, func(int, int) { expectEachOnce(t, c, 4) })
			}
		})
	}
	callers.Wait()
}

// Each task waits for all the others, so a worker that missed its call would hang them.
func TestEveryWorkerComesWhetherSpinningOrParked(t *testing.T) {
	withCores(t, 3)
	c := NewTeam(3)
	defer c.Close()
	for k := range 60 {
		time.Sleep(time.Duration(k%4) * SpinTime)
		var arrived sync.WaitGroup
		arrived.Add(3)
		c.Each(3, func(int, int) {
			arrived.Done()
			arrived.Wait()
		})
	}
}

func TestRangesDoNotDependOnTheWorkers(t *testing.T) {
	c := NewTeam(3)
	defer c.Close()
	pieces := make([][2]int, 3)
	c.Ranges(10, 4, func(_, lo, hi int) { pieces[lo/4] = [2]int{lo, hi} })
	if want := [][2]int{{0, 4}, {4, 8}, {8, 10}}; !slices.Equal(pieces, want) {
		t.Errorf("got %v, want %v", pieces, want)
	}
}

func TestAPanicReachesTheCallerAndSparesTheTeam(t *testing.T) {
	withCores(t, 2)
	c := NewTeam(2)
	defer c.Close()
	defer func() {
		if cause := recover(); cause != "seven" {
			t.Errorf("recovered %v", cause)
		}
		expectEachOnce(t, c, 20)
	}()
	c.Each(20, func(_, i int) {
		if i == 7 {
			panic("seven")
		}
	})
}

func TestWorkersStartOnDemandParkAndEnd(t *testing.T) {
	withCores(t, 4)
	c := NewTeam(4)
	await := func(running, parked int) {
		t.Helper()
		for deadline := time.Now().Add(time.Minute); ; time.Sleep(SpinTime) {
			c.mu.Lock()
			r, p := len(slices.DeleteFunc(slices.Clone(*c.workers.Load()), func(w *member) bool { return !w.running })), int(c.parked.Load())
			c.mu.Unlock()
			if r == running && p == parked {
				return
			}
			if time.Now().After(deadline) {
				t.Fatalf("%d workers, %d of them parked; want %d and %d", r, p, running, parked)
			}
		}
	}
	expectEachOnce(t, c, 1)
	await(0, 0)
	expectEachOnce(t, c, 10)
	await(3, 3)
	c.Resize(2)
	await(1, 1)
	c.Close()
	await(0, 0)
}

func TestAffinityRunsEveryItemOnceInEveryPhase(t *testing.T) {
	withCores(t, 4)
	c := NewTeam(4)
	defer c.Close()
	for _, n := range []int{0, 1, 3, 50} {
		schedule, calls := NewAffinity(n), make([]int, n)
		for phase := range 600 { // past the turns that a hand can tell apart
			c.Resize(1 + phase/100%4)
			schedule.Each(c, func(_, i int) { calls[i]++ })
		}
		if !slices.Equal(calls, slices.Repeat([]int{600}, n)) {
			t.Errorf("calls of each item: %v", calls)
		}
	}
}

func TestAProfileListsThePhasesThatCouldBeShared(t *testing.T) {
	withCores(t, 4)
	c := NewTeam(4)
	defer c.Close()
	phases := Profile(func() {
		c.Each(3, func(int, int) {
			expectEachOnce(t, c, 2)
			time.Sleep(time.Millisecond)
		})
		expectEachOnce(t, c, 1)
		expectEachOnce(t, nil, 5)
	})
	if len(phases) != 1 || phases[0].Longest < time.Millisecond || phases[0].Work < phases[0].Longest+2*time.Millisecond {
		t.Errorf("got %+v, want one phase of three tasks", phases)
	}
}

// A worker that is slow to leave one phase may cost the next an allocation, but not every one.
func TestPhasesReuseTheirMemory(t *testing.T) {
	withCores(t, 2)
	c, schedule, task := NewTeam(2), NewAffinity(8), func(int, int) {}
	defer c.Close()
	if n := testing.AllocsPerRun(200, func() {
		c.Each(8, task)
		schedule.Each(c, task)
	}); n > 0 {
		t.Errorf("%v allocations for two phases", n)
	}
}
