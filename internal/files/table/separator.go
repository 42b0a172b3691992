package table

import (
	"bytes"
	"cmp"
	"regexp"
	"slices"

	"github.com/asolve/asolve/internal/files/decimal"
	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/files/textio"
)

// probeBytes is how much of a row is looked at to find the separator.
const probeBytes = 4096

// SeparatorNames are the words for the usual separators.
var SeparatorNames = map[byte]string{',': "comma", ';': "semicolon", '\t': "tab", '|': "bar", blanks: "space"}

func separatorName(separator byte) string {
	return cmp.Or(SeparatorNames[separator], string(rune(separator)))
}

var (
	quotedText = regexp.MustCompile(`"[^"]*"`)
	// withinNode matches a Python value, and the comma of a name from a URL, such as Paris,_Texas.
	withinNode   = regexp.MustCompile(`\{['"}].*|\([^()]*\)|,_\S*\s|\s\S*,_`)
	commaNumeral = regexp.MustCompile(`^[-+]?\d+(,(\d+)([eE][-+]?\d+)?)?$`)
)

// findSeparator returns the first of the separators that most rows have. It goes by the
// later half of the sample, where no title can be.
func (t *table) findSeparator() (byte, error) {
	var body [][]byte
	for _, r := range t.body() {
		text := quotedText.ReplaceAll(r.text[:min(len(r.text), probeBytes)], []byte("q"))
		if t.req.HasNodes() {
			text = withinNode.ReplaceAll(text, []byte("q"))
		}
		body = append(body, textio.Trim(text))
	}
	rowsWith := func(separator byte) (count int) {
		for _, text := range body {
			count += min(bytes.Count(text, []byte{separator}), 1)
		}
		return count
	}
	inMost := func(separator byte) bool { return 2*rowsWith(separator) >= len(body) }
	separator := byte(',')
	switch {
	case t.req.Goal == stored.WantVectors && every(body, decimal.IsComplex) && !inMost(','):
		return ';', nil // one column, whose blanks are within numbers such as 1 + 2im
	case inMost('\t') && slices.ContainsFunc(body, isAlignedByTabs):
		return blanks, nil
	case inMost('\t') && !slices.ContainsFunc(body, hasTabAfterSeparator):
		return '\t', nil
	case inMost(';'):
		separator = ';'
	case inMost('|') && rowsWith('|') > rowsWith(','):
		separator = '|'
	case !inMost(',') || !slices.ContainsFunc(body, hasSeparatingComma):
		return blanks, nil
	case t.req.Goal == stored.WantVectors:
		return t.commaOrColumn()
	}
	if t.req.Goal == stored.WantGraph {
		return t.separatorOfNames(separator), nil
	}
	return separator, nil
}

// separatorOfNames returns the separator of an edge list in which most rows have a mark that may
// be part of a name. A header with known names decides, and else blanks do if a row lacks the mark.
func (t *table) separatorOfNames(mark byte) byte {
	split := func(rows []row, separator byte) []row {
		rows = slices.Clone(rows)
		for k := range rows {
			rows[k].text = rows[k].text[:min(len(rows[k].text), probeBytes)]
			_ = t.splitAt(separator, &rows[k]) // the text is too short for too many cells
		}
		return rows
	}
	for _, separator := range []byte{mark, '|', ',', blanks} {
		top := split(t.sample[:min(len(t.sample), maxHeadingRows)], separator)
		if slices.ContainsFunc(top, func(r row) bool { return t.findKeys(r.cells) != nil }) {
			return separator
		}
	}
	switch {
	case !every(split(t.sample, blanks), isPlainEdge):
	case !every(t.sample, func(r row) bool { return bytes.IndexByte(r.text, mark) >= 0 }):
		return blanks
	default:
		name := separatorName(mark)
		t.warn(t.firstLine, "the separator", t.as("a "+name, "Separator", name), t.as("a space", "Separator", "space"))
	}
	return mark
}

// isPlainEdge is true of two names and perhaps a weight. A mark at the end of a word, as in "a, b", is no part of a name.
func isPlainEdge(r row) bool {
	isEdge := len(r.cells) == 2 || len(r.cells) == 3 && (isNumber(r.cells[2]) || r.hasAttributes())
	return isEdge && every(r.cells, func(cell []byte) bool { return len(bytes.Trim(cell, ",;|:")) == len(cell) })
}

// hasTabAfterSeparator is true of "1,\t2", where the tab only pads.
func hasTabAfterSeparator(text []byte) bool {
	tabs := bytes.Count(text, []byte("\t"))
	return tabs > 0 && (bytes.Count(text, []byte(",\t")) == tabs || bytes.Count(text, []byte(";\t")) == tabs)
}

// isAlignedByTabs is true of a row of numbers in which tabs and spaces are mere white space.
func isAlignedByTabs(text []byte) bool {
	words := textio.Words(nil, text, MaxCells)
	return len(words) != bytes.Count(text, []byte("\t"))+1 && every(words, isNumber)
}

// hasSeparatingComma is false of "1 2 0,5", whose comma is a decimal mark.
func hasSeparatingComma(text []byte) bool {
	words := textio.Words(nil, text, MaxCells)
	return slices.ContainsFunc(words, func(w []byte) bool {
		return bytes.IndexByte(w, ',') >= 0 && (len(words) == 1 || !commaNumeral.Match(w))
	})
}

// commaOrColumn decides whether lines such as "1,5" are two columns or one with decimal commas.
func (t *table) commaOrColumn() (byte, error) {
	sample, req := t.sample, &t.req
	first := slices.IndexFunc(sample, func(r row) bool { return commaNumeral.Match(textio.Trim(r.text)) })
	if first < 0 || req.Decimal == '.' || first > 0 && bytes.IndexByte(sample[first-1].text, ',') >= 0 {
		return ',', nil
	}
	oneColumn := first > 0 && len(textio.Words(nil, sample[first-1].text, 2)) == 1
	for _, r := range sample[first:] {
		parts := commaNumeral.FindSubmatch(textio.Trim(r.text))
		if parts == nil {
			return ',', nil
		}
		// No program writes a column's integers as 05 or -0, or leaves them out.
		fraction := parts[2]
		oneColumn = oneColumn || len(fraction) == 0 || len(fraction) > 1 && fraction[0] == '0' || bytes.HasPrefix(parts[0], []byte("-0,"))
	}
	switch {
	case req.Decimal == ',', oneColumn && len(req.Columns) == 0:
		return blanks, nil
	case req.Layout == stored.DenseLayout, len(req.Columns) > 0, len(sample)-first == 1 && req.Length != 1:
		return ',', nil
	}
	return 0, doubt(sample[first].line, sample[first].shown(), t.as("two columns", "Decimal", "point"), t.as("one number with a decimal comma", "Decimal", "comma"))
}
