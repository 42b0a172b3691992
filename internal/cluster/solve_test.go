package cluster

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/blockpart"
	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/solver"
	"github.com/asolve/asolve/sparse"
)

func TestAnswers(t *testing.T) {
	t.Parallel()
	job, heat := openWithWorkers(t, 2), generate(t, "heat3d", 343, 1)
	owner := make([]int, len(heat.b))
	for i := range owner {
		owner[i] = i * i % 5
	}
	scattered, err := blockpart.Assign(owner)
	must(t, err)
	for name, c := range map[string]struct {
		testSystem
		solver.Settings
	}{
		"jacobi":             {heat, solver.Settings{Method: solver.Jacobi}},
		"gauss-seidel":       {heat, solver.Settings{Method: solver.GaussSeidel, Blocks: 17, Workers: 3}},
		"scattered blocks":   {heat, solver.Settings{Partition: scattered}},
		"one-way borders":    {testSystem: denseSystem(t, []float64{1, 2, 3}, 2, 0, 0, -1, 2, 0, 0, -1, 2)},
		"no borders":         {testSystem: denseSystem(t, []float64{1, 2, 3}, 2, 0, 0, 0, 3, 0, 0, 0, 4)},
		"too few rows":       {testSystem: denseSystem(t, []float64{2, 5}, 4, -1, -1, 3)},
		"one row":            {testSystem: denseSystem(t, []float64{2}, 4)},
		"zero":               {testSystem: denseSystem(t, []float64{0, 0}, 4, -1, -1, 3)},
		"a graph":            {testSystem: generate(t, "web", 400, 2)},
		"slow, but not hard": {generate(t, "poisson2d", 400, 3), relaxed},
	} {
		t.Run(name, func(t *testing.T) {
			result := job.begin(t, c.testSystem, c.Settings)()
			if last := result.History[len(result.History)-1]; !last.Verified || result.Schedule != solver.Async || result.Precond != "" {
				t.Errorf("%s, ending with %+v", result.Why, last)
			}
		})
	}
	job.expectWorkers(t, 2, 0)
}

// weakInOnePart has a strong diagonal on the whole, and a chain on which relaxation crawls.
func weakInOnePart(t *testing.T) testSystem {
	const n, chain = 4000, 1000
	entries, b := sparse.NewTriplets(n, n), make([]float64, n)
	for i := range n {
		entries.Add(i, i, 2)
		if b[i] = math.Sin(float64(i * i)); 0 < i && i < chain {
			entries.Add(i, i-1, -1)
			entries.Add(i-1, i, -1)
		}
	}
	a, err := entries.CSR()
	must(t, err)
	return testSystem{a, b}
}

func TestMultigrid(t *testing.T) {
	t.Parallel()
	job := openWithWorkers(t, 2)
	for name, c := range map[string]struct {
		testSystem
		solver.Settings
	}{
		"poisson2d":   {testSystem: generate(t, "poisson2d", 20_000, 1)},
		"poisson3d":   {testSystem: generate(t, "poisson3d", 20_000, 1)},
		"porous3d":    {testSystem: generate(t, "porous3d", 20_000, 1)},
		"shuffled":    {testSystem: shuffled(t, generate(t, "poisson2d", 20_000, 1))},
		"slow sweeps": {testSystem: weakInOnePart(t)},
		"sync":        {generate(t, "poisson2d", 5000, 1), solver.Settings{Method: solver.Multigrid, Schedule: solver.Sync}},
		"a graph":     {generate(t, "web", 3000, 1), solver.Settings{Method: solver.Multigrid}},
		"tiny":        {denseSystem(t, []float64{2, 5}, 4, -1, -1, 3), solver.Settings{Method: solver.Multigrid}},
		"diagonal":    {denseSystem(t, []float64{1, 2, 3}, 2, 0, 0, 0, 3, 0, 0, 0, 4), solver.Settings{Method: solver.Multigrid}},
	} {
		t.Run(name, func(t *testing.T) {
			result := job.begin(t, c.testSystem, c.Settings)()
			if result.Method != solver.Multigrid || result.Schedule != cmp.Or(c.Schedule, solver.Async) || result.Iterations > 60 && name != "slow sweeps" {
				t.Errorf("took %d iterations of %s", result.Iterations, result.Why)
			}
		})
	}
}

