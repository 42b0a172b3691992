package table

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/files/textio"
)

const (
	// The first rows suggest how a table is read; all the others must then fit.
	sampleRows  = 200
	sampleBytes = 1 << 20
	// maxQuotedLines is how many lines a quoted cell may span.
	maxQuotedLines = 16
	// bytesPerName is what a name takes beyond its text, with its place in a map.
	bytesPerName = 100
	// blanks is the separator of a table whose cells are words.
	blanks = ' '
)

// MaxCells is the most cells that a line may have.
const MaxCells = 1 << 21

// A row is a line of a table with its cells.
type row struct {
	line  int
	text  []byte
	cells [][]byte
}

// cell returns the cell at position k, or nil if the row has none there.
func (r *row) cell(k int) []byte {
	if uint(k) < uint(len(r.cells)) {
		return r.cells[k]
	}
	return nil
}

// shown is the row as messages quote it.
func (r *row) shown() string { return textio.Quote(textio.Trim(r.text)) }

// A table reads delimited text as spreadsheets and scripts write it.
type table struct {
	req       stored.Request
	lines     *textio.Lines
	separator byte
	indent    int   // empty columns on the left
	sample    []row // the first rows of data
	taken     int   // how many of them next has returned
	current   row
	numerals  numerals
	budget    stored.Budget
	held      float64 // the bytes of the comments and labels that are kept
	noted     stored.TableReading
	err       error

	// comments are those above the first row, which may hold the header. Where
	// cells name nodes they are all the comments, since a name may begin with # or %.
	comments  []row
	firstLine int // of the first row; 0 until it is read

	keys   []string         // the roles of the columns that say what a row is about
	header row              // has no cells if there is none
	width  int              // the usual number of cells in a row
	roles  map[string][]int // the positions that the options give
}

// Read reads a table as the graph, the matrix or the vectors that req asks for.
func Read(lines *textio.Lines, req stored.Request) (*stored.Contents, error) {
	if req.Goal == stored.WantGraph {
		g, err := readGraph(lines, req)
		return &stored.Contents{Graph: g}, err
	}
	return stored.MatrixOnly(readMatrix(lines, req))
}

// open reads a table's heading. Its sample is empty only if the table has no data below that.
func open(lines *textio.Lines, req stored.Request, keys ...string) (*table, error) {
	t := &table{req: req, lines: lines, keys: keys, separator: req.Separator, noted: stored.TableReading{Columns: []stored.Column{}}}
	req.Reading.Table = &t.noted
	t.fillSample()
	if t.err == nil && t.separator == 0 && len(t.sample) > 0 {
		t.separator, t.err = t.findSeparator()
	}
	for k := 0; k < len(t.sample) && t.err == nil; k++ {
		t.err = t.split(&t.sample[k])
	}
	t.sample = slices.DeleteFunc(t.sample, func(r row) bool { return len(r.cells) == 0 })
	switch {
	case t.err != nil:
		return nil, t.err
	case len(t.sample) == 0 && len(t.comments) > 0 && req.HasNodes():
		return nil, fmt.Errorf("the file holds no data, only comments; if its names begin with # or %%, use %s", req.Spell("Comments", "none"))
	case len(t.sample) == 0:
		return nil, errors.New("the file holds no data")
	}
	t.indent = MaxCells
	for _, r := range t.sample {
		t.indent = min(t.indent, indentOf(r.cells))
	}
	for k := range t.sample {
		t.sample[k].cells = t.sample[k].cells[t.indent:]
	}
	t.numerals = numerals{mark: req.Decimal, option: req.Spell("Decimal", nil)}
	t.noted.Separator = separatorName(t.separator)
	return t, t.readHeading()
}

