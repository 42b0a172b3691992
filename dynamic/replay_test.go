package dynamic_test

import (
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/dynamic/model"
	"github.com/asolve/asolve/internal/gallery"
	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/solver"
)

type realIteration = dynamic.Iteration[float64]

func loadedMembrane(side int, load float64) operators.Operator[float64] {
	return must(operators.Linear(gallery.Membrane(side), slices.Repeat([]float64{load}, side*side)))
}

func iterationOf(ops ...operators.Operator[float64]) realIteration {
	return realIteration{Operators: ops}
}

// Release 5ed105b recorded the file from a run in which the middle node leaves, and ended in want.
func TestAReleasedRecordingReplaysOnItsOperator(t *testing.T) {
	want := []float64{0.5006957182691543, 0.5009267247109106, 0.5030111805744883, 0.5006196853041139, 0, 0.5015364610928349, 0.5017830229473016, 0.5012294216860382, 0.5031346637968512}
	file := must(os.Open("testdata/5ed105b.schedule"))
	defer func() { _ = file.Close() }() // it was only read
	x, history, err := iterationOf(loadedMembrane(3, 1)).Replay(t.Context(), must(model.Load(file)))
	if err != nil || !slices.Equal(x, want) || len(history.Epochs) != 2 {
		t.Errorf("x = %v: %v", x, err)
	}
}

func TestTheErrorStaysUnderItsBound(t *testing.T) {
	const n = 16
	contraction := must(operators.FromMap(operators.Map[float64]{Size: n, Contraction: 0.8, Component: func(i int, x func(int) float64) float64 {
		return float64(i) + 0.4*(x((i+1)%n)-x((i+5)%n))
	}}))
	departed := int64(0)
	for seed := range uint64(12) {
		it := iterationOf(loadedMembrane(4, 1), contraction, loadedMembrane(4, -3))
		it.Omega = []float64{1, 0.7, 1.05}[seed%3]
		s := must(model.Random(n, 300, seed, model.Faults{Idle: 0.2, Delay: 3, Loss: 0.3, Reorder: 0.2, EpochLength: 100, Churn: 0.2}))
		x, history, err := it.Replay(t.Context(), s)
		if err != nil {
			t.Fatal(err)
		}
		for _, sample := range history.Samples {
			if !(sample.Error <= sample.Bound+1e-11) || math.IsInf(sample.Bound, 1) {
				t.Fatalf("seed %d: %+v", seed, sample)
			}
		}
		f, initial, bottom, err := it.Model(s)
		if err != nil || !slices.Equal(x, must(model.Run(s, f, initial, bottom)).Final()) {
			t.Errorf("seed %d: Run ends elsewhere: %v", seed, err)
		}
		departed += history.DepartedReads
	}
	if departed == 0 {
		t.Error("no value of a node that had left was read")
	}
}

func TestTheErrorIsThatFromTheDenseSolution(t *testing.T) {
	var want mat.VecDense
	if err := want.SolveVec(mat.DenseCopyOf(gallery.Membrane(4)), mat.NewVecDense(16, slices.Repeat([]float64{1}, 16))); err != nil {
		t.Fatal(err)
	}
	x, history, err := iterationOf(loadedMembrane(4, 1)).Replay(t.Context(), model.Synchronous(16, 20))
	if err != nil {
		t.Fatal(err)
	}
	got, off := history.Samples[20].Error, floats.Distance(x, want.RawVector().Data, math.Inf(1))
	if math.Abs(got-off) > 1e-12 || len(history.Pseudocycles) != 20 || history.StaleReads != 0 {
		t.Errorf("error %v after %d pseudocycles, want %v", got, len(history.Pseudocycles), off)
	}
}

