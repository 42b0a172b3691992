package main

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/pflag"
	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/testenv"
	"github.com/asolve/asolve/matfile"
)

// runLine runs a command line in this process, and returns all that it printed.
func runLine(t *testing.T, wantStatus int, args ...string) string {
	t.Helper()
	var printed strings.Builder
	root := newRootCommand()
	root.SetArgs(args)
	root.SetOut(&printed)
	root.SetErr(&printed)
	if status := execute(t.Context(), root); status != wantStatus {
		t.Fatalf("asolve %v: exit status %d, want %d\n%s", args, status, wantStatus, &printed)
	}
	return printed.String()
}

func TestSyncWritesTheSameBytesForAnyWorkers(t *testing.T) {
	t.Chdir(t.TempDir())
	runLine(t, exitOK, strings.Fields("gen heat3d --n 4000 -o A.npz --rhs b.npy")...)
	const changes = `{matrix: A.npz, rhs: b.npy, epochs: [{set: [[7, 7, 50]]}, {leave: 9-900, blocks: 5}, {join: 9-99, rebalance: true}]}`
	if err := os.WriteFile("s.yaml", []byte(changes), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, command := range []string{"A.npz b.npy", "run s.yaml"} {
		for _, method := range []string{"", "--method jacobi", "--method gmres --precond relax", "--precond amg"} {
			var first []byte
			for _, workers := range []int{1, 2, 5} {
				line := fmt.Sprintf("%s %s --schedule sync --blocks 8 --workers %d -o x.npy", command, method, workers)
				runLine(t, exitOK, strings.Fields(line)...)
				x, err := os.ReadFile("x.npy")
				if err != nil {
					t.Fatal(err)
				}
				if first == nil {
					first = x
				} else if !bytes.Equal(x, first) {
					t.Errorf("%s differs from one worker", line)
				}
			}
		}
	}
}

func TestTheExamplesMatchADenseSolve(t *testing.T) {
	// The grid ends as it began, but for one generator.
	for name, c := range map[string]struct {
		args    []string
		changes map[int]float64
	}{
		"plate": {[]string{"../../examples/plate.mtx", "../../examples/plate_b.mtx"}, nil},
		"grid":  {[]string{"run", "../../examples/grid.yaml"}, map[int]float64{104: 120}},
	} {
		answer := filepath.Join(t.TempDir(), "x.mtx")
		runLine(t, exitOK, append(c.args, "-o", answer)...)
		a, err := matfile.ReadMatrix("../../examples/" + name + ".mtx")
		if err != nil {
			t.Fatal(err)
		}
		rows, _ := a.Dims()
		read := func(path string) *mat.VecDense {
			columns, err := matfile.ReadVectors(path, rows)
			if err != nil {
				t.Fatal(err)
			}
			return mat.NewVecDense(rows, columns[0])
		}
		b := read("../../examples/" + name + "_b.mtx")
		for i, v := range c.changes {
			b.SetVec(i, v)
		}
		var want mat.VecDense
		if err := want.SolveVec(mat.DenseCopyOf(a), b); err != nil {
			t.Fatal(err)
		}
		if !mat.EqualApprox(read(answer), &want, 1e-5) {
			t.Errorf("%s differs from the dense solve", name)
		}
	}
}

func TestANoisyDefaultOfARealMatrixIsExplained(t *testing.T) {
	printed := runLine(t, exitNotConverged, testenv.Shared(t, "data", "matrices", "anisotropic3d7816.mtx"))
	if !strings.Contains(printed, "zero or noise; give a right-hand side") {
		t.Errorf("no advice in\n%s", printed)
	}
}

func TestFlagValues(t *testing.T) {
	for _, c := range []struct {
		value pflag.Value
		good  map[string]string
		bad   []string
	}{
		{new(positiveInt), map[string]string{"12": "12", "1e6": "1000000"}, []string{"", "0", "-1", "1.5", "1e30"}},
		{new(positiveFloat), map[string]string{"1e-300": "1e-300"}, []string{"0", "nan", "inf", "1,5"}},
		{new(positiveDuration), map[string]string{"90": "1m30s", "0.5": "500ms", "2m": "2m0s"}, []string{"0", "-1s", "soon", "1e30"}},
		{new(byteSize), map[string]string{"1.5MB": "1500000B", "2kib": "2048B", "1G": "1073741824B"}, []string{"500", "GB", "0MB", "1e9TB"}},
	} {
		for text, want := range c.good {
			if err := c.value.Set(text); err != nil || c.value.String() != want {
				t.Errorf("%s %q: got %v and %v, want %s", c.value.Type(), text, c.value, err, want)
			}
		}
		for _, text := range c.bad {
			if c.value.Set(text) == nil {
				t.Errorf("%s %q was accepted", c.value.Type(), text)
			}
		}
	}
}
