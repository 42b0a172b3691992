package matlab

import (
	"bytes"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/asolve/asolve/internal/files/decimal"
	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/files/textio"
)

// Octave's text format, its default, gives each variable as comments and values:
//
//	# name: A
//	# type: sparse matrix
//	# nnz: 2
//	# rows: 3
//	# columns: 3
//	1 1 4
//	2 2 (5,-1)
//
// A dense matrix goes by rows, but by columns if its size follows "# ndims:". The members of
// a cell array or a struct follow it as variables of their own.

var (
	octaveStart = regexp.MustCompile(`^\s*([#%] Created by Octave.*\s*[#%] name: |([#%].*\s*)*[#%] name: \w+\s*[#%] type: (global )?` +
		`((sparse|float|complex|bool|diagonal|permutation|u?int\d+|scalar) )*(matrix|scalar|bool|struct|cell|(sq_)?string|\w*range)\s)`)
	octaveKey = regexp.MustCompile(`^[#%]\s*(\w+):\s*(.*)$`)
)

// IsOctaveText reports whether text begins a file in Octave's text format.
func IsOctaveText(text []byte) bool { return octaveStart.Match(text[:min(len(text), 4096)]) }

// ReadOctaveText is [Read] for that format.
func ReadOctaveText(lines *textio.Lines, req stored.Request) (*stored.Contents, error) {
	f := &octaveFile{lines: lines}
	for f.advance(); f.line != nil; {
		name, err := f.name()
		if err == nil {
			err = f.readVariable(nil, name)
		}
		if err != nil {
			return nil, err
		}
	}
	if err := lines.Err(); err != nil {
		return nil, textio.AtLine(lines.Number()+1, err)
	}
	return f.read(req)
}

type octaveFile struct {
	workspace
	lines      *textio.Lines
	line       []byte // the current one; nil at the end
	key, value string // of that line, if it is a comment such as "# rows: 3"
	held       float64
	budget     stored.Budget
	shortage   error // of memory, which unlike other faults ends the reading
}

// advance moves to the next line that has a key or values.
func (f *octaveFile) advance() {
	f.key, f.value = "", ""
	for {
		line, ok := f.lines.Next()
		f.line = textio.Trim(line)
		switch {
		case !ok:
			f.line = nil
			return
		case len(f.line) == 0:
		case f.line[0] != '#' && f.line[0] != '%':
			return
		default:
			if parts := octaveKey.FindSubmatch(f.line); parts != nil {
				f.key, f.value = string(parts[1]), string(parts[2])
				return
			}
		}
	}
}

// atEnd reports whether the current variable has no more lines.
func (f *octaveFile) atEnd() bool { return f.line == nil || f.key == "name" }

// name consumes the line that begins a variable.
func (f *octaveFile) name() (string, error) {
	name := f.value
	if f.key != "name" || len(name) > maxName {
		return "", textio.EndedEarly(f.lines, `the Octave file is damaged or cut short: expected "# name:"`)
	}
	f.advance()
	return name, nil
}

// An octaveHeader is what the comments below a variable's name say.
type octaveHeader struct {
	kind      string
	dims      []int
	byColumns bool // the values of a dense matrix, or the ones of a permutation
	count     int  // of stored entries, or of fields
}

func (f *octaveFile) header() (h octaveHeader, err error) {
	h.dims = []int{1, 1}
	size := func(text []byte) int {
		n, ok := decimal.ParseWhole(text)
		if !ok || n < 0 || n > stored.MaxDim {
			err = textio.ErrorAt(f.lines.Number(), "%s is not a possible size", textio.Quote(text))
			return 0
		}
		return n
	}
	for ; f.key != "" && !f.atEnd(); f.advance() {
		switch value := []byte(f.value); f.key {
		case "type":
			h.kind = strings.TrimPrefix(f.value, "global ")
		case "rows":
			h.dims[0] = size(value)
		case "columns":
			h.dims[1] = size(value)
		case "size":
			h.dims[0], h.dims[1] = size(value), size(value)
		case "orient":
			h.byColumns = f.value == "c"
		case "nnz", "length":
			h.count = size(value)
			if strings.HasSuffix(h.kind, "string") {
				f.skipText(h.count)
			}
		case "ndims":
			f.advance()
			var dims []int
			for _, word := range textio.Words(nil, f.line, maxDims) {
				dims = append(dims, size(word))
			}
			h.dims, h.byColumns = matrixDims(dims), true
		}
	}
	return h, err
}

