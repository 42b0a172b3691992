package operators_test

import (
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/blockpart"
	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/solver"
	"github.com/asolve/asolve/sparse"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func errorOf[T any](_ T, err error) error { return err }

func wantError(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Errorf("got the error %v, want one with %q", err, part)
	}
}

// wantNear compares in the L1 norm or the max norm.
func wantNear(t *testing.T, got, want []float64, norm, within float64) {
	t.Helper()
	if d := floats.Distance(got, want, norm); !(d <= within) {
		t.Fatalf("off by %g, and not within %g:\n got %v\nwant %v", d, within, got[:min(len(got), 12)], want[:min(len(want), 12)])
	}
}

func solve[T any](t *testing.T, op operators.Operator[T], settings *solver.Settings) *solver.Result[T] {
	t.Helper()
	res, err := solver.FixedPoint(t.Context(), op, nil, settings)
	if err != nil {
		t.Fatal(err)
	}
	return res
}

func start[T any](t *testing.T, op operators.Operator[T], settings *solver.Settings) *dynamic.System[T] {
	sys := must(dynamic.Start(t.Context(), op, nil, settings))
	t.Cleanup(sys.Close)
	return sys
}

// settle applies the changes, if any, and waits for the answer.
func settle[T any](t *testing.T, sys *dynamic.System[T], changes ...dynamic.Change) *dynamic.Snapshot[T] {
	t.Helper()
	if len(changes) > 0 {
		must(sys.Apply(changes...))
	}
	snap, err := sys.Epoch().Wait(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return snap
}

// wantReplay checks that Update retraces the sweeps of a run through some epochs.
func wantReplay[T any](t *testing.T, op operators.Operator[T], settings *solver.Settings, equal func(a, b T) bool, epochs ...dynamic.Change) {
	t.Helper()
	sys := must(dynamic.StartRecorded(t.Context(), op, nil, settings))
	defer sys.Close()
	settle(t, sys)
	for _, change := range epochs {
		settle(t, sys, change)
	}
	recording := must(sys.Recording())
	if replayed := must(recording.Replay(recording.Schedule)); !slices.EqualFunc(replayed, recording.X, equal) {
		t.Fatalf("the replay ends at\n%v, and the run at\n%v", replayed, recording.X)
	}
}

func sameNumber(a, b float64) bool { return a == b }

// anySettings picks a method, a schedule and a partition.
func anySettings(rng *rand.Rand, n int) *solver.Settings {
	s := &solver.Settings{
		Tolerance: 1e-10, Workers: 1 + rng.IntN(3),
		Method:   []solver.Method{solver.Auto, solver.Jacobi, solver.GaussSeidel}[rng.IntN(3)],
		Schedule: []solver.Schedule{solver.Async, solver.Sync}[rng.IntN(2)],
	}
	if blocks := 1 + rng.IntN(min(n, 5)); rng.IntN(2) == 0 {
		s.Blocks = blocks
	} else {
		owner := make([]int, n)
		for i := range owner {
			owner[i] = rng.IntN(blocks)
		}
		s.Partition = must(blockpart.Assign(owner))
	}
	return s
}

// eachSeed runs a property on seeded sources, and on fewer of them under -short.
func eachSeed(t *testing.T, seeds uint64, property func(t *testing.T, rng *rand.Rand)) {
	if testing.Short() {
		seeds = seeds/4 + 1
	}
	for seed := range seeds {
		t.Run("", func(t *testing.T) { property(t, rand.New(rand.NewPCG(seed, 5))) })
	}
}

type edge struct {
	from, to int
	weight   float64
}

func links(n int, edges ...edge) *sparse.Triplets {
	t := sparse.NewTriplets(n, n)
	for _, e := range edges {
		t.Add(e.from, e.to, e.weight)
	}
	return t
}

// A world is a changing graph, kept in the plainest way.
type world struct {
	n     int
	edges []edge
	gone  map[int]bool
}

// randomWorld has loops, repeated edges, zero weights and dead ends.
func randomWorld(rng *rand.Rand) *world {
	w := &world{n: 2 + rng.IntN(30), gone: map[int]bool{}}
	for range rng.IntN(4 * w.n) {
		w.edges = append(w.edges, w.randomEdge(rng))
	}
	return w
}

func (w *world) randomEdge(rng *rand.Rand) edge {
	return edge{rng.IntN(w.n), rng.IntN(w.n), float64(rng.IntN(5)) / 2}
}

// change alters the world and says how. Replace gives the change to a new graph.
func (w *world) change(rng *rand.Rand, replace func() dynamic.Change) dynamic.Change {
	e := w.randomEdge(rng)
	if len(w.edges) > 0 && rng.IntN(2) == 0 {
		old := w.edges[rng.IntN(len(w.edges))]
		e.from, e.to = old.from, old.to
	}
	remove := func() {
		w.edges = slices.DeleteFunc(w.edges, func(o edge) bool { return o.from == e.from && o.to == e.to })
	}
	switch rng.IntN(6) {
	case 0:
		remove()
		return dynamic.RemoveEdge(e.from, e.to)
	case 1:
		remove()
		w.edges = append(w.edges, e)
		return dynamic.SetEdge(e.from, e.to, e.weight)
	case 2:
		w.gone[e.to] = true
		return dynamic.Leave(e.to)
	case 3:
		back := slices.Collect(maps.Keys(w.gone))
		clear(w.gone)
		return dynamic.Join(back...)
	case 4:
		w.n += rng.IntN(2)
		w.edges = append(w.edges, w.randomEdge(rng))
		return replace()
	}
	return dynamic.Blocks(1 + rng.IntN(5))
}

// present returns the edges between participants.
func (w *world) present() []edge {
	return slices.DeleteFunc(slices.Clone(w.edges), func(e edge) bool { return w.gone[e.from] || w.gone[e.to] })
}
