package harwell

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/asolve/asolve/internal/files/decimal"
	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/files/textio"
)

// A fortranFormat is an edit descriptor such as (16I5) or (1P,4D20.12).
type fortranFormat struct {
	text           string
	perLine, width int
	letter         byte
	decimals       int
	scale          int
}

var (
	fortranFormats    = regexp.MustCompile(`\((?:[^()]|\([^()]*\))*\)`)
	fortranDescriptor = regexp.MustCompile(`^\((?:([-+]?\d{1,2})P,?)?(\d{0,4})\(?(?:(\d{1,2})X,)?(?:([-+]?\d{1,2})P,?)?(I|F|D|G|E[SN]?)(\d{1,3})(?:\.(\d{1,3})(?:E\d)?)?(?:,(\d{1,2})X)?\)?\)$`)
)

func parseFortranFormat(text []byte) (fortranFormat, error) {
	part := fortranDescriptor.FindStringSubmatch(strings.ToUpper(strings.ReplaceAll(string(text), " ", "")))
	number := func(k int) int {
		n, _ := strconv.Atoi(part[k]) // 0 if it is left out
		return n
	}
	if part == nil || number(6) == 0 {
		return fortranFormat{}, fmt.Errorf("the Fortran format %s is not supported; it should be like (16I5) or (1P,4E20.12)", textio.Quote(text))
	}
	return fortranFormat{
		text: string(text), perLine: max(number(2), 1), width: number(3) + number(6) + number(8),
		letter: part[5][0], decimals: number(7), scale: number(1) + number(4),
	}, nil
}

// A fortranReader reads lists of numbers, each of which begins on a new line.
type fortranReader struct {
	lines   *textio.Lines
	fields  [][]byte
	numbers []float64
	scratch []byte
}

// read passes n numbers to use. what names them in messages.
func (r *fortranReader) read(f fortranFormat, n int, what string, use func(float64) error) error {
	var first []byte
	for done := 0; done < n; {
		line, ok := nextFilled(r.lines)
		if !ok {
			return textio.EndedEarly(r.lines, "the file ends after %d of its %d %s", done, n, what)
		}
		err := r.parseLine(f, line, min(f.perLine, n-done))
		if err != nil {
			return textio.ErrorAt(r.lines.Number(), "among the %s: %w", what, err)
		}
		if done == 0 {
			first = bytes.Clone(r.fields[0])
		}
		if done += len(r.numbers); done == n && len(line) < f.width*len(r.numbers) && isCutShort(r.fields[len(r.fields)-1], first) {
			return textio.ErrorAt(r.lines.Number(), "the last of the %s is cut short", what)
		}
		for _, v := range r.numbers {
			if err := use(v); err != nil {
				return textio.AtLine(r.lines.Number(), err)
			}
		}
	}
	return nil
}

var (
	fullExponent = regexp.MustCompile(`[-+ ]\d\d+\s*$`)
	plainZero    = regexp.MustCompile(`^\s*0\.0?\s*$`)
)

// isCutShort is true of a list's last number if it lacks the exponent that the first has.
func isCutShort(last, first []byte) bool {
	return bytes.ContainsAny(first, "EeDd") && fullExponent.Match(first) && !fullExponent.Match(textio.Trim(last)) && !plainZero.Match(last)
}

// nextFilled returns the next line that is not blank.
func nextFilled(lines *textio.Lines) ([]byte, bool) {
	for {
		if line, ok := lines.Next(); !ok || len(textio.Trim(line)) > 0 {
			return line, ok
		}
	}
}

// parseLine sets r.numbers. Fields may touch, so the declared columns come
// first; but editors move them, and SciPy writes them one narrower than it says.
func (r *fortranReader) parseLine(f fortranFormat, line []byte, n int) error {
	filled := bytes.TrimRightFunc(line, textio.IsPadding)
	if len(filled) == n*f.width && r.parseColumns(f, filled, n, f.width) == nil {
		return nil
	}
	var err error
	if r.fields = textio.Words(r.fields, filled, n+1); len(r.fields) == n {
		if err = r.parseFields(f); err == nil {
			return nil
		}
	}
	const card = 72 // columns beyond it may number the cards
	switch {
	case f.letter != 'I' && len(filled) == n*(f.width-1) && r.parseColumns(f, filled, n, f.width-1) == nil:
		return nil
	case err != nil && len(filled) <= max(card, n*f.width):
		return err
	case len(filled) > n*f.width && len(textio.Trim(filled[n*f.width:max(n*f.width, min(len(filled), card))])) > 0,
		len(filled) > max(n*f.width, card+8),
		len(filled) <= (n-1)*f.width,
		len(filled) < n*f.width && f.letter == 'I':
		return fmt.Errorf("the line %s does not hold %s in the format %s", textio.Quote(filled), textio.Plural(n, "number", "numbers"), f.text)
	}
	return r.parseColumns(f, filled, n, f.width)
}

func (r *fortranReader) parseColumns(f fortranFormat, line []byte, n, width int) error {
	r.fields = r.fields[:0]
	for k := range n {
		r.fields = append(r.fields, line[k*width:min(len(line), (k+1)*width)])
	}
	return r.parseFields(f)
}

func (r *fortranReader) parseFields(f fortranFormat) error {
	r.numbers = r.numbers[:0]
	for _, field := range r.fields {
		field = bytes.Trim(field, " ")
		v, next, ok := decimal.Scan(field, 0)
		if !ok || next < len(field) || f.letter == 'F' {
			v, ok = r.parseSpelled(f, field)
		}
		if !ok && len(field) == 0 {
			return errors.New("a field is blank")
		} else if !ok {
			return stored.ErrValue(field)
		}
		r.numbers = append(r.numbers, v)
	}
	return nil
}

// parseSpelled reads Fortran's own spellings: 1.5D+03, 1.5D 03 and 1.5+103, and
// in the F format an implied decimal point and a scale factor.
func (r *fortranReader) parseSpelled(f fortranFormat, field []byte) (float64, bool) {
	text, hasExponent := r.scratch[:0], false
	for k, c := range field {
		switch {
		case c|0x20 == 'd' || c|0x20 == 'e' || c|0x20 == 'q':
			c, hasExponent = 'e', true
		case c == ' ' && k > 0 && text[len(text)-1] == 'e':
			c = '+'
		case (c == '+' || c == '-') && k > 0 && !hasExponent && f.letter != 'I':
			text, hasExponent = append(text, 'e'), true
		}
		text = append(text, c)
	}
	if f.letter == 'F' && !hasExponent {
		shift := f.scale
		if bytes.IndexByte(text, '.') < 0 {
			shift += f.decimals
		}
		text = strconv.AppendInt(append(text, 'e'), int64(-shift), 10)
	}
	r.scratch = text
	v, next, ok := decimal.Scan(text, 0)
	return v, ok && next == len(text)
}
