package matfile

import (
	"math"
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/gallery"
	"github.com/asolve/asolve/sparse"
)

// expectSameWhenDiverted reads a file in both ways, and reports whether it was diverted.
func expectSameWhenDiverted(t *testing.T, path string) (diverted bool) {
	t.Helper()
	var plain, streamed Reading
	var entries *sparse.Triplets
	want, wantErr := ReadSystem(path, OnRead(func(r Reading) { plain = r }))
	got, err := ReadSystem(path, OnRead(func(r Reading) { streamed = r }), stored.Divert(func(n, _ int) func(int, int, float64) {
		entries = sparse.NewTriplets(n, n)
		return entries.Add
	}))
	if diverted = err == nil && got.A == nil; diverted {
		got.A, err = entries.CSR()
	}
	switch {
	case err != nil || wantErr != nil:
		if err == nil || wantErr == nil || err.Error() != wantErr.Error() {
			t.Errorf("%s: got %v, want %v", path, err, wantErr)
		}
	case !reflect.DeepEqual(got, want) || !reflect.DeepEqual(streamed, plain):
		t.Errorf("%s: diverting gives another system, or other warnings", path)
	}
	return diverted
}

func TestDivert(t *testing.T) {
	const banner = "%%MatrixMarket matrix coordinate real "
	dir := t.TempDir()
	for text, want := range map[string]bool{
		"general\n2 2 4\n2 2 3\n1 1 9\n1 1 -5\n1 2 -1\n":   true,
		"symmetric\n2 2 3\n1 1 4\n2 1 -1\n2 2 3\n":         true,
		"skew-symmetric\n3 3 3\n2 1 4\n3 1 -1\n3 2 3\n":    true,
		"symmetric\n3 3 3\n1 1 4\n2 1 -1\n2 3 3\n":         false,
		"symmetric\n2 2 4\n1 1 4\n2 1 -1\n1 2 -1\n2 2 3\n": false,
		"general\n2 2 3\n1 1 4\n2 2 3\n":                   false,
		"general\n2 3 2\n1 1 4\n2 2 3\n":                   false,
	} {
		path := filepath.Join(dir, "A.mtx")
		if err := os.WriteFile(path, []byte(banner+text), 0o600); err != nil {
			t.Fatal(err)
		}
		if expectSameWhenDiverted(t, path) != want {
			t.Errorf("%q: diverted is not %v", text, want)
		}
	}

	a, _, err := gallery.Generate("convection2d", 60_000, 1) // more than one chunk
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(dir, "A.npz")
	if err := WriteMatrix(path, a); err != nil {
		t.Fatal(err)
	}
	if !expectSameWhenDiverted(t, path) {
		t.Error("a .npz was not diverted")
	}
}

func TestDivertAllKindsOfNPZ(t *testing.T) {
	path := filepath.Join(t.TempDir(), "A.npz")
	// The transpose of [4 -1; 0 3] by columns, and then with a bad index, pointer and value.
	cases := []readCase{
		{file: npzFile("csc", "3,", []float64{4, -1, 3}, "indices.npy", npyInts(0, 1, 1), "indptr.npy", npyInts(0, 2, 3))},
		{file: npzFile("csc", "3,", []float64{4, -1, 3}, "indices.npy", npyInts(0, 2, 1), "indptr.npy", npyInts(0, 2, 3))},
		{file: npzFile("csr", "3,", []float64{4, -1, 3}, "indices.npy", npyInts(0, 1, 1), "indptr.npy", npyInts(0, 4, 3))},
		{file: npzFile("csr", "3,", []float64{4, math.NaN(), 3}, "indices.npy", npyInts(0, 1, 1), "indptr.npy", npyInts(0, 2, 3))},
	}
	for k, c := range append(cases, npzCases...) {
		if err := os.WriteFile(path, []byte(c.file), 0o600); err != nil {
			t.Fatal(err)
		}
		if diverted := expectSameWhenDiverted(t, path); k < len(cases) && diverted != (k == 0) {
			t.Errorf("case %d: diverted is %v", k, diverted)
		}
	}
	if !expectSameWhenDiverted(t, "testdata/writers/sparse-coo.npz") || !expectSameWhenDiverted(t, "testdata/writers/sparse-csr.npz") {
		t.Error("a sparse matrix was not diverted")
	}
}
