//go:build !linux

package memory

// rlimits are only read on Linux.
func rlimits() []limit { return nil }
