package matfile

import (
	"slices"
	"strings"
	"testing"

	"github.com/asolve/asolve/internal/testenv"
)

// octave returns a variable in Octave's text format. In body, "; " ends a line.
func octave(name, kind, body string) string {
	return "# name: " + name + "\n# type: " + kind + "\n" + strings.ReplaceAll(body, "; ", "\n") + "\n\n\n"
}

var (
	octaveA     = octave("A", "sparse matrix", "# nnz: 3; # rows: 2; # columns: 2; 1 1 4; 1 2 1; 2 2 3")
	octaveB     = octave("b", "matrix", "# rows: 2; # columns: 1; 6; 6")
	octaveK     = octave("K", "diagonal matrix", "# rows: 2; # columns: 2; 5; 7")
	octaveCases = []readCase{
		{name: "a system", file: "# Created by Octave 7.3.0\n" + octaveB + octaveK + octaveA, want: upperM + " [[6 6]] []"},
		{name: "CRLF", file: gzipped(strings.ReplaceAll(octaveA, "\n", "\r\n")), want: upperM + " [] []"},
		{name: "an empty last row", file: octave("Z", "sparse matrix", "# nnz: 1; # rows: 2; # columns: 2; 1 1 4"), want: "4 0; 0 0 [] []"},
		{name: "by name", file: octaveA + octaveK, variable: ":K", want: "5 0; 0 7 [] []"},
		{name: "in a struct", file: octave("s", "scalar struct", "# ndims: 2; 1 1; # length: 2") + octaveA + octaveB, want: upperM + " [[6 6]] []"},
		{name: "a range as b", file: octaveA + octave("b", "range", "# base, limit, increment; 1 4 2"), want: upperM + " [[1 3]] []"},
		{name: "two matrices", file: octaveK + strings.Replace(octaveA, "A", "M", 1), want: "error K (2×2 dense), M (2×2 sparse)"},
		{name: "too few entries", file: strings.Replace(octaveA, "nnz: 3", "nnz: 4", 1), want: "error the values end after 3 of 4"},
		{name: "too many values", file: strings.Replace(octaveK, "7", "7 8", 1), want: "error f:6: variable K (2×2 dense): more values"},
		{name: "outside", file: strings.Replace(octaveA, "2 2 3", "3 2 3", 1), want: "error f:8:"},
		{name: "a table with such comments", file: "# name: M\n# type: stiffness\n4 -1\n-1 3\n", want: shownM + " [] []"},
	}
)

func TestOctaveText(t *testing.T) { check(t, asSystem, octaveCases) }

// Octave 10 wrote the workspace, with the commands in write.m beside it.
func TestOctaveWorkspace(t *testing.T) {
	for name, want := range map[string]string{
		"K": "4 -1; -2 3", "C": "1+2i 3; 4 0+5i", "CD": "1+1i 0; 0 1+1i", "G": "1 2 3", "I32": "1 2; 3 4", "S": "1.5 2; 3 4", "L": "1 0; 1 1", "SL": "1 0; 1 1",
		"P": "0 0 1; 1 0 0; 0 1 0", "Q": "0 1 0; 0 0 1; 1 0 0", "r": "1 3 5", "r2": "0 0.1 0.2 0.3", "r3": "5 3 1", "z": "1+2i", "u8": "7", "yes": "1",
		"c{3}": "1 2; 3 4", "c{4}{1}": "5 6", "s": "1 2; 3 4", "s.in.v": "7 8", "sa(2).K": "2 0; 0 2", "last": "9 8", "found": "1 3",
		"nn": "not a finite", "cube": "no numeric matrix", "t": "no numeric matrix", "h": "no numeric matrix", "lines": "no variable",
	} {
		got, err := asComplexMatrix("testdata/octave/workspace.mat:" + name)
		if got != want && (err == nil || want[0] != 'n' || !strings.Contains(err.Error(), want)) {
			t.Errorf("%s: got %q, %v; want %q", name, got, err, want)
		}
	}
}

func TestOctaveLogicalSparseFiles(t *testing.T) {
	for _, name := range []string{"G.mat", "L2-v7.mat"} {
		a, err := ReadMatrix(testenv.Shared(t, "data", "formats", "octave", name))
		must(t, err)
		if _, _, values := a.Raw(); len(values) == 0 || slices.Min(values) != 1 || slices.Max(values) != 1 {
			t.Errorf("%s holds %v", name, values)
		}
	}
}
