package paged

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/asolve/asolve/sparse"
)

func TestEditsLeaveTheOriginalAlone(t *testing.T) {
	const n = 2*vectorPageLen + 5
	rng := rand.New(rand.NewPCG(3, 4))
	empty, _ := sparse.NewTriplets(n, n).CSR()
	matrices, vectors := []*Matrix{MatrixOf(empty)}, []Vector[int]{VectorOf(make([]int, n))}
	wantMatrices, wantVectors := []map[[2]int]float64{{}}, [][]int{make([]int, n)}
	for step := range 30 {
		matrix, vector := maps.Clone(wantMatrices[step]), slices.Clone(wantVectors[step])
		var entries []Entry
		values := map[int]int{}
		for range rng.IntN(40) {
			e := Entry{Row: rng.IntN(7) * (n - 1) / 6, Col: rng.IntN(5), Value: rng.Float64(), Remove: rng.IntN(3) == 0}
			entries, values[e.Row], vector[e.Row] = append(entries, e), step, step
			if matrix[[2]int{e.Row, e.Col}] = e.Value; e.Remove {
				delete(matrix, [2]int{e.Row, e.Col})
			}
		}
		matrices, vectors = append(matrices, matrices[step].With(entries)), append(vectors, vectors[step].With(values))
		wantMatrices, wantVectors = append(wantMatrices, matrix), append(wantVectors, vector)
	}
	for step, m := range matrices {
		a, err := m.CSR()
		if err != nil {
			t.Fatal(err)
		}
		got := map[[2]int]float64{}
		a.DoNonZero(func(i, j int, _ float64) { got[[2]int{i, j}] = m.At(i, j) })
		if !maps.Equal(got, wantMatrices[step]) || m.Entries() != len(got) {
			t.Fatalf("matrix %d is %v, want %v", step, got, wantMatrices[step])
		}
		if !slices.Equal(vectors[step].Flat(), wantVectors[step]) {
			t.Fatalf("vector %d has changed", step)
		}
	}
}
