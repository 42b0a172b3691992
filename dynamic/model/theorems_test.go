package model_test

import (
	"context"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/asolve/asolve/dynamic/model"
)

// A computation is an ACO running along a schedule. Its methods are the definitions
// that the paper's proof uses.
type computation struct {
	model.System[int]
	schedule model.Schedule
	states   [][]int // δ, by time
	boxes    func(model.Config) model.Boxes[int]
}

func (c *computation) boxesAt(t int) model.Boxes[int] { return c.boxes(configAt(c.schedule, t)) }

// restOfEpoch lists the times after t in its epoch.
func (c *computation) restOfEpoch(t int) (times []int) {
	for s := t + 1; s < len(c.states) && c.schedule.Epoch(s) == c.schedule.Epoch(t); s++ {
		times = append(times, s)
	}
	return times
}

// allMessages reports whether ok holds of all that node i sees in the rest of the epoch.
func (c *computation) allMessages(i, t int, ok func(j, v int) bool) bool {
	for _, s := range c.restOfEpoch(t) {
		for j := range c.States {
			if !ok(j, c.states[c.schedule.Sent(s, i, j)][j]) {
				return false
			}
		}
	}
	return true
}

func (c *computation) stateInBox(i, k, t int) bool {
	return c.boxesAt(t).Contains(k, i, c.states[t][i])
}

func (c *computation) messagesInBox(i, k, t int) bool {
	boxes := c.boxesAt(t)
	return c.allMessages(i, t, func(j, v int) bool { return boxes.Contains(k, j, v) })
}

func (c *computation) messagesAccordant(i, t int) bool {
	in := configAt(c.schedule, t).Participants
	return c.allMessages(i, t, func(j, v int) bool { return in[j] || v == c.Bottom[j] })
}

func (c *computation) nodeInBox(i, k, t int) bool {
	return c.stateInBox(i, k, t) && (k == 0 || c.messagesInBox(i, k-1, t) && c.messagesAccordant(i, t))
}

func (c *computation) inBox(k, t int) bool {
	for i, in := range configAt(c.schedule, t).Participants {
		if in && !c.nodeInBox(i, k, t) {
			return false
		}
	}
	return true
}

// drawComputation draws routing, whose boxes come from its metric, or a random ACO.
func drawComputation(t *rapid.T, ticks int) *computation {
	const nodes = 3
	c := &computation{schedule: drawSchedule(t, nodes, ticks)}
	_, ticks = c.schedule.Size()
	var configs []model.Config
	for time := range ticks + 1 {
		if time == 0 || c.schedule.Epoch(time) != c.schedule.Epoch(time-1) {
			configs = append(configs, configAt(c.schedule, time))
		}
	}
	c.System = routing(configs...)
	if rapid.Bool().Draw(t, "routing") {
		must(c.CheckAMCO(context.Background(), height))
		c.boxes = must(c.BoxesOf(context.Background(), height))
	} else {
		c.F, c.boxes = slowACO(rapid.Uint64().Draw(t, "operator"))
	}
	c.Initial = func(i, v int) bool { return i != 0 || v != 1 }
	if coverage := must(c.CheckACO(context.Background(), c.boxes)); !coverage.Exhaustive {
		t.Fatal("the operator is not proved to be an ACO")
	}
	x := []int{rapid.SampledFrom([]int{0, 2, 3, far}).Draw(t, "x0"), rapid.IntRange(0, far).Draw(t, "x1"), 0}
	trace := must(model.Run(c.schedule, c.F, x, c.Bottom))
	for time := range ticks + 1 {
		c.states = append(c.states, trace.At(time))
	}
	return c
}

