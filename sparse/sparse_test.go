package sparse_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/sparse"
)

// randomPair returns one matrix twice. Small integers keep every sum exact.
func randomPair(rng *rand.Rand) (*sparse.Triplets, *mat.Dense) {
	rows, cols := 1+rng.IntN(9), 1+rng.IntN(9)
	entries, dense := sparse.NewTriplets(rows, cols), mat.NewDense(rows, cols, nil)
	for range rng.IntN(40) {
		i, j, v := rng.IntN(rows), rng.IntN(cols), float64(rng.IntN(9)-4)
		entries.Grow(rng.IntN(3))
		entries.Add(i, j, v)
		dense.Set(i, j, dense.At(i, j)+v)
	}
	return entries, dense
}

func TestConversionsAgreeWithDense(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		entries, dense := randomPair(rng)
		first, err := entries.CSR()
		if err != nil {
			t.Fatal(err)
		}
		band := mat.NewBandDense(2, 2, 0, 1, []float64{1, 2, rng.Float64(), 0})
		for _, pair := range [][2]mat.Matrix{{entries, dense}, {entries.T(), dense.T()}, {first, dense}, {first.T(), dense.T()}, {dense, dense}, {band, band}} {
			a, err := sparse.FromMatrix(pair[0])
			if err != nil || !mat.Equal(a, pair[1]) || !mat.Equal(pair[0], pair[1]) {
				t.Fatalf("a %T was changed (%v); want\n%v", pair[0], err, mat.Formatted(pair[1]))
			}
			rows, _ := a.Dims()
			for i := range rows {
				if cols, _ := a.Row(i); !slices.IsSorted(cols) || len(slices.Compact(slices.Clone(cols))) != len(cols) {
					t.Fatalf("row %d has the columns %v", i, cols)
				}
			}
		}
	}
}

func TestEveryKindOfGonumMatrixConverts(t *testing.T) {
	values := func(n int) []float64 { return floats.Span(make([]float64, n), 1, float64(n)) }
	band, triangle := mat.NewBandDense(4, 3, 2, 1, values(16)), mat.NewTriDense(3, mat.Lower, values(9))
	for _, m := range []mat.Matrix{
		band, band.TBand(), triangle, triangle.TTri(), mat.NewSymDense(3, values(9)), mat.NewSymBandDense(4, 1, values(8)),
		mat.NewTriBandDense(4, 1, mat.Upper, values(8)), mat.NewTridiag(3, values(2), values(3), values(2)),
		mat.NewDiagDense(3, values(3)), mat.NewVecDense(3, values(3)),
	} {
		for _, m := range []mat.Matrix{m, m.T()} {
			if a, err := sparse.FromMatrix(m); err != nil || !mat.Equal(a, m) {
				t.Errorf("a %T was changed (%v)", m, err)
			}
		}
	}
	// Reading this one in full would take an hour.
	if a, err := sparse.FromMatrix(mat.NewDiagDense(1e6, values(1e6))); err != nil || a.NNZ() != 1e6 {
		t.Errorf("a large diagonal matrix gives %v", err)
	}
}

func TestProductsAgreeWithDense(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for range 300 {
		entries, dense := randomPair(rng)
		a, _ := entries.CSR()
		for trans, m := range map[bool]mat.Matrix{false: dense, true: dense.T()} {
			rows, cols := m.Dims()
			x := mat.NewVecDense(cols, nil)
			for j := range cols {
				x.SetVec(j, float64(rng.IntN(9)))
			}
			want, got := new(mat.VecDense), new(mat.VecDense)
			if want.MulVec(m, x); rows == cols {
				got = x // the product may overwrite its factor
			}
			if a.MulVecTo(got, trans, x); !mat.Equal(got, want) {
				t.Fatalf("got %v, want %v", got, want)
			}
		}
	}
}

func TestBadDataIsAnError(t *testing.T) {
	csr := func(start []int, col []int32, val ...float64) error {
		_, err := sparse.NewCSR(2, 2, start, col, val)
		return err
	}
	from := func(m mat.Matrix) error {
		_, err := sparse.FromMatrix(m)
		return err
	}
	outside := sparse.NewTriplets(2, 2)
	outside.Add(2, 0, 1)
	for want, err := range map[string]error{
		"2 row starts":            csr([]int{0, 0}, nil),
		"must rise":               csr([]int{0, 2, 1}, []int32{0}, 1),
		"for 2 values":            csr([]int{0, 1, 1}, []int32{0}, 1, 2),
		"(0, -1), counting":       csr([]int{0, 1, 1}, []int32{-1}, 1),
		"is NaN":                  csr([]int{0, 1, 1}, []int32{0}, math.NaN()),
		"is +Inf":                 csr([]int{0, 2, 2}, []int32{0, 0}, 1e308, 1e308),
		"(2, 0), counting from 0": from(outside),
		"size -1×2":               from(sparse.NewTriplets(-1, 2)),
		"is nil":                  from((*mat.Dense)(nil)),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func ExampleTriplets() {
	t := sparse.NewTriplets(2, 2)
	t.Add(1, 1, 3)
	t.Add(0, 0, 9)
	t.Add(0, 0, -5)
	a, err := t.CSR()
	fmt.Println(a.At(0, 0), a.NNZ(), err)
	// Output: 4 2 <nil>
}

// A matrix of this size is checked by several goroutines.
func TestTheLastRowOfALargeMatrixIsCheckedAndSorted(t *testing.T) {
	const n = 1 << 19
	endingIn := func(last float64) (*sparse.CSR, error) {
		start, col, val := make([]int, n+1), make([]int32, n+1), make([]float64, n+1)
		for i := range n {
			start[i], col[i], val[i] = i, int32(i), 1
		}
		start[n], val[n] = n+1, last
		return sparse.NewCSR(n, n, start, col, val)
	}
	if a, err := endingIn(7); err != nil || a.At(n-1, 0) != 7 || a.At(n-1, n-1) != 1 {
		t.Errorf("the last row is not sorted, or there is an error: %v", err)
	}
	if _, err := endingIn(math.NaN()); err == nil {
		t.Error("a NaN in the last row is taken")
	}
}
