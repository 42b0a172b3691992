package main

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/asolve/asolve/bench/internal/simulate"
	"github.com/asolve/asolve/solver"
)

// stragglers are the conditions that are simulated.
var stragglers = []struct {
	name, meaning string
	machine       func(workers int) simulate.Machine
}{
	{"quiet", "only the measured variation of activations", func(workers int) simulate.Machine {
		return simulate.Machine{Workers: workers}
	}},
	{"slow cores", "one worker in eight runs at a quarter of the speed", func(workers int) simulate.Machine {
		return simulate.Machine{Workers: workers, Slow: workers / 8, Slowdown: 4}
	}},
	{"pauses", "one activation in a thousand is held up for 10 ms", func(workers int) simulate.Machine {
		return simulate.Machine{Workers: workers, PauseChance: 0.001, Pause: 10 * time.Millisecond}
	}},
}

func (c *comparison) simulation() {
	for _, name := range c.among("heat3d") {
		asyncJob, syncJob := c.relax(name), c.relaxInStep(name)
		asyncJob.Timeline, syncJob.Timeline = true, true
		async, sync := c.alone(asyncJob).first().Report, c.alone(syncJob).first().Report
		if len(async.Timeline) == 0 || len(sync.Timeline) == 0 {
			c.say("Skipped: no activations were measured.")
			return
		}
		var costs []time.Duration
		var seconds sample
		for _, a := range async.Timeline {
			costs, seconds = append(costs, a.End-a.Begin), append(seconds, (a.End-a.Begin).Seconds())
		}
		c.say("**These figures are simulated, not measured.** The inputs are measured on %s with %d workers and %d blocks: "+
			"%d activations, with a median of %s and a longest of %s. A lap shrinks the residual to %s of itself under `async` (%d laps) and to %s under `sync` (%d laps).",
			name, async.Workers, async.Blocks, len(costs), sample{seconds.median()}.asTime(), sample{slices.Max(seconds)}.asTime(),
			number(ratePerLap(async)), laps(async), number(ratePerLap(sync)), laps(sync))
		c.say("The model assumes:\n\n%s", strings.TrimSpace(simulate.Assumptions))
		c.say("Its speed-up of `async` over `sync` on the measured machine is %s; the solves themselves, without set-up, give %s.",
			number(c.simulated(simulate.Machine{Workers: async.Workers}, async.Blocks, costs, sync).median()/
				c.simulated(simulate.Machine{Workers: async.Workers}, async.Blocks, costs, async).median()),
			number(sync.Solve.Seconds()/async.Solve.Seconds()))
		c.simulateSizes(costs, async, sync)
	}
}

func (c *comparison) simulateSizes(costs []time.Duration, async, sync solver.Report) {
	heading := []string{"blocks a worker", "workers"}
	var meanings []string
	for _, s := range stragglers {
		heading = append(heading, s.name+": `async`", "`sync`", "speed-up")
		meanings = append(meanings, fmt.Sprintf("*%s*, %s", s.name, s.meaning))
	}
	c.say("The conditions are: %s. The ± is over %d seeds of the simulation.", strings.Join(meanings, "; "), simulatedSeeds)

	// Four blocks are what the solver gives a worker when there is little work to share.
	const fewBlocks = 4
	t, speedups := newTable(heading...), make([]ratios, len(stragglers))
	for _, each := range slices.Compact([]int{fewBlocks, max(fewBlocks, async.Blocks/async.Workers)}) {
		for workers := 8; workers <= 256; workers *= 2 {
			row := []any{each, workers}
			for k, s := range stragglers {
				a, b := c.simulated(s.machine(workers), each*workers, costs, async), c.simulated(s.machine(workers), each*workers, costs, sync)
				row = append(row, a.asTime(), b.asTime(), b.median()/a.median())
				if each == fewBlocks {
					speedups[k].add(fmt.Sprintf("%s, %d workers", s.name, workers), b.median()/a.median())
				}
			}
			t.add(row...)
		}
	}
	c.print(t)
	c.chart("simulation", "Simulation: asynchronous against synchronous, four blocks a worker", "times as fast (simulated)", slices.Concat(speedups...))
}

const simulatedSeeds = 5

// simulated returns the seconds that a machine takes for the laps and schedule of a measured solve.
func (c *comparison) simulated(m simulate.Machine, blocks int, costs []time.Duration, measured solver.Report) sample {
	solve := simulate.Solve{Blocks: blocks, Laps: laps(measured), Costs: costs, Synchronous: measured.Schedule == solver.Sync}
	seconds := make(sample, simulatedSeeds)
	for k := range seconds {
		seconds[k] = m.Time(solve, c.seed+uint64(k)).Seconds()
	}
	return seconds
}

func laps(r solver.Report) int { return max(1, (len(r.Timeline)+r.Blocks/2)/r.Blocks) }

func ratePerLap(r solver.Report) float64 { return math.Pow(r.Residual, 1/float64(laps(r))) }
