package table

import (
	"bytes"
	"cmp"
	"errors"
	"io/fs"
	"math"
	"slices"
	"strings"

	"github.com/asolve/asolve/internal/files/decimal"
	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/files/textio"
)

func readGraph(lines *textio.Lines, req stored.Request) (*stored.Graph, error) {
	l, err := openEdges(lines, req)
	if err != nil {
		return nil, err
	}
	layout, err := l.findLayout()
	switch {
	case err != nil:
	case layout == stored.DenseLayout:
		return l.readDenseGraph()
	case layout == stored.AdjacencyLayout:
		l.noted.Layout = string(layout)
		err = l.readRows(l.addAdjacent)
	case req.Lengths:
		err = l.readEdges("weight", "length")
	default:
		err = l.readEdges("weight")
	}
	if err == nil && !req.InArchive {
		err = l.addListedNodes(req.Reading.File)
	}
	if err != nil {
		return nil, err
	}
	return l.graph(req.Reading), nil
}

// findLayout says whether the lines are edges, adjacency lists or the rows of a matrix.
func (t *table) findLayout() (stored.Layout, error) {
	rows, names := t.sample, t.header.cells
	switch {
	case t.req.Layout != stored.AnyLayout:
		return t.req.Layout, nil
	case t.findKeys(names) != nil || len(t.req.Columns) > 0:
		return stored.TripletLayout, nil
	case names == nil && t.isAdjacency():
		return stored.AdjacencyLayout, nil
	case !every(rows, func(r row) bool {
		return len(r.cells) == t.width && every(r.cells[1:min(t.width, sampleRows)], isNumber)
	}):
		return stored.TripletLayout, nil
	}
	first := 0 // of the columns that would be the matrix
	if names != nil && every(columnOf(rows, 0), func(label []byte) bool { return contains(names[1:], label) }) && len(rows) >= min(t.width-1, sampleRows/2) {
		if t.width > 4 || !isNumbering(names[1:]) { // pandas heads numbered edges with ",0,1,2" too
			t.header.cells[0] = nil
			return stored.DenseLayout, nil
		}
		first = 1
	} else if names == nil && len(rows) == 4 && isNumbering(rows[0].cells) {
		rows = rows[1:]
	}
	// A wider square is no edge list, and is refused as one.
	if n := t.width - first; len(rows) == n && (n == 3 || first == 1) && looksLikeMatrix(rows, first) {
		return "", doubt(rows[0].line, "the table", t.as("a list of edges", "Layout", "triplets"), t.as("a dense matrix", "Layout", "dense"))
	}
	return stored.TripletLayout, nil
}

// isAdjacency is true of rows that each begin with another node, if they are
// integers and of many lengths, or are under the comments of NetworkX's write_adjlist.
func (t *table) isAdjacency() bool {
	widths := map[int]bool{}
	for _, r := range t.sample {
		widths[len(r.cells)] = true
	}
	switch {
	case !areDistinct(columnOf(t.sample, 0)) || slices.ContainsFunc(t.sample, func(r row) bool { return isAttributes(r.cells[len(r.cells)-1]) }):
		return false
	case len(t.comments) >= 3 && bytes.HasPrefix(t.comments[1].text, []byte("# GMT ")):
		return true
	}
	return len(widths) >= 3 && t.widest() > 3 && every(t.sample, func(r row) bool { return every(r.cells, decimal.IsDigits) })
}

// looksLikeMatrix is true of a square, from column first on, that has a zero diagonal, only
// zeros and ones, or fractions where edges have their nodes.
func looksLikeMatrix(rows []row, first int) bool {
	zeroDiagonal, onlyBits := true, true
	for i, r := range rows {
		for j, cell := range r.cells[first:] {
			v, ok := decimal.Parse(cell)
			if ok && j < 2 && v != math.Trunc(v) {
				return true
			}
			zeroDiagonal, onlyBits = zeroDiagonal && ok && (i != j || v == 0), onlyBits && ok && (v == 0 || v == 1)
		}
	}
	return zeroDiagonal || onlyBits
}

func (l *edgeList) readDenseGraph() (*stored.Graph, error) {
	m := &matrixTable{table: l.table, e: new(stored.Entries), imaginary: none}
	err := m.readDense()
	if err != nil {
		return nil, err
	}
	if m.nodes == nil {
		return m.e.Graph()
	}
	for _, name := range m.nodes {
		_, fault := l.node([]byte(name))
		err = cmp.Or(err, fault)
	}
	m.e.Each(func(i, j int, v float64) {
		from, to := []byte(m.nodes[i]), []byte(m.nodes[j])
		if !stored.IsWeight(v) {
			err = cmp.Or(err, stored.ErrWeight(showID(from), showID(to), v))
		}
		err = cmp.Or(err, l.addEdge(from, to, v))
	})
	if err != nil {
		return nil, err
	}
	return l.graph(l.req.Reading), nil
}

func (l *edgeList) addAdjacent(r *row) error {
	if len(r.cells) == 1 {
		_, err := l.node(r.cells[0])
		return err
	}
	for _, target := range r.cells[1:] {
		if err := l.addEdge(r.cells[0], target, 1); err != nil {
			return err
		}
	}
	return nil
}

// NodeFile returns the path NAME.v, which LDBC keeps beside the edges in NAME.e. Any other path has none.
func NodeFile(path string) (nodes string, has bool) {
	for _, compression := range []string{"", ".gz", ".bz2", ".zst"} {
		if stem, found := strings.CutSuffix(path, ".e"+compression); found {
			return stem + ".v" + compression, true
		}
	}
	return "", false
}

// addListedNodes adds the nodes of the [NodeFile], if there is one.
func (l *edgeList) addListedNodes(path string) error {
	nodes, has := NodeFile(path)
	if !has {
		return nil
	}
	in, err := textio.Open(nodes)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	defer in.Close()
	req := stored.Request{Goal: stored.WantNodeValues, Speller: l.req.Speller, Reading: new(stored.Reading)}
	t, err := open(textio.NewLines(in, l.req.Encoding), req, "node")
	if err != nil {
		return textio.InFile(in.Name, err)
	}
	listed := &edgeList{table: t, graphBuilder: l.graphBuilder}
	return textio.InFile(in.Name, listed.readRows(func(r *row) error {
		_, err := l.node(r.cells[indentOf(r.cells)])
		return err
	}))
}
