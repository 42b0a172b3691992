package table

import (
	"bytes"
	"slices"

	"github.com/asolve/asolve/internal/files/stored"
)

// maxHeadingRows is how far down a header is looked for.
const maxHeadingRows = 10

// body returns the later half of the sample, where no title can be.
func (t *table) body() []row { return t.sample[len(t.sample)/2:] }

func (t *table) name(k int) []byte { return t.header.cell(k) }

// isLabelled reports whether the header leaves the first column unnamed, as pandas and R do above the labels of the rows.
func (t *table) isLabelled() bool { return t.header.cells != nil && len(t.name(0)) == 0 }

// readHeading takes any titles and header out of the sample.
func (t *table) readHeading() error {
	t.width = usualWidth(t.body())
	if t.req.Header == stored.No {
		return nil
	}
	header, above := t.findHeader()
	first := &t.sample[0]
	if above == 0 && t.req.Header == stored.Yes {
		header, above = 0, 1
	} else if above == 0 && t.req.HasNodes() && isNamed(first.cells[0], "source from src") && t.namesColumns(first.cells) {
		return doubt(first.line, first.shown(), t.asData("an edge"), t.asHeader()) // its words are also nodes
	}
	t.noted.SkippedLines += above
	if header == none {
		t.sample = t.sample[above:]
		t.findHeaderInComments()
		return nil
	}
	t.setHeader(t.sample[header])
	if t.omitsLabels(header, above) {
		t.header.cells = slices.Insert(t.header.cells, 0, nil)
	}
	t.sample = slices.DeleteFunc(t.sample[above:], t.repeatsHeader)
	return nil
}

// setHeader records a header among the lines that were counted as skipped.
func (t *table) setHeader(r row) {
	t.header, t.noted.HeaderLine = r, r.line
	t.noted.SkippedLines--
}

// findHeader returns which row of the sample is the header, or none, and how many rows stand above the data.
func (t *table) findHeader() (header, above int) {
	top := t.sample
	if t.req.HasNodes() {
		top = top[:min(len(top), maxHeadingRows)]
	}
	data := slices.IndexFunc(top, t.isData)
	if data < 0 {
		data = len(top)
	}
	for above < min(data, len(t.sample)-1) && t.isTitle(top[above]) {
		above++
	}
	for k, r := range top[:min(len(top), data+2, maxHeadingRows)] {
		// The row before may be a title such as "Roads 2024". Below other rows, "u v" is an edge.
		mayBeHeader := k <= data || t.req.HasNodes() && !isNumber(top[data].cells[0]) && !t.recurs(top[data], top[data].cells[0])
		isNamed := mayBeHeader && t.namesColumns(r.cells) && !t.isData(r) && (k <= above || len(r.cells[0]) != 1)
		switch {
		case !isNamed && !t.hasChosenName(r.cells) && (k > data || !t.headsFrame(k)):
		case t.req.HasNodes() && k+1 < len(top) && len(r.cells[0]) > 0 && indentOf(top[k+1].cells) >= len(t.keys) && !t.isData(top[k+1]):
			return k, k + 2 // units, below the names of the values
		case t.req.HasNodes():
			return k, k + 1
		default:
			return k, max(above, k+1) // it may have units below it
		}
	}
	for k := above - 1; k >= 0; k-- {
		// Empty cells at the end of a row are places too.
		hasPlaces := t.separator != blanks && len(top[k].cells) > 1 && bytes.Count(top[k].text, []byte{t.separator}) == bytes.Count(t.sample[above].text, []byte{t.separator})
		if len(top[k].cells) == t.width || hasPlaces || k == above-1 && t.omitsLabels(k, above) {
			return k, above
		}
	}
	return none, above
}

