package cluster

import (
	"cmp"
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"math"
	"os"
	"os/exec"
	"os/signal"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/gallery"
	"github.com/asolve/asolve/solver"
	"github.com/asolve/asolve/sparse"
)

const (
	roleVariable = "ASOLVE_TEST_ROLE"
	// No lease of this length ends by itself during a test.
	longLease  = 5 * time.Minute
	shortLease = 1500 * time.Millisecond
)

// A role is what the test binary does when a test starts it as another process.
type role struct {
	Access
	Listen      string
	Job         string
	Once        bool
	Patience    time.Duration
	Coordinates bool
}

func TestMain(m *testing.M) {
	description := os.Getenv(roleVariable)
	if description == "" {
		// The tests mostly wait, so more can run at once than there are cores.
		if err := flag.Set("test.parallel", "8"); err != nil {
			log.Fatal(err)
		}
		os.Exit(runWithOwnKey(m))
	}
	go func() {
		_, _ = os.Stdin.Read(make([]byte, 1)) // returns if the test is killed
		os.Exit(1)
	}()
	var r role
	if err := json.Unmarshal([]byte(description), &r); err != nil {
		log.Fatal(err)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := r.play(ctx)
	if stop(); err != nil {
		log.Fatal(err)
	}
}

// runWithOwnKey keeps the tests away from the user's key.
func runWithOwnKey(m *testing.M) int {
	home, err := os.MkdirTemp("", "home")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(home) //nolint:errcheck // it is temporary
	for _, name := range homeVariables {
		if err := os.Setenv(name, home); err != nil {
			panic(err)
		}
	}
	return m.Run()
}

// homeVariables name the folders of the user's key on all systems.
var homeVariables = []string{"XDG_CACHE_HOME", "HOME", "LocalAppData", "TMPDIR", "TMP"}

func (r role) play(ctx context.Context) error {
	if !r.Coordinates {
		return Work(ctx, WorkerOptions{Access: r.Access, Job: r.Job, Workers: 1, Once: r.Once, Patience: r.Patience, Log: log.Printf})
	}
	job, err := Open(ctx, JobOptions{Access: r.Access, Listen: r.Listen, Lease: shortLease, Log: log.Printf})
	if err != nil {
		return err
	}
	defer job.Close()
	log.Print("open")
	<-ctx.Done()
	return nil
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// await's deadline only turns a hang into a failure.
func await(t *testing.T, what string, happened func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !happened(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// A transcript is what a process has said. It is shown if the test fails.
type transcript struct {
	mu   sync.Mutex
	text strings.Builder
}

func newTranscript(t testing.TB, speaker string) *transcript {
	said := new(transcript)
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("%s said:\n%s", speaker, said)
		}
	})
	return said
}

func (s *transcript) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.Write(p)
}

func (s *transcript) String() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.String()
}

func (s *transcript) log(format string, args ...any) { fmt.Fprintf(s, format+"\n", args...) }

func (s *transcript) await(t *testing.T, words string, times int) {
	t.Helper()
	await(t, fmt.Sprintf("%q to be said %d times", words, times), func() bool { return strings.Count(s.String(), words) >= times })
}

type process struct {
	*os.Process
	said   *transcript
	exited chan struct{}
	err    error
}

func start(t *testing.T, r role, env ...string) *process {
	t.Helper()
	description, err := json.Marshal(r)
	must(t, err)
	p := &process{said: newTranscript(t, "a process"), exited: make(chan struct{})}
	cmd := exec.Command(os.Args[0])
	cmd.Env, cmd.Stderr = append(os.Environ(), roleVariable+"="+string(description), "GORACE=atexit_sleep_ms=0"), p.said
	cmd.Env = append(cmd.Env, env...)
	_, err = cmd.StdinPipe()
	must(t, err)
	must(t, cmd.Start())
	p.Process = cmd.Process
	go func() {
		p.err = cmd.Wait()
		close(p.exited)
	}()
	t.Cleanup(func() {
		_ = p.Kill() // it may have exited
		if <-p.exited; strings.Contains(p.said.String(), "DATA RACE") || strings.Contains(p.said.String(), "panic:") {
			t.Error("a process broke down")
		}
	})
	return p
}

func startWorker(t *testing.T, url string) *process { return start(t, role{Access: Access{URL: url}}) }

func (p *process) wait(t *testing.T) error {
	t.Helper()
	await(t, "a process to exit", func() bool { return closed(p.exited) })
	return p.err
}

func closed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

// startServer returns a server that no job owns.
func startServer(t testing.TB, change ...func(*server.Options)) *embeddedServer {
	t.Helper()
	options, err := serverOptions("127.0.0.1:0", Access{})
	must(t, err)
	for _, f := range change {
		f(options)
	}
	s, err := embed(options)
	must(t, err)
	t.Cleanup(func() { must(t, s.close()) })
	return s
}

func (e *embeddedServer) streams(t *testing.T) int {
	t.Helper()
	info, err := e.Jsz(nil)
	must(t, err)
	return info.Streams
}

type testJob struct {
	*Job
	said  *transcript
	close func()
}