func (t *table) fillSample() {
	for size := 0; len(t.sample) < sampleRows && (size < sampleBytes || len(t.sample) < 2) && t.readLine(); {
		text := t.current.text
		hint, isHint := bytes.CutPrefix(bytes.ToLower(textio.Trim(text[:min(len(text), 8)])), []byte("sep="))
		switch {
		case isHint && len(hint) == 1 && t.firstLine == 0: // as Excel reads and some programs write
			t.noted.SkippedLines++
			t.separator = cmp.Or(t.separator, hint[0])
		case len(bytes.TrimFunc(text, func(r rune) bool { return textio.IsPadding(r) || r == ',' || r == ';' })) > 0:
			t.sample = append(t.sample, row{line: t.current.line, text: bytes.Clone(text)})
			size, t.firstLine = size+len(text), t.sample[0].line
		}
	}
}

func indentOf(cells [][]byte) int {
	return slices.IndexFunc(cells, func(cell []byte) bool { return len(cell) > 0 })
}

// next returns the next row, valid until the next call, or nil at the end or after an error.
func (t *table) next() *row {
	if t.taken < len(t.sample) {
		t.taken++
		return &t.sample[t.taken-1]
	}
	for r := &t.current; t.err == nil && t.readLine(); {
		t.err = t.split(r)
		switch {
		case t.err != nil, len(r.cells) == 0, t.repeatsHeader(*r):
		case t.indent == 0:
			return r
		case indentOf(r.cells) < t.indent:
			t.err = textio.ErrorAt(r.line, "the first cell is filled, but is empty in the rows above")
		default:
			r.cells = slices.Delete(r.cells, 0, t.indent)
			return r
		}
	}
	return nil
}

// repeatsHeader is true of a header that comes again, as in joined files. It counts the row as skipped.
func (t *table) repeatsHeader(r row) bool {
	if !bytes.Equal(r.text, t.header.text) || every(r.cells, isNumber) {
		return false
	}
	t.noted.SkippedLines++
	return true
}

// finish returns what stopped next, or what only the whole table shows to be wrong.
func (t *table) finish() error {
	if t.err != nil {
		return t.err
	}
	return t.checkDecimalMark()
}

// readLine moves to the next line that is neither blank nor a comment.
func (t *table) readLine() bool {
	for {
		text, ok := t.lines.Next()
		if !ok {
			t.err = textio.AtLine(t.lines.Number()+1, t.lines.Err())
			return false
		}
		switch bare := textio.Trim(text); {
		case len(bare) == 0:
		case t.lines.Number() <= t.req.SkipLines:
			t.noted.SkippedLines++
		case bare[0]-'0' > 9 && t.isComment(bare):
			t.noted.SkippedLines++
			if t.firstLine == 0 && len(t.comments) < sampleRows || t.req.HasNodes() && beginsLikeName(bare) {
				t.comments = append(t.comments, row{line: t.lines.Number(), text: bytes.Clone(bare)})
				t.held += 2 * float64(len(bare)+bytesPerName)
			}
			if t.err = t.checkRoom(0); t.err != nil {
				return false
			}
		default:
			t.current.line, t.current.text = t.lines.Number(), text
			return t.closeQuotes()
		}
	}
}

// closeQuotes joins lines to the current one while a quoted cell is open.
func (t *table) closeQuotes() bool {
	r := &t.current
	for joined := 0; hasOpenQuote(r.text); joined++ {
		r.text = append(bytes.Clone(r.text), '\n')
		more, ok := t.lines.Next()
		if !ok || joined == maxQuotedLines || len(r.text) > sampleBytes {
			t.err = textio.ErrorAt(r.line, "a quotation mark is never closed")
			return false
		}
		r.text = append(r.text, more...)
	}
	return true
}

// isComment takes a trimmed line that is not empty.
func (t *table) isComment(line []byte) bool {
	if marks := t.req.Comments; marks != nil {
		return strings.IndexByte(*marks, line[0]) >= 0 && !textio.IsSpreadsheetError(line)
	}
	return textio.IsComment(line)
}

// checkRoom refuses a table that will outgrow memory, given the bytes that its rows take so far.
func (t *table) checkRoom(bytes float64) error {
	return t.budget.Check(t.held+bytes, t.lines.Progress)
}
