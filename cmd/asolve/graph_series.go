package main

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/asolve/asolve/matfile"
	"github.com/asolve/asolve/sparse"
)

// A graphSeries reads graphs in turn, and gives each id one number in all of them.
type graphSeries struct {
	paths      []string
	options    []matfile.Option
	undirected bool

	ahead   map[int]*matfile.Graph // read before their turn, by epoch
	ids     []string               // by number
	numbers map[string]int         // filled only when a second graph needs it
	present []bool                 // in the last graph, by number
}

// A graphEpoch is one graph of a series, in the series' numbers.
type graphEpoch struct {
	number  int
	path    string
	ids     []string // of all nodes so far, by number
	nodes   []int    // those of this graph, in the order of their ids
	links   *sparse.Triplets
	lengths []float64 // one for each link, or nil; see [matfile.EdgeLengths]

	joined, left []int // since the last graph
}

// checkFiles finds a wrong path before the epochs in front of it are solved.
func (s *graphSeries) checkFiles() error {
	for _, path := range s.paths {
		if path == "-" {
			continue
		}
		var fault *fs.PathError
		if info, err := os.Stat(path); errors.As(err, &fault) {
			return fmt.Errorf("%s: %w", path, fault.Err)
		} else if err == nil && info.IsDir() {
			return fmt.Errorf("%s is a folder; name the graphs in it, in the order of their epochs", path)
		}
	}
	return nil
}

func (s *graphSeries) read(epoch int) (*matfile.Graph, error) {
	if g, ok := s.ahead[epoch]; ok {
		delete(s.ahead, epoch)
		return g, nil
	}
	g, err := matfile.ReadGraph(s.paths[epoch], s.options...)
	if err == nil && len(g.Nodes) == 0 {
		return nil, fmt.Errorf("%s: the graph has no nodes", inputName(s.paths[epoch]))
	}
	return g, err
}

// require returns an error unless each id is a node of some graph. It must come before
// the first epoch, and reads only as far ahead as it has to.
func (s *graphSeries) require(ids []string) error {
	missing := make(map[string]bool, len(ids))
	for _, id := range ids {
		missing[id] = true
	}
	s.ahead = map[int]*matfile.Graph{}
	for epoch := 0; epoch < len(s.paths) && len(missing) > 0; epoch++ {
		g, err := s.read(epoch)
		if err != nil {
			return err
		}
		for _, id := range g.Nodes {
			delete(missing, id)
		}
		// Holding them all could exhaust the memory, but a pipe cannot be read again.
		if info, err := os.Stat(s.paths[epoch]); epoch == 0 || s.paths[epoch] == "-" || err != nil || !info.Mode().IsRegular() {
			s.ahead[epoch] = g
		}
	}
	if len(missing) == 0 {
		return nil
	}
	return s.unknown(slices.Sorted(maps.Keys(missing)))
}

// An unknownNodeError says that a flag names a node that no graph has.
type unknownNodeError struct{ error }

func (s *graphSeries) unknown(ids []string) error {
	text := fmt.Sprintf("%s has no node %q", inputName(s.paths[0]), ids[0])
	if len(s.paths) > 1 {
		text = fmt.Sprintf("none of the graphs has a node %q", ids[0])
	}
	if len(ids) > 1 {
		text += fmt.Sprintf(", nor %d more of those listed", len(ids)-1)
	}
	known := s.ahead[0].Nodes
	if k := slices.IndexFunc(known, func(id string) bool { return strings.EqualFold(id, strings.TrimSpace(ids[0])) }); k >= 0 {
		return unknownNodeError{fmt.Errorf("%s; did you mean %q?", text, known[k])}
	}
	if len(s.paths) == 1 {
		text += fmt.Sprintf("; its ids run from %q to %q", known[0], known[len(known)-1])
	}
	return unknownNodeError{errors.New(text)}
}

// next reads the graph of an epoch. The reserved ids get numbers even if it lacks them.
func (s *graphSeries) next(epoch int, reserved ...string) (*graphEpoch, error) {
	g, err := s.read(epoch)
	if err != nil {
		return nil, err
	}
	e := &graphEpoch{number: epoch, path: s.paths[epoch], nodes: s.number(g.Nodes), links: g.Edges, lengths: g.Lengths}
	for _, id := range reserved {
		if !slices.Contains(s.ids, id) {
			s.ids = append(s.ids, id)
		}
	}
	e.ids = s.ids
	if s.undirected || epoch > 0 || len(e.ids) > len(e.nodes) {
		e.links, e.lengths = s.renumbered(g, e.nodes)
	}
	present := make([]bool, len(s.ids))
	for _, i := range e.nodes {
		present[i] = true
	}
	for i := 0; epoch > 0 && i < len(present); i++ {
		if was := i < len(s.present) && s.present[i]; present[i] && !was {
			e.joined = append(e.joined, i)
		} else if was && !present[i] {
			e.left = append(e.left, i)
		}
	}
	s.present = present
	return e, e.links.Err()
}

// number returns the numbers of distinct ids, and gives the next free ones to those that are new.
func (s *graphSeries) number(ids []string) []int {
	numbers := make([]int, len(ids))
	if s.ids == nil {
		for i := range numbers {
			numbers[i] = i
		}
		s.ids = ids
		return numbers
	}
	if s.numbers == nil {
		s.numbers = make(map[string]int, len(s.ids))
	}
	for i := len(s.numbers); i < len(s.ids); i++ {
		s.numbers[s.ids[i]] = i
	}
	for k, id := range ids {
		i, known := s.numbers[id]
		if !known {
			i, s.ids = len(s.ids), append(s.ids, id)
		}
		numbers[k] = i
	}
	return numbers
}

// renumbered also mirrors the edges of an undirected graph. A loop is its own mirror image.
func (s *graphSeries) renumbered(g *matfile.Graph, numbers []int) (links *sparse.Triplets, lengths []float64) {
	sources, targets, weights := g.Edges.Raw()
	links, room := sparse.NewTriplets(len(s.ids), len(s.ids)), len(weights)
	if s.undirected {
		room *= 2
	}
	links.Grow(room)
	add := func(from, to int32, edge int) {
		links.Add(numbers[from], numbers[to], weights[edge])
		if g.Lengths != nil {
			lengths = append(lengths, g.Lengths[edge])
		}
	}
	for k, from := range sources {
		add(from, targets[k], k)
		if s.undirected && from != targets[k] {
			add(targets[k], from, k)
		}
	}
	return links, lengths
}

// change says what is new in the epoch, for the table and the plot.
func (e *graphEpoch) change() string {
	text := plotTitle(e.path)
	if len(e.joined) > 0 {
		text += fmt.Sprintf(", %d joined", len(e.joined))
	}
	if len(e.left) > 0 {
		text += fmt.Sprintf(", %d left", len(e.left))
	}
	return text
}

// name returns a node's id in a form that is safe to show on a terminal.
func (e *graphEpoch) name(node int) string {
	id := e.ids[node]
	if strings.ContainsFunc(id, func(r rune) bool { return !strconv.IsPrint(r) }) {
		return strconv.Quote(id)
	}
	return id
}
