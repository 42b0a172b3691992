//go:build unix

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func TestOutputsOutliveStandardOutput(t *testing.T) {
	s := newClusterSite(t)
	s.write("links.txt", "a b\nb c\n")
	for line, file := range map[string]string{
		"A.csv b.csv -o x.csv":                      "x.csv",
		"A.csv b.csv -o - --history h.csv":          "h.csv",
		"run chain.yaml --json --out-dir out":       "out/epoch-0.mtx",
		"whatif A.csv b.csv --each-link -o all.csv": "all.csv",
		"pagerank links.txt -o ranks.tsv":           "ranks.tsv",
		"gen heat3d --n 8 -o - --rhs rhs.csv":       "rhs.csv",
	} {
		reader, writer, err := os.Pipe()
		s.must(err)
		s.must(reader.Close())
		cmd := exec.Command("asolve", strings.Fields(line)...)
		cmd.Dir, cmd.Stdout, cmd.Stderr = s.dir, writer, writer
		if err := cmd.Run(); err != nil {
			t.Errorf("%s: %v", line, err)
		}
		s.must(writer.Close())
		if _, err := os.Stat(filepath.Join(s.dir, file)); err != nil {
			t.Errorf("%s: %v", line, err)
		}
	}
}