// Two grids without a fixed boundary, and a node by itself.
func TestSingularSystems(t *testing.T) {
	t.Parallel()
	const side, part = 50, 50 * 50
	job, entries := openWithWorkers(t, 2), sparse.NewTriplets(2*part+1, 2*part+1)
	for i := range 2 * part {
		for _, j := range []int{i - 1, i - side} {
			if j >= i/part*part && (j == i-side || i%side > 0) {
				entries.Add(i, i, 1)
				entries.Add(j, j, 1)
				entries.Add(i, j, -1)
				entries.Add(j, i, -1)
			}
		}
	}
	entries.Add(2*part, 2*part, 2)
	a, err := entries.CSR()
	must(t, err)
	b := make([]float64, 2*part+1)
	for i := range b {
		b[i] = math.Sin(float64(i * i))
	}
	floats.AddConst(3e-10-floats.Sum(b[:part])/part, b[:part])
	floats.AddConst(-floats.Sum(b[part:2*part])/part, b[part:2*part])
	x := job.begin(t, testSystem{a, b}, solver.Settings{})().X
	if first, second := floats.Sum(x[:part])/part, floats.Sum(x[part:2*part])/part; math.Abs(first) > 1e-10 || math.Abs(second) > 1e-10 {
		t.Errorf("the parts of x have the means %g and %g", first, second)
	}

	floats.AddConst(1e-3, b[:part])
	result, err := solver.Solve(t.Context(), a, b, job.on(solver.Settings{}))
	if least := 1e-3 * side / floats.Norm(b, 2); !errors.Is(err, errNoSolution) || result.Status != solver.Stalled || math.Abs(result.Residual/least-1) > 1e-3 {
		t.Errorf("got %v, with a residual of %g where the least is %g", err, result.Residual, least)
	}
}

// The small residual that the shares reach would hide an x that is wrong by six orders of magnitude.
func TestSmallSystemsAreRefined(t *testing.T) {
	t.Parallel()
	const q = 0.999999996
	s := denseSystem(t, []float64{.25, .25, 1e-9, 1e-9}, 1, -.5, 0, 0, -.5, 1, 0, 0, 0, 0, 1, -q, 0, 0, -q, 1)
	result, err := solver.Solve(t.Context(), s.a, s.b, &solver.Settings{Executor: openWithWorkers(t, 1).Executor()})
	must(t, err)
	s.expectAnswer(t, result.X)
}

func TestAChangeOfMembersMovesOneShare(t *testing.T) {
	t.Parallel()
	job, s := openWithWorkers(t, 2), generate(t, "heat3d", 8000, 1)
	rowsSentBySolve := func() int {
		before := job.rowsSent
		job.begin(t, s, solver.Settings{Workers: 1})()
		return job.rowsSent - before
	}
	if first, second := rowsSentBySolve(), rowsSentBySolve(); first != len(s.b) || second != 0 {
		t.Fatalf("the first solve sent %d rows, and the second %d", first, second)
	}
	late := startWorker(t, job.URL())
	job.awaitMembers(t, 3)
	onJoining := rowsSentBySolve()
	must(t, late.Kill())
	if onLeaving := rowsSentBySolve(); onJoining == 0 || onLeaving != onJoining || onJoining > len(s.b)*27/100 {
		t.Errorf("a fourth rank took %d of %d rows, and its loss moved %d", onJoining, len(s.b), onLeaving)
	}
}

func TestEndingsWithoutAnAnswer(t *testing.T) {
	t.Parallel()
	job, ones := openWithWorkers(t, 1), []float64{1, 1}
	for name, c := range map[string]struct {
		testSystem
		solver.Settings
		status solver.Status
		words  string
	}{
		"divergent":       {denseSystem(t, ones, 1, 3, 2, 1), solver.Settings{}, solver.Diverged, "needs a Krylov method"},
		"jacobi":          {denseSystem(t, ones, 1, 3, 2, 1), solver.Settings{Method: solver.Jacobi}, solver.Diverged, "let asolve choose"},
		"singular":        {denseSystem(t, ones, 1, -1, -1, 1), solver.Settings{Method: solver.GaussSeidel}, solver.Stalled, "1.0e+00 of b"},
		"weak":            {denseSystem(t, ones, 1, -0.999, -0.999, 1), solver.Settings{Method: solver.GaussSeidel, MaxIterations: 40}, solver.IterationLimit, "try multigrid"},
		"rounding":        {generate(t, "heat3d", 64, 1), solver.Settings{Tolerance: 1e-30}, solver.Stalled, "rounding"},
		"iterations":      {slowSystem(t), solver.Settings{Method: solver.SOR, MaxIterations: 20}, solver.IterationLimit, "iteration limit of 20"},
		"cycles":          {slowSystem(t), solver.Settings{Method: solver.Multigrid, MaxIterations: 2}, solver.IterationLimit, "iteration limit of 2"},
		"floor of cycles": {slowSystem(t), solver.Settings{Method: solver.Multigrid, Tolerance: 1e-30}, solver.Stalled, "rounding"},
		"time":            {slowSystem(t), solver.Settings{Timeout: time.Microsecond}, solver.Timeout, "time ran out"},
	} {
		t.Run(name, func(t *testing.T) {
			job.awaitMembers(t, 1)
			result, err := solver.Solve(t.Context(), c.a, c.b, job.on(c.Settings))
			if !errors.Is(err, solver.ErrNotConverged) || result.Status != c.status || !strings.Contains(err.Error(), c.words) {
				t.Fatalf("got %v, want %s and %q", err, c.status, c.words)
			}
			if c.MaxIterations > 0 && result.Iterations > c.MaxIterations {
				t.Errorf("took %d iterations", result.Iterations)
			}
		})
	}
}

