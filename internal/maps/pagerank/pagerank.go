// Package pagerank is PageRank as the linear system (I − dP)y = v, where P has a zero
// column for each dead end. The ranks are y over its sum, so dead ends couple no
// blocks. See Del Corso, Gullí and Romani, "Fast PageRank computation via a sparse
// linear system", Internet Mathematics 2 (2005).
package pagerank

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/base/indexed"
	"github.com/asolve/asolve/internal/base/paged"
	linear "github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/internal/maps/digraph"
	"github.com/asolve/asolve/internal/maps/nodewise"
)

// Problem is a [problem.Problem].
type Problem struct {
	graph *digraph.Graph
	// system has an entry (i, j) for each edge from j to i, which is 0 while i does not
	// take part. So its rows also say whose shares change when a node leaves or joins.
	system       *linear.System
	damping      float64
	roster       problem.Roster
	uniform      bool // no restart weights were given
	restartNodes int  // participants at which the surfer may restart
}

// New returns the problem in which restarts follow the given weights, or are uniform
// if those are nil.
func New(graph *digraph.Graph, damping float64, restart []float64) (*Problem, error) {
	if !(0 <= damping && damping < 1) {
		return nil, fmt.Errorf("the damping factor is %v, and must be at least 0 and below 1; without damping, see solver.Stationary", damping)
	}
	v, err := restartVector(restart, graph.Len())
	if err != nil {
		return nil, err
	}
	s := &Problem{graph: graph, damping: damping, uniform: restart == nil}
	for _, weight := range v {
		if weight > 0 {
			s.restartNodes++
		}
	}
	a, err := s.assemble()
	if err != nil {
		return nil, err
	}
	s.system, err = linear.New(a, v)
	return s, err
}

// restartVector scales the largest weight to 1, and not their sum, so that adding a
// node leaves the others' equations as they are.
func restartVector(weights []float64, n int) ([]float64, error) {
	if weights == nil {
		return slices.Repeat([]float64{1}, n), nil
	}
	if len(weights) != n {
		return nil, fmt.Errorf("there are %d restart weights for %d nodes", len(weights), n)
	}
	largest := 0.0
	for i, w := range weights {
		if w < 0 || !nodewise.Finite(w) {
			return nil, indexed.Errorf("the restart weight of node %d is %v; weights must be finite and not negative", indexed.Index(i), w)
		}
		largest = max(largest, w)
	}
	if largest == 0 && n > 0 {
		return nil, errors.New("the restart weights are all 0")
	}
	v := make([]float64, n)
	for i, w := range weights {
		v[i] = w / largest
	}
	return v, nil
}

// Shape implements [problem.Problem].
func (s *Problem) Shape() problem.Shape { return s.system.Shape() }

// Initial implements [problem.Problem]. Without dead ends it has the answer's sum.
func (s *Problem) Initial(i int) float64 { return s.system.RHS().At(i) / (1 - s.damping) }

// Bottom implements [problem.Problem].
func (s *Problem) Bottom(int) float64 { return 0 }

// Build implements [problem.Problem].
func (s *Problem) Build(block problem.Block[float64]) pool.Sweeper[float64] {
	return s.system.Build(block)
}

// Update implements [problem.Problem].
func (s *Problem) Update(i int, rule pool.Rule, read func(j int) float64) float64 {
	return s.system.Update(i, rule, read)
}

// Reads implements [problem.Local].
func (s *Problem) Reads(i int) []int32 { return s.system.Reads(i) }

// Readers implements [problem.ReadersKnower].
func (s *Problem) Readers(j int) []int32 { return s.graph.Targets(j) }

// Next implements [problem.Local].
func (s *Problem) Next(i int, omega float64, y []float64) (next, step float64) {
	return s.system.Next(i, omega, y)
}

// Vet implements [problem.Vetter].
func (s *Problem) Vet(_ int, start float64) error {
	if start < 0 || !nodewise.Finite(start) {
		return fmt.Errorf("it is %v, which is no rank", start)
	}
	return nil
}

// Same implements [problem.Comparer].
func (s *Problem) Same(old problem.Problem[float64], own halo.Nodes) bool {
	other, ok := old.(*Problem)
	return ok && s.damping == other.damping && s.restartNodes > 0 && s.system.Same(other.system, own)
}

