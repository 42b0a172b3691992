package asynchronous

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/base/halo"
)

// A block is taken from its worker when an activation has lasted grace plus overdueFactor
// times the usual. That wastes one activation at worst; a smaller grace would mistake
// page faults for a stuck worker (BenchmarkFaults of package bench).
const (
	grace         = time.Millisecond
	overdueFactor = 3
)

// A handover passes the blocks of workers that are held up to the others. Without that,
// the error in such a block would stay, and the cycles of the rest would gain nothing. Every
// worker looks for overdue blocks, since the driver may be the one that is held up.
type handover struct {
	it     *pool.Iteration[float64]
	plan   pool.Plan[float64]
	budget func() int64 // the sweeps that a block has left

	nextLook atomic.Int64 // in nanoseconds after began
	began    time.Time

	mu         sync.Mutex
	epoch      *pool.Epoch[float64] // each handover installs a new one
	pastRounds int                  // of the earlier epochs
	stopped    bool
}

// current returns the pool's epoch, and the rounds of those before it.
func (h *handover) current() (e *pool.Epoch[float64], pastRounds int) {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.epoch, h.pastRounds
}

// look starts each overdue block again from its last commit, for any worker to take. It
// does nothing if it was called a moment ago. own is the caller's block, or -1.
func (h *handover) look(now time.Time, own int) {
	elapsed := int64(now.Sub(h.began))
	if elapsed < h.nextLook.Load() || !h.mu.TryLock() {
		return
	}
	defer h.mu.Unlock()
	h.nextLook.Store(elapsed + int64(grace/2))
	if h.stopped {
		return
	}
	plan := h.plan
	for _, k := range h.epoch.Overdue(grace, overdueFactor) {
		if k != own {
			if plan.Touched == nil {
				plan.Touched, plan.Start = make([]bool, plan.Layout.Blocks()), func(halo.Nodes, []float64) {}
			}
			plan.Touched[k] = true
		}
	}
	if plan.Touched != nil {
		h.pastRounds += h.epoch.Stats().Rounds
		h.epoch = h.it.Install(plan)
		h.epoch.SetBudget(h.budget())
	}
}

// stop pauses the workers, and returns the last epoch.
func (h *handover) stop() *pool.Epoch[float64] {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.stopped = true
	h.epoch.Pause()
	return h.epoch
}