// isData errs towards data: a faulty first row must be refused, not skipped as a title.
func (t *table) isData(r row) bool {
	numbers := 0
	for _, cell := range r.cells {
		if isNumberLike(cell) {
			numbers++
		}
	}
	k := slices.IndexFunc(t.req.Columns, func(c stored.ColumnChoice) bool { return c.Role == "value" && c.Number > 0 })
	switch {
	case k >= 0:
		return isNumberLike(r.cell(t.req.Columns[k].Number - 1 - t.indent))
	case isNumber(r.cells[0]) || 2*numbers > len(r.cells):
		return true
	case !t.req.HasNodes():
		return len(r.cells) == t.width && numbers > 0 && numbers >= t.width-1
	case len(r.cells) > max(t.width, len(t.keys)+1) && t.separator == blanks && t.req.Layout != stored.AdjacencyLayout:
		return r.hasAttributes() // a sentence may have numbers and nodes in it
	case len(r.cells) > len(t.keys) && t.namesColumns(r.cells) && t.req.Layout != stored.AdjacencyLayout:
		return false
	}
	return numbers > 0 || r.hasAttributes() || slices.ContainsFunc(r.cells[:min(len(r.cells), len(t.keys))], func(id []byte) bool { return t.recurs(r, id) })
}

// isTitle takes a row that is not surely data. Among nodes, which may be words, a title is
// a lone cell or has a word above a column of numbers.
func (t *table) isTitle(r row) bool {
	if !t.req.HasNodes() || len(r.cells) < min(len(t.keys), t.width) && t.req.Layout != stored.AdjacencyLayout {
		return true
	}
	for k, cell := range r.cells[:min(len(r.cells), sampleRows)] {
		if len(cell) > 0 && !isNumberLike(cell) && every(columnOf(t.body(), k), isNumber) {
			return true
		}
	}
	return false
}

// recurs reports whether id is a cell of a later row than r, other than a copy of r.
func (t *table) recurs(r row, id []byte) bool {
	return len(id) > 0 && slices.ContainsFunc(t.sample, func(other row) bool {
		return other.line > r.line && !bytes.Equal(other.text, r.text) && contains(other.cells, id)
	})
}

// namesColumns reports whether cells are known names of this table's columns.
func (t *table) namesColumns(cells [][]byte) bool {
	switch {
	case slices.ContainsFunc(cells, isNumber), t.separator == blanks && len(cells) > t.width && len(t.sample) > 1:
		return false
	case t.req.HasNodes():
		return t.findKeys(cells) != nil
	}
	return t.findKeys(cells) != nil || namesParts(cells) || len(cells) >= max(t.width, 2) && isNamed(cells[0], indexHints)
}

// headsFrame is true of row k if it names the columns of a data frame whose first column
// labels the rows. Such names may be numbers: ",0,1" or "index,0".
func (t *table) headsFrame(k int) bool {
	names, below := t.sample[k].cells, t.sample[k+1:]
	var corner []byte // above the labels
	switch {
	case len(below) == 0 || len(below[0].cells[0]) == 0 || t.width <= max(len(t.keys), 1) && t.req.HasNodes():
		return false
	case len(names) == t.width && t.width > 1 && !isNumberLike(names[0]):
		corner, names = names[0], names[1:]
	case !t.omitsLabels(k, k+1):
		return false
	}
	labels := columnOf(below, 0)
	labelsMatch := every(labels, func(label []byte) bool { return contains(names, label) }) && every(below[0].cells[1:], isNumber)
	switch {
	case len(corner) == 0:
		return isCounting(names) || labelsMatch || !isNumber(labels[0]) || !slices.ContainsFunc(names, isNumberLike)
	case t.req.HasNodes() && !isNamed(corner, indexHints+" "+namesOf["node"]) && t.width <= 4 && slices.ContainsFunc(names, isNumber):
		return false // an edge such as "s 0 1"
	}
	return labelsMatch && len(labels) > 1 || isNumbering(names) && (isNumber(labels[0]) || t.req.HasNodes())
}

