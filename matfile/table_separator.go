package matfile

import (
	"bytes"
	"regexp"
	"slices"
)

// probeBytes is how much of a row is looked at to find the separator.
const probeBytes = 4096

var (
	quotedText   = regexp.MustCompile(`"[^"]*"`)
	commaNumeral = regexp.MustCompile(`^[-+]?\d+(,(\d+)([eE][-+]?\d+)?)?$`)
)

// findSeparator goes by the later half of the sample, where no title can be.
func findSeparator(sample []row, req request) (byte, error) {
	var body [][]byte
	for _, r := range sample[len(sample)/2:] {
		body = append(body, quotedText.ReplaceAll(r.text[:min(len(r.text), probeBytes)], []byte("q")))
	}
	inMost := func(separator byte) bool {
		count := 0
		for _, text := range body {
			if bytes.IndexByte(trim(text), separator) >= 0 {
				count++
			}
		}
		return 2*count >= len(body)
	}
	switch {
	case inMost('\t') && !slices.ContainsFunc(body, hasTabAfterSeparator):
		if slices.ContainsFunc(body, isAlignedByTabs) {
			return blanks, nil
		}
		return '\t', nil
	case inMost(';'):
		return ';', nil
	case inMost('|') && !inMost(','):
		return '|', nil
	case !inMost(',') || !slices.ContainsFunc(body, hasSeparatingComma):
		return blanks, nil
	case req.goal == wantVectors:
		return commaOrColumn(sample, req)
	}
	return ',', nil
}

// hasTabAfterSeparator is true of "1,\t2", where the tab only pads.
func hasTabAfterSeparator(text []byte) bool {
	tabs := bytes.Count(trim(text), []byte("\t"))
	return tabs > 0 && (bytes.Count(text, []byte(",\t")) == tabs || bytes.Count(text, []byte(";\t")) == tabs)
}

// isAlignedByTabs is true of a row of numbers in which tabs and spaces are mere white space.
func isAlignedByTabs(text []byte) bool {
	word := words(nil, text, maxCells)
	return len(word) != bytes.Count(trim(text), []byte("\t"))+1 &&
		!slices.ContainsFunc(word, func(w []byte) bool { return !isNumber(w) })
}

// hasSeparatingComma is false of "1 2 0,5", whose comma is a decimal mark.
func hasSeparatingComma(text []byte) bool {
	word := words(nil, text, maxCells)
	return slices.ContainsFunc(word, func(w []byte) bool {
		return bytes.IndexByte(w, ',') >= 0 && (len(word) == 1 || !commaNumeral.Match(w))
	})
}

// commaOrColumn decides whether lines such as "1,5" are two columns or one with decimal commas.
func commaOrColumn(sample []row, req request) (byte, error) {
	first := slices.IndexFunc(sample, func(r row) bool { return commaNumeral.Match(trim(r.text)) })
	if first < 0 || req.decimal == '.' {
		return ',', nil
	}
	var oneColumn bool
	if first > 0 {
		if header := sample[first-1].text; bytes.IndexByte(header, ',') >= 0 {
			return ',', nil
		}
		oneColumn = len(words(nil, sample[first-1].text, 2)) == 1
	}
	for _, r := range sample[first:] {
		parts := commaNumeral.FindSubmatch(trim(r.text))
		if parts == nil {
			return ',', nil
		}
		// No program writes a column's integers as 05 or -0, or leaves them out.
		fraction := parts[2]
		oneColumn = oneColumn || len(fraction) == 0 || len(fraction) > 1 && fraction[0] == '0' || bytes.HasPrefix(parts[0], []byte("-0,"))
	}
	switch rows := len(sample) - first; {
	case req.decimal == ',' || oneColumn:
		return blanks, nil
	case req.layout == denseLayout || rows == 1 && req.length != 1:
		return ',', nil
	}
	return 0, errorAt(sample[first].line, "%s could be two columns or one number with a decimal comma; say which with --decimal point (two columns) or --decimal comma",
		quote(trim(sample[first].text)))
}
