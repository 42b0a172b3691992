package rowwise

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/base/par"
)

// randomMatrix has unsorted rows of up to four entries, whose values are small whole numbers.
func randomMatrix(b *Builder[Table], seed uint64, rows, columns int) *Matrix {
	m := New(rows)
	b.Assemble(m, randomRows(seed, columns))
	return m
}

func randomRows(seed uint64, columns int) Maker[Table] {
	return func(sums *Table, i int, col []int32, val []float64) ([]int32, []float64) {
		rng := rand.New(rand.NewPCG(seed, uint64(i)))
		for range rng.IntN(5) {
			sums.Add(rng.Int32N(int32(columns)), float64(1+rng.IntN(9)))
		}
		return sums.AppendTo(col, val)
	}
}

func dense(m *Matrix, columns int) *mat.Dense {
	d := mat.NewDense(m.Rows, columns, nil)
	for i := range m.Rows {
		cols, vals := m.Row(i)
		for k, j := range cols {
			d.Set(i, int(j), vals[k])
		}
	}
	return d
}

func TestAgainstDenseMatrices(t *testing.T) {
	team := par.NewTeam(3)
	defer team.Close()
	b := NewBuilder[Table](t.Context(), team)
	for _, size := range [][2]int{{1, 1}, {40, 3 * PageLen}, {2*PageLen + 1, 50}, {33 * PageLen, 5}} {
		rows, columns := size[0], size[1]
		m := randomMatrix(&b, 1, rows, columns)
		want, sorted := dense(m, columns), m.Sorted(team)
		if !mat.Equal(dense(m.Transpose(team, columns), rows), want.T()) {
			t.Errorf("%v: the transpose differs", size)
		}
		if twice := m.Transpose(nil, columns).Transposed(team, rows); !reflect.DeepEqual(twice, sorted) {
			t.Errorf("%v: sorting differs from transposing twice", size)
		}

		x, got := make([]float64, columns), make([]float64, rows)
		for j := range x {
			x[j] = float64(j % 7)
		}
		var product mat.VecDense
		product.MulVec(want, mat.NewVecDense(columns, x))
		m.AddProduct(team, got, 1, x)
		if !slices.Equal(got, product.RawVector().Data) || m.Dot(rows-1, x) != got[rows-1] {
			t.Errorf("%v: the product differs", size)
		}

		changed, other := slices.Compact([]int32{0, int32(rows / 2), int32(rows - 1)}), dense(randomMatrix(&b, 2, rows, columns), columns)
		b.Remake(m, changed, randomRows(2, columns))
		for _, i := range changed {
			want.SetRow(int(i), other.RawRowView(int(i)))
		}
		if again := m.Sorted(nil); !mat.Equal(dense(m, columns), want) || again.Start[rows] != m.Entries {
			t.Errorf("%v: rows that were made again differ", size)
		}
	}
}

func TestTableGrowsAndKeepsTheOrder(t *testing.T) {
	var sums Table
	const keys = 3 * minCells
	for k := range 2 * keys {
		sums.Add(int32(keys-2-k%keys), float64(k))
	}
	items := sums.Drain()
	for k, it := range items {
		if it != (Item{int32(keys - 2 - k), float64(2*k + keys)}) {
			t.Fatalf("item %d is %v", k, it)
		}
	}
	if len(items) != keys || len(sums.Drain()) != 0 {
		t.Errorf("got %d items, or some stayed", len(items))
	}
}
