package matfile

import (
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/asolve/asolve/internal/files/decimal"
	"github.com/asolve/asolve/sparse"
)

// anyFloat is a finite number, often an awkward one.
func anyFloat(rng *rand.Rand) float64 {
	awkward := []float64{0, math.Copysign(0, -1), 1, 2, 1.234, 5e-324, math.MaxFloat64, 1e21, -100000}
	if v := math.Float64frombits(rng.Uint64()); decimal.IsFinite(v) && rng.IntN(2) == 0 {
		return v
	}
	return awkward[rng.IntN(len(awkward))]
}

// manyRows is enough for the writers to use every core, except in a short run.
func manyRows() int {
	if testing.Short() {
		return 100
	}
	return 20_000
}

func sameBits(p, q []float64) bool {
	return slices.EqualFunc(p, q, func(v, w float64) bool { return math.Float64bits(v) == math.Float64bits(w) })
}

func sameMatrix(a, b *sparse.CSR) bool {
	startA, colA, valA := a.Raw()
	startB, colB, valB := b.Raw()
	_, colsA := a.Dims()
	_, colsB := b.Dims()
	return colsA == colsB && slices.Equal(startA, startB) && slices.Equal(colA, colB) && sameBits(valA, valB)
}

func TestMatricesSurviveBitForBit(t *testing.T) {
	rng, dir := rand.New(rand.NewPCG(3, 4)), t.TempDir()
	for _, n := range []int{1, 2, 3, 30, manyRows()} {
		entries := sparse.NewTriplets(n, n+1)
		for i := range n {
			for j := rng.IntN(n); j < n; j += 1 + rng.IntN(n) {
				entries.Add(i, j, anyFloat(rng))
			}
		}
		entries.Add(n-1, n, 1)
		a, err := entries.CSR()
		must(t, err)
		for _, name := range []string{"a.mtx", "a.MTX.gz", "a.npz", "a.csv", "a.tsv.zst", "a.txt"} {
			path := filepath.Join(dir, name)
			must(t, WriteMatrix(path, a))
			if b, err := ReadMatrix(path); err != nil || !sameMatrix(a, b) {
				t.Errorf("%s with %d rows came back changed (%v)", name, n, err)
			}
		}
	}
}

func TestWrittenTripletsKeepTheSize(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.csv")
	a, err := sparse.NewCSR(2, 2, []int{0, 1, 1}, []int32{0}, []float64{4})
	must(t, err)
	must(t, WriteMatrix(path, a))
	if got, err := asMatrix(path); got != "4 0; 0 0" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestVectorsSurviveBitForBit(t *testing.T) {
	rng, dir := rand.New(rand.NewPCG(5, 6)), t.TempDir()
	for _, n := range []int{1, 2, 3, 5, manyRows()} {
		var columns [][]float64
		for range 3 {
			column := make([]float64, n)
			for i := range column {
				column[i] = anyFloat(rng)
			}
			columns = append(columns, column)
			for _, name := range []string{"x.mtx", "x.npy", "x.mat", "x.csv", "x.txt"} {
				path := filepath.Join(dir, name)
				must(t, WriteVectors(path, columns...))
				if got, err := ReadVectors(path, n); err != nil || !slices.EqualFunc(got, columns, sameBits) {
					t.Errorf("%s with %d×%d values came back changed (%v)", name, n, len(columns), err)
				}
			}
		}
	}
}

func TestTableCellsAreQuotedAndInert(t *testing.T) {
	path := filepath.Join(t.TempDir(), "t.csv")
	rows := [][]string{{"=1+1", "-"}, {"@x", "-2.5"}, {"a,b", `say "hi"`}, {"two\nlines", "#go"}, {" +x", "inf"}}
	must(t, WriteTable(path, []string{"node", "cost"}, slices.Values(rows)))
	got, err := os.ReadFile(path)
	must(t, err)
	if want := "node,cost\n'=1+1,-\n'@x,-2.5\n\"a,b\",\"say \"\"hi\"\"\"\n\"two\nlines\",\"#go\"\n' +x,inf\n"; string(got) != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestWritersRefuseBeforeTheyWrite(t *testing.T) {
	dir := t.TempDir()
	in := func(name string) string { return filepath.Join(dir, name) }
	for want, err := range map[string]error{
		"must be one of .txt": CheckVectorPath(in("x.xlsx")),
		"must be one of .mtx": CheckMatrixPath(in("a")),
		"does not exist":      CheckTablePath(in("missing/t.tsv")),
		"different lengths":   WriteVectors(in("x.csv"), []float64{1}, []float64{1, 2}),
		"no vectors":          WriteVectors(in("x.csv")),
		"is nil":              WriteMatrix(in("a.mtx"), nil),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	must(t, CheckVectorPath(in("x.npy")))
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("left behind %v", left)
	}
}
