package dynamic_test

import (
	"bytes"
	"fmt"
	"iter"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/dynamic/model"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/kernel"
	linear "github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/solver"
	"github.com/asolve/asolve/sparse"
)

func beginRecorded(t *testing.T, op operators.Operator[float64], x0 []float64, settings solver.Settings) *dynamic.System[float64] {
	t.Helper()
	sys, err := dynamic.StartRecorded(t.Context(), op, x0, &settings)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(sys.Close)
	return sys
}

func sameBits(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(x, y float64) bool { return math.Float64bits(x) == math.Float64bits(y) })
}

func expectReplay(t *testing.T, sys *dynamic.System[float64]) *dynamic.Recording[float64] {
	t.Helper()
	r, err := sys.Recording()
	if err != nil {
		t.Fatal(err)
	}
	if x, err := r.Replay(r.Schedule); err != nil || !sameBits(x, r.X) {
		t.Fatalf("the replay gives\n%v (%v), but the workers reached\n%v", x, err, r.X)
	}
	return r
}

// pseudocycles counts them for each epoch of the system.
func pseudocycles[T any](r *dynamic.Recording[T]) map[int]int {
	counts := map[int]int{}
	for _, p := range must(model.Pseudocycles(r.Schedule)) {
		counts[r.Epoch(p.Epoch)]++
	}
	return counts
}

// readsFromEarlierEpochs counts the reads of another node's value that was sent in an
// earlier epoch of the system.
func readsFromEarlierEpochs(r *dynamic.Recording[float64]) (reads int) {
	s := r.Schedule
	nodes, ticks := s.Size()
	for t := 1; t <= ticks; t++ {
		for i := range s.Active(t) {
			for j := range nodes {
				if sent := s.Sent(t, i, j); j != i && sent < t-1 && r.Epoch(s.Epoch(sent)) < r.Epoch(s.Epoch(t)) {
					reads++
				}
			}
		}
	}
	return reads
}

// yielding makes workers overlap on any number of cores.
func yielding(event string, _ int) {
	if event == "sweep" {
		runtime.Gosched()
	}
}

func TestRecordedRunsReplayBitForBit(t *testing.T) {
	for _, kind := range kernel.Available() {
		for _, settings := range []solver.Settings{
			{}, {Method: solver.Jacobi, Omega: 0.9}, {Omega: 1.02}, {Schedule: solver.Sync},
			{Delay: 20 * time.Microsecond, Drop: 0.02, SlowWorker: 2},
		} {
			for seed := range (*seeds + 1) / 2 {
				t.Run(fmt.Sprint(kind, "/", settings.Method, settings.Omega, settings.Schedule, settings.Delay, "/", seed), func(t *testing.T) {
					t.Setenv("ASOLVE_KERNEL", string(kind))
					settings.Workers, settings.Blocks = 3, 4
					recordAtRandom(t, mutator{Rand: rand.New(rand.NewPCG(seed, 4))}, settings)
				})
			}
		}
	}
}

func recordAtRandom(t *testing.T, m mutator, settings solver.Settings) {
	truth := m.system(32)
	sys := beginRecorded(t, linearOp(truth.a, truth.b), m.vector(32), settings)
	epochs := []*dynamic.Epoch[float64]{sys.Epoch()}
	for k := range 30 {
		if m.dawdle(); m.IntN(4) == 0 {
			answer(t, sys.Epoch())
		}
		s := m.step(len(truth.b))
		s.mirror(truth)
		epochs = append(epochs, apply(t, sys, s.changes...))
		if k == 10 {
			expectReplay(t, sys) // in mid-flight
		}
	}
	answer(t, sys.Epoch())
	sys.Close()
	r := expectReplay(t, sys)
	expectNear(t, r.X, truth.solution()...)

	counts := pseudocycles(r)
	for k, epoch := range epochs {
		if snap, _ := wait(epoch); snap.Pseudocycles > counts[k] {
			t.Errorf("epoch %d counted %d pseudocycles, but its schedule has %d", k, snap.Pseudocycles, counts[k])
		}
	}
}

