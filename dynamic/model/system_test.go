package model_test

import (
	"context"
	"errors"
	"slices"
	"testing"

	"github.com/asolve/asolve/dynamic/model"
)

// far is the hop count that stands for no route, and is ⊥.
const far = 4

// hops is distance-vector routing to node 0 on a ring, from which each epoch cuts
// another link. It believes whatever it reads, even from a node that has left.
func hops(c model.Config, i int, read func(int) int) int {
	n, best := len(c.Participants), far
	switch {
	case !c.Participants[i]:
		return far
	case i == 0:
		return 0
	}
	if i != c.Epoch%n {
		best = min(best, read((i+1)%n)+1)
	}
	if i-1 != c.Epoch%n {
		best = min(best, read(i-1)+1)
	}
	return best
}

// height is the routing metric: two counts are as far apart as the better one is good.
func height(model.Config) model.Metric[int] {
	return model.Metric[int]{Distance: func(_, a, b int) int {
		if a == b {
			return 0
		}
		return far + 1 - min(a, b)
	}}
}

func routing(configs ...model.Config) model.System[int] {
	n := 3
	if len(configs) > 0 {
		n = len(configs[0].Participants)
	}
	return model.System[int]{
		F: hops, States: slices.Repeat([][]int{{0, 1, 2, 3, far}}, n), Bottom: slices.Repeat([]int{far}, n),
		Configs: configs, Equal: func(a, b int) bool { return a == b },
	}
}

func withoutNode2() model.Config {
	return model.Config{Epoch: 1, Participants: []bool{true, true, false}}
}

func TestRoutingIsAnAMCOAndSoAnACO(t *testing.T) {
	for _, c := range []struct {
		system model.System[int]
		fixed  []int
	}{{routing(), []int{0, 2, 1}}, {routing(withoutNode2()), []int{0, 1, far}}} {
		s, ctx := c.system, t.Context()
		boxes := must(s.BoxesOf(ctx, height))
		if b := boxes(withoutNode2()); !slices.Equal(b.FixedPoint, c.fixed) || b.Steps != far+1 {
			t.Errorf("x* is %v and k* is %d", b.FixedPoint, b.Steps)
		}
		for k, coverage := range []model.Coverage{
			must(s.CheckInitialSet(ctx)), must(s.CheckAccordance(ctx)), must(s.CheckAMCO(ctx, height)), must(s.CheckACO(ctx, boxes)),
		} {
			if !coverage.Exhaustive || coverage.Cases < 25 {
				t.Errorf("check %d covers %+v", k, coverage)
			}
		}
	}
}

func TestAccordant(t *testing.T) {
	s, c := routing(withoutNode2()), withoutNode2()
	if !s.Accordant(c, []int{3, 3, far}) || s.Accordant(c, []int{3, 3, 3}) || s.Accordant(c, []int{3}) {
		t.Error("a state is accordant exactly when the absent node holds ⊥")
	}
}

// A claim is a system with its boxes and metric, which a test may spoil.
type claim struct {
	model.System[int]
	boxes  model.Boxes[int]
	metric model.Metric[int]
}

// alter makes F give a value at one node wherever node 0 holds 3.
func (c *claim) alter(node, value int) {
	c.F = func(config model.Config, i int, read func(int) int) int {
		if i == node && read(0) == 3 {
			return value
		}
		return hops(config, i, read)
	}
}

// exclude takes a state of one node out of one box.
func (c *claim) exclude(box, node, state int) {
	contains := c.boxes.Contains
	c.boxes.Contains = func(k, i, v int) bool { return contains(k, i, v) && [3]int{k, i, v} != [3]int{box, node, state} }
}

