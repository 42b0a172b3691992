package model_test

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/asolve/asolve/dynamic/model"
)

// hashOf returns an update whose result depends on all that it reads.
func hashOf(reads func(i int) []int) model.Func[uint64] {
	return func(c model.Config, i int, read func(int) uint64) uint64 {
		h := uint64(c.Epoch<<20 + i + 1)
		for _, j := range reads(i) {
			h = h*1099511628211 + read(j)
		}
		return h
	}
}

func TestPlayAndRestrictChangeNothing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const nodes = 4
		s := drawSchedule(t, nodes, 60)
		reads := func(i int) []int { return []int{(i + 1) % nodes, 0} }
		want := must(model.Run(s, hashOf(reads), make([]uint64, nodes), nil))
		stored := must(model.Load(bytes.NewReader(saved(model.Restrict(s, reads)))))
		final, cycles, err := model.Play(stored, hashOf(reads), make([]uint64, nodes), nil, model.Observer[uint64]{
			Read: func(r model.Read, value uint64) {
				if r.Sent != s.Sent(r.Time, r.Reader, r.Source) || value != want.At(r.Sent)[r.Source] || value != want.At(r.Written)[r.Source] {
					t.Fatalf("%+v gave %#x", r, value)
				}
			},
		})
		if err != nil || !slices.Equal(final, want.Final()) || len(cycles) < len(must(model.Pseudocycles(s))) {
			t.Fatalf("%#x after %v, want %#x: %v", final, cycles, want.Final(), err)
		}
	})
}

func TestPlayCountsThePseudocyclesOfItsReads(t *testing.T) {
	for seed := range uint64(20) {
		s := must(model.Random(3, 50, seed, model.Faults{Delay: 3, Loss: 0.2, Reorder: 0.5, EpochLength: 20}))
		_, cycles, err := model.Play(s, hashOf(func(int) []int { return []int{0, 1, 2} }), make([]uint64, 3), nil, model.Observer[uint64]{})
		if want := must(model.Pseudocycles(s)); err != nil || !slices.Equal(cycles, want) {
			t.Errorf("got %v, want %v: %v", cycles, want, err)
		}
	}
}

func TestALargeScheduleIsAskedOnlyWhereItIsRead(t *testing.T) {
	const nodes, ticks = 2000, 10
	calls := 0
	s := must(model.New(nodes, ticks, model.Funcs{Sent: func(t, i, j int) int {
		calls++
		return max(0, t-1-(i+j)%3)
	}}))
	must(model.Run(s, hashOf(func(i int) []int { return []int{(i + 1) % nodes} }), make([]uint64, nodes), nil))
	if calls > 2*nodes*ticks {
		t.Errorf("β was asked for %d times", calls)
	}
	if _, err := model.New(nodes, ticks, model.Funcs{Sent: func(t, _, _ int) int { return t - 2 }}); err == nil {
		t.Error("a value from before the start is accepted")
	}
}

func TestASentThatDrawsLotsIsTabulated(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	s := must(model.New(1500, 2, model.Funcs{Sent: func(t, _, _ int) int {
		if rng.IntN(100) == 0 {
			return 0
		}
		return t - 1
	}}))
	for j := range 1500 {
		if first := s.Sent(2, 0, j); first != s.Sent(2, 0, j) {
			t.Fatalf("β(2, 0, %d) changes", j)
		}
	}
}
