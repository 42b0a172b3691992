package table

import (
	"bytes"
	"fmt"
	"iter"
	"slices"

	"github.com/asolve/asolve/internal/files/textio"
)

// NetworkX ends each line of an edge list with a Python dictionary, as in
// "1 2 {'weight': 3, 'color': 'red'}". Its keys count as the names of columns.

func isAttributes(cell []byte) bool {
	return len(cell) >= 2 && cell[0] == '{' && cell[len(cell)-1] == '}' && (len(cell) == 2 || bytes.IndexByte(cell, ':') >= 0)
}

func (r row) hasAttributes() bool { return len(r.cells) > 2 && isAttributes(r.cells[len(r.cells)-1]) }

// attributes yields each key and value, without quotation marks or a wrapper such as np.float64().
func attributes(cell []byte) iter.Seq2[[]byte, []byte] {
	return func(yield func(key, value []byte) bool) {
		for rest := cell[1 : len(cell)-1]; len(rest) > 0; {
			colon := endOfPython(rest, ":")
			if colon == len(rest) {
				return
			}
			end := colon + 1 + endOfPython(rest[colon+1:], ",")
			if !yield(plainPython(rest[:colon]), plainPython(rest[colon+1:end])) {
				return
			}
			rest = rest[min(len(rest), end+1):]
		}
	}
}

func plainPython(text []byte) []byte {
	for len(text) > 0 && text[0] == ' ' {
		text = text[1:]
	}
	if n := len(text); n > 0 && text[n-1] == ')' && (bytes.HasPrefix(text, []byte("np.")) || bytes.HasPrefix(text, []byte("Decimal("))) {
		text = text[bytes.IndexByte(text, '(')+1 : n-1]
	}
	if n := len(text); n >= 2 && (text[0] == '\'' || text[0] == '"') && text[n-1] == text[0] {
		text = text[1 : n-1]
	}
	return text
}

// learnFields adds the keys of some rows to those seen so far, and picks the values among them all.
func (l *edgeList) learnFields(rows ...row) error {
	for _, r := range rows {
		if !r.hasAttributes() {
			continue
		}
		for key, value := range attributes(r.cells[len(r.cells)-1]) {
			switch k := l.findField(key); {
			case k != none:
				l.fields[k].numeric = l.fields[k].numeric || isNumber(value)
			case len(l.fields) == sampleRows:
				return textio.ErrorAt(r.line, "the edges have more attributes than the limit of %d", sampleRows)
			default:
				l.fields = append(l.fields, field{bytes.Clone(key), isNumber(value)})
			}
		}
	}
	var roles []string
	for _, v := range l.values {
		roles = append(roles, v.role)
	}
	chosen := map[string][]int{}
	for _, c := range l.req.Columns {
		if slices.Contains(roles, c.Role) {
			chosen[c.Role] = []int{l.findChosenField(c.Name)}
		}
	}
	picked, err := l.pickFields(rows[0].line, l.fields, roles, chosen, func(k int) any { return textio.Fold(l.fields[k].name) })
	for k, field := range picked {
		v := &l.values[k]
		if v.given > 0 && v.field != field && v.field != none {
			return textio.ErrorAt(rows[0].line, "the edges above have their %s in %s, but this one has other attributes; say which to use with %s",
				v.role, textio.Quote(l.fields[v.field].name), l.columns("%s=NAME", v.role))
		}
		v.field = field
	}
	return err
}

func (l *edgeList) findField(key []byte) int {
	return slices.IndexFunc(l.fields, func(f field) bool { return bytes.Equal(f.name, key) })
}

// findChosenField is findField for a name that the options give, which may leave out blanks and commas.
func (l *edgeList) findChosenField(name string) int {
	return slices.IndexFunc(l.fields, func(f field) bool { return name != "" && findName([][]byte{f.name}, name) == 0 })
}

// readAttributes returns the text of each value in a row's attributes.
func (l *edgeList) readAttributes(r *row) (texts [2][]byte, err error) {
	for key, text := range attributes(r.cells[len(r.cells)-1]) {
		k := l.findField(key)
		if k == none {
			if err := l.learnFields(*r); err != nil {
				return texts, err
			}
			return l.readAttributes(r) // once: all its keys are known now
		}
		for v := range l.values {
			if k == l.values[v].field {
				texts[v] = text
			}
		}
	}
	return texts, nil
}

// checkChosenFields refuses a name that the options give and no edge has.
func (l *edgeList) checkChosenFields() error {
	for _, c := range l.req.Columns {
		if c.Name != "" && findName(l.header.cells, c.Name) == none && l.findChosenField(c.Name) == none {
			return fmt.Errorf("%s names %q, but no edge has such an attribute", l.req.Spell("Columns", nil), c.Name)
		}
	}
	return nil
}