// One sweep is held while a change to another block starts the next epoch. It then
// commits, in the new epoch, what it computed from values of the old one.
func TestAReadFromAnEarlierEpochReplays(t *testing.T) {
	const n = 40
	var hold sync.Once
	held, release := make(chan struct{}), make(chan struct{})
	sys := beginRecorded(t, spyOn(chain(n, 2.5), wave(n), func(event string, first int) {
		if event == "sweep" && first == 0 {
			hold.Do(func() {
				close(held)
				<-release
			})
		}
	}), nil, solver.Settings{Workers: 2, Blocks: 4})
	<-held
	epoch := apply(t, sys, dynamic.SetRHS(n-1, 5))
	close(release)
	answer(t, epoch)
	if readsFromEarlierEpochs(expectReplay(t, sys)) == 0 {
		t.Error("the run has no read of a value from an earlier epoch")
	}
}

func TestLargeBlocksReplayOnEveryKernel(t *testing.T) {
	const n = 1000
	for _, kind := range kernel.Available() {
		t.Setenv("ASOLVE_KERNEL", string(kind))
		sys := beginRecorded(t, linearOp(chain(n, 3), wave(n)), nil, solver.Settings{Workers: 3, Blocks: 5})
		answer(t, sys.Epoch())
		apply(t, sys, dynamic.Leave(3, 199, 200), dynamic.SetRHS(700, 9))
		if snap := answer(t, apply(t, sys, dynamic.Blocks(3), dynamic.Join(200))); snap.Kernel != string(kind) {
			t.Errorf("kernel %s ran in place of %s", snap.Kernel, kind)
		}
		expectReplay(t, sys)
	}
}

// tampered is a schedule with one lie.
type tampered struct {
	model.Schedule
	skip     int  // the tick at which nobody activates
	punctual bool // no value is late
	excluded int  // a node that never takes part, or 0
}

func (s tampered) Active(t int) iter.Seq[int] {
	if t == s.skip {
		return slices.Values([]int{})
	}
	return s.Schedule.Active(t)
}

func (s tampered) Sent(t, i, j int) int {
	if s.punctual {
		return t - 1
	}
	return s.Schedule.Sent(t, i, j)
}

func (s tampered) Participants(epoch int) []bool {
	flags := slices.Clone(s.Schedule.Participants(epoch))
	flags[s.excluded] = s.excluded == 0
	return flags
}

func TestACorruptedRecordDoesNotReplay(t *testing.T) {
	settings := solver.Settings{Method: solver.Jacobi, Schedule: solver.Sync, Workers: 2, Blocks: 4, Tolerance: 1e-3}
	sys := beginRecorded(t, linearOp(chain(20, 2.5), wave(20)), nil, settings)
	answer(t, sys.Epoch())
	answer(t, apply(t, sys, dynamic.Leave(7)))
	r := expectReplay(t, sys)
	if x := must(r.Replay(tampered{Schedule: r.Schedule})); !sameBits(x, r.X) {
		t.Fatal("a faithful copy does not replay")
	}
	for name, s := range map[string]tampered{
		"a lost sweep":  {Schedule: r.Schedule, skip: 6},
		"no late value": {Schedule: r.Schedule, punctual: true},
		"a lost node":   {Schedule: r.Schedule, excluded: 9},
	} {
		if sameBits(must(r.Replay(s)), r.X) {
			t.Errorf("a record with %s gives the same state", name)
		}
	}
	for name, s := range map[string]model.Schedule{
		"nothing":     nil,
		"other nodes": must(model.New(21, 3, model.Funcs{})),
		"more epochs": must(model.New(20, 9, model.Funcs{Epoch: func(t int) int { return t }})),
	} {
		if _, err := r.Replay(s); err == nil {
			t.Errorf("a schedule of %s is replayed", name)
		}
	}
}

func TestASavedScheduleReplays(t *testing.T) {
	sys := beginRecorded(t, spyOn(chain(60, 2.5), wave(60), yielding), nil, solver.Settings{Workers: 3, Blocks: 6})
	answer(t, sys.Epoch())
	answer(t, apply(t, sys, dynamic.Leave(9, 30), dynamic.Join(30)))
	r := expectReplay(t, sys)
	var file bytes.Buffer
	if err := model.Save(&file, r.Schedule); err != nil {
		t.Fatal(err)
	}
	if _, ticks := r.Schedule.Size(); file.Len() > ticks {
		t.Errorf("%d ticks take %d bytes", ticks, file.Len())
	}
	if x := must(r.Replay(must(model.Load(&file)))); !sameBits(x, r.X) {
		t.Error("the loaded schedule gives another state")
	}
}

