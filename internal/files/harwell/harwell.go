// Package harwell reads Harwell-Boeing and Rutherford-Boeing files.
package harwell

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/asolve/asolve/internal/files/decimal"
	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/files/textio"
)

// The formats are those of I. Duff, R. Grimes and J. Lewis, "Users' guide for
// the Harwell-Boeing sparse matrix collection", 1992, and "The Rutherford-Boeing
// sparse matrix collection", RAL-TR-97-031, 1997.

const harwellName = "Harwell-Boeing"

var (
	// The type of a matrix, as in "RUA", with its rows, columns and entries.
	harwellMatrix = regexp.MustCompile(`(?i)^\s*([rcipqx][suhzr][ae])\s+(-?\d+)\s+(-?\d+)\s+(-?\d+)(\s+\d+)?\s*$`)
	// The type of Rutherford-Boeing's vectors, as in "rhsrd", a key, the field, and the same sizes.
	harwellVectors = regexp.MustCompile(`(?i)^\s*((?:rhs|sln|est|ord|evl|svl|evc|svc|sbv|sbm|sbp|ipt|icv|lvl|geo|avl)[a-z]{0,2}) .*\b([rcip])\s+(\d+)\s+(\d+)(?:\s+(\d+))?\s*$`)
	// The line that announces right-hand sides: their type, as in "FGX", their number, and their entries.
	harwellSides = regexp.MustCompile(`(?i)^\s*([fm][a-z ]{0,2}?)\s+(\d+)(?:\s+(\d+))?\s*$`)
)

// findTypeLine returns the number of the line that gives the type and the
// size above a line of formats, or 0 if the text has none near its top.
func findTypeLine(head []byte) int {
	const longestHeader, longestLine = 16, 256
	number, found := 0, 0
	for line := range bytes.Lines(head) {
		number++
		switch {
		case number > longestHeader:
			return 0
		case len(textio.Trim(line)) == 0:
		case found > 0 && textio.Trim(line)[0] == '(':
			return found
		case len(line) < longestLine && (harwellMatrix.Match(line) || harwellVectors.Match(line)):
			found = number
		default:
			found = 0
		}
	}
	return 0
}

// Is reports whether text begins such a file.
func Is(text []byte) bool { return findTypeLine(text) > 0 }

// harwell reads the body of a file, given its formats in the order of their use.
type harwell struct {
	fortranReader
	formats               []fortranFormat
	sizeLine, formatsLine int
	complex               bool // each value is two numbers
}

// Read reads a matrix with its vectors, or a file of vectors.
func Read(lines *textio.Lines) (*stored.Contents, error) {
	h := &harwell{fortranReader: fortranReader{lines: lines}, sizeLine: findTypeLine(lines.Peek())}
	var typeLine []byte
	for range h.sizeLine {
		typeLine, _ = lines.Next()
	}
	matrix, vectors := harwellMatrix.FindSubmatch(bytes.ToLower(typeLine)), harwellVectors.FindSubmatch(bytes.ToLower(typeLine))
	line, _ := nextFilled(lines)
	h.formatsLine = lines.Number()
	for _, text := range fortranFormats.FindAll(line, 4) {
		f, err := parseFortranFormat(text)
		if err != nil {
			return nil, textio.AtLine(h.formatsLine, err)
		}
		h.formats = append(h.formats, f)
	}
	var c *stored.Contents
	var err error
	if matrix != nil {
		c, err = h.readSystem(string(matrix[1]), matrix[2:5])
	} else {
		c, err = h.readVectors(string(vectors[1]), vectors[2][0], vectors[3:6])
	}
	if err != nil {
		return nil, err
	}
	if line, ok := nextFilled(lines); ok {
		return nil, textio.ErrorAt(lines.Number(), "the line %s follows all that the header declares; a file must hold one matrix", textio.Quote(textio.Trim(line)))
	}
	return c, textio.AtLine(lines.Number()+1, lines.Err())
}

// sized returns an empty matrix, and the count of entries, for three numbers of a header.
func (h *harwell) sized(numbers [][]byte) (e *stored.Entries, count int, err error) {
	var size [3]int
	for k, text := range numbers {
		var ok bool
		if size[k], ok = decimal.ParseWhole(text); len(text) > 0 && (!ok || size[k] < 0) {
			return nil, 0, textio.ErrorAt(h.sizeLine, "%s is not a possible size", textio.Quote(text))
		}
	}
	return &stored.Entries{Rows: size[0], Cols: size[1], SizeLine: h.sizeLine}, size[2], textio.AtLine(h.sizeLine, stored.CheckSize(size[0], size[1]))
}

func (h *harwell) needFormats(n int) error {
	if len(h.formats) < n {
		return textio.ErrorAt(h.formatsLine, "the line gives %s, but %d are needed", textio.Plural(len(h.formats), "format", "formats"), n)
	}
	return nil
}

var errElemental = errors.New("elemental (unassembled) Harwell-Boeing matrices are not supported; assemble the matrix, or download its Matrix Market version")

