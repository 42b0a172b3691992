package scenario

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"

	"golang.org/x/text/unicode/norm"

	"github.com/asolve/asolve/internal/files/table"
	"github.com/asolve/asolve/matfile"
	"github.com/asolve/asolve/network"
)

// NetworkFiles say where a network is.
type NetworkFiles struct {
	Links, Injections File
	Grounds           []Name
}

// Named reports whether any of them is given.
func (f NetworkFiles) Named() bool {
	return f.Links.Path != "" || f.Injections.Path != "" || f.Grounds != nil
}

// A Name is a user's word for a node or a link. Its place is zero if no file gave it.
type Name struct {
	Text string
	Place
}

func (n Name) errorf(format string, args ...any) error {
	if n.Line == 0 {
		return fmt.Errorf(format, args...)
	}
	return n.Errorf(format, args...)
}

// A Network is one whose nodes and links have the names of the user's tables.
type Network struct {
	*network.Network
	*Names
}

// Names are those of a network's nodes and links.
type Names struct {
	NodeNames []string
	LinkNames []string // nil if the table gives none
	Grounds   []int

	input  string // the table of links
	links  *table.Links
	nodes  map[string]int
	linkOf func() map[string][]int // by name, and by "source-target" either way round
}

// Read reads the two tables.
func (f NetworkFiles) Read(options ...matfile.Option) (*Network, error) {
	rows, err := table.ReadLinks(f.Links.Path, options...)
	if err != nil {
		return nil, err
	}
	if !rows.Weighted {
		return nil, Place{inputName(f.Links.Path), rows.Line[0]}.Errorf("the link has no weight; the table needs the columns source, target and weight")
	}
	names := newNames(inputName(f.Links.Path), rows)
	links, err := names.checkedLinks()
	if err != nil {
		return nil, err
	}
	injections, err := names.ReadValues(f.Injections.Path, options...)
	if err != nil {
		return nil, err
	}
	names.Grounds, err = names.FindNodes(f.Grounds, "the ground")
	if err != nil {
		return nil, err
	}
	n, err := network.New(links, injections, names.Grounds...)
	if island, ok := errors.AsType[*network.IslandError](err); ok {
		first := slices.IndexFunc(links, func(l network.Link) bool { return l.Source == island.Nodes[0] || l.Target == island.Nodes[0] })
		return nil, Place{names.input, rows.Line[first]}.Errorf("no links lead to a ground from %s; each part of a network needs a ground", names.List(island.Nodes))
	}
	return &Network{n, names}, err
}

func inputName(path string) string {
	if path == "-" {
		return "standard input"
	}
	return path
}

func newNames(input string, rows *table.Links) *Names {
	n := &Names{NodeNames: rows.Nodes, LinkNames: rows.Name, input: input, links: rows, nodes: make(map[string]int, len(rows.Nodes))}
	for i, name := range rows.Nodes {
		n.nodes[name] = i
	}
	n.linkOf = sync.OnceValue(func() map[string][]int {
		links := map[string][]int{}
		for k := range rows.Source {
			source, target := n.Ends(k)
			for _, name := range []string{n.LinkName(k), source + "-" + target, target + "-" + source} {
				links[name] = slices.Compact(append(links[name], k))
			}
		}
		return links
	})
	return n
}

func (n *Names) checkedLinks() ([]network.Link, error) {
	rows := n.links
	links := make([]network.Link, len(rows.Source))
	for k := range links {
		link := network.Link{Source: int(rows.Source[k]), Target: int(rows.Target[k]), Weight: rows.Weight[k]}
		if rows.Limit != nil && !math.IsNaN(rows.Limit[k]) {
			link.Limit = rows.Limit[k]
		}
		switch at := (Place{n.input, rows.Line[k]}); {
		case link.Source == link.Target:
			return nil, at.Errorf("the link joins node %q to itself, and could carry nothing; remove it, or let it end at a ground", n.NodeNames[link.Source])
		case link.Limit < 0:
			return nil, at.Errorf("the limit %g is negative; a limit bounds the flow in either direction, and is 0 or empty for none", link.Limit)
		}
		links[k] = link
	}
	return links, nil
}

// ReadValues reads a table of nodes and values. A node has 0 unless rows give it values, and those add up.
func (n *Names) ReadValues(path string, options ...matfile.Option) ([]float64, error) {
	rows, err := table.ReadNodeValues(path, options...)
	if err != nil {
		return nil, err
	}
	values, input := make([]float64, len(n.NodeNames)), inputName(path)
	for _, row := range rows {
		at := Place{input, row.Line}
		i, err := n.findNode(Name{row.Node, at}, "the node")
		if err != nil {
			return nil, err
		}
		values[i] += row.Value
		if math.IsInf(values[i], 0) {
			return nil, at.Errorf("the values at node %q add up to more than a float64 holds", row.Node)
		}
	}
	return values, nil
}