// slowACO makes the least progress that the conditions allow: one box a step, and
// none if it hears from a node that has left. Each epoch ranks the states anew.
func slowACO(seed uint64) (model.Func[int], func(model.Config) model.Boxes[int]) {
	orders := map[[2]int][]int{}
	order := func(c model.Config, i int) []int { // x* first
		key := [2]int{c.Epoch, i}
		if orders[key] == nil {
			orders[key] = rand.New(rand.NewPCG(seed, uint64(3*c.Epoch+i))).Perm(far + 1)
			if i == 0 { // 1 is not an initial state of node 0, so F must never give it
				orders[key] = append(slices.DeleteFunc(orders[key], func(v int) bool { return v == 1 }), 1)
			}
		}
		return orders[key]
	}
	f := func(c model.Config, i int, read func(int) int) int {
		if !c.Participants[i] {
			return far
		}
		worst := 1
		for j, in := range c.Participants {
			if in {
				worst = max(worst, slices.Index(order(c, j), read(j)))
			} else if read(j) != far {
				worst = far
			}
		}
		return order(c, i)[worst-1]
	}
	return f, func(c model.Config) model.Boxes[int] {
		b := model.Boxes[int]{Steps: far, FixedPoint: []int{far, far, far}}
		for i, in := range c.Participants {
			if in {
				b.FixedPoint[i] = order(c, i)[0]
			}
		}
		b.Contains = func(k, i, v int) bool {
			return k == 0 || v == b.FixedPoint[i] || c.Participants[i] && slices.Index(order(c, i), v) <= far-k
		}
		return b
	}
}

func TestTheLemmas(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := drawComputation(t, 24)
		s := c.schedule
		for range 100 {
			i, k := rapid.IntRange(0, 2).Draw(t, "i"), rapid.IntRange(0, far).Draw(t, "k")
			start := rapid.IntRange(0, len(c.states)-1).Draw(t, "start")
			end := rapid.SampledFrom(append(c.restOfEpoch(start), start)).Draw(t, "end")
			for _, lemma := range []struct {
				name        string
				given, then bool
			}{
				{"δ stays in the initial set", true, c.Initial(i, c.states[end][i])},
				{"states are in box 0", true, c.stateInBox(i, 0, end)},
				{"the computation is in box 0", true, c.inBox(0, end)},
				{"states stay in a box", c.nodeInBox(i, k, start), c.stateInBox(i, k, end)},
				{"messages stay in a box", c.messagesInBox(i, k, start), c.messagesInBox(i, k, end)},
				{"activation advances a state",
					c.messagesAccordant(i, start) && c.messagesInBox(i, k, start) && isActivationPeriod(s, i, start, end),
					c.stateInBox(i, k+1, end)},
				{"expiry advances messages", c.inBox(k, start) && isExpiryPeriod(s, i, start, end), c.messagesInBox(i, k, end)},
				{"a pseudocycle advances the computation", c.inBox(k, start) && isPseudocycle(s, start, end), c.inBox(k+1, end)},
			} {
				if lemma.given && !lemma.then {
					t.Fatalf("%q fails for node %d and box %d from %d to %d", lemma.name, i, k, start, end)
				}
			}
		}
	})
}

// This is the paper's definition of convergence, and so its theorems: an ACO
// converges, an AMCO is an ACO, and an AMCO converges. One epoch is the static case.
func TestAnACOIsAtItsFixedPointAfterKPseudocyclesAndStaysThere(t *testing.T) {
	converged := 0
	rapid.Check(t, func(t *rapid.T) {
		c := drawComputation(t, 90)
		counts := map[int]int{}
		for _, cycle := range must(model.Pseudocycles(c.schedule)) {
			boxes := c.boxesAt(cycle.Start)
			if counts[cycle.Epoch]++; counts[cycle.Epoch] != boxes.Steps {
				continue
			}
			converged++
			for _, time := range append(c.restOfEpoch(cycle.End), cycle.End) {
				if !slices.Equal(c.states[time], boxes.FixedPoint) {
					t.Fatalf("δ at time %d is %v, want %v", time, c.states[time], boxes.FixedPoint)
				}
			}
		}
	})
	if converged == 0 {
		t.Error("no epoch was long enough")
	}
}
