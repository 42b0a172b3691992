package model_test

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/asolve/asolve/dynamic/model"
)

// The three definitions, word for word.

func isActivationPeriod(s model.Schedule, i, start, end int) bool {
	for t := start + 1; t <= end; t++ {
		if activates(s, t, i) {
			return s.Epoch(start) == s.Epoch(end)
		}
	}
	return false
}

func isExpiryPeriod(s model.Schedule, i, start, end int) bool {
	nodes, ticks := s.Size()
	for t := end + 1; t <= ticks; t++ {
		for j := range nodes {
			if s.Sent(t, i, j) < start {
				return false
			}
		}
	}
	return s.Epoch(start) == s.Epoch(end)
}

func isPseudocycle(s model.Schedule, start, end int) bool {
	for i, in := range configAt(s, start).Participants {
		served := !in
		for t := start; t <= end && !served; t++ {
			served = isActivationPeriod(s, i, t, end) && isExpiryPeriod(s, i, start, t)
		}
		if !served {
			return false
		}
	}
	return s.Epoch(start) == s.Epoch(end)
}

// earliest chains the shortest periods that a definition accepts.
func earliest(s model.Schedule, is func(start, end int) bool) (periods []model.Period) {
	_, ticks := s.Size()
	for start, end := 0, 1; end <= ticks; end++ {
		if s.Epoch(end) != s.Epoch(start) {
			start = end
		} else if is(start, end) {
			periods, start = append(periods, model.Period{Epoch: s.Epoch(start), Start: start, End: end}), end
		}
	}
	return periods
}

// plain hides a schedule's list of stale reads.
type plain struct{ model.Schedule }

func TestPeriodsMatchTheirDefinitions(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := drawSchedule(t, 3, 30)
		compare := func(kind string, got []model.Period, is func(start, end int) bool) {
			if want := earliest(s, is); !slices.Equal(got, want) {
				t.Fatalf("the %s are %v, want %v", kind, got, want)
			}
		}
		compare("activation periods", must(model.ActivationPeriods(s, 1)), func(a, b int) bool { return isActivationPeriod(s, 1, a, b) })
		compare("expiry periods", must(model.ExpiryPeriods(s, 1)), func(a, b int) bool { return isExpiryPeriod(s, 1, a, b) })
		for _, view := range []model.Schedule{s, plain{s}} {
			compare("pseudocycles", must(model.Pseudocycles(view)), func(a, b int) bool {
				return slices.Contains(configAt(s, a).Participants, true) && isPseudocycle(s, a, b)
			})
		}
	})
}

func TestSynchronousStepsAndRoundsArePseudocycles(t *testing.T) {
	for nodes := 1; nodes <= 4; nodes++ {
		for k := range 6 {
			if got := len(must(model.Pseudocycles(model.Synchronous(nodes, k)))); got != k {
				t.Errorf("%d synchronous steps of %d nodes are %d pseudocycles", k, nodes, got)
			}
			if got := len(must(model.Pseudocycles(model.RoundRobin(nodes, k*nodes+nodes-1)))); got != k {
				t.Errorf("%d rounds of %d nodes are %d pseudocycles", k, nodes, got)
			}
		}
	}
}

func TestPeriodsOfAMissingNode(t *testing.T) {
	_, low := model.ActivationPeriods(figure(), -1)
	_, high := model.ExpiryPeriods(figure(), 2)
	if low == nil || high == nil {
		t.Errorf("got %v and %v, want errors", low, high)
	}
}