func TestEachBrokenConditionIsNamed(t *testing.T) {
	discrete := func(_, a, b int) int { return min(1, a^b) }
	for _, c := range []struct {
		dynamic, static string
		amco            bool
		spoil           func(c *claim)
	}{
		{"IS1", "", false, func(c *claim) { c.Initial = func(_, v int) bool { return v != far } }},
		{"IS2", "", false, func(c *claim) { c.Initial = func(_, v int) bool { return v != 1 } }},
		{"DA1", "SA1", false, func(c *claim) { c.exclude(0, 0, 0) }},
		{"DA2", "", false, func(c *claim) { c.exclude(1, 2, far) }},
		{"DA3", "SA2", false, func(c *claim) { c.alter(0, 3) }},
		{"DA4", "SA3", false, func(c *claim) { c.boxes.Steps = 1 }},
		{"DA4", "SA3", false, func(c *claim) { c.boxes.FixedPoint[0] = 1 }},
		{"DU1", "SU1", true, func(c *claim) { c.metric.Distance = func(_, a, b int) int { return max(0, a-b) } }},
		{"DU2", "SU2", true, func(c *claim) { c.metric.Bound = 2 }},
		{"DU3", "SU3", true, func(c *claim) { c.metric.Distance = discrete }},
		{"DU4", "SU4", true, func(c *claim) { c.alter(0, 3) }},
		{"DU5", "", true, func(c *claim) { c.alter(2, 0) }},
		{"SU5", "SU5", true, func(c *claim) { c.States[1] = nil }},
	} {
		for want, system := range map[string]model.System[int]{c.dynamic: routing(withoutNode2()), c.static: routing()} {
			if want == "" {
				continue
			}
			spoilt := claim{system, must(system.BoxesOf(t.Context(), height))(withoutNode2()), height(withoutNode2())}
			c.spoil(&spoilt)
			_, err := spoilt.CheckACO(t.Context(), func(model.Config) model.Boxes[int] { return spoilt.boxes })
			if c.amco {
				_, err = spoilt.CheckAMCO(t.Context(), func(model.Config) model.Metric[int] { return spoilt.metric })
			}
			var v *model.Violation[int]
			if !errors.As(err, &v) || v.Condition != want || len(v.State) == 0 && want != "SU5" {
				t.Errorf("got %v, want a counterexample to %s", err, want)
			} else if (want == "DA3" || want == "DU5") && v.State[0] != 3 {
				t.Errorf("%v is no counterexample", v)
			}
		}
	}
}

func TestLargeAndUnlistedSpacesAreOnlySampled(t *testing.T) {
	large := routing(model.Config{Participants: slices.Repeat([]bool{true}, 40)})
	large.Limit = 300
	if coverage := must(large.CheckAMCO(t.Context(), height)); coverage.Exhaustive || coverage.Cases < 300 {
		t.Errorf("5⁴⁰ states: %+v", coverage)
	}
	spoilt := claim{System: large}
	spoilt.alter(0, 3)
	if _, err := spoilt.CheckAMCO(t.Context(), height); err == nil {
		t.Error("the sample misses a fault at a fifth of all states")
	}
	partial := routing()
	partial.States[1] = []int{0, far}
	if coverage := must(partial.CheckAMCO(t.Context(), height)); coverage.Exhaustive {
		t.Error("F leaves the listed states, yet the check claims a proof")
	}
}

func TestStatesNeedNotBeComparable(t *testing.T) {
	// Each node's state is its path from node 0, along a line.
	paths := model.System[[]int]{
		F: func(_ model.Config, i int, read func(int) []int) []int {
			if i == 0 {
				return []int{0}
			}
			return append(slices.Clone(read(0)), 1)
		},
		States: [][][]int{{nil, {0}}, {nil, {1}, {0, 1}}},
	}
	metric := func(model.Config) model.Metric[[]int] {
		return model.Metric[[]int]{Distance: func(i int, a, b []int) int {
			if slices.Equal(a, b) {
				return 0
			}
			return 2 - i
		}}
	}
	for _, paths.Equal = range []func(a, b []int) bool{nil, slices.Equal[[]int]} {
		if coverage := must(paths.CheckACO(t.Context(), must(paths.BoxesOf(t.Context(), metric)))); !coverage.Exhaustive {
			t.Errorf("got %+v", coverage)
		}
	}
}

func TestBadSystems(t *testing.T) {
	for name, spoil := range map[string]func(c *claim){
		"no function":      func(c *claim) { c.F = nil },
		"no distance":      func(c *claim) { c.metric.Distance = nil },
		"a negative limit": func(c *claim) { c.Limit = -1 },
		"a short ⊥":        func(c *claim) { c.Bottom = c.Bottom[:1] },
		"an unlisted ⊥":    func(c *claim) { c.Bottom[0] = 9 },
		"too few flags":    func(c *claim) { c.Configs[0].Participants = nil },
		"a missing node":   func(c *claim) { c.F = func(_ model.Config, _ int, read func(int) int) int { return read(7) } },
	} {
		c := claim{System: routing(withoutNode2()), metric: height(withoutNode2())}
		spoil(&c)
		_, err := c.CheckAMCO(t.Context(), func(model.Config) model.Metric[int] { return c.metric })
		if v := new(model.Violation[int]); err == nil || errors.As(err, &v) {
			t.Errorf("%s: got %v, want a plain error", name, err)
		}
	}
	if _, err := routing().CheckACO(t.Context(), nil); err == nil {
		t.Error("missing boxes are accepted")
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := routing().CheckAMCO(ctx, height); !errors.Is(err, context.Canceled) {
		t.Errorf("after cancelling: %v", err)
	}
}
