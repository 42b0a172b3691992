package table

import (
	"slices"
	"strings"

	"github.com/asolve/asolve/internal/files/textio"
)

// namesOf lists, for each role, the names of columns that have it, as [textio.Fold] spells them.
var namesOf = map[string]string{
	"row":   "row rows rowindex rowidx rowid rowind irow i r source src from",
	"col":   "column col columns cols columnindex colindex colidx colid colind jcol j c target dst to",
	"value": "value val values v data x a aij entry coefficient coef weight real re realpart",
	"source": "source src from fromnodeid fromnode fromid sourceid sourcenode srcid origin start startnode startid tail " +
		"node1 nodea id1 vertex1 parent sender follower citing row fbus u i",
	"target": "target dst dest destination to tonodeid tonode toid targetid targetnode dstid end endnode endid head " +
		"node2 nodeb id2 vertex2 child receiver recipient followee followed cited column col tbus v j",
	"node":   "node nodes nodeid vertex page bus id name",
	"weight": "weight weights cost length distance dist capacity bandwidth value w count conductance susceptance rank score probability injection",
	"length": "length cost distance dist delay latency",
	"limit":  "limit rating ratea capacity",
}

const (
	realNames      = "real re realpart"
	imaginaryNames = "imag im imaginary imagpart imaginarypart"
	// frameIndexNames are what pandas calls an index, indexNames say that a column
	// numbers the rows, and indexHints suggest it.
	frameIndexNames = "index idx unnamed0 level0 edgeid"
	indexNames      = "index idx id i row node unnamed0"
	indexHints      = indexNames + " dof dofs eq eqn equation unknown nodeid nodes vertex bus state cell point k n no nr num number pos position level0 edge edgeid"
	// otherNames are of columns that hold numbers but never a weight.
	otherNames = frameIndexNames + " id key timestamp unixts date year type label"
)

// none is the position of a column that a table does not have.
const none = -1

// findColumn returns the position of the first of the blank-separated names that header has, or none.
func findColumn(header [][]byte, names string) int {
	if len(header) > sampleRows {
		return none
	}
	folded := make([]string, len(header))
	for k, cell := range header {
		folded[k] = textio.Fold(cell)
	}
	for name := range strings.FieldsSeq(names) {
		if k := slices.Index(folded, name); k >= 0 {
			return k
		}
	}
	return none
}

func isNamed(cell []byte, names string) bool { return findColumn([][]byte{cell}, names) == 0 }

// findName returns the position of a name that the user gave: as it is spelled, or else as it folds.
func findName(header [][]byte, name string) int {
	if k := slices.IndexFunc(header, func(cell []byte) bool { return string(cell) == name }); k >= 0 {
		return k
	}
	return findColumn(header, textio.Fold([]byte(name)))
}

// namesParts reports whether a header has a column of real and one of imaginary parts.
func namesParts(names [][]byte) bool {
	return findColumn(names, realNames) != none && findColumn(names, imaginaryNames) != none
}

// findKeys returns the positions of the table's keys among names, or nil unless it has them all.
func (t *table) findKeys(names [][]byte) []int {
	keys := make([]int, len(t.keys))
	for k, role := range t.keys {
		keys[k] = findColumn(names, namesOf[role])
	}
	switch {
	case slices.Contains(keys, none) && t.keys[0] == "source":
		return findEnds(names)
	case slices.Contains(keys, none):
		return nil
	case t.keys[0] == "row" && findColumn(names, namesOf["value"]) == none && len(names)-indentOf(names) != 3 && (len(names) != 2 || len(names[0]) == 1):
		return nil // the columns of a dense matrix may be called i and j
	}
	return keys
}

// findEnds returns the positions of two names such as from_station and to_station, or nil.
func findEnds(names [][]byte) []int {
	for _, pair := range [][2]string{{"from", "to"}, {"source", "target"}, {"source", "destination"}, {"source", "dest"},
		{"src", "dst"}, {"src", "dest"}, {"origin", "destination"}, {"origin", "dest"}, {"start", "end"}} {
		for k, name := range names[:min(len(names), sampleRows)] {
			folded := textio.Fold(name)
			if !strings.HasPrefix(folded, pair[0]) && !strings.HasSuffix(folded, pair[0]) {
				continue
			}
			if other := findColumn(names, strings.Replace(folded, pair[0], pair[1], 1)); other != none {
				return []int{k, other}
			}
		}
	}
	return nil
}
