package stored

import (
	"fmt"
	"math"

	"github.com/asolve/asolve/sparse"
)

// withMirrorImages completes a symmetric matrix. Some entries may have their mirror
// images already: block formats store the whole of each diagonal block.
func withMirrorImages(a *sparse.CSR, req Request) (*sparse.CSR, error) {
	const rounding = 1e-12 // by which an entry and its stored image may differ, relative to their size
	n, cols := a.Dims()
	if n != cols {
		return nil, ErrNotSquare
	}
	e := &Entries{Rows: n, Cols: n}
	if err := e.CheckRoomFor(2 * a.NNZ()); err != nil {
		return nil, err
	}
	e.Reserve(2 * a.NNZ())
	for i := range n {
		columns, values := a.Row(i)
		for k, j := range columns {
			v := values[k]
			e.Add(int32(i), j, v)
			switch image := a.At(int(j), i); {
			case v == 0:
			case image == 0:
				e.Add(j, int32(i), v)
			case math.Abs(v-image) > rounding*math.Abs(v):
				return nil, fmt.Errorf("%s says that the file holds one triangle, but (%d, %d) is %v and (%d, %d) is %v", req.Spell("Symmetric", true), i+1, j+1, v, j+1, i+1, image)
			}
		}
	}
	return e.csr()
}

// storedTriangle returns "upper" or "lower" if a could be one triangle of a
// symmetric matrix, with whole diagonal blocks of up to MaxBlock rows. It returns
// "" for a diagonal matrix, and after a few rows for most others.
func storedTriangle(a *sparse.CSR, maxBlock int) string {
	n, _ := a.Dims()
	for block := 1; block <= maxBlock; block++ {
		if n%block != 0 {
			continue
		}
		var above, below bool // whether there are such entries, other than in symmetric diagonal blocks
		for i := 0; i < n && (!above || !below); i++ {
			columns, values := a.Row(i)
			for k, column := range columns {
				switch j := int(column); {
				case values[k] == 0 || j == i:
				case j/block != i/block:
					above, below = above || j > i, below || j < i
				case a.At(j, i) != values[k]:
					above, below = true, true
				}
			}
		}
		switch {
		case above && below:
		case above:
			return "upper"
		case below:
			return "lower"
		default:
			return ""
		}
	}
	return ""
}
