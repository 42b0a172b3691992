package decimal

import (
	"bytes"
	"math"
	"slices"
	"strconv"
	"strings"
)

// IsFinite is false of infinities and NaN.
func IsFinite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

// MaxSmall bounds the numbers that may index a table.
const MaxSmall = 1 << 24

// ParseSmall reads a number below [MaxSmall] that is written as strconv would write it.
func ParseSmall(id []byte) (value int, ok bool) {
	if len(id) == 0 || len(id) > 8 || id[0] == '0' && len(id) > 1 {
		return 0, false
	}
	for _, c := range id {
		if c-'0' > 9 {
			return 0, false
		}
		value = value*10 + int(c-'0')
	}
	return value, value < MaxSmall
}

// MaxBytes leaves room for every digit of the longest float64.
const MaxBytes = 2048

// Parse reads a whole token. It takes Fortran's D exponent and the
// typographic minus, and returns infinities and NaN for the caller to refuse.
func Parse(token []byte) (v float64, ok bool) {
	if len(token) > MaxBytes {
		return 0, false
	}
	if v, next, ok := Scan(token, 0); next == len(token) && next > 0 {
		return v, ok || math.IsInf(v, 0)
	}
	if bytes.ContainsAny(token, "dD−") {
		return Parse(bytes.Map(func(r rune) rune {
			switch r {
			case 'd', 'D':
				return 'e'
			case '−':
				return '-'
			}
			return r
		}, token))
	}
	switch strings.ToLower(strings.TrimLeft(string(token), "+-")) {
	case "inf", "infinity":
		if token[0] == '-' {
			return math.Inf(-1), true
		}
		return math.Inf(1), true
	case "nan":
		return math.NaN(), true
	}
	return 0, false
}

// ParseWhole reads an integer, also one written as 3.0 or 3e+00, as NumPy and MATLAB save indices.
func ParseWhole(token []byte) (n int, ok bool) {
	if n, ok := ParseSmall(token); ok {
		return n, true
	}
	v, ok := Parse(token)
	if !ok || v != math.Trunc(v) || math.Abs(v) > min(1<<62, math.MaxInt/2) {
		return 0, false
	}
	return int(v), true
}

// IsComplex reports whether a cell is a complex number, with either decimal mark.
func IsComplex(cell []byte) bool {
	if len(cell) > MaxBytes {
		return false
	}
	re, im, ok := SplitComplex(cell)
	isPart := func(text []byte) bool {
		_, ok := Parse([]byte(strings.Replace(string(text), ",", ".", 1)))
		return ok
	}
	return ok && isPart(re) && isPart(im)
}

// IsDigits is true of one or more decimal digits.
func IsDigits(text []byte) bool {
	return len(text) > 0 && !slices.ContainsFunc(text, func(c byte) bool { return c-'0' > 9 })
}

// Append writes the shortest digits that read back as v.
func Append(text []byte, v float64) []byte { return strconv.AppendFloat(text, v, 'g', -1, 64) }
