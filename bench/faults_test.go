package bench

import (
	"slices"
	"testing"
	"time"

	"github.com/asolve/asolve/bench/internal/measure"
	"github.com/asolve/asolve/solver"
)

// BenchmarkFaults times both schedules by turns under each fault, and reports their medians.
func BenchmarkFaults(b *testing.B) {
	faults := []struct {
		name     string
		settings solver.Settings
	}{
		{"none", solver.Settings{}},
		{"delay=100us", solver.Settings{Delay: 100 * time.Microsecond}},
		{"delay=1ms", solver.Settings{Delay: time.Millisecond}},
		{"delay=10ms", solver.Settings{Delay: 10 * time.Millisecond}},
		{"drop=0.05", solver.Settings{Drop: 0.05}},
		{"drop=0.3", solver.Settings{Drop: 0.3}},
		{"slow=2", solver.Settings{SlowWorker: 2}},
		{"slow=4", solver.Settings{SlowWorker: 4}},
		{"slow=16", solver.Settings{SlowWorker: 16}},
		{"slow=64", solver.Settings{SlowWorker: 64}},
	}
	eachSystem(b, relaxable, func(b *testing.B, s measure.System) {
		for _, method := range []solver.Method{solver.SOR, solver.GaussSeidel, solver.Multigrid} {
			for _, fault := range faults {
				fault.settings.Method = method
				b.Run(string(method)+"/"+fault.name, func(b *testing.B) { compareSchedules(b, s, fault.settings) })
			}
		}
	})
}

func compareSchedules(b *testing.B, s measure.System, settings solver.Settings) {
	seconds, sweeps := map[solver.Schedule][]float64{}, map[solver.Schedule][]float64{}
	for b.Loop() {
		settings.Seed++
		for _, settings.Schedule = range []solver.Schedule{solver.Async, solver.Sync} {
			run := checked(s.Solve(b.Context(), &settings))
			seconds[settings.Schedule] = append(seconds[settings.Schedule], run.Time.Seconds())
			sweeps[settings.Schedule] = append(sweeps[settings.Schedule], float64(run.Report.Iterations))
		}
	}
	for schedule := range seconds {
		b.ReportMetric(1e3*median(seconds[schedule]), string(schedule)+"-ms")
		b.ReportMetric(median(sweeps[schedule]), string(schedule)+"-sweeps")
	}
	b.ReportMetric(median(seconds[solver.Sync])/median(seconds[solver.Async]), "sync/async")
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }
