package scenario

import (
	"iter"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/asolve/asolve/internal/files/decimal"
)

// typography undoes what word processors do to a minus sign or a range's dash.
var typography = strings.NewReplacer("−", "-", "–", "-")

// shown describes a value in a message.
func shown(n *yaml.Node) string {
	const most = 40
	switch {
	case n.Kind == yaml.SequenceNode:
		return "a list of " + strconv.Itoa(len(n.Content))
	case n.Kind == yaml.MappingNode:
		return "keys with values"
	case n.Value == "":
		return "nothing"
	case len(n.Value) > most:
		return strconv.Quote(strings.ToValidUTF8(n.Value[:most], "")) + "..."
	}
	return strconv.Quote(n.Value)
}

// printable returns text as one short line that is safe for a terminal.
func printable(text string) string {
	const most = 200
	line := []rune(strings.Join(strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }), " "))
	if len(line) > most {
		return string(line[:most]) + "..."
	}
	return string(line)
}

// list yields the items of a list until there is a fault. A blank is an empty list.
func (p *parser) list(n *yaml.Node, rule string) iter.Seq[*yaml.Node] {
	if n.Kind != yaml.SequenceNode && n.Tag != nullTag {
		p.failf(n, "%s, not %s", rule, shown(n))
	}
	return func(yield func(*yaml.Node) bool) {
		for _, item := range n.Content {
			if p.err != nil || !yield(item) {
				return
			}
		}
	}
}

func oneOrMany(n *yaml.Node) []*yaml.Node {
	if n.Kind == yaml.SequenceNode || n.Tag == nullTag {
		return n.Content
	}
	return []*yaml.Node{n}
}

func (p *parser) text(f field, wanted string) string {
	if f.value.Kind != yaml.ScalarNode {
		p.failf(f.key, "%s must be %s, not %s", f.key.Value, wanted, shown(f.value))
	} else if p.legacy && strings.ContainsRune(f.value.Value, utf8.RuneError) {
		p.failf(f.value, "the %s is not UTF-8; name its encoding, as in --encoding windows-1252, or save the text as UTF-8", f.key.Value)
	}
	return f.value.Value
}

func (p *parser) flag(f field) bool {
	switch strings.ToLower(f.value.Value) {
	case "true", "yes", "on":
		return true
	case "false", "no", "off":
	default:
		p.failf(f.key, "%s must be true or false, not %s", f.key.Value, shown(f.value))
	}
	return false
}

// finite reads decimal notation only, so that 010 is ten and not YAML's eight.
func finite(text string) (float64, bool) {
	v, err := strconv.ParseFloat(text, 64)
	if err != nil {
		v, err = strconv.ParseFloat(strings.TrimSpace(typography.Replace(text)), 64)
	}
	return v, err == nil && math.Abs(v) <= math.MaxFloat64 && !strings.ContainsAny(text, "xX")
}

// whole takes 3.0 as well as 3, since programs that write JSON often do not tell them apart.
func whole(text string) (int, bool) {
	v, ok := finite(text)
	return int(v), ok && v == math.Trunc(v) && math.Abs(v) <= math.MaxInt32
}

func (p *parser) count(n *yaml.Node, what string) int {
	v, ok := whole(n.Value)
	if !ok || v < 1 {
		p.failf(n, "%s must be a whole number from 1 to %d, not %s", what, math.MaxInt32, shown(n))
		return 0
	}
	return v
}

func (p *parser) index(n *yaml.Node, what string) int {
	if v, ok := whole(n.Value); ok && v == 0 {
		p.failf(n, "%s 0: a scenario counts from 1", what)
	}
	return p.count(n, "a "+what)
}

func (p *parser) duration(n *yaml.Node) *time.Duration {
	d, err := time.ParseDuration(strings.Join(strings.Fields(n.Value), ""))
	if err != nil || d < 0 {
		p.failf(n, "after must be a time with its unit, such as 2ms or 1.5s, not %s", shown(n))
	}
	return &d
}

// entries reads lists of the given width: a row, perhaps a column, and a value.
func (p *parser) entries(n *yaml.Node, width int, rule string) []Entry {
	var entries []Entry
	for item := range p.list(n, rule) {
		if item = p.visit(item); item.Kind != yaml.SequenceNode || len(item.Content) != width {
			p.failf(item, "%s, but an item is %s", rule, shown(item))
			break
		}
		e := Entry{Row: p.index(p.visit(item.Content[0]), "row"), Line: item.Line}
		if width == 3 {
			e.Col = p.index(p.visit(item.Content[1]), "column")
		}
		e.Value = p.value(p.visit(item.Content[width-1]))
		entries = append(entries, e)
	}
	return entries
}

// value reads a real number, or a complex one as in 2-0.5j or [2, -0.5].
func (p *parser) value(n *yaml.Node) complex128 {
	reText, imText := n.Value, "0"
	if n.Kind == yaml.SequenceNode && len(n.Content) == 2 {
		reText, imText = p.visit(n.Content[0]).Value, p.visit(n.Content[1]).Value
	} else if re, im, ok := decimal.SplitComplex([]byte(n.Value)); ok {
		reText, imText = string(re), string(im)
	}
	re, reOK := finite(reText)
	im, imOK := finite(imText)
	if !reOK || !imOK {
		p.failf(n, "a value must be a finite number, such as -1.5e3 or 2-0.5j, not %s", shown(n))
	}
	return complex(re, im)
}

// ranges reads nodes and ranges such as "100-200", in a list or alone.
func (p *parser) ranges(n *yaml.Node) []Range {
	var ranges []Range
	for _, item := range oneOrMany(n) {
		item = p.visit(item)
		from, to, isRange := strings.Cut(typography.Replace(item.Value), "-")
		if !isRange {
			to = from
		}
		first, firstOK := whole(from)
		last, lastOK := whole(to)
		switch {
		case !firstOK || !lastOK:
			p.failf(item, "expected a node from 1 to %d or a range such as \"100-200\", not %s", math.MaxInt32, shown(item))
		case first == 0:
			p.failf(item, "node 0: a scenario counts from 1")
		case last < first:
			p.failf(item, "the range %s runs backwards", shown(item))
		}
		if p.err != nil {
			return nil
		}
		ranges = append(ranges, Range{first, last, item.Line})
	}
	return ranges
}
