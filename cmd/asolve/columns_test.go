package main

import (
	"encoding/json"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/gallery"
	"github.com/asolve/asolve/matfile"
)

func TestManyColumnsAgreeWithADenseSolver(t *testing.T) {
	t.Parallel()
	check := func(err error) {
		if t.Helper(); err != nil {
			t.Fatal(err)
		}
	}
	a, _, err := gallery.Generate("convection2d", 81, 1)
	check(err)
	n, _ := a.Dims()
	random, columns := rand.New(rand.NewPCG(1, 2)), make([][]float64, batchColumns+3)
	for k := range columns {
		for range n {
			columns[k] = append(columns[k], random.NormFloat64())
		}
	}
	dir := t.TempDir()
	check(matfile.WriteMatrix(filepath.Join(dir, "A.npz"), a))
	check(matfile.WriteVectors(filepath.Join(dir, "B.npy"), columns...))
	cmd := exec.Command("asolve", "A.npz", "B.npy", "--json", "-o", "X.npy")
	cmd.Dir = dir
	out, err := cmd.Output()
	check(err)
	answers, err := matfile.ReadVectors(filepath.Join(dir, "X.npy"), n)
	check(err)
	lines := strings.Split(strings.TrimSpace(string(out)), "\n")
	if len(lines) != len(columns) || len(answers) != len(columns) {
		t.Fatalf("got %d lines and %d answers for %d columns", len(lines), len(answers), len(columns))
	}
	var lu mat.LU
	lu.Factorize(mat.DenseCopyOf(a))
	records := make([]struct {
		Column  int
		Seconds seconds
	}, len(lines))
	for k, b := range columns {
		var x mat.VecDense
		check(lu.SolveVecTo(&x, false, mat.NewVecDense(n, b)))
		if !floats.EqualApprox(answers[k], x.RawVector().Data, 1e-6) {
			t.Errorf("column %d is wrong", k+1)
		}
		check(json.Unmarshal([]byte(lines[k]), &records[k]))
		if records[k].Column != k+1 || k < batchColumns && records[k].Seconds.Solve != records[0].Seconds.Solve {
			t.Errorf("line %d is %+v, and the first %+v", k+1, records[k], records[0])
		}
	}
}
