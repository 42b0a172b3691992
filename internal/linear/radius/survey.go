package radius

import (
	"math"
	"slices"

	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/sparse"
)

// grain is the number of rows in one parallel task.
const grain = 4096

// A survey is what one pass over some rows of A finds.
type survey struct {
	dominance
	zeroDiagonals, firstZero int
	asymmetric               bool
	unmirrored               int     // non-zero entries above the diagonal, less those below
	least, most              float64 // bounds on the row sums of B
	offSum, diagonalSum      float64 // of magnitudes
}

func surveyMatrix(team *par.Team, a *sparse.CSR) survey {
	n, _ := a.Dims()
	parts := make([]survey, (n+grain-1)/grain)
	team.Ranges(n, grain, func(_, lo, hi int) { parts[lo/grain] = surveyRows(a, lo, hi) })
	all := survey{least: math.Inf(1)}
	for _, p := range parts {
		if all.zeroDiagonals == 0 {
			all.firstZero = p.firstZero
		}
		all.dominance = dominance{all.greater + p.greater, all.equal + p.equal, all.less + p.less}
		all.zeroDiagonals += p.zeroDiagonals
		all.asymmetric = all.asymmetric || p.asymmetric
		all.unmirrored += p.unmirrored
		all.least, all.most = min(all.least, p.least), max(all.most, p.most)
		all.offSum += p.offSum
		all.diagonalSum += p.diagonalSum
	}
	all.asymmetric = all.asymmetric || all.unmirrored != 0
	return all
}

func surveyRows(a *sparse.CSR, lo, hi int) survey {
	s := survey{least: math.Inf(1)}
	var others []float64
	for i := lo; i < hi; i++ {
		cols, vals := a.Row(i)
		var d, off float64
		at := -1
		for k, j := range cols {
			switch v := vals[k]; {
			case v == 0:
			case int(j) == i:
				d, at = math.Abs(v), k
			case int(j) > i:
				off += math.Abs(v)
				s.unmirrored++
			default:
				off += math.Abs(v)
				s.unmirrored--
				s.asymmetric = s.asymmetric || entry(a, int(j), int32(i)) != v
			}
		}
		if at < 0 {
			s.zeroDiagonals++
			if s.zeroDiagonals == 1 {
				s.firstZero = i
			}
			s.count(excess(vals, 0))
			continue
		}
		least, most := below(min(off, math.MaxFloat64)/d, len(cols)), above(off/d, len(cols))
		switch {
		case off == 0:
			most = 0
			s.greater++
		case most < 1:
			s.greater++
		case least > 1:
			s.less++
		default:
			others = append(append(others[:0], vals[:at]...), vals[at+1:]...)
			s.count(excess(others, d))
		}
		if least < s.least {
			s.least = least
		}
		if most > s.most {
			s.most = most
		}
		s.offSum += off
		s.diagonalSum += d
	}
	return s
}

// entry is a.At(i, j), quicker for short rows and for j above the diagonal.
func entry(a *sparse.CSR, i int, j int32) float64 {
	cols, vals := a.Row(i)
	k := len(cols) - 1
	if k > 16 {
		found, _ := slices.BinarySearch(cols, j)
		k = min(k, found)
	}
	for ; k >= 0 && cols[k] >= j; k-- {
		if cols[k] == j {
			return vals[k]
		}
	}
	return 0
}

// bounds returns what the row sums show. If A is symmetric so is |D|B, and the
// Rayleigh quotient of the vector of ones is a lower bound too.
func (s survey) bounds(entries int) bounds {
	b := bounds{lower: s.least, upper: s.most}
	if !s.asymmetric && !math.IsInf(s.offSum+s.diagonalSum, 1) {
		b.lower = max(b.lower, below(s.offSum/s.diagonalSum, 2*entries))
	}
	b.useDominance(s.dominance, false)
	return b
}
