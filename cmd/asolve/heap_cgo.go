//go:build linux && cgo

package main

import (
	"math"
	"os"
	"syscall"
)

// Built with cgo, the command gets 64 MiB of address space from glibc for each thread, and never
// uses it. Under ulimit -v that starves the heap by chance, so the command starts again without.
func init() {
	var limit syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_AS, &limit) != nil || limit.Cur >= math.MaxInt64 || os.Getenv("MALLOC_ARENA_MAX") != "" {
		return
	}
	if path, err := os.Executable(); err == nil {
		_ = syscall.Exec(path, os.Args, append([]string{"MALLOC_ARENA_MAX=1"}, os.Environ()...)) // on failure this process goes on
	}
}
