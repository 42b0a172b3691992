package simulate

import (
	"testing"
	"time"
)

func TestTimesKnownInClosedForm(t *testing.T) {
	const laps = 10
	for name, c := range map[string]struct {
		machine     Machine
		blocks      int
		async, sync time.Duration // in activations
	}{
		"one worker":        {Machine{Workers: 1}, 7, 7 * laps, 7 * laps},
		"even shares":       {Machine{Workers: 8}, 32, 4 * laps, 4 * laps},
		"too many workers":  {Machine{Workers: 64}, 4, laps, laps},
		"a block left over": {Machine{Workers: 10}, 41, 41, 5 * laps},
		"all slow":          {Machine{Workers: 2, Slow: 2, Slowdown: 3}, 4, 6 * laps, 6 * laps},
		"always paused":     {Machine{Workers: 2, PauseChance: 1, Pause: 4 * time.Second}, 2, 5 * laps, 5 * laps},
	} {
		for synchronous, want := range map[bool]time.Duration{false: c.async, true: c.sync} {
			s := Solve{Blocks: c.blocks, Laps: laps, Costs: []time.Duration{time.Second}, Synchronous: synchronous}
			if got := c.machine.Time(s, 1); got != want*time.Second {
				t.Errorf("%s, synchronous %v: %v, want %v", name, synchronous, got, want*time.Second)
			}
		}
	}
}

func TestABarrierWaitsForTheStraggler(t *testing.T) {
	m := Machine{Workers: 16, Slow: 1, Slowdown: 10}
	s := Solve{Blocks: 64, Laps: 20, Costs: []time.Duration{time.Second}}
	async := m.Time(s, 1)
	s.Synchronous = true
	sync := m.Time(s, 1)
	// No schedule beats the workers' combined speed.
	least := 64 * 20 * time.Second * 10 / 151
	if sync != 20*10*time.Second || async < least || async > sync*2/3 {
		t.Errorf("synchronous %v, asynchronous %v, lower bound %v", sync, async, least)
	}
}

func TestABlockWaitsOnlyForItsNeighbours(t *testing.T) {
	p := newProgress(Solve{Blocks: 6, Laps: 4})
	p.ready = p.ready[1:] // block 0 is never swept
	for len(p.ready) > 0 {
		block := p.ready[0]
		p.ready = p.ready[1:]
		p.advance(block)
	}
	for b, laps := range p.laps {
		if laps != min(b, 4) {
			t.Errorf("block %d completed %d laps, want %d", b, laps, min(b, 4))
		}
	}
}
