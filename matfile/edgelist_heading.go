package matfile

import (
	"bytes"
	"slices"
)

// The names of an edge list's columns that are recognised, as columnName folds them.
const (
	sourceNames = "source src from fromnodeid fromnode fromid sourceid sourcenode srcid origin start startnode startid tail " +
		"node1 nodea id1 vertex1 parent sender follower citing row"
	targetNames = "target dst dest destination to tonodeid tonode toid targetid targetnode dstid end endnode endid head " +
		"node2 nodeb id2 vertex2 child receiver recipient followee followed cited column col"
	weightNames = "weight weights cost length distance dist capacity bandwidth value w count"
	// Columns that hold numbers but never a weight.
	otherNames = "id edgeid key index timestamp date year type label"
)

// edgeColumns says which cell holds what.
type edgeColumns struct {
	source, target int
	weight         int // -1 for none
	width          int // the most cells in a row
	adjacency      bool
}

// readEdgeHeading consumes any title and header rows.
func (t *table) readEdgeHeading(req request) (*edgeColumns, error) {
	c := &edgeColumns{source: 0, target: 1, weight: 2, width: 3}
	if top := t.sample[0]; len(top.cells) == 2 && findColumn(top.cells, sourceNames+" "+targetNames) == 0 && findColumn(top.cells, "weight") == 1 {
		return nil, errorAt(top.line, `the header names a weight but only one column of nodes; an edge is "source target weight"`)
	}
	header := slices.IndexFunc(t.sample[:min(len(t.sample), maxHeadingRows)], t.isEdgeHeader)
	first := header + 1
	if header < 0 {
		first = t.titleRows(2)
		header = first - 1
	}
	sample := t.sample[first:]
	var names *row
	if header >= 0 {
		names = &t.sample[header]
	}
	t.sample = sample
	switch {
	case req.layout == adjacencyLayout || req.layout == anyLayout && names == nil && isAdjacency(sample):
		c.adjacency = true
	case names != nil && (findColumn(names.cells, sourceNames) >= 0 || len(names.cells) == usualWidth(sample)):
		return c, c.assign(names, sample)
	case req.layout == anyLayout && isThreeByThree(sample):
		return nil, errorAt(sample[0].line, "these lines could be the rows of a dense matrix or three edges; say which with --layout dense or --layout triplets")
	}
	return c, nil
}

const maxHeadingRows = 10

// isEdgeHeader is true of a row that names a source and a target column.
func (t *table) isEdgeHeader(r row) bool {
	source, target := findColumn(r.cells, sourceNames), findColumn(r.cells, targetNames)
	if source < 0 || target < 0 {
		source, target = findColumn(r.cells, "u i"), findColumn(r.cells, "v j")
		if r.line != t.sample[0].line {
			return false
		}
	}
	// A weight, or a second mention, shows "start end" to be an edge.
	return source >= 0 && target >= 0 && !slices.ContainsFunc(r.cells, isNumber) &&
		!t.recurs(r, r.cells[source]) && !t.recurs(r, r.cells[target]) &&
		!slices.ContainsFunc(t.sample, func(above row) bool {
			return above.line < r.line && len(above.cells) == len(r.cells) && len(r.cells) == 2 &&
				(t.separator != blanks || t.recurs(above, above.cells[0]) || t.recurs(above, above.cells[1]))
		})
}

// recurs reports whether id is a cell of another row than r.
func (t *table) recurs(r row, id []byte) bool {
	return slices.ContainsFunc(t.sample, func(other row) bool {
		return other.line > r.line && slices.ContainsFunc(other.cells, func(cell []byte) bool { return bytes.Equal(cell, id) })
	})
}

