package table

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"unicode"

	"github.com/asolve/asolve/internal/files/decimal"
	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/files/textio"
)

// countEdgeLabels returns how many columns stand before the sources. A first column of
// integers may number the rows, as pandas and R write it even without a header.
func (l *edgeList) countEdgeLabels() (int, error) {
	if l.width == 3 && isNamed(l.name(2), namesOf["weight"]) && !l.req.Chose("index", "label") {
		return 0, nil
	}
	k := l.countLabels(2)
	first, second, third := columnOf(l.sample, k), columnOf(l.sample, k+1), columnOf(l.sample, k+2)
	switch {
	case l.req.Chose("source", "target", "index", "label"), l.req.Layout != stored.AnyLayout:
		return k, nil
	case l.findKeys(l.header.cells) != nil && len(l.header.cells) >= l.width, isNamed(l.name(k+2), namesOf["weight"]):
		return k, nil
	case l.width < k+3, len(first) < 2, !every(first, decimal.IsDigits), !areDistinct(first):
		return k, nil
	case slices.ContainsFunc(third, isFloatText), isAttributes(third[0]): // those are no targets
		return k, nil
	}
	n, line, text := l.numberOf(k), l.sample[0].line, l.sample[0].text
	subject := fmt.Sprintf("column %d", n)
	asSources := reading{"the sources of the edges", l.columns("source=%d,target=%d", n, n+1)}
	asIndex := reading{"the numbers of the rows", l.columns("source=%d,target=%d", n+1, n+2)}
	areNames := !slices.ContainsFunc(slices.Concat(second, third), isNumberLike)
	isPath := slices.EqualFunc(first[1:], second[:len(second)-1], bytes.Equal)
	hasLoop := slices.ContainsFunc(l.sample, func(r row) bool { return bytes.Equal(r.cell(k), r.cell(k+1)) })
	switch {
	case areNames && isCounting(first): // a name is no weight
		return k + 1, nil
	case areNames, isNamed(l.name(k), indexHints+" x"):
	case k > 0, !isCounting(first):
		return k, nil
	case text[0] == '"' && text[len(text)-1] != '"', len(l.header.cells) == l.width-1: // as R writes
	case isPath, len(first) == 2:
		return k, nil
	case isNumbering(first) && l.separator == ',': // as pandas does
	case !hasLoop: // it may well be a tree
		l.warn(line, subject, asSources, asIndex)
		return k, nil
	}
	return 0, doubt(line, subject, asSources, asIndex)
}

// checkFirstEdge objects to a first row that the whole graph shows to be something else: the
// numbers of nodes and edges, or a header of two words that are nodes nowhere else.
func (l *edgeList) checkFirstEdge() error {
	first, edges := &l.sample[0], l.edges.Val.Len()-1
	if l.header.text != nil || l.req.Header == stored.No || edges < 2 || len(l.sample) < 2 || len(first.cells) > 3 {
		return nil
	}
	nodes, isWhole := decimal.ParseWhole(first.cells[0])
	count, _ := decimal.ParseWhole(first.cells[len(first.cells)-1])
	if !isWhole && (len(first.cells) > 2 || l.recurs(*first, first.cells[0])) || isWhole && (count != edges || l.req.Layout != stored.AnyLayout) {
		return nil
	}
	lone := l.countLoneEnds()
	asEdge, asSize := l.as("an edge", "Layout", "triplets"), l.as("the numbers of nodes and edges", "SkipLines", first.line)
	countsNodes := len(first.cells) == 2 && (nodes == len(l.names) || nodes == len(l.names)-lone)
	switch {
	case !isWhole && lone == 2:
		l.warn(first.line, first.shown(), l.asData("an edge"), l.asHeader())
	case !isWhole:
	case len(first.cells) != len(l.sample[1].cells), len(first.cells) == 3 && bytes.Equal(first.cells[0], first.cells[1]), countsNodes && edges > 3:
		return doubt(first.line, first.shown(), asEdge, asSize)
	case countsNodes:
		l.warn(first.line, first.shown(), asEdge, asSize)
	}
	return nil
}

// countLoneEnds returns how many ends of the first edge are in no other.
func (l *edgeList) countLoneEnds() (count int) {
	from, to := l.edges.Row.All(), l.edges.Col.All()
	for _, node := range []int32{from[0], to[0]} {
		if !slices.Contains(from[1:], node) && !slices.Contains(to[1:], node) {
			count++
		}
	}
	return count
}

// percentEscape matches the beginning of a name from a URL, such as %C3%89cole or %22Weird_Al%22.
var percentEscape = regexp.MustCompile(`^%[0-9A-F]{2}`)

// beginsLikeName is true of a comment whose mark could be the first character of a name.
func beginsLikeName(comment []byte) bool {
	return len(comment) > 1 && (comment[1] >= 0x80 || unicode.IsLetter(rune(comment[1])) || comment[1]-'0' <= 9)
}

// addComments passes to add the comments that are edges from nodes such as #go or %C3%89cole,
// which other rows show to be nodes. It refuses those that only could be.
func (l *edgeList) addComments(add func(*row) error) error {
	if l.req.Comments != nil {
		return nil
	}
	hasWords := !l.hasOnlyIntegers()
	for k := range l.comments {
		r := &l.comments[k]
		if !beginsLikeName(r.text) || l.split(r) != nil || !l.couldBeRow(r) {
			continue
		}
		name := r.cells[0]
		isStruckOut := l.has(name[1:]) // a row that somebody has turned into a comment
		isHashtag := name[0] == '#' && name[1]-'0' > 9 && (r.line > l.firstLine || bytes.Count(r.text, []byte("#")) == 2 || len(l.keys) == 1 && len(r.cells) == 2)
		switch {
		case l.has(name) && !l.isNetwork: // the rows of a network must keep their order
			l.noted.SkippedLines--
			if err := add(r); err != nil {
				return textio.AtLine(r.line, err)
			}
		case l.has(name), hasWords && (isHashtag || !isStruckOut && (l.has(r.cell(1)) || percentEscape.Match(name))):
			others := "#"
			if name[0] == '#' {
				others = "none"
			}
			return doubt(r.line, r.shown(), l.as("a comment", "Comments", "#%"), l.as("data", "Comments", others))
		}
	}
	return nil
}

// couldBeRow reports whether r has the cells that the others have.
func (l *edgeList) couldBeRow(r *row) bool {
	if l.ends == nil { // adjacency lists
		return r.line > l.firstLine && len(r.cells[0]) > 1
	}
	weight := r.cell(l.values[0].column)
	return len(r.cells[0]) > 1 && len(r.cells) > slices.Max(l.ends) && len(r.cells) <= l.most && (len(weight) == 0 || isNumber(weight) || r.hasAttributes())
}
