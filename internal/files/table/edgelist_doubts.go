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
// distinct integers may number the rows, as pandas writes it without a header.
func (l *edgeList) countEdgeLabels() (int, error) {
	if l.width == 3 && isNamed(l.name(2), namesOf["weight"]) && !l.req.Chose("index", "label") {
		return 0, nil
	}
	k := l.countLabels(2)
	first, second, third := columnOf(l.sample, k), columnOf(l.sample, k+1), columnOf(l.sample, k+2)
	isNamedWhole := l.findKeys(l.header.cells) != nil && len(l.header.cells) >= l.width
	isSettled := l.req.Chose("source", "target", "index", "label") || l.req.Layout != stored.AnyLayout || isNamedWhole || isNamed(l.name(k+2), namesOf["weight"])
	if isSettled || l.width < k+3 || len(first) < 2 || !every(first, decimal.IsDigits) || !areDistinct(first) || isAttributes(third[0]) {
		return k, nil
	}
	// Taken for sources, the numbers of the rows tend to make loops, or to be no edge's target.
	hasLoop, isChain := false, true
	for i := range first {
		hasLoop = hasLoop || bytes.Equal(first[i], second[i])
		isChain = isChain && (i == 0 || bytes.Equal(first[i], second[i-1]))
	}
	linksLater := overlap(second, third)
	// R counts from 1, but quotes the numbers or leaves the header short.
	isHinted := isNamed(l.name(k), indexHints+" x") || isCounting(first) && (l.sample[0].text[0] == '"' || len(l.header.cells) == l.width-1)
	n, line := l.numberOf(k), l.sample[0].line
	subject := fmt.Sprintf("column %d", n)
	asSources := reading{"the sources of the edges", l.columns("source=%d,target=%d", n, n+1)}
	asIndex := reading{"the numbers of the rows", l.columns("source=%d,target=%d", n+1, n+2)}
	switch areWords := !slices.ContainsFunc(third, isNumberLike) && len(third[0]) > 0; {
	case areWords && isCounting(first) && (l.header.cells == nil || linksLater): // a word is no weight
		return k + 1, nil
	case isChain || !areWords && !every(third, decimal.IsDigits):
	case isHinted, areWords && !isNumber(second[0]):
		return 0, doubt(line, subject, asSources, asIndex)
	case isCounting(first) && len(first) > 2 && (hasLoop || linksLater && !overlap(first, second)):
		return 0, doubt(line, subject, asSources, asIndex)
	case isNumbering(first) && len(first) > 2:
		l.warn(line, subject, asSources, asIndex)
	}
	return k, nil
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
