package table

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/asolve/asolve/internal/files/decimal"
	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/files/textio"
)

// An edgeList reads rows of nodes and their numbers: edges, the links of a network, or values of nodes.
type edgeList struct {
	*table
	*graphBuilder
	ends   []int       // the positions of the keys
	most   int         // cells in a row
	values []edgeValue // the weight, and perhaps a length or a limit
	fields []field     // the attributes seen so far

	// isNetwork says that weights may be negative, and that the line and the name of each row are kept.
	isNetwork bool
	lineOf    []int
	nameAt    int // the position of the names, or none
	nameOf    []string
}

// An edgeValue is a number that rows may have, with a count of those that do.
type edgeValue struct {
	role          string
	column, field int // where it stands among the cells or the attributes, or none
	given         int
	// The first lines on which it is not there at all, and on which its place is left empty.
	absentAt, emptyAt int
}

var errOnlyHeader = errors.New("the file has a header but no")

// openNodes reads the heading of a table whose keys are nodes.
func openNodes(lines *textio.Lines, req stored.Request, what string, keys ...string) (*edgeList, error) {
	t, err := open(lines, req, keys...)
	switch {
	case err != nil:
		return nil, err
	case len(t.sample) == 0:
		return nil, fmt.Errorf("%w %s", errOnlyHeader, what)
	}
	b := &graphBuilder{byName: map[string]int32{}, escaped: t.isOwnTable(), isDecoded: req.Encoding != nil, spell: req.Spell}
	return &edgeList{table: t, graphBuilder: b, nameAt: none}, t.locateColumns("weight", "length", "limit", "name", "index", "label")
}

func openEdges(lines *textio.Lines, req stored.Request) (*edgeList, error) {
	l, err := openNodes(lines, req, "edges", "source", "target")
	if err != nil {
		return nil, err
	}
	top := l.header
	if top.line == 0 {
		top = l.sample[0]
	}
	if len(top.cells) == 2 && isNamed(top.cells[0], namesOf["source"]+" "+namesOf["target"]) && isNamed(top.cells[1], "weight") {
		return nil, textio.ErrorAt(top.line, `the header names a weight but only one column of nodes; an edge is "source target weight"`)
	}
	return l, nil
}

// placeColumns finds the keys, after the given number of labels, and the values with the given roles.
func (l *edgeList) placeColumns(labels int, roles ...string) (err error) {
	if l.ends, err = l.placeKeys(labels); err != nil {
		return err
	}
	columns, most, err := l.placeValues(labels, l.ends, roles...)
	if err != nil {
		return err
	}
	l.most = most
	for k, role := range roles {
		l.values = append(l.values, edgeValue{role: role, column: columns[k], field: none})
	}
	return nil
}

// readEdges reads lines of source, target and values with the given roles.
func (l *edgeList) readEdges(roles ...string) error {
	l.noted.Layout = "edges"
	if err := l.skipNumbering("an edge"); err != nil {
		return err
	}
	labels, err := l.countEdgeLabels()
	if err == nil {
		err = l.placeColumns(labels, roles...)
	}
	if err == nil && slices.ContainsFunc(l.sample, row.hasAttributes) {
		err = l.learnFields(l.sample...)
	}
	if err == nil {
		err = l.readRows(l.add)
	}
	if err != nil {
		return err
	}
	return cmp.Or(l.checkChosenFields(), l.checkFirstEdge(), l.checkValues())
}

// readRows passes every row to add, and then those comments that prove to be rows.
func (l *edgeList) readRows(add func(*row) error) error {
	for r := l.next(); r != nil; r = l.next() {
		if err := add(r); err != nil {
			return textio.AtLine(r.line, err)
		}
		if err := l.checkRoom(l.bytes()); err != nil {
			return err
		}
	}
	if l.err == nil {
		l.err = l.addComments(add)
	}
	return l.finish()
}

// add reads an edge, or a node with its value as an edge to itself.
func (l *edgeList) add(r *row) error {
	source, target := l.ends[0], l.ends[len(l.ends)-1]
	var texts [2][]byte
	for k := range l.values {
		texts[k] = r.cell(l.values[k].column)
	}
	hasAttributes, most := r.hasAttributes(), l.most
	if weight := l.values[0].column; hasAttributes && (l.header.cells == nil || weight == none || weight == len(r.cells)-1) {
		var err error
		if texts, err = l.readAttributes(r); err != nil {
			return err
		}
		most = max(len(l.header.cells), max(source, target)+2)
	}
	if len(r.cells) <= max(source, target) || len(r.cells) > most || isAttributes(r.cells[target]) {
		return l.errCells(r)
	}
	var numbers [2]float64
	for k := range l.values {
		var err error
		if numbers[k], err = l.value(&l.values[k], texts[k], r, hasAttributes); err != nil {
			return err
		}
	}
	if len(l.values) > 1 {
		l.lengths.Add(numbers[1])
	}
	if l.isNetwork {
		l.lineOf = append(l.lineOf, r.line)
	}
	if l.nameAt != none {
		name, err := l.id(r.cell(l.nameAt))
		if err != nil {
			return err
		}
		l.nameOf = append(l.nameOf, string(name))
	}
	return l.addEdge(r.cells[source], r.cells[target], numbers[0])
}

