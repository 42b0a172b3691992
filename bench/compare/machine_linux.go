package main

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"strings"

	"golang.org/x/sys/unix"
)

const canPin = true

// procField returns the first value of a key in a file of "key: value" lines, or "".
func procField(path, key string) string {
	content, _ := os.ReadFile(path) // an unreadable file has no fields
	for line := range strings.Lines(string(content)) {
		if k, value, _ := strings.Cut(line, ":"); strings.TrimSpace(k) == key {
			return strings.TrimSpace(value)
		}
	}
	return ""
}

func processor() string { return cmp.Or(procField("/proc/cpuinfo", "model name"), "Unknown processor") }

// peakMemory is the most bytes that this process has had resident. Unlike the
// figure from getrusage, it does not start from the parent's.
func peakMemory() float64 {
	var kibibytes float64
	if _, err := fmt.Sscan(procField("/proc/self/status", "VmHWM"), &kibibytes); err != nil {
		return math.NaN()
	}
	return 1024 * kibibytes
}

// pin keeps the calling thread on the first core that it may use.
func pin() error {
	var allowed, first unix.CPUSet
	if err := unix.SchedGetaffinity(0, &allowed); err != nil {
		return err
	}
	core := 0
	for !allowed.IsSet(core) {
		core++
	}
	first.Set(core)
	return unix.SchedSetaffinity(0, &first)
}