func openJob(t testing.TB, options JobOptions) testJob {
	t.Helper()
	said := newTranscript(t, "the coordinator")
	if options.Log = said.log; options.Lease == 0 {
		options.Lease = longLease
	}
	job, err := Open(t.Context(), options)
	must(t, err)
	j := testJob{job, said, sync.OnceFunc(job.Close)}
	t.Cleanup(j.close)
	return j
}

// openWithWorkers returns a job with its own server, and workers on their way to it.
func openWithWorkers(t *testing.T, workers int) testJob {
	t.Helper()
	job := openJob(t, JobOptions{Listen: "127.0.0.1:0", WaitFor: workers})
	workHere(t, job.URL(), workers)
	return job
}

func (j testJob) awaitMembers(t *testing.T, count int) {
	t.Helper()
	await(t, fmt.Sprintf("%d members", count), func() bool {
		return len(j.currentMembers()) == count
	})
}

func (j testJob) expectWorkers(t testing.TB, joined, lost int) {
	t.Helper()
	if gotJoined, gotLost := j.Workers(); gotJoined != joined || gotLost != lost {
		t.Errorf("%d workers joined and %d were lost, want %d and %d", gotJoined, gotLost, joined, lost)
	}
}

// expectAllHadBlocks is for a job whose engine has been closed.
func (j testJob) expectAllHadBlocks(t *testing.T) {
	t.Helper()
	if members := j.currentMembers(); len(members) == 0 || slices.ContainsFunc(members, func(m *member) bool { return len(m.holds) == 0 }) {
		t.Error("some worker had no share in the last plan")
	}
}

type testSystem struct {
	a *sparse.CSR
	b []float64
}

func generate(t testing.TB, name string, n int, seed uint64) testSystem {
	t.Helper()
	a, b, err := gallery.Generate(name, n, seed)
	must(t, err)
	return testSystem{a, b}
}

// relaxed are the settings under which [slowSystem] is slow.
var relaxed = solver.Settings{Method: solver.SOR, Workers: 1}

// slowSystem needs hundreds of exchanges between any two shares.
func slowSystem(t *testing.T) testSystem { return generate(t, "poisson2d", 144, 1) }

func denseSystem(t *testing.T, b []float64, entries ...float64) testSystem {
	t.Helper()
	a, err := sparse.FromMatrix(mat.NewDense(len(b), len(b), entries))
	must(t, err)
	return testSystem{a, b}
}

// expectSolution compares x with the answer of a dense factorisation.
func expectSolution(t testing.TB, a mat.Matrix, b, x []float64) {
	t.Helper()
	var want mat.VecDense
	must(t, want.SolveVec(mat.DenseCopyOf(a), mat.NewVecDense(len(b), b)))
	exact := want.RawVector().Data
	if distance := floats.Distance(x, exact, math.Inf(1)); !(distance <= 1e-6*floats.Norm(exact, math.Inf(1))) {
		t.Errorf("x is %g away from the answer", distance)
	}
}

// expectAnswer is [expectSolution] for a small system, and recomputes the residual of a large one.
func (s testSystem) expectAnswer(t testing.TB, x []float64) {
	t.Helper()
	if len(x) <= 600 {
		expectSolution(t, s.a, s.b, x)
		return
	}
	r := slices.Clone(s.b)
	s.a.DoNonZero(func(i, j int, v float64) { r[i] -= v * x[j] })
	if residual := floats.Norm(r, 2) / floats.Norm(s.b, 2); !(residual <= 1.01e-9) {
		t.Errorf("the residual is %g", residual)
	}
}

// begin starts a solve, and returns a function that waits for it and checks its answer.
func (j testJob) begin(t *testing.T, s testSystem, settings solver.Settings) (finish func() *solver.Result[float64]) {
	var result *solver.Result[float64]
	var err error
	done := make(chan struct{})
	go func() {
		defer close(done)
		result, err = solver.Solve(t.Context(), s.a, s.b, j.on(settings))
	}()
	t.Cleanup(func() { <-done })
	return func() *solver.Result[float64] {
		t.Helper()
		await(t, "the solve to end", func() bool { return closed(done) })
		must(t, err)
		s.expectAnswer(t, result.X)
		return result
	}
}

// on returns the settings for a solve on the job's cluster. Without a tolerance of their
// own, the coordinator would refine the small systems of these tests by itself.
func (j testJob) on(settings solver.Settings) *solver.Settings {
	settings.Executor, settings.Tolerance = j.Executor(), cmp.Or(settings.Tolerance, 1e-9)
	return &settings
}

// inspect runs look between two solves.
func (j testJob) inspect(look func()) {
	j.turn <- struct{}{}
	defer func() { <-j.turn }()
	look()
}

// workHere runs workers in this process, which is cheaper than [startWorker].
func workHere(t testing.TB, url string, count int) {
	for range count {
		workWith(t, Access{URL: url})
	}
}

func workWith(t testing.TB, access Access) {
	var running sync.WaitGroup
	said := newTranscript(t, "a worker")
	t.Cleanup(running.Wait)
	running.Go(func() { said.log("%v", Work(t.Context(), WorkerOptions{Access: access, Workers: 1, Log: said.log})) }) // it ends with the test
}
