package dense

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/kernel"
)

// integers returns small whole numbers, whose sums and products are exact in any order.
func integers(rng *rand.Rand, n int) []float64 {
	s := make([]float64, n)
	for i := range s {
		s[i] = float64(rng.IntN(19) - 9)
	}
	return s
}

func eachKernel(t *testing.T, test func(t *testing.T, k Kernels, rng *rand.Rand)) {
	all := []Kernels{portable}
	for _, kind := range kernel.Available() {
		all = append(all, For(kind))
	}
	for _, k := range slices.Compact(all) {
		t.Run(fmt.Sprint("vectors of ", k.VectorLen()), func(t *testing.T) { test(t, k, rand.New(rand.NewPCG(1, 2))) })
	}
}

func randomProduct(rng *rand.Rand, rows, columns, depth int) *Product {
	p := &Product{Rows: rows, Columns: columns, Depth: depth, CStride: rows + 3, AStride: rows + 1, BStride: columns + 2, Lower: true}
	p.C, p.A, p.B = integers(rng, p.CStride*columns), integers(rng, p.AStride*depth), integers(rng, p.BStride*depth+Padding)
	return p
}

func TestProductMatchesDefinition(t *testing.T) {
	team := par.NewTeam(2)
	defer team.Close()
	eachKernel(t, func(t *testing.T, k Kernels, rng *rand.Rand) {
		sizes := [][3]int{{301, 150, 13}, {400, 41, 33}, {147, 147, 25}}
		for rows := 1; rows < 60; rows++ {
			sizes = append(sizes, [3]int{rows, 1 + rng.IntN(rows), rng.IntN(9)})
		}
		for trial, size := range slices.Repeat(sizes, 2) {
			p := randomProduct(rng, size[0], size[1], size[2])
			p.Lower = trial < len(sizes)
			before := slices.Clone(p.C)
			par.NewForest([]int32{-1}).Up(team, func(task *par.Task, _ int) { k.Subtract(task, make([]Scratch, team.Threads()), p) })
			for j := range p.Columns {
				for i := p.firstRow(j); i < p.CStride; i++ {
					want := before[j*p.CStride+i]
					for d := 0; d < p.Depth && i < p.Rows; d++ {
						want -= p.A[d*p.AStride+i] * p.B[d*p.BStride+j]
					}
					if got := p.C[j*p.CStride+i]; got != want {
						t.Fatalf("size %v: entry (%d, %d) is %v, want %v", size, i, j, got, want)
					}
				}
			}
		}
	})
}

func TestVectorLoopsMatchDefinitions(t *testing.T) {
	eachKernel(t, func(t *testing.T, k Kernels, rng *rand.Rand) {
		for m := range 75 {
			columns, stride := m%7, m+2
			a, x, y := integers(rng, 7*stride), integers(rng, m+14), integers(rng, m+1)
			product, combined := slices.Clone(y), slices.Clone(y)
			largest := 0.0
			for i := range m {
				for j := range columns {
					product[i] -= a[j*stride+i] * x[2*j]
				}
				combined[i] = 2*x[i] - 3*y[i]
				largest = max(largest, math.Abs(x[i]))
			}
			got := slices.Clone(y)
			if k.SubMulVec(got[:m], y, a, stride, x, 2, columns); !slices.Equal(got, product) {
				t.Errorf("SubMulVec of %d rows gives %v, want %v", m, got, product)
			}
			if k.Combine(got[:m], 2, x, -3, y); !slices.Equal(got, combined) {
				t.Errorf("Combine of %d rows gives %v, want %v", m, got, combined)
			}
			x[m], x[m+1] = math.NaN(), 1e9
			if got := k.MaxAbs(x[:m+1]); got != largest {
				t.Errorf("MaxAbs of %d rows gives %v, want %v", m, got, largest)
			}
		}
	})
}

func TestSolvesMatchDefinitions(t *testing.T) {
	eachKernel(t, func(t *testing.T, k Kernels, rng *rand.Rand) {
		for trial := range 400 {
			// Entries of at most 1 and pivots that are powers of two keep all results exact.
			m := 1 + trial%27
			pivots, divide := rng.IntN(min(m, 14)+1), trial%3 > 0
			index, from := make([]int32, m), make([]int32, m)
			for i, row := range rng.Perm(m + 3)[:m] {
				index[i], from[m-1-i] = int32(row), int32(row)
			}
			var val []float64
			for j := range pivots {
				val = append(val, float64(int(2)<<rng.IntN(3)))
				for range m - j - 1 {
					val = append(val, float64(rng.IntN(3)-1))
				}
			}
			at := func(i, j int) float64 { return val[trapezoidLen(m, j)+i-j] }
			y, x, lane := integers(rng, m+3), integers(rng, m+3), trial%Width
			wantY, wantX := slices.Clone(y), slices.Clone(x)
			yLanes, xLanes := make([]Lanes, len(y)), make([]Lanes, len(x))
			for i := range y {
				yLanes[i][lane], xLanes[i][lane] = y[i], x[i]
			}
			for j := range pivots {
				for i := j + 1; i < m; i++ {
					wantY[index[i]] -= at(i, j) * wantY[index[j]]
				}
				if divide {
					wantY[index[j]] /= at(j, j)
				}
			}
			for j := pivots - 1; j >= 0; j-- {
				wantX[index[j]] = wantY[from[j]]
				for i := j + 1; i < m; i++ {
					wantX[index[j]] -= at(i, j) * wantX[index[i]]
				}
			}
			k.Forward(val, index, pivots, divide, y)
			k.Backward(val, index, from, pivots, x, y)
			k.ForwardLanes(val, index, pivots, divide, yLanes)
			k.BackwardLanes(val, index, from, pivots, xLanes, yLanes)
			for i := range y {
				if y[i] != wantY[i] || x[i] != wantX[i] || yLanes[i][lane] != wantY[i] || xLanes[i][lane] != wantX[i] {
					t.Fatalf("%d pivots of %d rows: element %d is %v and %v forward and %v and %v backward, want %v and %v",
						pivots, m, i, y[i], yLanes[i][lane], x[i], xLanes[i][lane], wantY[i], wantX[i])
				}
			}
		}
	})
}

// BenchmarkProduct reports one core's GFLOP/s on the update of a front, and its share
// of the peak.
func BenchmarkProduct(b *testing.B) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, kind := range kernel.Available() {
		k := For(kind)
		peak := k.PeakRate() / 1e9
		for _, size := range [][2]int{{40, 12}, {120, 40}, {400, 128}, {2000, 192}} {
			b.Run(fmt.Sprintf("%s/%dx%d", kind, size[0], size[1]), func(b *testing.B) {
				p, scratch := randomProduct(rng, size[0], size[0], size[1]), make([]Scratch, 1)
				for b.Loop() {
					k.Subtract(nil, scratch, p)
				}
				rate := float64(p.Rows*(p.Rows+1)*p.Depth) * float64(b.N) / float64(b.Elapsed())
				b.ReportMetric(rate, "GFLOP/s")
				b.ReportMetric(100*rate/peak, "%peak")
			})
		}
	}
}
