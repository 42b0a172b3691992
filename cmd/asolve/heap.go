package main

import (
	"os"
	"runtime"
	"runtime/debug"

	"github.com/asolve/asolve/internal/base/memory"
	"github.com/asolve/asolve/sparse"
)

// The command tunes the garbage collector, unless the environment does. The library never does.
func tunesCollector() bool { return os.Getenv("GOGC") == "" && os.Getenv("GOMEMLIMIT") == "" }

// newBallast returns memory that is never touched, and so takes none. While it is alive it puts
// off the first collections, which would take a quarter of a solve that lasts milliseconds.
func newBallast() []byte {
	if !tunesCollector() {
		return nil
	}
	go func() { debug.SetMemoryLimit(memory.Total()) }() // so that garbage does not end the process
	return make([]byte, 32<<20)
}

// recycleSetUp lets the solves for many columns reuse the memory that a set-up has mapped. Touching
// new memory would add a quarter to their time, which for a small matrix is less than a collection.
func recycleSetUp(a *sparse.CSR) {
	if rows, _ := a.Dims(); rows >= 2000 && tunesCollector() {
		runtime.GC()
	}
}

// dropGarbage frees what reading a large matrix left, which the solver's own memory would
// otherwise come on top of. It also makes later collections early. They are cheap, since the
// heap holds few pointers, and let set-ups and epochs reuse memory that is already mapped.
func dropGarbage(a *sparse.CSR) {
	if a.NNZ() <= 1<<19 {
		return
	}
	debug.FreeOSMemory()
	if tunesCollector() {
		debug.SetGCPercent(20)
	}
}
