// Package pool runs blocks of an iteration on a crew of workers: it claims,
// gathers, sweeps, publishes, sleeps and wakes. It knows no mathematics.
package pool
