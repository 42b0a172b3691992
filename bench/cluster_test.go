package bench

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/asolve/asolve/bench/internal/measure"
	"github.com/asolve/asolve/matfile"
)

// BenchmarkCluster runs the command itself on two cores: as one process, as a
// coordinator and a worker with a core each, and as those two with the worker killed
// half-way through the sweeps. The three take turns, so that they share any noise.
//
// A kill is noticed when the coordinator says so, and recovered from when it has also
// built the lost blocks. The time to the answer includes the sweeps that it then does alone.
func BenchmarkCluster(b *testing.B) {
	eachSystem(b, []string{"heat3d"}, func(b *testing.B, s measure.System) {
		site, sums := newClusterSite(b, s), map[string]float64{}
		for b.Loop() {
			one := site.finish(site.solve(0, 2))
			pair, _ := site.startPair()
			two := site.finish(pair)

			pair, worker := site.startPair()
			time.Sleep(time.Duration((two.Seconds.Setup + two.Seconds.Solve/2) * float64(time.Second)))
			killedAt := time.Now()
			site.must(worker.Process.Kill())
			pair.await("is lost")
			noticed := time.Since(killedAt).Seconds()
			killed := site.finish(pair)

			for unit, value := range map[string]float64{
				"one-setup-s": one.Seconds.Setup, "one-solve-s": one.Seconds.Solve, "one-iterations": one.Iterations,
				"two-setup-s": two.Seconds.Setup, "two-solve-s": two.Seconds.Solve, "two-iterations": two.Iterations,
				"kill-noticed-s":   noticed,
				"kill-recovered-s": noticed + killed.Seconds.Setup - two.Seconds.Setup,
				"kill-total-s":     killed.Seconds.Setup + killed.Seconds.Solve,
			} {
				sums[unit] += value
			}
		}
		for unit, sum := range sums {
			b.ReportMetric(sum/float64(b.N), unit)
		}
		b.ReportMetric(0, "ns/op")
		b.ReportMetric(sums["two-solve-s"]/sums["one-solve-s"], "solve-ratio")
		b.ReportMetric((sums["two-setup-s"]+sums["two-solve-s"])/(sums["one-setup-s"]+sums["one-solve-s"]), "total-ratio")
	})
}

// A clusterSite is a folder with the command and a system's files.
type clusterSite struct {
	b      *testing.B
	system measure.System
	dir    string
	pins   bool // processes can be kept to their cores
}

func newClusterSite(b *testing.B, s measure.System) clusterSite {
	if runtime.NumCPU() < 2 {
		b.Skip("needs two cores")
	}
	site := clusterSite{b: b, system: s, dir: b.TempDir()}
	if site.pins = exec.Command("taskset", "-c", "0", "taskset", "-c", "1", "true").Run() == nil; !site.pins {
		b.Log("taskset cannot pin to cores 0 and 1, so the processes may use others too")
	}
	// Without .exe, Windows would not run it.
	if out, err := exec.Command("go", "build", "-o", site.path("asolve.exe"), "../cmd/asolve").CombinedOutput(); err != nil {
		b.Fatalf("%v\n%s", err, out)
	}
	site.must(matfile.WriteMatrix(site.path("A.npz"), s.A))
	site.must(matfile.WriteVectors(site.path("b.npy"), s.B))
	return site
}

func (s clusterSite) path(name string) string { return filepath.Join(s.dir, name) }

func (s clusterSite) must(err error) {
	if err != nil {
		s.b.Helper()
		s.b.Fatal(err)
	}
}

type clusterProcess struct {
	*exec.Cmd
	b        *testing.B
	report   bytes.Buffer
	messages *bufio.Scanner
	said     string
}

// start runs the command on so many cores, counting from the first.
func (s clusterSite) start(first, cores int, args ...string) *clusterProcess {
	line := append(append([]string{s.path("asolve.exe")}, args...), "--workers", strconv.Itoa(cores))
	if s.pins {
		line = append([]string{"taskset", "-c", fmt.Sprintf("%d-%d", first, first+cores-1)}, line...)
	}
	p := &clusterProcess{Cmd: exec.CommandContext(s.b.Context(), line[0], line[1:]...), b: s.b}
	p.Dir, p.Env, p.Stdout = s.dir, append(os.Environ(), "GOMAXPROCS="+strconv.Itoa(cores)), &p.report
	messages, err := p.StderrPipe()
	s.must(err)
	p.messages = bufio.NewScanner(messages)
	s.must(p.Start())
	s.b.Cleanup(func() { _ = p.Wait() }) // for a worker, whose status does not matter
	return p
}

func (s clusterSite) solve(first, cores int, args ...string) *clusterProcess {
	return s.start(first, cores, append([]string{"A.npz", "b.npy", "-o", "x.npy", "--json", "--method", "sor"}, args...)...)
}

// startPair returns as the coordinator's clock starts.
func (s clusterSite) startPair() (coordinator, worker *clusterProcess) {
	coordinator = s.solve(0, 1, "--listen", "127.0.0.1:0", "--wait-for", "1")
	worker = s.start(1, 1, "worker", "--cluster", coordinator.await("asolve worker --cluster "))
	coordinator.await("joined (1 in the job)")
	return coordinator, worker
}

// await returns the rest of the next message that has the words.
func (p *clusterProcess) await(words string) string {
	for p.messages.Scan() {
		p.said += p.messages.Text() + "\n"
		if _, rest, found := strings.Cut(p.messages.Text(), words); found {
			return rest
		}
	}
	p.b.Fatalf("the process ended before it said %q:\n%s", words, p.said)
	return ""
}

type clusterReport struct {
	Iterations float64
	Seconds    struct{ Setup, Solve float64 }
}

// finish waits for a solve, and checks its answer.
func (s clusterSite) finish(p *clusterProcess) (report clusterReport) {
	for p.messages.Scan() {
		p.said += p.messages.Text() + "\n"
	}
	if err := p.Wait(); err != nil {
		s.b.Fatalf("%v\n%s", err, p.said)
	}
	s.must(json.Unmarshal(p.report.Bytes(), &report))
	x, err := matfile.ReadVectors(s.path("x.npy"), len(s.system.B))
	s.must(err)
	if residual := s.system.Residual(x[0]); !(residual <= 1.001*measure.Tolerance) {
		s.b.Fatalf("the answer has residual %.3g", residual)
	}
	return report
}
