package textio

import (
	"bytes"
	"slices"
	"strings"
	"unicode"
)

// IsPadding covers white space, and the invisible marks that editors and DOS leave behind.
func IsPadding(r rune) bool {
	return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' || r == 0x1a
}

// Trim removes padding from both ends of text.
func Trim(text []byte) []byte {
	if n := len(text); n > 0 && text[0]-'!' < 0x5e && text[n-1]-'!' < 0x5e {
		return text
	}
	return bytes.TrimFunc(text, IsPadding)
}

// Words appends the blank-separated words of line to dst[:0], and stops after most.
func Words(dst [][]byte, line []byte, most int) [][]byte {
	dst = dst[:0]
	for word := range bytes.FieldsFuncSeq(line, IsPadding) {
		if dst = append(dst, word); len(dst) == most {
			break
		}
	}
	return dst
}

// IsComment takes a trimmed line that is not empty. A spreadsheet's #N/A is data gone wrong, not a comment.
func IsComment(line []byte) bool {
	return line[0] == '%' || line[0] == '#' && !IsSpreadsheetError(line) || bytes.HasPrefix(line, []byte("```"))
}

// IsSpreadsheetError is true of text that begins with an error value such as #N/A.
func IsSpreadsheetError(text []byte) bool {
	return slices.ContainsFunc([]string{"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!"},
		func(name string) bool { return bytes.HasPrefix(text, []byte(name)) })
}

// Fold folds the spellings of a header: "Row Index" and "row_index" are both "rowindex".
func Fold(cell []byte) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, string(cell[:min(len(cell), 64)]))
}
