package operators

import (
	"cmp"
	"errors"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/dynamic/model"
	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/solver/spec"
)

// A study is the real routing update, towards node 0 of four, as a system for the
// paper's checkers. In epoch 1 the edge from 1 to 0 has failed, and in epoch 2 node 2 too.
type study struct {
	model.System[Route[float64]]
	networks [3]problem.Problem[Route[float64]]
	algebra  Algebra[float64]
}

func newStudy(t *testing.T, algebra Algebra[float64]) *study {
	op, err := Routing(mat.NewDense(4, 4, []float64{0, 1, 1, 1, 1, 0, 2, 1, 5, 1, 0, 3, 9, 2, 1, 0}), 0, algebra)
	if err != nil {
		t.Fatal(err)
	}
	whole := problem.Unwrap(op)
	cut, _, err := whole.(problem.Editor[Route[float64]]).Edited([]problem.Edit{{Kind: problem.RemoveEdge, I: 1, J: 0}})
	if err != nil {
		t.Fatal(err)
	}
	s := &study{networks: [3]problem.Problem[Route[float64]]{whole, cut, cut}, algebra: algebra}
	all := []bool{true, true, true, true}
	s.Configs = []model.Config{{Participants: all}, {Epoch: 1, Participants: all}, {Epoch: 2, Participants: []bool{true, true, false, true}}}
	s.Equal, s.States = Route[float64].Equal, [][]Route[float64]{{{}}, {{}}, {{}}, {{}}}
	s.F = func(c model.Config, i int, read func(int) Route[float64]) Route[float64] {
		if !c.Participants[i] {
			return whole.Bottom(i)
		}
		return s.networks[c.Epoch].Update(i, pool.Rule{}, read)
	}
	// Routes of epoch 0 are the stale states of the later ones.
	for _, r := range s.validRoutes(s.Configs[0]) {
		s.States[r.Path()[0]] = append(s.States[r.Path()[0]], r)
	}
	return s
}

// validRoutes lists every path without loops that the configuration has and allows.
func (s *study) validRoutes(c model.Config) []Route[float64] {
	n := s.networks[c.Epoch]
	routes := []Route[float64]{n.Initial(0)}
	for k := 0; k < len(routes); k++ {
		for i, present := range c.Participants {
			// A node that is offered only this route takes it, if it may.
			offered := make([]Route[float64], len(c.Participants))
			offered[routes[k].Path()[0]] = routes[k]
			if present && !slices.Contains(routes[k].Path(), i) {
				if r := n.Update(i, pool.Rule{}, func(j int) Route[float64] { return offered[j] }); r.Exists() {
					routes = append(routes, r)
				}
			}
		}
	}
	return routes
}

// metric is that of Daggitt, Gurney and Griffin, "Asynchronous convergence of policy-rich
// distributed Bellman-Ford routing protocols" (2018): two routes are as far apart as the
// higher is high. Better routes are higher, and stale ones higher still, the shortest most.
func (s *study) metric(c model.Config) model.Metric[Route[float64]] {
	valid, algebra := s.validRoutes(c), s.algebra
	height := func(r Route[float64]) int {
		if !r.Exists() {
			return 0
		}
		if !slices.ContainsFunc(valid, r.Equal) {
			return len(valid) + len(s.States) - r.Hops()
		}
		return len(slices.DeleteFunc(slices.Clone(valid), func(other Route[float64]) bool {
			return cmp.Or(algebra.Compare(other.Cost(), r.Cost()), other.Hops()-r.Hops()) < 0
		}))
	}
	return model.Metric[Route[float64]]{Bound: len(valid) + len(s.States), Distance: func(_ int, a, b Route[float64]) int {
		if a.Equal(b) {
			return 0
		}
		return max(height(a), height(b))
	}}
}

func TestIncreasingAlgebrasGiveAnAMCOAndAnACO(t *testing.T) {
	for _, algebra := range []Algebra[float64]{Shortest{}, Widest{}} {
		s := newStudy(t, algebra)
		if coverage, err := s.CheckAMCO(t.Context(), s.metric); err != nil || !coverage.Exhaustive {
			t.Fatalf("%T: %+v, %v", algebra, coverage, err)
		}
		boxes, err := s.BoxesOf(t.Context(), s.metric)
		if err != nil {
			t.Fatal(err)
		}
		if coverage, err := s.CheckACO(t.Context(), boxes); err != nil || !coverage.Exhaustive {
			t.Fatalf("%T: %+v, %v", algebra, coverage, err)
		}
	}
}

// badGadget is the policy of Griffin, Shepherd and Wilfong that has no stable routing:
// each of three nodes would rather go through the next than straight to the destination.
type badGadget struct{ Shortest }

func (badGadget) Extend(from, to int, _ float64, r Route[float64]) (float64, bool) {
	if to == 0 {
		return 2, true
	}
	return 1, to == from%3+1 && r.Hops() == 1
}

func TestAPolicyThatIsNotIncreasingIsCaughtAndOscillates(t *testing.T) {
	s := newStudy(t, badGadget{})
	s.Configs = s.Configs[:1]
	var violation *model.Violation[Route[float64]]
	if _, err := s.CheckAMCO(t.Context(), s.metric); !errors.As(err, &violation) || violation.Condition != "DU3" {
		t.Errorf("the AMCO check gave %v", err)
	}
	// Whichever state is claimed as the limit, the last box cannot hold it.
	for choice := range 27 {
		claimed := []Route[float64]{s.States[0][1], s.States[1][choice%3], s.States[2][choice/3%3], s.States[3][choice/9]}
		boxes := model.Boxes[Route[float64]]{FixedPoint: claimed, Steps: 1, Contains: func(k, i int, r Route[float64]) bool {
			return k == 0 || r.Equal(claimed[i])
		}}
		_, err := s.CheckACO(t.Context(), func(model.Config) model.Boxes[Route[float64]] { return boxes })
		if !errors.As(err, &violation) || violation.Condition != "DA3" {
			t.Errorf("the ACO check of %v gave %v", claimed, err)
		}
	}

	trace, err := model.Run(model.Synchronous(4, 40), s.F, make([]Route[float64], 4), nil)
	if err != nil {
		t.Fatal(err)
	}
	same := func(a, b int) bool { return slices.EqualFunc(trace.At(a), trace.At(b), s.Equal) }
	if same(38, 39) || !same(38, 40) {
		t.Errorf("no oscillation in %v, %v, %v", trace.At(38), trace.At(39), trace.At(40))
	}

	settings, _ := engine.Resolve(nil)
	e, run, err := engine.Start[Route[float64]](t.Context(), s.networks[0], nil, settings, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer e.Close()
	run.Drive()
	if out, err := run.Outcome(); out.Status != spec.Stalled {
		t.Errorf("the solver ends as %q: %v", out.Status, err)
	}
}