// skipText skips a string of n bytes, whose lines may look like anything.
func (f *octaveFile) skipText(n int) {
	for ok := true; ok && n >= 0; {
		var line []byte
		line, ok = f.lines.Next()
		n -= len(line) + 1
	}
}

// readVariable lists the variable whose name has been read, and all within it.
func (f *octaveFile) readVariable(parent *variable, step string) error {
	h, err := f.header()
	if err != nil {
		return err
	}
	if h.kind == "lazy_index" { // what find returns, wrapped around a matrix
		if _, err := f.name(); err != nil {
			return err
		}
		if h, err = f.header(); err != nil {
			return err
		}
	}
	v := &variable{parent: parent, step: step, kind: "object", dims: h.dims}
	if err := f.add(v); err != nil {
		return err
	}
	switch last := h.kind[strings.LastIndexAny(h.kind, " _")+1:]; last {
	case "cell":
		v.kind = last
		return f.readMembers(v.count(), func(k int, _ string) error { return f.readVariable(v, fmt.Sprintf("{%d}", k+1)) })
	case "struct":
		v.kind = last
		return f.readMembers(h.count, func(_ int, field string) error { return f.readField(v, field, h.kind == "scalar struct") })
	case "string":
		v.kind, v.dims = "text", nil
	case "matrix", "scalar", "bool", "range":
		f.readNumeric(v, h)
		if f.shortage != nil {
			return textio.AtLine(f.lines.Number(), f.shortage)
		}
	}
	// An object or a function handle may hold variables too, which are no matrices of the file.
	for ; !f.atEnd(); f.advance() {
		if f.key == "length" {
			h.count, _ = strconv.Atoi(f.value)
		}
	}
	if v.kind != "object" {
		return nil
	}
	listed := len(f.list)
	err = f.readMembers(h.count, func(int, string) error { return f.readVariable(v, "") })
	f.list = f.list[:listed]
	return err
}