func TestGraphOperatorsUnderARandomSchedule(t *testing.T) {
	const n = 8
	links := mat.NewDense(n, n, nil)
	for i := range n {
		links.Set(i, (i+1)%n, float64(1+i))
		links.Set(i, (i+5)%n, 2)
	}
	s := must(model.New(n, 400, model.Funcs{
		Sent:         func(t, i, j int) int { return max(0, t-1-(i+j+t)%3) },
		Epoch:        func(t int) int { return min(t/50, 1) },
		Participates: func(epoch, i int) bool { return epoch == 0 || i != 3 },
	}))
	_, ranks, err := iterationOf(must(operators.PageRank(links, 0.7, nil))).Replay(t.Context(), s)
	if err != nil || !(ranks.Samples[len(ranks.Samples)-1].Error < 1e-9) {
		t.Errorf("PageRank: %v", err)
	}
	routing := must(operators.Routing(links, 0, operators.Shortest{}))
	if first, last := errorsOfReplay(t, routing, s); first != n-1 || last != 0 {
		t.Errorf("routing: %v wrong routes at the start, and %v at the end", first, last)
	}
}

func errorsOfReplay[T any](t *testing.T, op operators.Operator[T], s model.Schedule) (first, last float64) {
	t.Helper()
	_, history, err := dynamic.Iteration[T]{Operators: []operators.Operator[T]{op}}.Replay(t.Context(), s)
	if err != nil {
		t.Fatal(err)
	}
	return history.Samples[0].Error, history.Samples[len(history.Samples)-1].Error
}

func TestAPortableRecordingReplaysBitForBit(t *testing.T) {
	first, second := loadedMembrane(6, 1), loadedMembrane(6, 2)
	sys := must(dynamic.StartRecorded(t.Context(), first, nil, &solver.Settings{Blocks: 4, Omega: 1.1, Tolerance: 1e-4}))
	must(sys.Apply(dynamic.Leave(7, 8)))
	answer := must(must(sys.Apply(dynamic.Replace(second), dynamic.Join(7))).Wait(t.Context())).X()
	sys.Close()
	s, exact := must(sys.Recording()).Portable()
	it := iterationOf(first, first, second)
	it.Omega = 1.1
	if x, _, err := it.Replay(t.Context(), s); err != nil || !exact || !slices.Equal(x, answer) {
		t.Errorf("exact is %v, and x = %v, want %v: %v", exact, x, answer, err)
	}
}

func TestADivergingScheduleDiverges(t *testing.T) {
	m := rand.New(rand.NewPCG(1, 1))
	for trial := range 20 {
		n := 3 + m.IntN(10)
		a, b := mat.NewDense(n, n, nil), make([]float64, n)
		for i := range n {
			for j := range n {
				a.Set(i, j, float64(2*m.IntN(2)-1))
			}
			a.Set(i, i, a.At(i, i)*float64(n-1)/1.1)
			b[i] = floats.Sum(a.RawRowView(i))
		}
		s := must(must(solver.Check(t.Context(), a, 0)).DivergingSchedule())
		if first, last := errorsOfReplay(t, must(operators.Linear(a, b)), s); !(last > 1e5*first) {
			t.Errorf("trial %d: the error goes from %v to %v", trial, first, last)
		}
	}
	if _, err := must(solver.Check(t.Context(), gallery.Membrane(3), 0)).DivergingSchedule(); err == nil {
		t.Error("a schedule is offered although all converge")
	}
}

func TestReplayRefusesWhatDoesNotFit(t *testing.T) {
	op := loadedMembrane(2, 1)
	panics := must(operators.FromMap(operators.Map[float64]{Size: 4, Component: func(int, func(int) float64) float64 { panic("no") }}))
	for want, it := range map[string]realIteration{
		"at least one operator": {},
		"epoch 1 is nil":        iterationOf(op, nil),
		"the problem has 9":     iterationOf(loadedMembrane(3, 1)),
		"has only 1":            iterationOf(loadedMembrane(1, 1)),
		"3 starting values":     {Operators: iterationOf(op).Operators, X0: make([]float64, 3)},
		"factor is 2":           {Operators: iterationOf(op).Operators, Omega: 2},
		"panicked":              iterationOf(panics),
	} {
		if _, _, err := it.Replay(t.Context(), model.Synchronous(4, 3)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
