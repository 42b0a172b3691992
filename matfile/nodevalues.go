package matfile

import (
	"errors"
	"fmt"

	"github.com/asolve/asolve/internal/textio"
)

// ReadNodeValues reads lines of "node weight" into a map from the node's id, as
// in [Graph.Nodes], to its weight. A node alone has weight 1, repeats add up, and
// a weight that is negative or not finite is an error.
func ReadNodeValues(path string, opts ...Option) (map[string]float64, error) {
	req, err := newRequest(wantGraph, opts)
	if err != nil {
		return nil, err
	}
	in, err := textio.Open(path)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	values, err := readNodeValues(in, req)
	return values, inFile(in.Name, err)
}

func readNodeValues(in *textio.Input, req request) (map[string]float64, error) {
	lines, err := openText(in)
	if err != nil {
		return nil, err
	}
	if isMarket(lines.Peek()) {
		return nil, errors.New(`expected lines of "node weight"`)
	}
	t, err := openTable(lines, req)
	if err != nil {
		return nil, err
	}
	t.sample = t.sample[t.titleRows(1):]
	if first := t.sample[0]; len(t.sample) > 1 && findColumn(first.cells[:1], "node nodes nodeid id name vertex") == 0 && !isNumber(first.cells[len(first.cells)-1]) {
		t.next()
	}
	values := map[string]float64{}
	for r := t.next(); r != nil; r = t.next() {
		if len(r.cells) > 2 || len(r.cells[0]) == 0 {
			return nil, errorAt(r.line, `the line %s is not "node weight" or a node alone; quote a name that holds the separator`, quote(trim(r.text)))
		}
		weight := 1.0
		if len(r.cells) == 2 {
			if weight, err = t.numerals.parse(r.cells[1], r.line); err != nil {
				return nil, atLine(r.line, fmt.Errorf("the weight of node %s: %w", showID(r.cells[0]), err))
			}
		}
		id := string(textio.UTF8(r.cells[0]))
		if values[id] += weight; !isWeight(weight) || !isWeight(values[id]) {
			return nil, errorAt(r.line, "node %s has weight %v; weights must be finite and not negative", showID(r.cells[0]), weight)
		}
	}
	if err := t.finish(); err != nil {
		return nil, err
	}
	return values, nil
}
