package table

import (
	"bytes"
	"slices"
	"strings"

	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/files/textio"
)

// split sets the cells of r: trimmed, unquoted, and without empty ones at the end.
func (t *table) split(r *row) error {
	if t.req.Goal == stored.WantVectors && string(r.text) == `""` && r.line > t.firstLine { // a NaN of pandas, not a blank line
		return textio.AtLine(r.line, stored.ErrValue(nil))
	}
	if r.splitPlain(t.separator) {
		return nil
	}
	return t.splitAt(t.separator, r)
}

// isPlain marks the bytes that mean nothing to [table.splitAt], unless they are the separator.
var isPlain = func() (plain [256]bool) {
	for c := '!'; c <= '~'; c++ {
		plain[c] = !strings.ContainsRune(`"#([{`, c)
	}
	return plain
}()

// splitPlain is [table.splitAt] in one pass, for the usual row: plain cells with single
// separators between them. It returns false for any other.
func (r *row) splitPlain(separator byte) bool {
	text, cells, from := r.text, r.cells[:0], 0
	if len(text) > probeBytes {
		return false
	}
	for k, c := range text {
		if c == separator && k > from {
			cells, from = append(cells, text[from:k]), k+1
		} else if c == separator || !isPlain[c] {
			return false
		}
	}
	cells = append(cells, text[from:])
	r.cells = cells
	return from < len(text)
}

func (t *table) splitAt(separator byte, r *row) error {
	cells, rest := r.cells[:0], r.text
	if len(rest) > probeBytes { // growing step by step would take several times the memory
		cells = slices.Grow(cells, min(bytes.Count(rest, []byte{separator})+1, MaxCells))
	}
	for brackets := t.req.HasNodes(); len(rest) > 0; {
		if len(cells) == MaxCells {
			return textio.ErrorAt(r.line, "the line has more cells than the limit of %d", MaxCells)
		}
		if rest[0]-'!' >= 0x5e {
			if rest = skipPadding(rest, separator); len(rest) == 0 {
				break
			}
		}
		var cell []byte
		isWhole := false
		switch first := rest[0]; {
		case first == '"':
			cell, rest, isWhole = cutQuoted(rest, separator)
		case brackets && (first == '(' || first == '[' || first == '{'):
			cell, rest, isWhole = cutBracketed(rest, separator)
			brackets = isWhole // so that a line of open brackets is not searched again and again
		}
		if !isWhole {
			end := endOfCell(rest, separator)
			cell, rest = textio.Trim(rest[:end]), rest[min(len(rest), end+1):]
			if separator == blanks && string(cell) == "#" && t.isComment(cell) {
				break
			}
		}
		cells = append(cells, cell)
	}
	for len(cells) > 0 && len(cells[len(cells)-1]) == 0 {
		cells = cells[:len(cells)-1]
	}
	r.cells = cells
	return nil
}

// endsInEmptyCell reports whether split has dropped a cell from the end of r. Blanks mark no cell.
func (t *table) endsInEmptyCell(r *row) bool {
	text := bytes.TrimSuffix(bytes.TrimRight(r.text, " "), []byte(`""`))
	return t.separator != blanks && len(text) > 0 && text[len(text)-1] == t.separator
}

func skipPadding(text []byte, separator byte) []byte {
	if separator == blanks {
		return bytes.TrimLeftFunc(text, textio.IsPadding)
	}
	return bytes.TrimLeft(text, " ")
}

func endOfCell(text []byte, separator byte) int {
	for k, c := range text {
		if c == separator || c == '\t' && separator == blanks {
			return k
		}
	}
	return len(text)
}

// cutAfter returns what follows the cell text[:end], if the cell really ends there.
func cutAfter(text []byte, end int, separator byte) (rest []byte, ok bool) {
	after := end + endOfCell(text[end:], separator)
	if len(textio.Trim(text[end:after])) > 0 {
		return text, false
	}
	return text[min(len(text), after+1):], true
}

// cutQuoted cuts off a cell that is in quotation marks from end to end.
func cutQuoted(text []byte, separator byte) (cell, rest []byte, ok bool) {
	end := closingQuote(text)
	if end < 0 {
		return nil, text, false
	}
	if rest, ok = cutAfter(text, end+1, separator); !ok {
		return nil, text, false
	}
	return textio.Trim(bytes.ReplaceAll(text[1:end], []byte(`""`), []byte(`"`))), rest, true
}

// cutBracketed cuts off a cell that is a Python value, such as the node (0, 1) or the
// attributes {'weight': 2}. NetworkX writes those unquoted, whatever the separator.
func cutBracketed(text []byte, separator byte) (cell, rest []byte, ok bool) {
	end := 1 + endOfPython(text[1:], "")
	if end == len(text) {
		return nil, text, false
	}
	rest, ok = cutAfter(text, end+1, separator)
	return text[:end+1], rest, ok
}

// endOfPython returns the position of the first of stops, or of a closing bracket, that
// is outside all strings and brackets. It returns len(text) if there is none.
func endOfPython(text []byte, stops string) int {
	depth := 0
	for k := 0; k < len(text); k++ {
		switch c := text[k]; c {
		case '(', '[', '{':
			depth++
		case ')', ']', '}':
			depth--
			if depth < 0 {
				return k
			}
		case '\'', '"':
			for k++; k < len(text) && text[k] != c; k++ {
				if text[k] == '\\' {
					k++
				}
			}
		case ',', ':':
			if depth == 0 && strings.IndexByte(stops, c) >= 0 {
				return k
			}
		}
	}
	return len(text)
}

// hasOpenQuote reports whether a quoted cell goes on beyond the end of text.
func hasOpenQuote(text []byte) bool {
	for {
		at := bytes.IndexByte(text, '"')
		if at < 0 || bytes.Contains(text[:at], []byte("{'")) { // Python has rules of its own
			return false
		}
		if at > 0 && strings.IndexByte(",;|\t ", text[at-1]) < 0 {
			text = text[at+1:] // a mark within a cell, as in 5"
			continue
		}
		end := closingQuote(text[at:])
		if end < 0 {
			return true
		}
		text = text[at+end+1:]
	}
}

// closingQuote returns the position of the mark that closes the one at text[0], or -1.
func closingQuote(text []byte) int {
	for k := 1; k < len(text); k++ {
		if text[k] == '"' {
			if k+1 == len(text) || text[k+1] != '"' {
				return k
			}
			k++
		}
	}
	return -1
}
