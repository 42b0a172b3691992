package bench

import (
	"runtime"
	"runtime/debug"
	"testing"
	"time"

	"github.com/asolve/asolve/bench/internal/measure"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/solver"
)

// BenchmarkPredictManyCores solves as 16 workers would under the synchronous schedule, but runs and
// times their tasks one by one. It reports the share of the time that lies outside parallel phases,
// and the critical path, which adds the longest task of each phase to that. The speed-up is a
// prediction: it takes memory bandwidth to grow with the workers, and waking them to be free.
func BenchmarkPredictManyCores(b *testing.B) {
	const workers = 16
	eachSystem(b, []string{"heat3d", "poisson3d", "beam3d"}, func(b *testing.B, s measure.System) {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(workers))
		defer debug.SetGCPercent(debug.SetGCPercent(-1)) // a collector for 16 cores would hold up the tasks
		for b.Loop() {
			runtime.GC()
			var report solver.Report
			began := time.Now()
			phases := par.Profile(func() {
				report = checked(solver.Solve(b.Context(), s.A, s.B, &solver.Settings{Workers: workers, Schedule: solver.Sync})).Report
			})
			total := time.Since(began)
			// By stage: the set-up is taken to come first.
			serial, longest := [2]time.Duration{report.Setup, total - report.Setup}, [2]time.Duration{}
			var shared time.Duration
			for _, p := range phases {
				inSetup := min(max(report.Setup-p.Begin.Sub(began), 0), p.Work)
				serial[0], serial[1] = serial[0]-inSetup, serial[1]-(p.Work-inSetup)
				if inSetup > 0 {
					longest[0] += p.Longest
				} else {
					longest[1] += p.Longest
				}
				shared += max(p.Longest, p.Work/workers)
			}
			for stage, name := range []string{"setup", "solve"} {
				b.ReportMetric(100*float64(serial[stage])/float64(total), name+"-serial-%")
				b.ReportMetric(100*float64(serial[stage]+longest[stage])/float64(total), name+"-path-%")
			}
			b.ReportMetric(float64(total)/float64(serial[0]+serial[1]+shared), "predicted-speed-up")
		}
	})
}
