package main

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"
)

func TestRefusedFactorsNameASizeThatSuffices(t *testing.T) {
	if testing.Short() {
		t.Skip("factors a large matrix, and needs a process that rlimits suit")
	}
	matrix := filepath.Join(t.TempDir(), "A.npz")
	if out, err := exec.Command("asolve", "gen", "poisson3d", "--n", "90000", "-o", matrix).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	solve := func(mebibytes string) ([]byte, error) {
		script := fmt.Sprintf(`ulimit -d $((%s * 1024)) && GOMAXPROCS=2 exec asolve "$0" --method direct`, mebibytes)
		return exec.Command("sh", "-c", script, matrix).CombinedOutput()
	}
	out, _ := solve("330")
	size := regexp.MustCompile(`the process needs about (\d+) MiB`).FindSubmatch(out)
	if size == nil {
		t.Fatalf("under a tight limit: %s", out)
	}
	if out, err := solve(string(size[1])); err != nil {
		t.Errorf("with %s MiB: %v: %s", size[1], err, out)
	}
}
