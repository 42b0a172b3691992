package numpy

import (
	"errors"
	"fmt"
	"slices"

	"github.com/asolve/asolve/internal/files/stored"
)

// divertSparse passes on the entries of a .npz if the request and the format allow, and
// reports whether it has.
func (z *npz) divertSparse(e *stored.Entries, format string, req stored.Request) (diverted bool, err error) {
	compressed := format == "csr" || format == "csc"
	if req.Divert == nil || !compressed && (format != "coo" || z.arrays["coords"] != nil) {
		return false, nil
	}
	err = z.array("data", func(data *npyArray) error {
		if data.complex || !e.StartDiversion(req, data.count) {
			return nil
		}
		diverted = true
		if compressed {
			return z.divertCompressed(e, data, format == "csc")
		}
		return z.array("row", func(rows *npyArray) error {
			return z.array("col", func(cols *npyArray) error {
				return divertChunks(e, data, rows.nextIndices(data.count, e.Rows), cols.nextIndices(data.count, e.Cols))
			})
		})
	})
	if err != nil && diverted {
		return true, stored.ErrKeepWhole // the usual reader explains the fault
	}
	return diverted, err
}

// An indexSource adds the next n indices to a pile.
type indexSource func(p *stored.Pile[int32], n int) error

var errDamagedArray = errors.New("the array does not fit the others")

// nextIndices returns the source of an array that must hold count indices below size.
func (a *npyArray) nextIndices(count, size int) indexSource {
	left := count
	return func(p *stored.Pile[int32], n int) error {
		left -= n
		if a.count != count {
			return errDamagedArray
		}
		return a.readPart(n, left == 0, stored.IntoIndices(p, "", size))
	}
}

// readPart is [npyArray.read] for the next n elements, which may be the last.
func (a *npyArray) readPart(n int, last bool, use func([]float64) error) error {
	switch {
	case a.complex || a.numbers.Kind == 'S':
		return errDamagedArray
	case last:
		return a.readAll(n, use)
	}
	return stored.ReadNumbers(a.r, a.numbers, n, use)
}

// divertCompressed passes on rows that are stored one after another, or columns.
func (z *npz) divertCompressed(e *stored.Entries, data *npyArray, byColumns bool) error {
	pointers, err := z.load("indptr")
	if err != nil {
		return err
	}
	start := pointers.values
	if len(start) != e.Rows+1 || start[0] != 0 || start[e.Rows] != float64(data.count) || !slices.IsSorted(start) {
		return fmt.Errorf("indptr: %w", errDamagedArray)
	}
	major, done := 0, 0
	majors := indexSource(func(p *stored.Pile[int32], n int) error {
		for end := done + n; done < end; done++ {
			for int(start[major+1]) <= done {
				major++
			}
			p.Add(int32(major))
		}
		return nil
	})
	return z.array("indices", func(indices *npyArray) error {
		minors := indices.nextIndices(data.count, e.Rows)
		if byColumns {
			return divertChunks(e, data, minors, majors)
		}
		return divertChunks(e, data, majors, minors)
	})
}

// divertChunks reads the values and their indices side by side, a chunk at a time.
func divertChunks(e *stored.Entries, data *npyArray, rows, cols indexSource) error {
	const chunk = 32 * stored.NumbersPerChunk
	e.Reserve(chunk)
	for left := data.count; left > 0; left -= chunk {
		n := min(left, chunk)
		if err := errors.Join(rows(&e.Row, n), cols(&e.Col, n), data.readPart(n, n == left, stored.IntoValues(&e.Val))); err != nil {
			return err
		}
		e.Diversion.AddAll(e.Row.Last, e.Col.Last, e.Val.Last)
		e.Row.Last, e.Col.Last, e.Val.Last = e.Row.Last[:0], e.Col.Last[:0], e.Val.Last[:0]
	}
	return nil
}