func (h *harwell) readSystem(kind string, size [][]byte) (*stored.Contents, error) {
	e, count, err := h.sized(size)
	if err != nil {
		return nil, err
	}
	e.Symmetry = map[byte]stored.Symmetry{'s': stored.Symmetric, 'h': stored.Symmetric, 'z': stored.Skew}[kind[1]]
	e.Hermitian, h.complex = kind[1] == 'h', kind[0] == 'c'
	switch {
	case kind[2] == 'e':
		err = errElemental
	case kind[0] == 'q' || kind[0] == 'x':
		err = errors.New("the values of this matrix are in another file; save pattern and values together, as type rua")
	case e.Symmetry != stored.General && e.Rows != e.Cols:
		err = stored.ErrNotSquare
	}
	if err != nil {
		return nil, textio.AtLine(h.sizeLine, err)
	}
	// Line 2 counts the lines of right-hand sides, but writers get it wrong; the letter is surer.
	var sides [][]byte
	if next := textio.Trim(h.lines.Peek()); len(next) > 0 && (next[0]|0x20 == 'f' || next[0]|0x20 == 'm') {
		line, _ := nextFilled(h.lines)
		sides = harwellSides.FindSubmatch(bytes.ToLower(line))
	}
	values := 2
	if kind[0] == 'p' {
		values = -1
	}
	if err := h.readColumns(e, count, values); err != nil {
		return nil, err
	}
	c := &stored.Contents{Matrix: e, MarksSymmetry: true}
	if sides != nil {
		if err := h.readSides(c, string(sides[1]), sides[2], sides[3]); err != nil {
			return nil, err
		}
	}
	return c, textio.AtLine(h.sizeLine, e.CheckOneTriangle())
}

// readSides reads the right-hand sides, guesses and solutions that follow a matrix.
func (h *harwell) readSides(c *stored.Contents, kind string, columns, stored []byte) error {
	rhs, count, err := h.sized([][]byte{nil, columns, stored})
	if err != nil || rhs.Cols == 0 {
		return err
	}
	rhs.Rows = c.Matrix.Rows
	guess, solution, last := *rhs, *rhs, len(h.formats)-1
	c.RHS = rhs
	if kind[0] == 'm' {
		err = h.readColumns(rhs, count, last)
	} else {
		err = h.readDense(rhs, last, "right-hand side values")
	}
	if err == nil && strings.Contains(kind, "g") {
		c.Guess, err = &guess, h.readDense(&guess, last, "starting values")
	}
	if err == nil && strings.Contains(kind, "x") {
		err = h.readDense(&solution, last, "solution values")
	}
	return err
}

// readVectors reads one of Rutherford-Boeing's supplementary files.
func (h *harwell) readVectors(kind string, field byte, size [][]byte) (*stored.Contents, error) {
	e, count, err := h.sized(size)
	h.complex = field == 'c'
	switch isSide := strings.HasPrefix(kind, "rhs"); {
	case err != nil:
	case field == 'p' || strings.HasPrefix(kind, "ipt") || strings.HasPrefix(kind, "icv"):
		err = textio.ErrorAt(h.sizeLine, "Rutherford-Boeing data of type %q holds no values; give a matrix or vectors", kind)
	case isSide && strings.HasSuffix(kind, "e"):
		err = textio.AtLine(h.sizeLine, errElemental)
	case isSide && len(kind) == 5 && kind[4] == 's':
		err = h.readColumns(e, count, 2)
	default:
		err = h.readDense(e, 0, "values")
	}
	return &stored.Contents{RHS: e}, err
}

// readColumns reads pointers, row indices, and values in the format at that position, unless it is -1.
func (h *harwell) readColumns(e *stored.Entries, count, values int) error {
	if err := h.needFormats(max(2, values+1)); err != nil {
		return err
	}
	if err := e.CheckRoomFor(count + e.Cols/2); err != nil {
		return err
	}
	var pointers stored.Pile[int]
	previous := 1.0
	err := h.read(h.formats[0], e.Cols+1, "column pointers", func(v float64) error {
		if k := pointers.Len(); v < previous || v != float64(int(v)) || v > float64(count+1) || k == 0 && v != 1 || k == e.Cols && int(v) != count+1 {
			return fmt.Errorf("column pointer %d is %v, but the pointers must rise from 1 to %d, one more than the entries that line %d declares", k+1, v, count+1, h.sizeLine)
		}
		pointers.Add(int(v))
		previous = v
		return nil
	})
	if err != nil {
		return err
	}
	err = h.read(h.formats[1], count, "row indices", func(v float64) error {
		if v < 1 || v > float64(e.Rows) || v != float64(int(v)) {
			return fmt.Errorf("row index %v is outside 1 to %d; %s counts from 1", v, e.Rows, harwellName)
		}
		e.Row.Add(int32(v) - 1)
		return nil
	})
	if err != nil {
		return err
	}
	start := pointers.Take()
	e.Col.Reserve(count) // the indices have borne the count out
	e.Val.Reserve(count)
	for j := range e.Cols {
		e.Col.Repeat(int32(j), start[j+1]-start[j])
	}
	if values < 0 {
		e.Val.Repeat(1, count)
		return nil
	}
	if h.complex {
		e.MakeComplexOnPattern()
	}
	return h.readValues(e, values, count, "values", func(part *stored.Entries, _ int, v float64) { part.Val.Add(v) })
}

// readValues passes count values to add with their numbers, a complex one in its two parts.
func (h *harwell) readValues(e *stored.Entries, format, count int, what string, add func(part *stored.Entries, k int, v float64)) error {
	var budget stored.Budget
	parts, k := []*stored.Entries{e}, 0
	if h.complex {
		parts = append(parts, e.MakeComplex())
	}
	return h.read(h.formats[format], count*len(parts), what, func(v float64) error {
		add(parts[k%len(parts)], k/len(parts), v)
		k++
		return budget.Check(e.Bytes(), h.lines.Progress)
	})
}

func (h *harwell) readDense(e *stored.Entries, format int, what string) error {
	if err := h.needFormats(format + 1); err != nil {
		return err
	}
	return h.readValues(e, format, e.Rows*e.Cols, what, func(part *stored.Entries, k int, v float64) { part.AddCell(k%e.Rows, k/e.Rows, v) })
}
