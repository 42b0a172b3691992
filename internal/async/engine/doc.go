// Package engine takes a problem through its epochs. It turns changes into plans for
// the pool, keeps the limits, and verifies answers. It knows a problem only through
// the interfaces of package problem, and knows no matrix.
//
// [Engine.Apply] validates a change and installs it, in the caller's goroutine. The
// [Run] that it returns is then driven by one goroutine, which calls the problem's
// [Driver]. A driver has two ways to improve the state: [Run.Relax] sweeps blocks on
// the pool, and [Run.Borrow] lends the state as one vector to any other method, or to
// an [Executor] on other machines.
// Either way an epoch converges only with a [Checkpoint] of the vector that it returns, made by the
// verifier here or from the driver's own reading. A driver may require further evidence.
//
// A one-off solve is a single epoch that its caller drives.
package engine