func (l *edgeList) errCells(r *row) error {
	adjacency := l.req.Spell("Layout", "adjacency")
	switch {
	case len(l.ends) == 1:
		return fmt.Errorf(`the line %s is not "node weight" or a node alone; quote a name that holds the separator`, r.shown())
	case len(r.cells) > max(2, l.ends[0], l.ends[1]):
		return fmt.Errorf(`the line has %d cells, but an edge is "source target weight"; quote names that hold the separator (%s, unless %s gives another), or say which cell is what, as in %s, or use %s or %s`,
			len(r.cells), separatorName(l.separator), l.req.Spell("Separator", nil), l.columns("source=1,target=2,weight=3"), adjacency, l.req.Spell("Layout", "dense"))
	case r.line == l.sample[0].line:
		return fmt.Errorf("the line %s is not an edge, which needs a source and a target (use %s if lines list a node and its targets, or %s if this one gives a size)", r.shown(), adjacency, l.req.Spell("SkipLines", r.line))
	}
	return fmt.Errorf("the line %s is not an edge, which needs a source and a target (use %s if lines list a node and its targets)", r.shown(), adjacency)
}

// subject names the edge or the node of a row.
func (l *edgeList) subject(r *row) string {
	if len(l.ends) == 1 {
		return "node " + showID(r.cells[l.ends[0]])
	}
	return fmt.Sprintf("the edge %s -> %s", showID(r.cells[l.ends[0]]), showID(r.cells[l.ends[1]]))
}

// value reads a number of the row r from its text, which may be empty.
func (l *edgeList) value(v *edgeValue, text []byte, r *row, hasAttributes bool) (number float64, err error) {
	standIn := l.req.MissingWeight
	switch {
	case v.role == "limit" && (len(text) == 0 || isMissingValue(text)):
		return math.NaN(), nil
	case len(text) > 0 && (standIn == nil || !isMissingValue(text)):
		v.given++
		number, err = l.numerals.parse(text, r.line)
	case standIn != nil:
		number = *standIn
	default:
		v.absentAt = cmp.Or(v.absentAt, r.line)
		if v.emptyAt == 0 && (l.isNetwork || v.column != none && !hasAttributes && l.leavesEmpty(r, v.column)) {
			v.emptyAt = r.line
		}
		return 1, nil
	}
	switch {
	case err != nil && isMissingValue(text):
		return 0, fmt.Errorf("the %s of %s: %w; fill it in%s", v.role, l.subject(r), err, l.orStandIn())
	case err != nil:
		return 0, fmt.Errorf("the %s of %s: %w; if that is no %s, use %s", v.role, l.subject(r), err, v.role, l.columns("%s=none", v.role))
	case stored.IsWeight(number), l.isNetwork && decimal.IsFinite(number), math.IsInf(number, 1) && (l.req.InfiniteWeights || v.role == "limit"):
		return number, nil
	case l.isNetwork:
		return 0, fmt.Errorf("the %s of %s is %v, not a finite number", v.role, l.subject(r), number)
	}
	return 0, fmt.Errorf("%s has weight %v; weights must be finite and not negative", l.subject(r), number)
}

// orStandIn ends a message with the option for missing weights, which only graphs have.
func (l *edgeList) orStandIn() string {
	if l.isNetwork || len(l.ends) == 1 {
		return ""
	}
	return ", or give such edges one with " + l.req.Spell("MissingWeight", nil)
}

// leavesEmpty reports whether a row without a cell at position k still has a place for it.
func (l *edgeList) leavesEmpty(r *row, k int) bool {
	switch end := r.text[len(r.text)-1]; {
	case k < len(r.cells) || len(l.name(k)) > 0 && len(l.ends) > 1:
		return true
	case l.separator != blanks:
		return l.endsInEmptyCell(r)
	default:
		// Blanks at the end of a line mark a cell only if the full lines have none.
		return (end == ' ' || end == '\t') && r.line <= l.sample[len(l.sample)-1].line &&
			every(l.sample, func(full row) bool { return len(full.cells) <= k || full.text[len(full.text)-1] != end })
	}
}

// checkValues objects to rows that lack a number which others have, and notes where the numbers stood.
func (l *edgeList) checkValues() error {
	for k, v := range l.values {
		switch {
		case v.given == 0 && k == 1:
			l.lengths.Take()
		case v.given == 0 && l.isNetwork && (len(l.name(v.column)) > 0 || len(l.ends) == 1), v.given > 0 && v.emptyAt > 0:
			return textio.ErrorAt(v.emptyAt, "the %s is missing; fill it in%s", v.role, l.orStandIn())
		case v.given > 0 && v.absentAt > 0 && len(l.ends) > 1:
			l.req.Reading.Warnf(v.absentAt, "this edge has no %s, though others have, and is given 1; say so with %s, or use %s if lines list a node and its targets",
				v.role, l.req.Spell("MissingWeight", 1), l.req.Spell("Layout", "adjacency"))
		}
		switch last := l.numberOf(l.widest() - 1); {
		case v.given == 0:
		case v.field != none:
			l.noted.Columns = append(l.noted.Columns, stored.Column{Role: v.role, First: last, Last: last, Name: strings.ToValidUTF8(string(l.fields[v.field].name), "?")})
		default:
			l.noteColumn(v.role, v.column)
		}
	}
	return nil
}
