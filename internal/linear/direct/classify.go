package direct

import (
	"math"
	"math/bits"
	"slices"
	"sync/atomic"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/linear/order"
)

// entry is a.At(i, j) by a search without branches, which is several times as fast when
// rows are short and their lengths irregular.
func entry(a *paged.Matrix, i, j int) float64 {
	cols, vals := a.Row(i)
	at := 0
	for left := len(cols); left > 1; left -= left / 2 {
		at += left / 2 &^ ((j - int(cols[at+left/2])) >> 63)
	}
	if at < len(cols) && int(cols[at]) == j {
		return vals[at]
	}
	return 0
}

// symmetric reports whether a is symmetric up to rounding.
func symmetric(team *par.Team, a *paged.Matrix) bool {
	// An entry and an equal mirror image add opposite hashes. That shows exact symmetry
	// in one pass, without a search.
	var asymmetry atomic.Uint64
	team.Ranges(a.Len(), rowGrain, func(_, lo, hi int) {
		const golden = 0x9e3779b97f4a7c15
		sum := uint64(0)
		for i := lo; i < hi; i++ {
			cols, vals := a.Row(i)
			for k, j := range cols {
				pair := uint64(min(i, int(j)))<<32 | uint64(max(i, int(j)))
				high, low := bits.Mul64(math.Float64bits(vals[k]), (pair+1)*golden)
				high, low = bits.Mul64(high^low, golden)
				sum += (high ^ low) * uint64((i-int(j))>>63-(int(j)-i)>>63)
			}
		}
		asymmetry.Add(sum)
	})
	return asymmetry.Load() == 0 || everyRow(team, a.Len(), func(_, i int) bool {
		cols, vals := a.Row(i)
		for k, j := range cols {
			if difference := vals[k] - entry(a, int(j), i); math.Abs(difference) > rounding*math.Abs(vals[k]) && !mirrored(a, i, int(j)) {
				return false
			}
		}
		return true
	})
}

// rounding is the relative difference up to which two entries count as equal.
const rounding = 1e-13

// mirrored reports whether the entries (i, j) and (j, i) differ by no more than the
// rounding of an assembly, in which terms as large as the diagonal may have cancelled.
func mirrored(a *paged.Matrix, i, j int) bool {
	above, below := entry(a, i, j), entry(a, j, i)
	size := max(math.Abs(above), math.Sqrt(math.Abs(entry(a, i, i)))*math.Sqrt(math.Abs(entry(a, j, j))))
	return math.Abs(above-below) <= rounding*size
}

func symmetricKind(team *par.Team, a *paged.Matrix) Kind {
	if everyRow(team, a.Len(), func(_, i int) bool { return entry(a, i, i) > 0 }) {
		return Cholesky
	}
	return LDL
}

// diagonalServes reports whether an unsymmetric matrix can do without a matching. Each
// diagonal entry must be large in its row, or else fill in when a neighbour with a large
// one is eliminated. The latter holds in saddle-point matrices, whose symmetric pattern
// a matching would spoil.
func diagonalServes(team *par.Team, a *paged.Matrix) bool {
	const large = 0.05
	strong := make([]bool, a.Len())
	everyRow(team, a.Len(), func(_, i int) bool {
		_, vals := a.Row(i)
		_, size := largest(vals)
		strong[i] = math.Abs(entry(a, i, i)) > large*size
		return true
	})
	var weak atomic.Int64
	return everyRow(team, a.Len(), func(_, i int) bool {
		if strong[i] {
			return true
		}
		cols, vals := a.Row(i)
		_, size := largest(vals)
		for k, j := range cols {
			if strong[j] && math.Abs(vals[k]) > large*size && entry(a, int(j), i) != 0 {
				return 2*weak.Add(1) <= int64(a.Len())
			}
		}
		return false
	})
}

func patternRows(a *paged.Matrix) order.Rows {
	return func(i int) []int32 {
		cols, _ := a.Row(i)
		return cols
	}
}

// thin reports whether over a quarter of the rows have at most three neighbours. Eliminating such a
// row adds no more entries than it takes away.
func thin(a *paged.Matrix) bool {
	count := 0
	for i := range a.Len() {
		if cols, _ := a.Row(i); len(cols) <= 4 {
			count++
		}
	}
	return 4*count > a.Len()
}

// Lopsided reports whether most entries off the diagonal, in a sample of the rows, have no mirror image.
// The graph of A + Aᵀ then tells little of the factors.
func Lopsided(a *paged.Matrix) bool {
	const samples, perRow = 48, 16
	balance := 0
	for k := range min(a.Len(), samples) {
		i := sampleRow(k, a.Len())
		cols, _ := a.Row(i)
		for _, j := range cols[:min(len(cols), perRow)] {
			across, _ := a.Row(int(j))
			switch _, paired := slices.BinarySearch(across, int32(i)); {
			case !paired:
				balance++
			case int(j) != i:
				balance--
			}
		}
	}
	return balance > 0
}

// sampleRow returns the k-th of a fixed, well spread sequence of rows.
func sampleRow(k, n int) int { return int(uint64(k) * 0x9e3779b97f4a7c15 >> 33 % uint64(n)) }

// largest returns the place and the size of the element of largest size.
func largest(s []float64) (at int, size float64) {
	for k, v := range s {
		if v = math.Abs(v); v > size {
			at, size = k, v
		}
	}
	return at, size
}
