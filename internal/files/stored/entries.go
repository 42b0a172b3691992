package stored

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/files/decimal"
	"github.com/asolve/asolve/internal/files/textio"
	"github.com/asolve/asolve/sparse"
)

// Empty rows cost memory that the file has not paid for in bytes, so a size may
// be at most freeSize plus sizePerValue for each value read.
const (
	freeSize     = 100_000
	sizePerValue = 16
)

// A Symmetry is the factor by which an entry off the diagonal is mirrored.
type Symmetry float64

// The symmetries.
const (
	General   Symmetry = 0
	Symmetric Symmetry = 1
	Skew      Symmetry = -1
)

// Entries is a matrix as a file holds it, which every format is read into.
// Its indices count from 0 and are within its size, and its values are finite.
type Entries struct {
	Rows, Cols int
	Symmetry   Symmetry
	Row, Col   Pile[int32]
	Val        Pile[float64]
	FromZero   bool // whether the file was text that counts from 0, as its nodes' names then do
	zeros      int  // of a dense file, which are read but not kept
	SizeLine   int  // where the file gives its size, if it does

	budget Budget

	Diversion *diversion // takes the entries in place of the piles, unless it is nil

	// A complex matrix has its real parts here and its imaginary parts in imag. If it is
	// Hermitian, those are symmetric and these skew-symmetric.
	Imag      *Entries
	Hermitian bool
}

// CheckSize refuses a size that no matrix can have.
func CheckSize(rows, cols int) error {
	if rows < 0 || cols < 0 {
		return fmt.Errorf("the size %d×%d is negative", rows, cols)
	}
	if rows > MaxDim || cols > MaxDim {
		return fmt.Errorf("the size %d×%d is beyond the limit of %d rows and columns", rows, cols, MaxDim)
	}
	return nil
}

// Reserve gives empty entries room for n.
func (e *Entries) Reserve(n int) {
	e.Row.Reserve(n)
	e.Col.Reserve(n)
	e.Val.Reserve(n)
}

// Add appends an entry.
func (e *Entries) Add(i, j int32, v float64) {
	e.Row.Add(i)
	e.Col.Add(j)
	e.Val.Add(v)
}

// AddCell adds a value of a dense matrix. It keeps -0, so that vectors survive bit for bit.
func (e *Entries) AddCell(i, j int, v float64) {
	if math.Float64bits(v) == 0 {
		e.zeros++
		return
	}
	e.Add(int32(i), int32(j), v)
}

// affordable returns the largest size that the values read can justify.
func (e *Entries) affordable() int { return freeSize + sizePerValue*(e.Val.Len()+e.zeros) }

func (e *Entries) errTooEmpty() error {
	return textio.ErrorAt(e.SizeLine, "a size of %d×%d with only %s leaves nearly all of it empty, and is beyond the limit of %d plus %d for each entry; check the size and the largest index",
		e.Rows, e.Cols, textio.Plural(e.Val.Len()+e.zeros, "entry", "entries"), freeSize, sizePerValue)
}

// Each calls visit for every entry, mirrored ones included, and uses e up.
func (e *Entries) Each(visit func(i, j int, v float64)) {
	row, col, val := e.Row.Take(), e.Col.Take(), e.Val.Take()
	for k, v := range val {
		i, j := int(row[k]), int(col[k])
		visit(i, j, v)
		if e.Symmetry != General && i != j {
			visit(j, i, float64(e.Symmetry)*v)
		}
	}
}

// Move puts each entry where to says, and drops it if either index is then negative.
func (e *Entries) Move(to func(i, j int) (int, int)) {
	if e.Imag != nil {
		e.Imag.Move(to)
	}
	e.Each(func(i, j int, v float64) {
		if i, j = to(i, j); i >= 0 && j >= 0 {
			e.Add(int32(i), int32(j), v)
		}
	})
}

// CheckOneTriangle refuses a symmetric file that holds an entry and its mirror
// image: mirroring both would double them.
func (e *Entries) CheckOneTriangle() error {
	if e.Symmetry == General {
		return nil
	}
	if d := e.Diversion; d != nil && d.above && d.below {
		return ErrKeepWhole
	}
	row, col := e.Row.All(), e.Col.All()
	var above, below bool
	for k, i := range row {
		above, below = above || i < col[k], below || i > col[k]
	}
	if !above || !below {
		return nil
	}
	var upper []int64
	for k, i := range row {
		if i < col[k] {
			upper = append(upper, int64(i)<<32|int64(col[k]))
		}
	}
	slices.Sort(upper)
	for k, i := range row {
		if _, found := slices.BinarySearch(upper, int64(col[k])<<32|int64(i)); found {
			return fmt.Errorf("the file says that it stores one triangle, but holds both (%d, %d) and (%d, %d); mark it as general, or remove one triangle",
				i+1, col[k]+1, col[k]+1, i+1)
		}
	}
	return nil
}

