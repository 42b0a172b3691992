package market

import (
	"bytes"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/asolve/asolve/internal/files/decimal"
	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/files/textio"
)

// A marketBlock is some whole lines of a file's body and what they hold.
type marketBlock struct {
	text     []byte
	row, col []int32
	val      []float64
	imag     []float64 // empty unless the file is complex
	words    [][]byte
	lines    int   // parsed, including a faulty one
	err      error // of the last line parsed
}

// readBody parses blocks of lines on all cores and adds them to e in order.
func (h *marketHeader) readBody(lines *textio.Lines, e *stored.Entries) error {
	line, count := lines.Number(), 0
	i, j := h.firstRow(0), 0 // the next cell of an array
	err := textio.Pipeline(
		func(b *marketBlock) bool {
			b.text = lines.Block(b.text)
			return len(b.text) > 0
		},
		func(b *marketBlock) { h.parse(b, math.MaxInt) },
		func(b *marketBlock) error {
			if room := h.count - count; len(b.val) > room {
				h.parse(b, room+1)
				return textio.ErrorAt(line+b.lines, "more entries than the %d that line %d declares", h.count, e.SizeLine)
			}
			line, count = line+b.lines, count+len(b.val)
			if b.err != nil {
				return textio.AtLine(line, b.err)
			}
			if e.Diversion != nil {
				e.Diversion.AddAll(b.row, b.col, b.val)
				return nil
			}
			if !h.array {
				e.Row.AddAll(b.row)
				e.Col.AddAll(b.col)
				e.Val.AddAll(b.val)
				if h.complex {
					e.Imag.Row.AddAll(b.row)
					e.Imag.Col.AddAll(b.col)
					e.Imag.Val.AddAll(b.imag)
				}
				return nil
			}
			for k, v := range b.val {
				e.AddCell(i, j, v)
				if h.complex {
					e.Imag.AddCell(i, j, b.imag[k])
				}
				i++
				if i == h.rows {
					i, j = h.firstRow(j+1), j+1
				}
			}
			return textio.AtLine(line, e.CheckCells())
		})
	switch {
	case err != nil:
		return err
	case lines.Err() != nil:
		return textio.AtLine(line+1, lines.Err())
	case count < h.count:
		return textio.ErrorAt(line, "the file ends after %s, but line %d declares %d", textio.Plural(count, "entry", "entries"), e.SizeLine, h.count)
	}
	return nil
}

// parse reads the lines of b until it has most entries or meets a fault.
func (h *marketHeader) parse(b *marketBlock, most int) {
	b.row, b.col, b.val, b.imag, b.lines, b.err = b.row[:0], b.col[:0], b.val[:0], b.imag[:0], 0, nil
	for at := 0; b.err == nil; {
		if at = h.parsePlain(b, at, most); at == len(b.text) || len(b.val) == most {
			return
		}
		end := at + bytes.IndexByte(b.text[at:], '\n')
		b.lines++
		b.err = h.parseLine(b, b.text[at:end])
		at = end + 1
	}
}

// parsePlain is the fast path. It reads faultless lines of plain numbers from
// b.text[at], and returns where the first other line starts. The "\n" at the end
// of the text stops every scan.
func (h *marketHeader) parsePlain(b *marketBlock, at, most int) int {
	text, row, col, val := b.text, b.row, b.col, b.val
	base, lowest := h.req.Base, math.Inf(-1)
	if h.req.Goal == stored.WantGraph && !h.array {
		lowest = 0
	}
	blank := 0
	for at < len(text) && len(val) < most {
		p := skipBlanks(text, at)
		if text[p] == '\n' {
			at, blank = p+1, blank+1
			continue
		}
		var i, j int
		if !h.array {
			i, p = scanIndex(text, p)
			j = base
			if !h.vector {
				j, p = scanIndex(text, skipBlanks(text, p))
			}
			i, j = i-base, j-base
			if uint(i) >= uint(h.rows) || uint(j) >= uint(h.cols) || text[p] > ' ' {
				break
			}
		}
		v, ok := 1.0, true
		if !h.pattern {
			v, p, ok = decimal.Scan(text, skipBlanks(text, p))
		}
		var imaginary float64
		if h.complex && ok {
			if text[p] > ' ' {
				break
			}
			imaginary, p, ok = decimal.Scan(text, skipBlanks(text, p))
		}
		if p = skipBlanks(text, p); !ok || text[p] != '\n' || v < lowest {
			break
		}
		if h.complex {
			b.imag = append(b.imag, imaginary)
		}
		row, col, val = append(row, int32(i)), append(col, int32(j)), append(val, v)
		at = p + 1
	}
	b.lines += len(val) - len(b.val) + blank
	b.row, b.col, b.val = row, col, val
	return at
}

