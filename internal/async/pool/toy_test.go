package pool

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/base/par"
)

// A toy sweeps x[i] = x[i−1] + 1 with x[0] = 0, whose fixed point is x[i] = i.
type toy struct {
	own          halo.Nodes
	reads        []int32
	values, halo []int
	hook         hook
}

// A hook is told of each "build" and "sweep", and may hold it up or fail the sweep.
type hook func(event string, first int) error

var errToy = errors.New("the toy is broken")

func (s *toy) Reads() []int32  { return s.reads }
func (s *toy) Halo() []int     { return s.halo }
func (s *toy) Load(own []int)  { copy(s.values, own) }
func (s *toy) Store(own []int) { copy(own, s.values) }
func (s *toy) Order() []int32  { return nil }

func (s *toy) Sweep(Rule) (step float64, err error) {
	if s.hook != nil {
		err = s.hook("sweep", s.own.At(0))
	}
	for k, old := range s.values {
		i := s.own.At(k)
		if h, found := slices.BinarySearch(s.reads, int32(i-1)); found {
			s.values[k] = s.halo[h] + 1
		} else if s.values[k] = 0; i > 0 {
			s.values[k] = s.values[k-1] + 1
		}
		step = max(step, float64(s.values[k]-old), float64(old-s.values[k]))
	}
	return step, err
}

// toyPlan starts the touched blocks, or all if the layout is new, at -1.
func toyPlan(layout *halo.Layout, h hook, touched ...int) Plan[int] {
	plan := Plan[int]{Layout: layout, Touched: make([]bool, layout.Blocks()), Tag: "toy"}
	for _, b := range touched {
		plan.Touched[b] = true
	}
	plan.Start = func(_ halo.Nodes, values []int) { copy(values, slices.Repeat([]int{-1}, len(values))) }
	plan.Build = func(own halo.Nodes, _ Sweeper[int]) Sweeper[int] {
		if h != nil {
			_ = h("build", own.At(0)) // building cannot fail
		}
		s := &toy{own: own, values: make([]int, own.Len()), hook: h}
		for k := range own.Len() {
			if _, found := own.Find(own.At(k) - 1); !found && own.At(k) > 0 {
				s.reads, s.halo = append(s.reads, int32(own.At(k)-1)), append(s.halo, 0)
			}
		}
		return s
	}
	return plan
}

func evenly(n, blocks int) *halo.Layout {
	return halo.Cuts(n, blocks, func(b int) int { return (b + 1) * n / blocks })
}

func newToyIteration(t *testing.T, workers int, journal *Journal[int]) *Iteration[int] {
	team := par.NewTeam(workers)
	t.Cleanup(team.Close)
	return NewIteration(team, journal, nil)
}

// resume wakes the given blocks, or all if none are given.
func resume(e *Epoch[int], tuning Tuning, blocks ...int) {
	steps := make([]float64, len(e.blocks))
	for b := range steps {
		if len(blocks) == 0 || slices.Contains(blocks, b) {
			steps[b] = 1
		}
	}
	e.SetBudget(1 << 40)
	e.Resume(tuning, steps)
}

// settle drives the epoch until all blocks sleep.
func settle(t *testing.T, e *Epoch[int]) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	for !e.Pass(ctx) {
		if ctx.Err() != nil {
			t.Fatal("the blocks never went to sleep")
		}
	}
}

func expectFixedPoint(t *testing.T, e *Epoch[int]) {
	t.Helper()
	for i, v := range e.State().Flat() {
		if v != i {
			t.Fatalf("x[%d] = %d", i, v)
		}
	}
}

// A gate holds up the first worker that comes to one event of one block.
type gate struct{ ticket, entered, open chan struct{} }

func newGate() gate {
	g := gate{make(chan struct{}, 1), make(chan struct{}), make(chan struct{})}
	g.ticket <- struct{}{}
	return g
}

// at returns the hook, whose sweep ends with err when the gate opens.
func (g gate) at(event string, first int, err error) hook {
	return func(e string, f int) error {
		if e != event || f != first {
			return nil
		}
		select {
		case <-g.ticket:
			close(g.entered)
			<-g.open
			return err
		default:
			return nil
		}
	}
}

// stick sends a worker of its own into the gate. The result lets it finish.
func (g gate) stick(it *Iteration[int]) (finish func()) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		it.Work(1)
	}()
	<-g.entered
	return func() {
		close(g.open)
		<-done
	}
}
