// Package testenv finds the public data sets that some tests read. They are
// too large, and not ours, to keep in the repository.
package testenv

import (
	"os"
	"path/filepath"
	"testing"
)

// Shared returns a path below the folder that ASOLVE_SHARED names, and skips
// the test if the variable is not set.
func Shared(t testing.TB, path ...string) string {
	t.Helper()
	root := os.Getenv("ASOLVE_SHARED")
	if root == "" {
		t.Skip("ASOLVE_SHARED is not set")
	}
	return filepath.Join(append([]string{root}, path...)...)
}