func TestKSynchronousStepsAreKPseudocycles(t *testing.T) {
	for _, blocks := range []int{1, 7} {
		for _, k := range []int{1, 2, 13, 70} {
			settings := solver.Settings{Method: solver.Jacobi, Schedule: solver.Sync, Workers: 3, Blocks: blocks, MaxIterations: k}
			sys := beginRecorded(t, linearOp(chain(30, 2), wave(30)), nil, settings)
			snap, _ := wait(sys.Epoch())
			if recorded := pseudocycles(expectReplay(t, sys))[0]; snap.Pseudocycles != k || recorded != k {
				t.Errorf("%d steps on %d blocks count as %d online, and as %d in the model", k, blocks, snap.Pseudocycles, recorded)
			}
		}
	}
}

// The rows after the first 20 are solved by one sweep, and their blocks then sleep.
// Only row 35 is disturbed again, by the rows that take long.
func TestSleepingBlocksCountOnlyAsTheModelDoes(t *testing.T) {
	const n = 60
	a := sparse.NewTriplets(n, n)
	chain(20, 2.2).DoNonZero(a.Add)
	for i := 20; i < n; i++ {
		a.Add(i, i, 2)
	}
	for _, schedule := range []solver.Schedule{solver.Async, solver.Sync} {
		sys := beginRecorded(t, spyOn(must(a.CSR()), wave(n), yielding), nil, solver.Settings{Schedule: schedule, Workers: 3, Blocks: 6})
		answers := []*dynamic.Snapshot[float64]{answer(t, sys.Epoch())}
		for _, changes := range [][]dynamic.Change{
			{dynamic.SetRHS(3, 7)}, {dynamic.SetEntry(35, 19, 1), dynamic.SetRHS(3, -7)}, {dynamic.Leave(19)}, {dynamic.Join(19)},
		} {
			answers = append(answers, answer(t, apply(t, sys, changes...)))
		}
		counts := pseudocycles(expectReplay(t, sys))
		for k, snap := range answers {
			if online := snap.Pseudocycles; online > counts[k] || online == 0 && k < 2 {
				t.Errorf("%s epoch %d counted %d pseudocycles, and its schedule has %d", schedule, k, online, counts[k])
			}
		}
	}
}

func TestValuesThatTheSolverSetsAreRecorded(t *testing.T) {
	sys := beginRecorded(t, linearOp(chain(12, 1), wave(12)), nil, solver.Settings{Workers: 2, Blocks: 3})
	if snap, _ := wait(sys.Epoch()); snap.Status != solver.Diverged {
		t.Fatalf("status %q", snap.Status)
	}
	answer(t, apply(t, sys, dynamic.Replace(linearOp(chain(12, 3), wave(12)))))
	expectReplay(t, sys)
	answer(t, apply(t, sys, dynamic.ReplaceRHS(make([]float64, 12))))
	expectNear(t, expectReplay(t, sys).X, make([]float64, 12)...)
}

// shifted is a linear system with other initial values, or another ⊥.
type shifted struct {
	*linear.System
	initial, bottom float64
}

func (s shifted) Initial(int) float64 { return s.initial }

func (s shifted) Bottom(int) float64 { return s.bottom }

func TestOperatorsMayDifferInInitialValuesButNotInBottom(t *testing.T) {
	system := must(linear.New(chain(12, 3), wave(12)))
	replace := func(initial, bottom float64) dynamic.Change {
		return dynamic.Replace[float64](problem.Wrap[float64](shifted{system, initial, bottom}))
	}
	sys := beginRecorded(t, linearOp(chain(12, 3), wave(12)), nil, solver.Settings{Blocks: 3, Tolerance: 1e-3})
	answer(t, apply(t, sys, dynamic.Leave(2, 5)))
	answer(t, apply(t, sys, replace(7, 0), dynamic.Join(2)))
	expectReplay(t, sys)
	apply(t, sys, replace(7, 1))
	if _, err := sys.Recording(); err == nil || !strings.Contains(err.Error(), "node 5") {
		t.Errorf("got %v, want an error that names node 5", err)
	}
}

func TestOnlyRecordedRelaxationHasARecording(t *testing.T) {
	op := linearOp(chain(3, 2), wave(3))
	if _, err := begin(t, op, nil).Recording(); err == nil {
		t.Error("a system that is not recorded has a recording")
	}
	if _, err := dynamic.StartRecorded(t.Context(), op, nil, &solver.Settings{Method: solver.CG}); err == nil {
		t.Error("a Krylov method is recorded")
	}
}