// titleRows counts the rows at the top that differ in kind from the rest: words
// where the others have numbers, or a lone cell. The first ids cells are nodes.
func (t *table) titleRows(ids int) int {
	body := t.sample[len(t.sample)/2:]
	all := func(holds func(cells [][]byte) bool) bool {
		return !slices.ContainsFunc(body, func(r row) bool { return !holds(r.cells) })
	}
	numericIDs := all(func(cells [][]byte) bool { return isNumber(cells[0]) && isNumber(cells[min(ids, len(cells))-1]) })
	weighted := all(func(cells [][]byte) bool { return len(cells) > ids && isNumber(cells[ids]) })
	lone := all(func(cells [][]byte) bool { return len(cells) > 1 }) && (ids > 1 || weighted)
	for k, r := range t.sample[:min(len(t.sample)-1, maxHeadingRows)] {
		nodes := r.cells[:min(ids, len(r.cells))]
		isTitle := numericIDs && !isNumberLike(nodes[0]) && (len(r.cells) > ids+1 || !slices.ContainsFunc(r.cells, isNumberLike)) ||
			weighted && len(r.cells) > ids && len(r.cells[ids]) > 0 && !isNumberLike(r.cells[ids]) && !isNumber(nodes[0]) ||
			lone && len(r.cells) == 1 && ids > 1 && !isNumberLike(nodes[0])
		if !isTitle || t.separator != blanks && len(r.cells) > 1 && slices.ContainsFunc(nodes, func(id []byte) bool { return len(id) > 0 && t.recurs(r, id) }) ||
			len(r.cells) <= ids+1 && t.recurs(r, nodes[0]) {
			return k
		}
	}
	return min(len(t.sample)-1, maxHeadingRows)
}

// assign finds the columns by the names in a header.
func (c *edgeColumns) assign(header *row, body []row) error {
	names := header.cells
	source, target := findColumn(names, sourceNames), findColumn(names, targetNames)
	switch {
	case source >= 0 && target >= 0:
		c.source, c.target = source, target
	case len(names[0]) == 0 && len(names) > 3:
		return errorAt(header.line, `the header names no "source" and "target" columns; rename them, or use --layout dense if this is a matrix`)
	case len(names[0]) == 0:
		c.source, c.target = 1, 2 // after the labels of a data frame
	}
	if len(names) == 2 && max(c.source, c.target) == 1 {
		return nil
	}
	c.width, c.weight = len(names), findColumn(names, weightNames)
	if c.weight >= 0 && c.weight != c.source && c.weight != c.target {
		return nil
	}
	c.weight = -1
	for k, name := range names {
		hasNumber := func(r row) bool { return k < len(r.cells) && isNumber(r.cells[k]) }
		if k == c.source || k == c.target || len(name) == 0 || findColumn(names[k:k+1], otherNames) == 0 || !slices.ContainsFunc(body, hasNumber) {
			continue
		}
		if c.weight >= 0 {
			return errorAt(header.line, `both %s and %s could hold the weights; name the right one "weight", or use --layout dense if this is a matrix`, quote(names[c.weight]), quote(name))
		}
		c.weight = k
	}
	return nil
}

// isAdjacency is true of rows of integers, of many lengths, that each begin with another node.
func isAdjacency(sample []row) bool {
	widths, sources := map[int]bool{}, map[string]bool{}
	widest := 0
	for _, r := range sample {
		if slices.ContainsFunc(r.cells, func(cell []byte) bool { return !isDigits(cell) }) {
			return false
		}
		widths[len(r.cells)], sources[string(r.cells[0])], widest = true, true, max(widest, len(r.cells))
	}
	return len(sources) == len(sample) && len(widths) >= 3 && widest > 3
}

// isThreeByThree is true of an adjacency matrix that could also be three weighted edges.
func isThreeByThree(sample []row) bool {
	return len(sample) == 3 && !slices.ContainsFunc(sample, func(r row) bool {
		return len(r.cells) != 3 || slices.ContainsFunc(r.cells, func(cell []byte) bool {
			v, ok := parseFloat(cell)
			return !ok || v != 0 && v != 1
		})
	})
}