func skipBlanks(text []byte, p int) int {
	for text[p] == ' ' || text[p] == '\t' {
		p++
	}
	return p
}

// scanIndex reads the digits at text[p], which something else must follow, and returns the place after
// them. The index is -1 unless there are one to nine.
func scanIndex(text []byte, p int) (index, next int) {
	for next = p; text[next]-'0' <= 9; next++ {
		index = index*10 + int(text[next]-'0')
	}
	if uint(next-p-1) >= 9 {
		index = -1
	}
	return index, next
}

// parseLine reads any line, and explains a faulty one.
func (h *marketHeader) parseLine(b *marketBlock, line []byte) (err error) {
	if isMarketFiller(line) {
		return nil
	}
	b.words = marketWords(b.words, line)
	want, form := h.lineForm()
	if h.complex {
		want, form = want+1, strings.Replace(form, "value", "real imaginary", 1)
	}
	if h.pattern && len(b.words) == want+1 {
		if v, _ := decimal.Parse(b.words[want]); v != 1 {
			return fmt.Errorf(`the line %s has a value, but the banner says pattern; change that word to "real" to use the values, or remove them`, textio.Quote(textio.Trim(line)))
		}
		b.words = b.words[:want]
	}
	if len(b.words) != want {
		if len(b.words) < want {
			return fmt.Errorf("the line %s is cut short; an entry is %q", textio.Quote(textio.Trim(line)), form)
		}
		return fmt.Errorf("the line %s has too many fields; by the banner an entry is %q", textio.Quote(textio.Trim(line)), form)
	}
	var i, j int32
	if !h.array {
		i, err = h.req.ParseIndex(marketName, "row", b.words[0], h.rows)
		if err == nil && !h.vector {
			j, err = h.req.ParseIndex(marketName, "column", b.words[1], h.cols)
		}
		if err != nil {
			return err
		}
	}
	v, imaginary, last := 1.0, 0.0, len(b.words)-1
	if h.complex {
		imaginary, err = h.parseValue(b.words[last], i, j)
		last--
	}
	if !h.pattern && err == nil {
		v, err = h.parseValue(b.words[last], i, j)
	}
	if err != nil {
		return err
	}
	b.row, b.col, b.val = append(b.row, i), append(b.col, j), append(b.val, v)
	if h.complex {
		b.imag = append(b.imag, imaginary)
	}
	return nil
}

// parseValue reads a number of the entry (i, j).
func (h *marketHeader) parseValue(token []byte, i, j int32) (float64, error) {
	v, ok := decimal.Parse(token)
	switch {
	case ok && h.req.Goal == stored.WantGraph && !h.array && !stored.IsWeight(v):
		return 0, stored.ErrWeight(strconv.Itoa(int(i)+h.req.Base), strconv.Itoa(int(j)+h.req.Base), v)
	case !ok && bytes.Count(token, []byte(",")) == 1:
		return 0, fmt.Errorf("%w; %s needs a decimal point", stored.ErrValue(token), marketName)
	case !ok && decimal.IsComplex(token):
		return 0, fmt.Errorf("%s is not a real number; %s has the two parts apart, under a banner that says complex", textio.Quote(token), marketName)
	case !ok || !decimal.IsFinite(v):
		return 0, stored.ErrValue(token)
	}
	return v, nil
}

// lineForm returns the number of fields in an entry's line, and their names.
func (h *marketHeader) lineForm() (int, string) {
	switch {
	case h.array:
		return 1, "value"
	case h.vector && h.pattern:
		return 1, "row"
	case h.vector:
		return 2, "row value"
	case h.pattern:
		return 2, "row column"
	}
	return 3, "row column value"
}
