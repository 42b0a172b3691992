// Package simulate estimates how relaxation would run on more workers than the
// machine has. It is a model, fed with measurements; [Assumptions] states it.
package simulate

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"time"
)

// Assumptions describes the model, as a Markdown list.
const Assumptions = `- The problem grows with the workers, and needs as many laps (activations of every block) as the measured one.
- An activation takes a time drawn from the measured ones, under either schedule. Memory bandwidth grows with the workers.
- Blocks lie in a row and each reads the two beside it, as slabs of a grid do. If every block read every other, this model would show no gain.
- Under either schedule, a free worker takes the block that has waited longest. Claims and barriers themselves cost nothing.
- Synchronous: a lap begins when the last has ended everywhere.
- Asynchronous: a block advances a lap once its neighbours have caught up with it. Sweeps on older values earn nothing, as in the worst case of the theory.
- Set-up and verification are left out.
`

// A Machine is some workers, of which some straggle.
type Machine struct {
	Workers int
	// Slow of the workers take Slowdown times as long over everything.
	Slow     int
	Slowdown float64
	// Any activation is held up for Pause with probability PauseChance.
	PauseChance float64
	Pause       time.Duration
}

// A Solve is the work to be done.
type Solve struct {
	Blocks, Laps int
	Costs        []time.Duration // of measured activations
	Synchronous  bool
}

type activation struct {
	end           time.Duration
	worker, block int
}

// Time returns how long the machine takes to bring every block through every lap.
func (m Machine) Time(s Solve, seed uint64) time.Duration {
	rng := rand.New(rand.NewPCG(seed, 0))
	free := rng.Perm(m.Workers)
	p := newProgress(s)
	var now time.Duration
	var running []activation // by end
	for len(p.ready) > 0 || len(running) > 0 {
		for ; len(free) > 0 && len(p.ready) > 0; free, p.ready = free[1:], p.ready[1:] {
			a := activation{now + m.cost(free[0], s.Costs, rng), free[0], p.ready[0]}
			at, _ := slices.BinarySearchFunc(running, a, func(a, b activation) int { return cmp.Compare(a.end, b.end) })
			running = slices.Insert(running, at, a)
		}
		done := running[0]
		now, running, free = done.end, running[1:], append(free, done.worker)
		p.advance(done.block)
	}
	return now
}

func (m Machine) cost(worker int, costs []time.Duration, rng *rand.Rand) time.Duration {
	cost := costs[rng.IntN(len(costs))]
	if worker < m.Slow {
		cost = time.Duration(float64(cost) * m.Slowdown)
	}
	if rng.Float64() < m.PauseChance {
		cost += m.Pause
	}
	return cost
}

// progress knows which blocks may be swept.
type progress struct {
	Solve
	laps     []int  // completed, by block
	taken    []bool // the block is ready or being swept
	ready    []int
	finished int // activations
}

func newProgress(s Solve) *progress {
	p := &progress{Solve: s, laps: make([]int, s.Blocks), taken: make([]bool, s.Blocks)}
	p.offer(0, s.Blocks-1)
	return p
}

func (p *progress) advance(block int) {
	p.laps[block]++
	p.taken[block] = false
	p.finished++
	if !p.Synchronous {
		p.offer(block-1, block+1)
	} else if p.finished%p.Blocks == 0 {
		p.offer(0, p.Blocks-1)
	}
}

// offer makes ready those blocks from first to last that a sweep would advance.
func (p *progress) offer(first, last int) {
	for b := max(first, 0); b <= min(last, p.Blocks-1); b++ {
		behind := slices.Min(p.laps[max(b-1, 0):min(b+2, p.Blocks)])
		if !p.taken[b] && p.laps[b] == behind && behind < p.Laps {
			p.taken[b], p.ready = true, append(p.ready, b)
		}
	}
}
