// Package pool schedules an asynchronous block iteration on a team of workers. It
// knows nothing of the map that is iterated: that is behind [Sweeper].
//
// The unit of work is an activation of one block. A worker claims the block, gathers
// the newest values of the nodes that it reads (its halo), sweeps it, and publishes
// the result, which wakes the blocks that read it. A block whose step is below a
// threshold publishes nothing, and sleeps until it is woken.
//
// Blocks exchange values only as versions, which nobody writes while anybody can
// read them, and commit them by compare-and-swap. So no worker waits for another, and
// a worker that is stuck can neither hold up a new epoch nor overwrite it.
//
// For experiments, an iteration can suffer [Faults]: late values, lost values and a slow worker.
//
// One goroutine, the driver, controls an [Epoch]: it sets the sweep budget, works as
// worker 0 during [Epoch.Pass], and reads [Epoch.Stats] between passes.
package pool
