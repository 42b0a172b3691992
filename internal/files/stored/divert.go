package stored

import (
	"errors"
)

// ErrKeepWhole says that a file must be read again without [Divert].
var ErrKeepWhole = errors.New("the matrix cannot be checked without being kept")

// A diversion passes on the entries of a matrix, and notes what the checks need of them.
type diversion struct {
	add          func(i, j int, value float64)
	symmetry     Symmetry
	above, below bool // the file has such entries
}

// StartDiversion reports whether the given number of entries are to go to e.diversion.
func (e *Entries) StartDiversion(req Request, count int) bool {
	needsMirroring := req.Symmetric == Yes && e.Symmetry == General
	if req.Divert == nil || !req.MayDivert || req.InArchive || needsMirroring || e.Imag != nil || e.Rows != e.Cols || e.Rows == 0 || count < e.Rows {
		return false
	}
	if add := req.Divert(e.Rows, count); add != nil {
		e.Diversion = &diversion{add: add, symmetry: e.Symmetry}
	}
	return e.Diversion != nil
}

// AddAll passes on some entries, and their mirror images.
func (d *diversion) AddAll(row, col []int32, val []float64) {
	for k, v := range val {
		i, j := int(row[k]), int(col[k])
		d.add(i, j, v)
		if d.symmetry != General && i != j {
			d.add(j, i, float64(d.symmetry)*v)
		}
		d.above, d.below = d.above || i < j && v != 0, d.below || i > j && v != 0
	}
}

// triangle is [storedTriangle] for the entries that were passed on.
func (d *diversion) triangle() string {
	switch {
	case d.above == d.below:
		return ""
	case d.above:
		return "upper"
	}
	return "lower"
}
