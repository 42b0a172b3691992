package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/asolve/asolve/bench/internal/measure"
	"github.com/asolve/asolve/bench/internal/scenarios"
)

const scenarioEpochs = 30

// powerGrid is the system of -matrices that stands for grids. Without it a generated network does.
const (
	powerGrid      = "case9241pegase"
	powerGridBuses = 10_000
)

// A yardstick is what the time of an epoch is divided by.
type yardstick string

const (
	backSubstitution yardstick = "CHOLMOD's back-substitution"
	refactorisation  yardstick = "the best peer's refactorisation and solve"
	freshSolve       yardstick = "a fresh solve"
)

type scenarioTarget struct {
	system string
	change scenarios.Kind
	unit   yardstick
	most   float64
}

var scenarioTargets = []scenarioTarget{
	{powerGrid, scenarios.Outage, backSubstitution, 2},
	{"network", scenarios.Outage, backSubstitution, 1},
	{"sheet2d", scenarios.Scattered, refactorisation, 0.5},
	{"poisson2d", scenarios.Outage, freshSolve, 0.25},
	{"poisson3d", scenarios.Outage, freshSolve, 0.25},
	{"porous3d", scenarios.Leave, freshSolve, 0.45},
	{"heat3d", scenarios.Scattered, freshSolve, 0.4},
	{"poisson3d", scenarios.Source, freshSolve, 0.25},
	{"porous3d", scenarios.Drift, freshSolve, 0.37},
}

// grid returns a power grid of about 10,000 buses, unless neither it nor the network is selected.
func (c *comparison) grid() (s system, selected bool) {
	if slices.Contains(c.workloads, powerGrid) {
		return c.system(powerGrid), true
	}
	if selected = slices.Contains(c.workloads, "network"); selected {
		s = c.generated("network", min(c.n, powerGridBuses))
		s.Name = "small network"
	}
	return s, selected
}

func (c *comparison) scenarios() {
	c.say("`asolve run` with no flags, through %d epochs. Against a peer, an epoch is the mean of all but the first solve. "+
		"Against a fresh solve by the command, it is the whole run less one such solve, so a dearer first set-up is charged to the epochs.", scenarioEpochs)
	t := newTable("system", "change", "first solve", "an epoch", "last method", "against", "which takes", "ratio", "the other build's epoch")
	var shares ratios
	var targets []float64
	for _, target := range scenarioTargets {
		s, selected := system{}, slices.Contains(c.workloads, target.system)
		if target.system == powerGrid {
			s, selected = c.grid()
		} else if selected {
			s = c.system(target.system)
		}
		if selected && c.ctx.Err() == nil {
			shares.add(fmt.Sprint(s.Name, ", ", target.change), c.playScenario(&t, s, target))
			targets = append(targets, target.most)
		}
	}
	c.print(t)
	for k, most := range targets {
		c.atMost("ratio", most, shares[k:k+1])
	}
}

// playScenario adds a row to the table, and returns its ratio.
func (c *comparison) playScenario(t *table, s system, target scenarioTarget) float64 {
	folder, what := filepath.Join(c.scratch, "scenario"), fmt.Sprint(s.Name, ", ", target.change)
	defer os.RemoveAll(folder) //nolint:errcheck // it lies in the scratch folder, which goes at the end
	var path string
	last, err := s.load()
	if err == nil {
		path, last, err = scenarios.Write(folder, s.Matrix, s.RHS, last, target.change, scenarioEpochs, c.seed)
	}
	if c.fail(what, err) {
		return sample{}.median()
	}
	play := func(build string) subject {
		return c.solving(build, what, func() (measure.System, error) { return last, nil }, "run", path)
	}
	j := job{Task: stepsTask, System: s}
	subjects := []subject{play(c.ownBuild()), play(c.other)}
	switch target.unit {
	case backSubstitution:
		subjects = append(subjects, c.peer(j, "cholmod"))
	case refactorisation:
		subjects = append(subjects, c.peer(j, "cholmod", "pardiso"))
	case freshSolve:
		subjects = append(subjects, c.freshSolve(c.ownBuild(), s), c.freshSolve(c.other, s))
	}
	f := c.measure(subjects...)
	epoch := func(k int) sample {
		return f[k].each(func(o outcome) float64 {
			if target.unit == freshSolve {
				return (o.Seconds - f[2+k].seconds()) / scenarioEpochs
			}
			return (o.Seconds - o.Cold) / scenarioEpochs
		})
	}
	unit := f[2].times()
	switch target.unit {
	case backSubstitution:
		unit = f[2].backSubstitutions()
	case refactorisation:
		unit = f[2].each(func(o outcome) float64 { return o.Steps.Refactor })
	}
	ratio := epoch(0).median() / unit.median()
	t.add(s.Name, target.change, f[0].firstRuns().asTime(), epoch(0).asTime(), f[0].first().Method, target.unit, unit.asTime(), ratio, epoch(1).asTime())
	return ratio
}

func (c *comparison) whatIf() {
	s, selected := c.grid()
	if !selected {
		c.say("Skipped: this needs %s among -matrices, or the workload network.", powerGrid)
		return
	}
	c.say("`asolve whatif --each-link --json`. The time of a case is that of the whole process, reading and printing included, over the number of links.")
	build, counts := c.ownBuild(), map[string]int{}
	study := subject{"whatif, " + s.Name, func() (o outcome, err error) {
		records, elapsed, err := c.records(build, "whatif", s.Matrix, s.RHS, "--each-link")
		if err != nil {
			return o, err
		}
		clear(counts)
		for _, r := range records[1:] {
			counts[r.Status]++
		}
		return outcome{Seconds: elapsed.Seconds() / float64(len(records)-1)}, nil
	}}
	f := c.measure(study, c.peer(job{Task: stepsTask, System: s}, "cholmod"))
	var shares ratios
	t := newTable("system", "converged", "cut off", "a case", string(backSubstitution), "ratio")
	t.add(s.Name, counts["converged"], counts["cut-off"], f[0], f[1].backSubstitutions().asTime(), shares.add(s.Name, f[0].seconds()/f[1].backSubstitutions().median()))
	c.print(t)
	c.atMost("ratio", 1, shares)
}