func TestRefusalsComeBeforeTheWait(t *testing.T) {
	t.Parallel()
	job, good := openJob(t, JobOptions{Listen: "127.0.0.1:0", WaitFor: 1}), slowSystem(t)
	for words, c := range map[string]struct {
		testSystem
		solver.Settings
	}{
		"zero in row 1":    {testSystem: denseSystem(t, []float64{1, 1}, 1, 1, 1, 0)},
		"ask for a Krylov": {good, solver.Settings{Method: solver.CG}},
		"a Krylov method":  {good, solver.Settings{Precond: solver.AMG}},
		"ask for sync":     {good, solver.Settings{Schedule: solver.Sync}},
	} {
		_, err := solver.Solve(t.Context(), c.a, c.b, job.on(c.Settings))
		if err == nil || !strings.Contains(err.Error(), words) || !strings.Contains(err.Error(), "without a cluster") {
			t.Errorf("got %v, want %q", err, words)
		}
	}
	result, _ := solver.Solve(t.Context(), good.a, good.b, job.on(solver.Settings{Timeout: 200 * time.Millisecond}))
	if result.Status != solver.Timeout {
		t.Errorf("waiting for a worker that never came ended as %s", result.Status)
	}
}

func TestAloneUntilAWorkerComes(t *testing.T) {
	t.Parallel()
	job := openJob(t, JobOptions{Listen: "127.0.0.1:0"})
	job.begin(t, slowSystem(t), solver.Settings{})()
	job.expectWorkers(t, 0, 0)
}

func TestEpochs(t *testing.T) {
	t.Parallel()
	for _, method := range []solver.Method{solver.Auto, solver.Multigrid} {
		t.Run(string(method), func(t *testing.T) { testEpochs(t, method) })
	}
}

func testEpochs(t *testing.T, method solver.Method) {
	job, s := openWithWorkers(t, 2), generate(t, "heat3d", 125, 1)
	op, err := operators.Linear(s.a, s.b)
	must(t, err)
	running, err := dynamic.Start(t.Context(), op, nil, job.on(solver.Settings{Method: method, Blocks: 6}))
	must(t, err)
	defer running.Close()
	a, b := mat.DenseCopyOf(s.a), slices.Clone(s.b)
	step := func(absent []int, changes ...dynamic.Change) {
		t.Helper()
		epoch, err := running.Apply(changes...)
		must(t, err)
		snapshot, err := epoch.Wait(t.Context())
		must(t, err)
		present, rhs := mat.DenseCopyOf(a), slices.Clone(b)
		for _, i := range absent {
			present.SetRow(i, make([]float64, len(b)))
			present.Set(i, i, 1)
			if rhs[i] = 0; snapshot.X()[i] != 0 {
				t.Errorf("node %d has left, and holds %g", i, snapshot.X()[i])
			}
		}
		expectSolution(t, present, rhs, snapshot.X())
	}
	step(nil)

	var before, after int
	job.inspect(func() { before = job.rowsSent })
	a.Set(120, 3, -0.25)
	b[121] = 7
	step(nil, dynamic.SetEntry(120, 3, -0.25), dynamic.SetRHS(121, 7))
	if job.inspect(func() { after = job.rowsSent }); after != before+1 {
		t.Errorf("a change of one row sent %d", after-before)
	}
	step([]int{0, 60, 124}, dynamic.Leave(0, 60, 124))
	step([]int{0}, dynamic.Join(60, 124), dynamic.Blocks(16), dynamic.Workers(1))

	// Epochs that are cut short at any point must leave nothing behind.
	for k := range 12 {
		b[10*k] = float64(k)
		_, err := running.Apply(dynamic.SetRHS(10*k, b[10*k]), dynamic.Blocks(1+k%5))
		must(t, err)
		time.Sleep(time.Duration(k*k) * 200 * time.Microsecond)
	}
	step([]int{0})

	for _, n := range []int{216, 27} {
		s = generate(t, "heat3d", n, 2)
		op, err = operators.Linear(s.a, s.b)
		must(t, err)
		a, b = mat.DenseCopyOf(s.a), s.b
		step([]int{0}, dynamic.Replace(op))
	}
	if _, err := running.Apply(dynamic.SetEntry(5, 5, 0)); err == nil {
		t.Error("a zero diagonal was let through")
	}
	job.expectWorkers(t, 2, 0)
}

