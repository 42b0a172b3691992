package stored

import (
	"errors"
	"fmt"
	"math"

	"github.com/asolve/asolve/internal/files/decimal"
	"github.com/asolve/asolve/internal/files/textio"
)

// MaxDim is the most rows or columns that a sparse.CSR can have.
const MaxDim = math.MaxInt32

// ErrValue explains why token is not a finite real number.
func ErrValue(token []byte) error {
	if len(token) == 0 {
		return fmt.Errorf("a cell is empty; write 0 if that is its value")
	}
	if _, ok := decimal.Parse(token); ok {
		return fmt.Errorf("the value %s is not a finite number", textio.Quote(token))
	}
	if decimal.IsComplex(token) {
		return fmt.Errorf("%s: %w", textio.Quote(token), ErrComplex)
	}
	return fmt.Errorf("%s is not a number", textio.Quote(token))
}

// ParseIndex turns the index that a text file gives along an axis of the given size into one that counts from 0.
func (r *Request) ParseIndex(format, axis string, token []byte, size int) (int32, error) {
	index, ok := decimal.ParseWhole(token)
	switch {
	case !ok:
		return 0, fmt.Errorf("%s is not a %s index", textio.Quote(token), axis)
	case index == 0 && r.Base == 1:
		return 0, fmt.Errorf("%s index 0: %s counts from 1 (use %s if this file counts from 0)", axis, format, r.Spell("IndexBase", 0))
	case index == size && r.Base == 0 && size > 0:
		return 0, fmt.Errorf("%s index %d is outside 0 to %d (leave out %s if this file counts from 1)", axis, index, size-1, r.Spell("IndexBase", 0))
	case index < r.Base || index-r.Base >= size:
		return 0, fmt.Errorf("%s index %d is outside %d to %d", axis, index, r.Base, size-1+r.Base)
	}
	return int32(index - r.Base), nil
}

// A Doubt refuses a table that has two readings, of which neither is the likelier.
type Doubt struct {
	// Subject is the line, column or cell in doubt.
	Subject string
	// Readings says what it could be, and Options which option picks each.
	Readings, Options [2]string
}

func (e *Doubt) Error() string {
	return fmt.Sprintf("%s could be %s or %s; say which with %s or %s", e.Subject, e.Readings[0], e.Readings[1], e.Options[0], e.Options[1])
}

// ErrNotSquare refuses a symmetry that the size rules out.
var ErrNotSquare = errors.New("a symmetric or skew-symmetric matrix must be square")

// ErrWeight is the refusal of a weight that is negative or not finite.
func ErrWeight(from, to string, weight float64) error {
	return fmt.Errorf("the edge %s -> %s has weight %v; weights must be finite and not negative", from, to, weight)
}

// IsWeight is true of a number that is finite and not negative.
func IsWeight(v float64) bool { return v >= 0 && v <= math.MaxFloat64 }