// Edited implements [problem.Editor].
func (s *Problem) Edited(edits []problem.Edit) (problem.Problem[float64], []int, error) {
	graph, sources, err := s.graph.Edited(edits)
	if err != nil {
		return nil, nil, err
	}
	var removed []paged.Entry
	for _, e := range edits {
		removed = append(removed, paged.Entry{Row: e.J, Col: e.I, Remove: true})
	}
	edited := *s
	edited.graph = graph
	return &edited, edited.rewrite(removed, sources), nil
}

// Grown implements [problem.Grower]. The surfer restarts at new nodes only if restarts are uniform.
func (s *Problem) Grown(n int) (problem.Problem[float64], error) {
	var restart []float64
	if !s.uniform {
		restart = slices.Concat(s.system.RHS().Flat(), make([]float64, n-s.graph.Len()))
	}
	return New(s.graph.Grown(n), s.damping, restart)
}

// Regrouped implements [problem.Regrouper].
func (s *Problem) Regrouped(roster problem.Roster, moved []int) (problem.Problem[float64], []int) {
	regrouped, sources := *s, map[int]bool{}
	regrouped.roster = roster
	for _, i := range moved {
		if roster.Has(i) == s.roster.Has(i) {
			continue
		}
		linking, _ := s.system.Matrix().Row(i)
		for _, j := range linking {
			sources[int(j)] = true
		}
		switch {
		case s.system.RHS().At(i) == 0:
		case roster.Has(i):
			regrouped.restartNodes++
		default:
			regrouped.restartNodes--
		}
	}
	return &regrouped, regrouped.rewrite(nil, slices.Sorted(maps.Keys(sources)))
}

// rewrite applies the entries, and then brings the columns of the given nodes up to
// date with the graph and the roster. It returns the rows that it wrote to.
func (s *Problem) rewrite(entries []paged.Entry, sources []int) (rows []int) {
	for _, j := range sources {
		column := map[int]float64{j: 1}
		to, weights := s.graph.Out(j)
		share := s.shareOf(to, weights)
		for k, i := range to {
			entry := 0.0
			if s.roster.Has(int(i)) {
				entry = share.of(weights[k])
			}
			column[int(i)] -= entry
		}
		for i, value := range column {
			entries = append(entries, paged.Entry{Row: i, Col: j, Value: value})
		}
	}
	for _, e := range entries {
		rows = append(rows, e.Row)
	}
	s.system = s.system.With(entries, nil)
	return rows
}

// Balance implements [problem.Balancer]. The answer restarts as many surfers as v does:
// all of those at dead ends, and the share 1 − d of the others.
func (s *Problem) Balance() func(y []float64) bool {
	var restarts sum
	var deadEnds []int32
	for i := range s.graph.Len() {
		if s.roster.Has(i) {
			restarts.add(s.system.RHS().At(i))
			if to, weights := s.graph.Out(i); !s.leadsOn(to, weights) {
				deadEnds = append(deadEnds, int32(i))
			}
		}
	}
	return func(y []float64) bool {
		var stranded sum
		for _, i := range deadEnds {
			stranded.add(y[i])
		}
		scale := restarts.value() / ((1-s.damping)*total(y) + s.damping*stranded.value())
		if !(scale > 0 && nodewise.Finite(scale)) {
			return false
		}
		floats.Scale(scale, y)
		return true
	}
}

func (s *Problem) leadsOn(to []int32, weights []float64) bool {
	for k, w := range weights {
		if w > 0 && s.roster.Has(int(to[k])) {
			return true
		}
	}
	return false
}

// Finish implements [problem.Finisher]. Dropping the negative values that
// over-relaxation may leave does not add to the error.
func (s *Problem) Finish(y []float64) {
	for i, v := range y {
		y[i] = max(v, 0)
	}
	if t := total(y); t > 0 {
		for i := range y {
			y[i] /= t
		}
	}
}

// Unfinish implements [problem.Finisher]. The sum of y is that of v over the share of
// surfers that restart at each step.
func (s *Problem) Unfinish(x []float64) {
	s.Finish(x)
	var restarts, stranded sum
	for i, rank := range x {
		restarts.add(s.system.RHS().At(i))
		if s.shareOf(s.graph.Out(i)).deadEnd {
			stranded.add(rank)
		}
	}
	scale := restarts.value() / (1 - s.damping + s.damping*stranded.value())
	for i := range x {
		x[i] *= scale
	}
}
