package table

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/asolve/asolve/internal/files/decimal"
	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/files/textio"
)

// id returns the one spelling of a name that looks the same however it was saved: with
// composed accents and ordinary spaces, and without the apostrophe that [Write] gave it.
func (b *graphBuilder) id(cell []byte) ([]byte, error) {
	if b.escaped && bytes.HasPrefix(cell, []byte("'")) && needsApostrophe(string(cell[1:])) {
		cell = cell[1:]
	}
	switch {
	case !slices.ContainsFunc(cell, func(c byte) bool { return c >= utf8.RuneSelf }):
		return cell, nil
	case !utf8.Valid(cell):
		return nil, fmt.Errorf("the name %s is not UTF-8; save the file as UTF-8, or name its code page, as in %s", textio.Quote(cell), b.spell("Encoding", "windows-1252"))
	case b.isDecoded && bytes.ContainsRune(cell, utf8.RuneError):
		return nil, fmt.Errorf("the name %s is not in the code page that %s gives", textio.Quote(cell), b.spell("Encoding", nil))
	}
	return norm.NFC.Bytes(bytes.ReplaceAll(cell, []byte("\u00a0"), []byte(" "))), nil
}

// isOwnTable reports whether the table is one of ranks or routes as [Write] saves it, in
// which no name begins like a formula.
func (t *table) isOwnTable() bool {
	return string(t.name(0)) == "node" && isNamed(t.name(1), "rank cost") && !slices.ContainsFunc(columnOf(t.sample, 0), func(id []byte) bool { return isFormula(string(id)) })
}

// asIntegers respells ids if all are whole numbers and some are written as 3.0,
// 3.000e+00 or 1e+05, as pandas, NumPy and R save them. Otherwise it returns nil.
func asIntegers(ids []string) []string {
	if !slices.ContainsFunc(ids, func(id string) bool { return strings.ContainsAny(id, ".+") }) {
		return nil
	}
	respelled := slices.Clone(ids)
	for k, id := range ids {
		if isInteger(id) {
			continue
		}
		v, ok := decimal.Parse([]byte(id))
		if !ok || v != math.Trunc(v) || math.Abs(v) >= 1<<53 {
			return nil
		}
		respelled[k] = strconv.FormatInt(int64(v), 10)
	}
	return respelled
}

// warnOfSpellings points out names that are probably not the nodes that were meant.
func (b *graphBuilder) warnOfSpellings(reading *stored.Reading) {
	if len(b.byName) == 0 {
		return
	}
	var missing, rounded, twin, original string
	hasWords := false
	spelled := map[string]string{} // the names that differ from their plain forms, by those
	for _, name := range b.names {
		switch {
		case isMissingValue([]byte(name)):
			missing = name
		case name[0]-'0' > 9:
			hasWords = true
		case isRounded(name):
			rounded = name
		}
		switch plain := plainForm(name); {
		case plain == name:
		case b.has([]byte(plain)):
			original, twin = plain, name
		case has(spelled, plain):
			original, twin = spelled[plain], name
		default:
			spelled[plain] = name
		}
	}
	if twin != "" {
		reading.Warnf(0, "the ids %s and %s look alike, but are two nodes", textio.Quote(original), textio.Quote(twin))
	}
	if missing != "" && !hasWords {
		reading.Warnf(0, "the id %s among numbers is read as a node, but may stand for a missing value", textio.Quote(missing))
	}
	if rounded != "" {
		reading.Warnf(0, "the id %s seems to have been rounded, which merges nodes; save ids as integers", textio.Quote(rounded))
	}
}

// plainForm returns name without its case, its character widths, a final period or leading zeros.
func plainForm(name string) string {
	if isInteger(name) {
		return cmp.Or(strings.TrimLeft(name, "0"), "0")
	}
	return strings.TrimSuffix(strings.ToLower(norm.NFKC.String(name)), ".")
}

// isRounded is true of a number such as 1.23457e+11, which has many digits but not all.
func isRounded(id string) bool {
	const many = 3 // after the point; R writes 1.25e+07 only where that is exact
	at := strings.IndexAny(id, "eE")
	if at < len("1.")+many || id[1] != '.' {
		return false
	}
	exponent, err := strconv.Atoi(id[at+1:])
	return err == nil && exponent > at-len("1.") && decimal.IsDigits([]byte(id[2:at]))
}