func (f *octaveFile) readMembers(count int, read func(k int, name string) error) error {
	for k := range count {
		name, err := f.name()
		if err == nil {
			err = read(k, name)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// readField reads a field of one struct, or the cell array that holds it for each struct of an array.
func (f *octaveFile) readField(v *variable, field string, isScalar bool) error {
	if isScalar {
		return f.readVariable(v, "."+field)
	}
	if _, err := f.header(); err != nil {
		return err
	}
	return f.readMembers(v.count(), func(k int, _ string) error { return f.readVariable(v, v.fieldStep(k, field)) })
}

// readNumeric reads the values of v. Their faults matter only if v is picked.
func (f *octaveFile) readNumeric(v *variable, h octaveHeader) {
	v.kind = "dense"
	if len(h.dims) > 2 {
		return
	}
	e := &stored.Entries{Rows: h.dims[0], Cols: h.dims[1], SizeLine: f.lines.Number() - 1}
	if strings.Contains(h.kind, "complex") {
		e.MakeComplex()
	}
	var err error
	switch {
	case strings.HasSuffix(h.kind, "range"):
		err = f.readRange(v, e)
	case strings.HasPrefix(h.kind, "sparse"):
		v.kind = "sparse"
		err = f.readEntries(e, h.count, 3, func(_ int, words [][]byte) (i, j []byte) { return words[0], words[1] })
	case strings.Contains(h.kind, "diagonal"):
		err = f.readValues(e, min(e.Rows, e.Cols), func(k int) (int, int) { return k, k })
	case h.kind == "permutation matrix":
		err = f.readEntries(e, e.Rows, 1, func(k int, words [][]byte) (i, j []byte) {
			i, j = strconv.AppendInt(nil, int64(k+1), 10), words[0]
			if h.byColumns {
				return j, i
			}
			return i, j
		})
	case h.byColumns:
		err = f.readValues(e, v.count(), func(k int) (int, int) { return k % e.Rows, k / e.Rows })
	default:
		err = f.readValues(e, v.count(), func(k int) (int, int) { return k / e.Cols, k % e.Cols })
	}
	if err != nil {
		e = nil
	}
	f.held += e.Bytes()
	if v.read == nil {
		v.read = func() (*stored.Entries, error) { return e, err }
	}
}

// readLines passes the lines of a variable to use, which returns how many of the count values a line held.
func (f *octaveFile) readLines(e *stored.Entries, count int, use func(done int) (int, error)) error {
	done := 0
	for ; !f.atEnd(); f.advance() {
		n, err := use(done)
		done += n
		if err == nil && done > count {
			err = fmt.Errorf("more values than the %d that the comments above declare", count)
		}
		if err == nil {
			f.shortage = f.budget.Check(f.held+e.Bytes(), f.lines.Progress)
			err = f.shortage
		}
		if err != nil {
			return textio.AtLine(f.lines.Number(), err)
		}
	}
	if done < count {
		return textio.ErrorAt(f.lines.Number(), "the values end after %d of %d", done, count)
	}
	return nil
}

// readValues reads count values, and puts each where place says.
func (f *octaveFile) readValues(e *stored.Entries, count int, place func(k int) (i, j int)) error {
	var words [][]byte
	return f.readLines(e, count, func(done int) (n int, err error) {
		words = textio.Words(words, f.line, count-done+1)
		for _, word := range words {
			if done+n == count {
				return n + 1, nil
			}
			re, im, err := parseOctave(word, e.Imag != nil)
			if err != nil {
				return n, err
			}
			i, j := place(done + n)
			e.AddCell(i, j, re)
			if e.Imag != nil {
				e.Imag.AddCell(i, j, im)
			}
			n++
		}
		return n, nil
	})
}

// readEntries reads count lines of so many words, from which place gets the indices. A third word is the value.
func (f *octaveFile) readEntries(e *stored.Entries, count, width int, place func(k int, words [][]byte) (i, j []byte)) error {
	var words [][]byte
	return f.readLines(e, count, func(done int) (_ int, err error) {
		words = textio.Words(words, f.line, width+1)
		if len(words) != width {
			return 0, fmt.Errorf("the line %s is not an entry", textio.Quote(f.line))
		}
		row, column := place(done, words)
		i, okRow := decimal.ParseWhole(row)
		j, okColumn := decimal.ParseWhole(column)
		if !okRow || !okColumn || i < 1 || i > e.Rows || j < 1 || j > e.Cols {
			return 0, fmt.Errorf("the entry %s is outside the %d×%d matrix", textio.Quote(f.line), e.Rows, e.Cols)
		}
		re, im := 1.0, 0.0
		if width == 3 {
			re, im, err = parseOctave(words[2], e.Imag != nil)
		}
		e.Add(int32(i-1), int32(j-1), re)
		if e.Imag != nil {
			e.Imag.Add(int32(i-1), int32(j-1), im)
		}
		return 1, err
	})
}

// readRange reads "base limit increment", the row base:increment:limit. Its values are made only if it is picked.
func (f *octaveFile) readRange(v *variable, e *stored.Entries) error {
	var base, limit, step float64
	if _, err := fmt.Sscan(string(f.line), &base, &limit, &step); err != nil || !(math.Abs(limit-base) < stored.MaxDim*math.Abs(step)) {
		return textio.ErrorAt(f.lines.Number(), "%s is not a range of at most %d numbers", textio.Quote(f.line), stored.MaxDim)
	}
	// The limit counts as reached if only rounding misses it, as in 0:0.1:0.3.
	rounding := 0x1p-51 * max(math.Abs(base), math.Abs(limit)) / math.Abs(step)
	e.Cols = int(min(max(math.Floor((limit-base)/step+min(rounding, 0.5))+1, 0), stored.MaxDim))
	v.dims = []int{1, e.Cols}
	v.read = func() (*stored.Entries, error) {
		row := &stored.Entries{Rows: 1, Cols: v.dims[1]}
		if err := row.CheckRoomFor(row.Cols); err != nil {
			return nil, err
		}
		for j := range row.Cols {
			row.AddCell(0, j, min(max(base+float64(float64(j)*step), min(base, limit)), max(base, limit)))
		}
		return row, nil
	}
	return nil
}

// parseOctave reads a number, which in a complex variable may be written as (re,im).
func parseOctave(word []byte, isComplex bool) (re, im float64, err error) {
	reText, imText := word, []byte("0")
	if isComplex && word[0] == '(' && word[len(word)-1] == ')' {
		reText, imText, _ = bytes.Cut(word[1:len(word)-1], []byte(","))
	}
	re, okRe := decimal.Parse(reText)
	im, okIm := decimal.Parse(imText)
	if !okRe || !okIm || !decimal.IsFinite(re) || !decimal.IsFinite(im) {
		return 0, 0, stored.ErrValue(word)
	}
	return re, im, nil
}