func TestMethodsTakeTurnsOnOnePlan(t *testing.T) {
	t.Parallel()
	job, s := openWithWorkers(t, 1), generate(t, "heat3d", 125, 1)
	for _, method := range []solver.Method{solver.Multigrid, solver.SOR, solver.Multigrid} {
		job.begin(t, s, solver.Settings{Method: method})()
	}
	job.expectWorkers(t, 1, 0)
}

func TestSmallPayloads(t *testing.T) {
	t.Parallel()
	url := startServer(t, func(o *server.Options) { o.MaxPayload = 1024 }).ClientURL()
	job := openJob(t, JobOptions{Access: Access{URL: url}, WaitFor: 1})
	startWorker(t, url)
	job.begin(t, generate(t, "web", 600, 1), solver.Settings{Workers: 1, Blocks: 400})()
	job.expectWorkers(t, 1, 0)
	if ghosts := len(job.plan.ranks[0].ghosts); 8*ghosts <= job.conn.payloadSize() {
		t.Errorf("a border of %d values fits into one packet, which tests nothing", ghosts)
	}
}

func TestTwoJobsOnOneServer(t *testing.T) {
	t.Parallel()
	server := startServer(t)
	access := Access{URL: server.ClientURL()}
	first, second := openJob(t, JobOptions{Access: access, WaitFor: 1, Name: "a"}), openJob(t, JobOptions{Access: access, WaitFor: 1})
	picky := start(t, role{Access: access, Job: "a", Once: true})
	first.awaitMembers(t, 1)
	stays := startWorker(t, access.URL)
	finishFirst := first.begin(t, generate(t, "heat3d", 216, 1), solver.Settings{})
	finishSecond := second.begin(t, generate(t, "heat3d", 216, 2), solver.Settings{})
	finishFirst()
	first.close()
	must(t, picky.wait(t))
	finishSecond()
	second.expectWorkers(t, 1, 0)
	if second.close(); server.streams(t) != 0 {
		t.Error("the jobs left data on the server")
	}
	openJob(t, JobOptions{Access: access}).awaitMembers(t, 1)
	if closed(stays.exited) {
		t.Error("a worker did not stay for the next job")
	}
}

func TestWorkersEndWithAnEmbeddedServer(t *testing.T) {
	t.Parallel()
	job := openJob(t, JobOptions{Listen: "127.0.0.1:0"})
	member, bystander := startWorker(t, job.URL()), start(t, role{Access: Access{URL: job.URL()}, Job: "another"})
	member.said.await(t, "joined job", 1)
	bystander.said.await(t, "waiting for a job", 1)
	job.close()
	must(t, member.wait(t))
	must(t, bystander.wait(t))
}

func TestPreparedKeepsTheCoarseSystem(t *testing.T) {
	t.Parallel()
	job, s := openWithWorkers(t, 1), generate(t, "poisson2d", 2500, 1)
	prepared, err := solver.Prepare(t.Context(), s.a, job.on(solver.Settings{}))
	must(t, err)
	defer prepared.Close()
	var coarse [2]*coarseSystem
	for k := range coarse {
		s.b = generate(t, "poisson2d", 2500, uint64(2+k)).b
		result, err := prepared.Solve(t.Context(), s.b, nil)
		must(t, err)
		s.expectAnswer(t, result.X)
		job.inspect(func() { coarse[k] = job.plan.coarse })
	}
	if coarse[0] == nil || coarse[1] != coarse[0] {
		t.Error("a new right-hand side rebuilt the coarse system")
	}
}
