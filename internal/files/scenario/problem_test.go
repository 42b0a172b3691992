package scenario

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/asolve/asolve/sparse"
)

// problemT has three rows, and b = (7, 8, 9).
func problemT(t testing.TB, origin Origin) Problem {
	t.Helper()
	a, err := sparse.NewCSR(3, 3, []int{0, 2, 5, 7}, []int32{0, 1, 0, 1, 2, 1, 2}, []float64{2, -1, -1, 2, -1, -1, 2})
	if err != nil {
		t.Fatal(err)
	}
	return NewProblem(Matrix{Real: a}, []float64{7, 8, 9}, origin)
}

// withFiles reads epochs beside some small matrices and vectors.
func withFiles(t *testing.T, items string) *Scenario {
	t.Helper()
	const banner = "%%MatrixMarket matrix coordinate real general\n"
	s, err := Read(save(t, map[string]string{
		"s.yaml":   epochs + items,
		"A.mtx":    banner + "3 3 3\n1 1 1\n2 2 2\n3 3 3\n",
		"two.mtx":  banner + "2 2 2\n1 1 5\n2 2 6\n",
		"four.mtx": banner + "4 4 1\n4 4 1\n",
		"cut.mtx":  banner + "2 2 2\n1 1 5\n",
		"b.txt":    "4\n5\n6\n",
		"wide.txt": "1 2\n3 4\n5 6\n",
		"stored.rua": "A diagonal matrix with its right-hand side\n" +
			"             4             1             1             1             1\n" +
			"RUA                        3             3             3             0\n" +
			"(4I2)           (3I2)           (3F4.1)             (3F4.1)\n" +
			"F                          1             0\n" +
			" 1 2 3 4\n 1 2 3\n 1.0 1.0 1.0\n-1.0-2.0-3.0\n",
	}), nil)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestWhereBComesFromAfterANewMatrix(t *testing.T) {
	for _, c := range []struct {
		origin  Origin
		items   string
		b       []float64
		warning string
	}{
		{Given, "- matrix: A.mtx", []float64{7, 8, 9}, ""},
		{Ones, "- matrix: A.mtx", []float64{7, 8, 9}, ""},
		{Given, "- {matrix: stored.rua, rhs: b.txt, set_rhs: [[1, 0]]}", []float64{0, 5, 6}, ""},
		{Ones, "- rhs: [1, 2.5, -3]\n- matrix: stored.rua", []float64{1, 2.5, -3}, ""},
		{Given, "- grow: 1\n- {grow: 2, set_rhs: [[5, 1]]}", []float64{7, 8, 9, 0, 1, 0}, ""},
		{Given, "- {matrix: two.mtx, grow: 1}", []float64{7, 8, 0}, ""},
		{Ones, "- {matrix: two.mtx, grow: 1, rhs: b.txt}", []float64{4, 5, 6}, ""},
		{Given, "- {grow: 1, set_rhs: [[4, 2]]}\n- matrix: four.mtx", []float64{7, 8, 9, 2}, ""},
		{Given, "- matrix: stored.rua", []float64{7, 8, 9}, ""},
		{Ones, "- matrix: stored.rua", []float64{-1, -2, -3}, ""},
		{Given, "- matrix: two.mtx\n- matrix: stored.rua", []float64{-1, -2, -3}, ""},
		{Ones, "- matrix: two.mtx", []float64{5, 6}, "b is the new A·1"},
		{Ones, "- set_rhs: [[1, 3]]\n- matrix: two.mtx", []float64{3, 8}, ""},
		{Given, "- matrix: two.mtx\n- matrix: A.mtx", []float64{7, 8, 9}, ""},
		{Given, "- matrix: four.mtx", []float64{7, 8, 9, 0}, "b is 0 in 1 of the new rows"},
		{Given, "- {matrix: four.mtx, set_rhs: [[4, 2]]}", []float64{7, 8, 9, 2}, ""},
	} {
		step := &Step{Problem: problemT(t, c.origin)}
		for _, e := range withFiles(t, c.items).Epochs {
			var err error
			if step, err = step.Problem.Next(&e, NewLoader()); err != nil {
				t.Fatal(err)
			}
		}
		b := step.Problem.b.Flat()[:step.Problem.Rows()]
		if !slices.Equal(b, c.b) || !strings.Contains(step.Warning, c.warning) || c.warning == "" && step.Warning != "" {
			t.Errorf("%s, %q: got %v and %q, want %v and %q", c.origin, c.items, b, step.Warning, c.b, c.warning)
		}
	}
}

func TestLaterFaultsAreFoundBeforeTheStart(t *testing.T) {
	for items, want := range map[string]string{
		"- {}\n- rhs: missing.txt":              "s.yaml:4: missing.txt: ",
		"- x0: [1, 2]":                          "s.yaml:3: the list has 2 values, but the matrix has 3 rows",
		"- grow: 2\n- join: 6":                  "s.yaml:4: there is no node 6; the last is 5",
		"- matrix: .":                           "s.yaml:3: .: it is a folder",
		"- matrix: cut.mtx":                     "s.yaml:3: cut.mtx:",
		"- rhs: wide.txt":                       "s.yaml:3: wide.txt has 2 columns",
		"- matrix: two.mtx\n- rhs: b.txt":       "s.yaml:4: b.txt: the vector has 3 values",
		"- matrix: two.mtx\n- set: [[1, 3, 1]]": "s.yaml:4: row 1, column 3 is outside the 2×2 matrix",
		"- set_rhs: [[4, 1]]":                   "s.yaml:3: row 4 is outside the right-hand side",
		"- matrix: four.mtx\n- join: 4-5":       "s.yaml:4: there is no node 5; the last is 4",
	} {
		s := withFiles(t, items)
		err := s.CheckFiles()
		if err == nil {
			err = NewLoader().Check(s.Epochs, 3)
		}
		if err == nil || !strings.HasPrefix(strings.ReplaceAll(err.Error(), s.folder, ""), want) {
			t.Errorf("%q: got %v, want %q", items, err, want)
		}
	}
}

func TestAStreamGetsTheNewContentOfARewrittenFile(t *testing.T) {
	s, files := withFiles(t, "- rhs: b.txt"), NewLoader()
	if err := files.Check(s.Epochs, 3); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(filepath.Join(s.folder, "b.txt"), []byte("1\n2\n3\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	e, err := s.Follow("in", strings.NewReader(`{"rhs": "b.txt"}`)).Next()
	if err != nil {
		t.Fatal(err)
	}
	step, err := problemT(t, Given).Next(e, files)
	if err != nil {
		t.Fatal(err)
	}
	if b := step.Problem.b.Flat(); !slices.Equal(b, []float64{1, 2, 3}) {
		t.Errorf("b is %v, want 1, 2, 3", b)
	}
}
