package table

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/asolve/asolve/internal/files/decimal"
	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/files/textio"
)

var (
	// grouped matches thousands that are set apart, and captures the first separator.
	grouped      = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}([., '’\x{a0}\x{202f}])\d{3}`)
	numeralStart = regexp.MustCompile(`^[-+−]?[.,]?\d\S*$`)
)

// numerals reads the numbers of a table, and notes which decimal marks they
// use, so that no thousands separator passes for one.
type numerals struct {
	mark         byte   // as the user gave it, or 0
	option       string // that gives the mark
	point, comma sighting
}

// A sighting is the first number that used a mark.
type sighting struct {
	line    int
	text    string
	certain bool // whether some number could not have meant thousands by it
}

// parse returns infinities and NaN for the caller to refuse.
func (n *numerals) parse(cell []byte, line int) (float64, error) {
	v, ok := decimal.Parse(cell)
	if ok && (n.point.certain || n.mark == '.' || bytes.IndexByte(cell, '.') < 0) {
		return v, nil
	}
	if len(cell) > decimal.MaxBytes {
		return 0, stored.ErrValue(cell)
	}
	text, mark, certain := cell, byte('.'), true
	if bytes.IndexByte(cell, ',') >= 0 {
		mark = ','
	}
	// Once the mark is known, a number with only that mark needs no closer look.
	if plain := mark == ',' && n.comma.certain && !bytes.ContainsAny(cell, ". '’\u00a0\u202f") && bytes.Count(cell, []byte(",")) == 1; !plain {
		text, mark, certain = n.ungroup(cell, mark)
	}
	if mark == ',' {
		text = bytes.Replace(text, []byte(","), []byte("."), 1)
	}
	if v, ok = decimal.Parse(text); !ok {
		return 0, stored.ErrValue(cell)
	}
	if n.mark != 0 && mark != 0 && mark != n.mark {
		return 0, fmt.Errorf("%s does not have the decimal mark that %s gives", textio.Quote(cell), n.option)
	}
	if seen := n.sightingOf(mark); seen != nil {
		if seen.line == 0 {
			seen.line, seen.text = line, string(cell)
		}
		seen.certain = seen.certain || certain
	}
	return v, nil
}

// ungroup removes thousands separators, and returns the decimal mark that cell
// has or implies, if any. In 1,234 the mark is taken as decimal, but is not certain.
func (n *numerals) ungroup(cell []byte, guess byte) (text []byte, mark byte, certain bool) {
	parts := grouped.FindSubmatch(cell)
	if parts == nil {
		return cell, guess, true
	}
	separator, rest, groups := parts[1], cell[len(parts[0]):], 1
	for size := len(separator) + 3; len(rest) >= size && bytes.HasPrefix(rest, separator) && decimal.IsDigits(rest[size-3:size]); groups++ {
		rest = rest[size:]
	}
	isMark := separator[0] == '.' || separator[0] == ','
	switch {
	case len(rest) > 0 && (rest[0] == '.' || rest[0] == ',') && rest[0] != separator[0]:
		mark = rest[0]
	case len(rest) > 0:
		return cell, guess, true
	case isMark && groups == 1 && n.mark != otherMark(separator[0]):
		return cell, separator[0], false
	case isMark:
		mark = otherMark(separator[0])
	}
	return bytes.ReplaceAll(cell, separator, nil), mark, true
}

func otherMark(mark byte) byte { return '.' + ',' - mark }

func (n *numerals) sightingOf(mark byte) *sighting {
	switch mark {
	case '.':
		return &n.point
	case ',':
		return &n.comma
	}
	return nil
}

// finite is parse for the values of matrices and vectors.
func (n *numerals) finite(cell []byte, line int) (float64, error) {
	v, err := n.parse(cell, line)
	if err == nil && !decimal.IsFinite(v) {
		err = stored.ErrValue(cell)
	}
	return v, textio.AtLine(line, err)
}

// checkDecimalMark refuses a table in which a mark taken as decimal may have separated thousands.
func (t *table) checkDecimalMark() error {
	n := &t.numerals
	unexpected, marks := n.comma, [2]string{"comma", "point"}
	if t.separator == ';' { // which makes the comma the expected mark
		unexpected, marks = n.point, [2]string{"point", "comma"}
	}
	switch {
	case n.mark != 0:
	case n.point.line > 0 && n.comma.line > 0:
		return textio.ErrorAt(max(n.point.line, n.comma.line), "the numbers mix points and commas, as in %s on line %d and %s on line %d; say which mark is decimal with %s or %s",
			textio.Quote(n.point.text), n.point.line, textio.Quote(n.comma.text), n.comma.line, t.req.Spell("Decimal", "point"), t.req.Spell("Decimal", "comma"))
	case unexpected.line > 0 && !unexpected.certain:
		return doubt(unexpected.line, "the mark in "+textio.Quote(unexpected.text), t.as("decimal", "Decimal", marks[0]), t.as("a separator of thousands", "Decimal", marks[1]))
	}
	return nil
}

// isNumber is true of a number with either decimal mark.
func isNumber(cell []byte) bool {
	_, err := new(numerals).parse(cell, 1)
	return err == nil
}

// isNumberLike is also true of a mistyped or missing number, which must not pass for a heading.
func isNumberLike(cell []byte) bool {
	return isNumber(cell) || len(cell) <= decimal.MaxBytes && (numeralStart.Match(cell) || textio.IsSpreadsheetError(cell) || decimal.IsComplex(cell) || isMissingValue(cell))
}

// isMissingValue is true of what R, pandas, databases and spreadsheets write where they have no value.
func isMissingValue(cell []byte) bool {
	return len(cell) <= len("#N/A") && slices.Contains([]string{"na", "n/a", "#n/a", "<na>", "nan", "null", "none", "?"}, strings.ToLower(string(cell)))
}
