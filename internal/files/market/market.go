// Package market reads and writes Matrix Market files.
package market

import (
	"bytes"
	"fmt"
	"strings"

	"github.com/asolve/asolve/internal/files/decimal"
	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/files/textio"
)

// The format is that of R. Boisvert, R. Pozo and K. Remington, "The Matrix
// Market exchange formats: initial design", NISTIR 5935, 1996, with the
// "vector" object that later libraries added.

const (
	marketName    = "Matrix Market"
	exampleBanner = "%%MatrixMarket matrix coordinate real general"
)

// marketHeader is what the banner and the size line say.
type marketHeader struct {
	req                    stored.Request
	vector, array, pattern bool
	complex, hermitian     bool
	symmetry               stored.Symmetry
	rows, cols, count      int
}

// isBanner also takes a damaged banner, which must not pass for a comment.
func isBanner(line []byte) bool {
	text := strings.ToLower(string(textio.Trim(line[:min(len(line), 256)])))
	rest := strings.TrimLeft(text, "% \t\"")
	says := func(word string) bool { return strings.Contains(rest, word) }
	return strings.HasPrefix(text, "%%matrixmarket") ||
		(strings.HasPrefix(rest, "matrixmarket") || strings.HasPrefix(text, "%%")) &&
			(says("coordinate") || says("array")) && (says("matrix") || says("vector"))
}

// Is looks for a banner among the comments and titles before the first number.
func Is(head []byte) bool {
	for line := range bytes.Lines(head) {
		if isBanner(line) {
			return true
		}
		if line = textio.Trim(line); len(line) > 0 && line[0]-'0' <= 9 {
			break
		}
	}
	return false
}

// Read reads a matrix. fileSize is 0 unless the text is that of a plain file.
func Read(lines *textio.Lines, fileSize int64, req stored.Request) (*stored.Entries, error) {
	h := &marketHeader{req: req}
	line, ok := lines.Next()
	for ok && !isBanner(line) {
		line, ok = lines.Next()
	}
	bannerLine := lines.Number()
	if err := h.parseBanner(line); err != nil {
		return nil, textio.AtLine(bannerLine, err)
	} else if h.complex && (req.Imaginary == nil || req.Goal == stored.WantGraph) {
		return nil, textio.AtLine(bannerLine, stored.ErrComplex)
	}
	for line = nil; isMarketFiller(line); {
		if line, ok = lines.Next(); !ok {
			return nil, textio.EndedEarly(lines, "the file ends before the line that gives the size")
		}
	}
	if err := h.parseSize(line); err != nil {
		return nil, textio.AtLine(lines.Number(), err)
	}
	e := &stored.Entries{Rows: h.rows, Cols: h.cols, Symmetry: h.symmetry, SizeLine: lines.Number(), FromZero: req.Base == 0 && !h.array}
	e.Hermitian = h.hermitian
	if h.complex {
		e.MakeComplex()
	}
	if !h.array && !e.StartDiversion(req, h.count) {
		if err := h.makeRoom(e, fileSize); err != nil {
			return nil, err
		}
	}
	if err := h.readBody(lines, e); err != nil {
		return nil, err
	}
	return e, textio.AtLine(bannerLine, e.CheckOneTriangle())
}

// makeRoom refuses entries that will not fit. It allocates for them only if the file is long enough to bear their number out.
func (h *marketHeader) makeRoom(e *stored.Entries, fileSize int64) error {
	shortestLine := int64(len("1 1\n"))
	if fileSize > 0 && int64(h.count) > fileSize/shortestLine {
		return e.CheckRoomFor(int(fileSize / shortestLine))
	}
	err := e.CheckRoomFor(h.count)
	if err == nil && fileSize > 0 {
		e.Reserve(h.count)
	}
	return err
}

func isMarketFiller(line []byte) bool {
	line = textio.Trim(line)
	return len(line) == 0 || line[0] == '%' || textio.IsComment(line)
}

func (h *marketHeader) parseBanner(line []byte) error {
	word := textio.Words(nil, bytes.ToLower(bytes.TrimLeft(textio.Trim(line), "% \t")), 6)
	if len(word) < 5 || string(word[0]) != "matrixmarket" {
		return fmt.Errorf("the banner %s is not of the form %q", textio.Quote(textio.Trim(line)), exampleBanner)
	}
	unknown := func(what string, got []byte, want string) error {
		return fmt.Errorf("the banner gives the %s as %s; it must be %s", what, textio.Quote(got), want)
	}
	if h.vector = string(word[1]) == "vector"; !h.vector && string(word[1]) != "matrix" {
		return unknown("object", word[1], "matrix or vector")
	}
	if h.array = string(word[2]) == "array"; !h.array && string(word[2]) != "coordinate" {
		return unknown("format", word[2], "coordinate or array")
	}
	switch string(word[3]) {
	case "real", "double", "integer", "unsigned-integer":
	case "pattern":
		h.pattern = true
	case "complex":
		h.complex = true
	default:
		return unknown("field", word[3], "real, complex, integer or pattern")
	}
	switch string(word[4]) {
	case "general":
	case "symmetric", "hermitian":
		h.symmetry, h.hermitian = stored.Symmetric, string(word[4]) == "hermitian"
	case "skew-symmetric":
		h.symmetry = stored.Skew
	default:
		return unknown("symmetry", word[4], "general, symmetric, skew-symmetric or hermitian")
	}
	switch {
	case h.vector && h.symmetry != stored.General:
		return unknown("symmetry of a vector", word[4], "general")
	case h.array && h.pattern:
		return unknown("field of an array", word[3], "real, complex or integer")
	}
	return nil
}

func (h *marketHeader) parseSize(line []byte) error {
	names, targets := []string{"rows"}, []*int{&h.rows}
	h.cols = 1
	if !h.vector {
		names, targets = append(names, "columns"), append(targets, &h.cols)
	}
	if !h.array {
		names, targets = append(names, "entries"), append(targets, &h.count)
	}
	word := marketWords(nil, line)
	if len(word) != len(names) {
		return fmt.Errorf("the size line is %s, but by the banner it should be %q", textio.Quote(textio.Trim(line)), strings.Join(names, " "))
	}
	for k, target := range targets {
		var ok bool
		if *target, ok = decimal.ParseWhole(word[k]); !ok || *target < 0 {
			return fmt.Errorf("%s is not a possible number of %s", textio.Quote(word[k]), names[k])
		}
	}
	if err := stored.CheckSize(h.rows, h.cols); err != nil {
		return err
	}
	switch {
	case h.symmetry != stored.General && h.rows != h.cols:
		return stored.ErrNotSquare
	case h.array && h.symmetry == stored.General:
		h.count = h.rows * h.cols
	case h.array:
		h.count = h.rows * (h.rows + int(h.symmetry)) / 2
	}
	return nil
}

// marketWords splits a line of numbers, less any comment at its end.
func marketWords(dst [][]byte, line []byte) [][]byte {
	line, _, _ = bytes.Cut(line, []byte("%"))
	return textio.Words(dst, line, 5)
}

// firstRow returns the first row that an array stores of column j.
func (h *marketHeader) firstRow(j int) int {
	switch h.symmetry {
	case stored.Symmetric:
		return j
	case stored.Skew:
		return j + 1
	}
	return 0
}
