package model_test

import (
	"flag"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/asolve/asolve/dynamic/model"
)

// TestMain seeds the property tests. -rapid.seed=0 draws new cases instead.
func TestMain(m *testing.M) {
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		must(seed, seed.Set("1"))
	}
	m.Run()
}

// must is for calls whose failure is not what a test is about.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func drawSchedule(t *rapid.T, nodes, maxTicks int) model.Schedule {
	chance := func(name string) float64 { return rapid.SampledFrom([]float64{0, 0.1, 0.5}).Draw(t, name) }
	faults := model.Faults{
		Idle: chance("idle"), Loss: chance("loss"), Reorder: chance("reorder"), Duplicate: chance("duplicate"),
		Churn: chance("churn"), Delay: rapid.IntRange(0, 3).Draw(t, "delay"),
		EpochLength: rapid.SampledFrom([]int{maxTicks / 3, 0, 3}).Draw(t, "epoch length"),
	}
	ticks := maxTicks - rapid.IntRange(0, maxTicks).Draw(t, "ticks fewer")
	return must(model.Random(nodes, ticks, rapid.Uint64().Draw(t, "seed"), faults))
}

func activates(s model.Schedule, t, i int) bool {
	return t > 0 && slices.Contains(slices.Collect(s.Active(t)), i)
}

func configAt(s model.Schedule, t int) model.Config {
	return model.Config{Epoch: s.Epoch(t), Participants: s.Participants(s.Epoch(t))}
}

// spelledOut lists all that a schedule says.
func spelledOut(s model.Schedule) []any {
	nodes, ticks := s.Size()
	all := []any{nodes, ticks}
	for t := range ticks + 1 {
		all = append(all, s.Epoch(t))
		for i := range nodes {
			all = append(all, configAt(s, t).Participants[i], activates(s, t, i))
			for j := 0; j < nodes && t > 0; j++ {
				all = append(all, s.Sent(t, i, j))
			}
		}
	}
	return all
}

// figure is the paper's picture of β: node 0 hears from node 1 over a link that
// reorders, loses and duplicates messages.
func figure() model.Schedule {
	sent := []int{0, 0, 2, 1, 1, 1, 1, 7, 8, 7}
	return must(model.New(2, len(sent), model.Funcs{Sent: func(t, i, j int) int {
		if i == 0 && j == 1 {
			return sent[t-1]
		}
		return t - 1
	}}))
}

func TestThePapersFigure(t *testing.T) {
	// Node 1 is a clock and node 0 copies it, so δ spells out β.
	trace := must(model.Run(figure(), func(_ model.Config, i int, read func(int) int) int { return read(1) + i }, []int{0, 0}, nil))
	var seen []int
	for time := 1; time <= 10; time++ {
		seen = append(seen, trace.At(time)[0])
	}
	if want := []int{0, 0, 2, 1, 1, 1, 1, 7, 8, 7}; !slices.Equal(seen, want) {
		t.Errorf("node 0 sees %v, want %v", seen, want)
	}
	// The late message of time 1 holds up the third until time 8, and the duplicate a fourth.
	want := []model.Period{{0, 0, 1}, {0, 1, 3}, {0, 3, 8}}
	if got := must(model.Pseudocycles(figure())); !slices.Equal(got, want) {
		t.Errorf("the pseudocycles are %v, want %v", got, want)
	}
}

func TestInvalidSchedules(t *testing.T) {
	for want, f := range map[string]model.Funcs{
		"DS1 fails: β(1, 0, 0) is 1":  {Sent: func(t, _, _ int) int { return t }},
		"DS1 fails: β(1, 0, 0) is -1": {Sent: func(t, _, _ int) int { return t - 2 }},
		"DS2 fails":                   {Epoch: func(t int) int { return t % 2 }},
		"epochs count from 0":         {Epoch: func(int) int { return -1 }},
	} {
		if _, err := model.New(2, 3, f); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	for _, s := range []model.Schedule{nil, model.Synchronous(-1, 1), model.RoundRobin(1, -1), shrunk{model.Synchronous(3, 2)}} {
		_, runErr := model.Run(s, func(model.Config, int, func(int) int) int { return 0 }, []int{0, 0}, nil)
		_, countErr := model.Pseudocycles(s)
		if model.Validate(s) == nil || runErr == nil || countErr == nil {
			t.Errorf("%v is accepted", s)
		}
	}
	for _, faults := range []model.Faults{{Loss: 2}, {Idle: -1}, {Delay: -1}, {EpochLength: -1}} {
		if _, err := model.Random(2, 2, 1, faults); err == nil {
			t.Errorf("%+v is accepted", faults)
		}
	}
	if _, err := model.Random(1<<20, 1<<20, 1, model.Faults{EpochLength: 10}); err == nil {
		t.Error("a random schedule too large for memory is accepted")
	}
}

// shrunk claims fewer nodes than it speaks of.
type shrunk struct{ model.Schedule }

func (shrunk) Size() (nodes, ticks int) { return 2, 2 }

func TestRandomSchedulesAreSeededAndShowEachFault(t *testing.T) {
	random := func(seed uint64, f model.Faults) model.Schedule { return must(model.Random(3, 60, seed, f)) }
	if !slices.Equal(spelledOut(random(1, model.Faults{})), spelledOut(model.Synchronous(3, 60))) {
		t.Error("a schedule without faults is not synchronous")
	}
	all := model.Faults{Idle: 0.3, Delay: 2, Loss: 0.3, Reorder: 0.3, Duplicate: 0.3, EpochLength: 9, Churn: 0.3}
	if first := spelledOut(random(1, all)); !slices.Equal(first, spelledOut(random(1, all))) || slices.Equal(first, spelledOut(random(2, all))) {
		t.Error("the seed does not determine the schedule")
	}
	stale := func(s model.Schedule, t int) bool { return s.Sent(t, 0, 1) < t-1 }
	goesBack := func(s model.Schedule, t int) bool { return s.Sent(t, 0, 1) < s.Sent(t-1, 0, 1) }
	for _, c := range []struct {
		faults model.Faults
		sign   func(s model.Schedule, t int) bool
		shows  bool
	}{
		{model.Faults{Idle: 0.5}, func(s model.Schedule, t int) bool { return !activates(s, t, 0) }, true},
		{model.Faults{Delay: 3}, stale, true},
		{model.Faults{Loss: 0.5}, stale, true},
		{model.Faults{Delay: 3, Loss: 0.5}, goesBack, false},
		{model.Faults{Delay: 3, Reorder: 0.5}, goesBack, true},
		{model.Faults{Delay: 3, Duplicate: 0.5}, goesBack, true},
		{model.Faults{EpochLength: 5, Churn: 0.5}, func(s model.Schedule, t int) bool { return !configAt(s, t).Participants[0] }, true},
	} {
		s, shows := random(3, c.faults), false
		for time := 2; time <= 60; time++ {
			shows = shows || c.sign(s, time)
		}
		if err := model.Validate(s); err != nil || shows != c.shows {
			t.Errorf("%+v: the sign shows: %v (%v)", c.faults, shows, err)
		}
	}
}