// findNode returns the node of a name, whose role a message gives.
func (n *Names) findNode(name Name, role string) (int, error) {
	text := norm.NFC.String(strings.TrimSpace(name.Text))
	if i, found := n.nodes[text]; found {
		return i, nil
	}
	advice := fmt.Sprintf("its nodes have names such as %q", n.NodeNames[0])
	if similar := slices.IndexFunc(n.NodeNames, func(other string) bool { return strings.EqualFold(other, text) }); similar >= 0 {
		advice = fmt.Sprintf("did you mean %q?", n.NodeNames[similar])
	}
	return 0, name.errorf("%s %q is on no link of %s; %s", role, text, n.input, advice)
}

// FindNodes returns the nodes of some names, each once. A name that is no node's may be a
// list of them, with commas between.
func (n *Names) FindNodes(names []Name, role string) ([]int, error) {
	return findAll(names, func(name Name) (int, error) { return n.findNode(name, role) })
}

// FindLinks is [Names.FindNodes] for links.
func (n *Names) FindLinks(names []Name) ([]int, error) { return findAll(names, n.findLink) }

func findAll(names []Name, find func(Name) (int, error)) (all []int, err error) {
	listed := map[int]bool{}
	for _, name := range names {
		parts := []string{name.Text}
		if _, err := find(name); err != nil {
			parts = strings.Split(name.Text, ",")
		}
		for _, part := range parts {
			k, err := find(Name{part, name.Place})
			if err != nil {
				return nil, err
			}
			if !listed[k] {
				listed[k], all = true, append(all, k)
			}
		}
	}
	return all, nil
}

// findLink takes a link's number among the rows, its name, or its two nodes with a hyphen
// between. "#7" is always a number, and "name:7" never.
func (n *Names) findLink(name Name) (int, error) {
	text, count := norm.NFC.String(strings.TrimSpace(name.Text)), len(n.links.Source)
	var matches []int
	digits, numbered := strings.CutPrefix(text, "#")
	number, isNumber := whole(digits)
	if !isNumber || !numbered && n.LinkNames != nil {
		matches = n.linkOf()[strings.TrimPrefix(text, "name:")]
	}
	if isNumber && number >= 1 && number <= count {
		if len(matches) > 0 && !slices.Equal(matches, []int{number - 1}) {
			return 0, name.errorf("%s is the number of one link, and the name of link %d; write \"#%[1]s\" for the first or \"name:%[1]s\" for the second", text, matches[0]+1)
		}
		return number - 1, nil
	}
	switch {
	case len(matches) > 1:
		return 0, name.errorf("%q fits %d links, such as %d and %d; give a link's number among the rows of %s", text, len(matches), matches[0]+1, matches[1]+1, n.input)
	case len(matches) == 0:
		return 0, name.errorf("there is no link %q in %s; give a number from 1 to %d, or a name such as %q", text, n.input, count, n.LinkName(0))
	}
	return matches[0], nil
}

// Ends returns the names of the source and the target of a link.
func (n *Names) Ends(link int) (source, target string) {
	return n.NodeNames[n.links.Source[link]], n.NodeNames[n.links.Target[link]]
}

// LinkName returns the name that the table gives a link, or else "source-target".
func (n *Names) LinkName(link int) string {
	if n.LinkNames != nil && n.LinkNames[link] != "" {
		return n.LinkNames[link]
	}
	source, target := n.Ends(link)
	return source + "-" + target
}

// LinkLabel returns a link's number and name, as a line that is safe for a terminal.
func (n *Names) LinkLabel(link int) string {
	return "link " + strconv.Itoa(link+1) + " (" + printable(n.LinkName(link)) + ")"
}

// NodeLabel returns a node's name as a line that is safe for a terminal.
func (n *Names) NodeLabel(node int) string { return printable(n.NodeNames[node]) }

// Of returns the names of some nodes.
func (n *Names) Of(nodes []int) (names []string) {
	for _, i := range nodes {
		names = append(names, n.NodeNames[i])
	}
	return names
}

// List names the first few of some nodes, for a message.
func (n *Names) List(nodes []int) string {
	const most = 5
	text := printable(strings.Join(n.Of(nodes[:min(most, len(nodes))]), ", "))
	if len(nodes) > most {
		text += fmt.Sprintf(" and %d more", len(nodes)-most)
	}
	return text
}