// csr assembles the matrix and uses e up. Entries that come row by row stay where they are.
func (e *Entries) csr() (*sparse.CSR, error) {
	if e.Imag != nil {
		return nil, ErrComplex
	}
	if max(e.Rows, e.Cols) > e.affordable() {
		return nil, e.errTooEmpty()
	}
	if err := CheckRoom(8 * float64(e.Rows)); err != nil {
		return nil, err
	}
	val, col, row := e.Val.Take(), e.Col.Take(), e.Row.Take()
	mirrored := e.Symmetry != General
	start := hugepage.Make[int](e.Rows + 1)
	for k, i := range row {
		start[i+1]++
		if mirrored && i != col[k] {
			start[col[k]+1]++
		}
	}
	for i := range e.Rows {
		start[i+1] += start[i]
	}
	if mirrored || !slices.IsSorted(row) {
		// One array at a time, so that the second can reuse the memory of the first.
		val = scatter(start, row, col, val, val, float64(e.Symmetry))
		reclaim(len(val))
		col = scatter(start, row, col, col, row, int32(e.Symmetry*e.Symmetry))
	}
	a, err := sparse.NewCSR(e.Rows, e.Cols, start, col, val)
	if err != nil {
		return nil, fmt.Errorf("repeated entries add up to more than a float64 holds (%w)", err)
	}
	reclaim(len(val))
	return a, nil
}

// scatter sorts one field of the entries into rows, stably. Unless factor is 0,
// an entry off the diagonal also puts factor times its image into row col[k].
func scatter[T int32 | float64](start []int, row, col []int32, field, image []T, factor T) []T {
	sorted := hugepage.Make[T](start[len(start)-1])
	for k, i := range row {
		sorted[start[i]] = field[k]
		start[i]++
		if j := col[k]; factor != 0 && j != i {
			sorted[start[j]] = factor * image[k]
			start[j]++
		}
	}
	copy(start[1:], start) // each start has moved to the end of its row
	start[0] = 0
	return sorted
}

// vectors returns the columns, each of length n unless n is 0, and uses e up.
func (e *Entries) vectors(n int) ([][]float64, error) {
	length, count := e.Rows, e.Cols
	isRow := length == 1 && (n != 1 || count == 1)
	if isRow {
		length, count = count, length
	}
	switch {
	case e.Imag != nil:
		return nil, ErrComplex
	case length == 0 || count == 0:
		return nil, textio.ErrorAt(e.SizeLine, "the file holds no values")
	case n > 0 && length != n && count == 1:
		return nil, textio.ErrorAt(e.SizeLine, "the vector has %s, but the matrix has %s", textio.Plural(length, "value", "values"), textio.Plural(n, "row", "rows"))
	case n > 0 && length != n:
		return nil, textio.ErrorAt(e.SizeLine, "the file holds %d columns of %d values, but the matrix has %s; each vector must be a column of that length",
			count, length, textio.Plural(n, "row", "rows"))
	case count > e.affordable() || n == 0 && length > e.affordable():
		return nil, e.errTooEmpty()
	}
	if err := CheckRoom(8 * float64(length+3) * float64(count)); err != nil { // a slice header is as large as 3 values
		return nil, err
	}
	all := hugepage.Make[float64](length * count)
	e.Each(func(i, j int, v float64) {
		if isRow {
			i, j = j, i
		}
		if sum := &all[j*length+i]; *sum == 0 {
			*sum = v // adding would lose the sign of -0
		} else {
			*sum += v
		}
	})
	if k := slices.IndexFunc(all, func(v float64) bool { return !decimal.IsFinite(v) }); k >= 0 {
		return nil, fmt.Errorf("the repeated entries of row %d add up to more than a float64 holds", k%length+1)
	}
	return slices.Collect(slices.Chunk(all, length)), nil
}

func (e *Entries) firstNode() int {
	if e.FromZero {
		return 0
	}
	return 1
}

// Graph returns the graph with an edge for each entry, and uses e up.
func (e *Entries) Graph() (*Graph, error) {
	if e.Imag != nil {
		return nil, ErrComplex
	}
	if e.Rows != e.Cols {
		return nil, textio.ErrorAt(e.SizeLine, "the matrix is %d×%d, but that of a graph must be square", e.Rows, e.Cols)
	}
	if e.Rows > e.affordable() {
		return nil, e.errTooEmpty()
	}
	const bytesPerNode = 24
	if err := CheckRoom(bytesPerNode*float64(e.Rows) + e.Bytes()*float64(1+e.Symmetry*e.Symmetry)/2); err != nil {
		return nil, err
	}
	g := &Graph{Nodes: numberedNodes(e.Rows, e.firstNode()), Edges: sparse.NewTriplets(e.Rows, e.Rows)}
	g.Edges.Grow(e.Val.Len() * int(1+e.Symmetry*e.Symmetry))
	var err error
	e.Each(func(i, j int, v float64) {
		if !IsWeight(v) && err == nil {
			err = ErrWeight(g.Nodes[i], g.Nodes[j], v)
		}
		g.Edges.Add(i, j, v)
	})
	if err != nil {
		return nil, err
	}
	return g, nil
}

// numberedNodes returns the names of n nodes that count from base.
func numberedNodes(n, base int) []string {
	names := make([]string, n)
	for i := range names {
		names[i] = strconv.Itoa(i + base)
	}
	return names
}
