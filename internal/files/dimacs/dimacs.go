// Package dimacs reads graphs in the DIMACS format for shortest paths.
package dimacs

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"

	"github.com/asolve/asolve/internal/files/decimal"
	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/files/textio"
)

// The format is that of the 9th DIMACS Implementation Challenge (shortest
// paths): "c" comments, one "p sp nodes arcs", and "a from to weight".

const dimacsName = "DIMACS"

// Is goes by the first line that is not a comment. Without a problem line
// it takes two arcs, or one and no other line, to rule out a node named "a".
func Is(head []byte) bool {
	arcs := 0
	for line := range bytes.Lines(head) {
		word := textio.Words(nil, line, 5)
		kind := dimacsKind(word)
		switch numbered := len(word) == 4 && decimal.IsDigits(word[2]); {
		case kind == 'c':
		case kind == 'p' && numbered:
			return true
		case kind == 'a' && numbered && decimal.IsDigits(word[1]):
			arcs++
			if arcs == 2 {
				return true
			}
		default:
			return false
		}
	}
	return arcs > 0
}

// dimacsKind returns a line's letter, with 'c' for all that is to be skipped.
func dimacsKind(word [][]byte) byte {
	switch {
	case len(word) == 0 || textio.IsComment(word[0]):
		return 'c'
	case len(word[0]) == 1:
		return word[0][0] | 0x20
	}
	return 0
}

// Read reads the arcs as the entries of a matrix.
func Read(lines *textio.Lines, req stored.Request) (*stored.Entries, error) {
	e := &stored.Entries{FromZero: req.Base == 0}
	size, arcs := stored.MaxDim, -1
	var word [][]byte
	var budget stored.Budget
	for line, ok := lines.Next(); ok; line, ok = lines.Next() {
		word = textio.Words(word, line, 5)
		var err error
		switch kind := dimacsKind(word); {
		case kind == 'c':
		case kind == 'p' && (arcs >= 0 || e.Val.Len() > 0):
			err = errors.New("the problem line must come once, before the arcs")
		case kind == 'p':
			size, arcs, err = parseProblemLine(word)
			e.Rows, e.SizeLine = size, lines.Number()
		case kind != 'a' || len(word) != 4:
			err = fmt.Errorf(`the line %s is not "a from to weight"`, textio.Quote(textio.Trim(line)))
		case e.Val.Len() == arcs:
			err = fmt.Errorf("more arcs than the %d that line %d declares", arcs, e.SizeLine)
		default:
			err = addArc(e, word[1:], size, req)
		}
		if err == nil {
			err = budget.Check(e.Bytes(), lines.Progress)
		}
		if err != nil {
			return nil, textio.AtLine(lines.Number(), err)
		}
	}
	if lines.Err() != nil || e.Val.Len() < arcs {
		return nil, textio.EndedEarly(lines, "the file ends after %s, but line %d declares %d", textio.Plural(e.Val.Len(), "arc", "arcs"), e.SizeLine, arcs)
	}
	e.Cols = e.Rows
	return e, nil
}

func parseProblemLine(word [][]byte) (nodes, arcs int, err error) {
	if len(word) != 4 || !bytes.EqualFold(word[1], []byte("sp")) {
		return 0, 0, errors.New(`of the DIMACS formats only shortest paths, "p sp nodes arcs", is supported; save the graph as an edge list`)
	}
	nodes, okNodes := decimal.ParseWhole(word[2])
	arcs, okArcs := decimal.ParseWhole(word[3])
	if !okNodes || !okArcs || arcs < 0 {
		return 0, 0, fmt.Errorf("%s and %s are not numbers of nodes and arcs", textio.Quote(word[2]), textio.Quote(word[3]))
	}
	return nodes, arcs, stored.CheckSize(nodes, nodes)
}

func addArc(e *stored.Entries, word [][]byte, size int, req stored.Request) error {
	from, err := req.ParseIndex(dimacsName, "node", word[0], size)
	if err != nil {
		return err
	}
	to, err := req.ParseIndex(dimacsName, "node", word[1], size)
	if err != nil {
		return err
	}
	weight, ok := decimal.Parse(word[2])
	switch {
	case ok && req.Goal == stored.WantGraph && !stored.IsWeight(weight):
		return stored.ErrWeight(strconv.Itoa(int(from)+req.Base), strconv.Itoa(int(to)+req.Base), weight)
	case !ok || !decimal.IsFinite(weight):
		return stored.ErrValue(word[2])
	}
	e.Add(from, to, weight)
	e.Rows = max(e.Rows, int(from)+1, int(to)+1)
	return nil
}
