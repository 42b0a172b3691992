package markov

import (
	"errors"
	"math"
	"strconv"
	"strings"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/indexed"
	"github.com/asolve/asolve/internal/maps/nodewise"
	"github.com/asolve/asolve/sparse"
)

const (
	// Any sum may be off by sumSlack of its terms, which is enough for six digits or for float32.
	// With fewer digits it may be off by their rounding, but never by maxSlack.
	sumSlack, maxSlack = 1e-5, 0.025
	// A sum that is off by noticeableMiss of the least move in its line could alter the answer.
	noticeableMiss = 1e-3
	// The columns are meant if they miss their sums by clearlyBetter times less than the rows do.
	clearlyBetter = 4
)

// ErrTransposed is wrapped by the error for a matrix that would do if it were transposed.
var ErrTransposed = errors.New("the columns have the right sums")

// A line is a row or a column.
type line struct {
	sum       float64
	moves     float64 // the sum without the diagonal
	leastMove float64
	entries   float64
	rounding  float64 // the most by which the matrix's digits may have changed the sum
}

// A convention is the claim that some lines all have one sum, 1 or 0.
type convention struct {
	lines []line
	want  float64
}

// firstWrong returns the first line whose sum rounding does not explain, or −1.
func (c convention) firstWrong() int {
	for i, l := range c.lines {
		size := max(c.want, l.moves)
		slack := max(sumSlack*size, min(l.rounding, maxSlack*size))
		if !(math.Abs(l.sum-c.want) <= slack) || math.IsInf(size, 0) {
			return i
		}
	}
	return -1
}

// worstMiss returns the largest relative error of a sum, and its line. Errors of arithmetic
// count as 0, and so, if noticeable is set, do those that are small beside the line's moves.
func (c convention) worstMiss(noticeable bool) (worst float64, at int) {
	for i, l := range c.lines {
		size, miss := max(c.want, l.moves), math.Abs(l.sum-c.want)
		if miss <= l.entries*nodewise.Epsilon*size || noticeable && miss <= noticeableMiss*l.leastMove {
			continue
		}
		if miss > worst*size {
			worst, at = miss/size, i
		}
	}
	return worst, at
}

// checkSums returns the rows if they all sum to 1 or all to 0. Where moves are rare, the rows of
// a transposed matrix miss their sums by little, so they must fit about as well as the columns.
func checkSums(a *sparse.CSR) (convention, error) {
	rows, leastDiagonal := sumLines(a, false)
	for _, want := range []float64{0, 1} {
		exact := convention{rows, want}
		if miss, _ := exact.worstMiss(false); miss == 0 && exact.firstWrong() < 0 && (want == 0 || leastDiagonal >= -sumSlack) {
			return exact, nil
		}
	}
	columns, _ := sumLines(a, true)
	byRows, byColumns := convention{lines: rows}, convention{lines: columns}
	// A negative diagonal marks a generator, but 1 minus the rest of a row may come out just below 0.
	if leastDiagonal >= -sumSlack && byRows.firstWrong() >= 0 && byColumns.firstWrong() >= 0 {
		byRows.want, byColumns.want = 1, 1
	}
	wrong, transposed := byRows.firstWrong(), byColumns.firstWrong() < 0
	if wrong < 0 {
		rowMiss, worstRow := byRows.worstMiss(true)
		columnMiss, _ := byColumns.worstMiss(false)
		if !transposed || rowMiss <= clearlyBetter*columnMiss {
			return byRows, nil
		}
		wrong = worstRow
	}
	const text = "row %d sums to %.14g, but the rows of a transition matrix sum to 1, and those of a generator to 0"
	if transposed {
		return byRows, indexed.Errorf(text+"; %w", indexed.Index(wrong), rows[wrong].sum, ErrTransposed)
	}
	return byRows, indexed.Errorf(text, indexed.Index(wrong), rows[wrong].sum)
}

// sumLines adds up the rows, or the columns.
func sumLines(a *sparse.CSR, columns bool) (lines []line, leastDiagonal float64) {
	n, _ := a.Dims()
	lines = hugepage.Make[line](n)
	_, _, values := a.Raw()
	roundingOf := roundingErrors(values)
	for i := range n {
		cols, vals := a.Row(i)
		for k, j := range cols {
			v, l := vals[k], &lines[i]
			if columns {
				l = &lines[j]
			}
			l.add(v, roundingOf(v), int(j) != i)
			leastDiagonal = min(leastDiagonal, v) // no other entry is negative
		}
	}
	return lines, leastDiagonal
}

func (l *line) add(v, rounding float64, move bool) {
	if v == 0 {
		return
	}
	l.sum += v
	l.rounding += rounding
	l.entries++
	if move && (l.moves == 0 || v < l.leastMove) {
		l.leastMove = v
	}
	if move {
		l.moves += v
	}
}

// roundingErrors returns a function that bounds the error of a value, if all were rounded to
// as many decimals, or to as many significant digits, as the longest of them shows. Nobody
// rounds to fewer than two of either, so such values are taken to have trailing zeros.
func roundingErrors(values []float64) func(v float64) float64 {
	const manyDigits = 8 // sumSlack covers the rounding of these
	const sampled = 10_000
	digits, decimals := 2, 2
	for k := 0; k < len(values); k += len(values)/sampled + 1 {
		v := values[k]
		mantissa, power, _ := strings.Cut(strconv.FormatFloat(math.Abs(v), 'e', -1, 64), "e")
		exponent, _ := strconv.Atoi(power)
		shown := len(strings.Replace(mantissa, ".", "", 1))
		digits, decimals = max(digits, shown), max(decimals, shown-1-exponent)
		if digits >= manyDigits {
			return func(float64) float64 { return 0 }
		}
	}
	// An error of a full half unit needs a tie, and 0.5 + 0.49 is more likely a mistake.
	const half = 0.499
	return func(v float64) float64 {
		leading := int(math.Floor(math.Log10(max(math.Abs(v), math.SmallestNonzeroFloat64))))
		return half * math.Pow10(max(-decimals, leading+1-digits))
	}
}