// omitsLabels reports whether row k is a header that lacks only the name of the first column,
// above data that begin at the given row. pandas then begins the line with a blank. R quotes
// the header and the labels, or else has labels that count or are words.
func (t *table) omitsLabels(k, data int) bool {
	r, labels := t.sample[k], columnOf(t.sample[data:], 0)
	if len(r.cells) != t.width-1 || len(labels) == 0 || !areDistinct(labels) {
		return false
	}
	switch first := t.sample[data].text[0]; {
	case r.text[0] == ' ' && first != ' ':
		return t.separator == blanks && (r.text[1] != ' ' || isNumbering(labels))
	case r.text[0] == '"' && first == '"':
		return t.req.Goal != stored.WantGraph || isCounting(labels) || t.width > 3
	case t.req.HasNodes():
		return t.namesColumns(r.cells) && isCounting(labels) && (t.width > len(t.keys)+1 || !isNumberLike(t.sample[data].cell(t.width-1)))
	}
	return !slices.ContainsFunc(labels, isNumberLike) || isCounting(labels) && (t.findKeys(r.cells) != nil || isNamed(r.cells[0], "x v1"))
}

// findHeaderInComments takes the last comment above the data that names each column,
// as NumPy's "# col,row,value" does. Its separator need not be that of the data.
func (t *table) findHeaderInComments() {
	for k, comment := range slices.Backward(t.comments) {
		if comment.line > t.firstLine || len(comment.text) > probeBytes {
			continue
		}
		text := bytes.TrimLeft(comment.text, "#% \t")
		text = bytes.Trim(text[bytes.LastIndexByte(text, ':')+1:], " \t()[]") // "# Columns: (i, j, value)"
		for _, separator := range []byte{t.separator, ',', blanks} {
			r := row{line: comment.line, text: text}
			if t.splitAt(separator, &r) == nil && len(r.cells) == t.width && (t.namesColumns(r.cells) || t.hasChosenName(r.cells)) && !t.isProse(r.cells) {
				t.setHeader(row{line: r.line, cells: r.cells})
				t.comments = slices.Delete(t.comments, k, k+1)
				return
			}
		}
	}
}

// isProse is true of a comment such as "# edges from to" or "# cols rows nnz", which
// has names of columns in it but does not name each column.
func (t *table) isProse(words [][]byte) bool {
	keys := t.findKeys(words)
	if keys == nil || !t.req.HasNodes() {
		return findColumn(words, "nnz entries nonzeros") != none
	}
	return !every(words[:slices.Min(keys)], func(word []byte) bool { return isNamed(word, namesOf["weight"]+" "+otherNames+" "+indexHints) })
}

// skipNumbering settles whether a first row 0, 1, 2, ... above triplets, edges or nodes is
// the header that pandas gives columns without names. data says what else it could be.
func (t *table) skipNumbering(data string) error {
	if t.header.line > 0 || t.req.Header == stored.No || len(t.sample) < 2 || !isNumbering(t.sample[0].cells) {
		return nil
	}
	first, below := t.sample[0], t.sample[1:]
	keys := slices.Concat(columnOf(below, 0), columnOf(below, len(t.keys)-1))
	isIsolated := !contains(keys, []byte("0")) && !contains(keys, []byte("1")) && !contains(keys, []byte("2"))
	hasFloats := len(first.cells) > len(t.keys) && every(columnOf(below, len(t.keys)), isFloatText)
	switch {
	case !slices.ContainsFunc(keys, isNumber), // the nodes are words
		hasFloats && (isIsolated || t.separator != blanks),
		!t.req.HasNodes() && (t.req.Base == 1 || string(below[0].cell(0)) == "0" && string(below[0].cell(1)) == "0"):
		t.noted.SkippedLines++
		t.setHeader(first)
		t.sample = below
		if t.req.HasNodes() && !isIsolated {
			t.warn(first.line, first.shown(), t.asHeader(), t.asData(data))
		}
	case len(first.cells) == 1:
	case t.separator != blanks && (isIsolated || len(t.keys) == 1):
		return doubt(first.line, first.shown(), t.asData(data), t.asHeader())
	case len(t.keys) > 1 && len(t.comments) == 0:
		t.warn(first.line, first.shown(), t.asData(data), t.asHeader())
	}
	return nil
}
