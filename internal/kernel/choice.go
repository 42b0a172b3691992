// Package kernel chooses the instruction set of the inner loops, which are in the
// packages below it. Each loop has a portable reference, and a test that its assembly agrees.
package kernel

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"sync/atomic"
)

// Kind names an implementation of the inner loops.
type Kind string

// The kernels. [Available] says which of them this processor and build can run.
const (
	Portable Kind = "portable"
	AVX2     Kind = "avx2"
	AVX512   Kind = "avx512"
)

var (
	available = Available()
	chosen    atomic.Pointer[Kind]
)

// Chosen returns what [Choose] last did, which is portable after an error. It is for inner loops,
// where looking at the environment would take a lock that all workers share.
func Chosen() Kind {
	if kind := chosen.Load(); kind != nil {
		return *kind
	}
	kind, _ := Choose()
	return kind
}

// Choose returns the kernel that ASOLVE_KERNEL names, or else the fastest available.
func Choose() (kind Kind, err error) {
	defer func() { chosen.Store(new(kind)) }()
	forced := Kind(strings.ToLower(os.Getenv("ASOLVE_KERNEL")))
	switch {
	case forced == "" || forced == "auto":
		return available[len(available)-1], nil
	case slices.Contains(available, forced):
		return forced, nil
	}
	return Portable, fmt.Errorf("ASOLVE_KERNEL is %q, but the kernels on this machine are %v", forced, available)
}
