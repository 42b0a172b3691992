package main

import (
	"context"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/graph/network"
	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"
)

// executeOnGraphs writes the graphs to files and runs a command on them in this process.
// It returns the exit status, and the folder of --out-dir.
func executeOnGraphs(ctx context.Context, t *testing.T, stdout io.Writer, graphs []string, args ...string) (status int, dir string) {
	t.Helper()
	dir = t.TempDir()
	for k, text := range graphs {
		file := filepath.Join(dir, fmt.Sprintf("graph-%d.csv", k))
		if err := os.WriteFile(file, []byte("source,target,weight\n"+text), 0o600); err != nil {
			t.Fatal(err)
		}
		args = append(args, file)
	}
	root := newRootCommand()
	root.SetArgs(append(args, "--out-dir", dir))
	root.SetOut(stdout)
	root.SetErr(t.Output())
	return execute(ctx, root), dir
}

// epochValues runs a command that must succeed, and returns each epoch's ranks or costs by node.
func epochValues(t *testing.T, graphs []string, args ...string) (epochs []map[int64]float64) {
	t.Helper()
	status, dir := executeOnGraphs(t.Context(), t, io.Discard, graphs, args...)
	if status != exitOK {
		t.Fatalf("%v: exit status %d", args, status)
	}
	for epoch := range graphs {
		text, err := os.ReadFile(filepath.Join(dir, fmt.Sprintf("epoch-%d.tsv", epoch)))
		if err != nil {
			t.Fatal(err)
		}
		values := map[int64]float64{}
		for _, line := range slices.Collect(strings.Lines(string(text)))[1:] {
			var node int64
			var value float64
			if _, err := fmt.Sscan(line, &node, &value); err != nil {
				t.Fatalf("%q: %v", line, err)
			}
			values[node] = value
		}
		epochs = append(epochs, values)
	}
	return epochs
}

func TestEachEpochOfASeriesEqualsAFreshSolve(t *testing.T) {
	const epochs, ids, to = 8, 40, 3
	for seed := range uint64(10) {
		rng := rand.New(rand.NewPCG(seed, 1))
		var texts []string
		var graphs []*simple.WeightedDirectedGraph
		for range epochs {
			// Each graph has some of the ids, so that nodes leave, join and come back.
			g, text := simple.NewWeightedDirectedGraph(0, math.Inf(1)), new(strings.Builder)
			nodes := rng.Perm(ids)[:10+rng.IntN(ids-10)]
			for range 2 * len(nodes) {
				i, j, weight := int64(nodes[rng.IntN(len(nodes))]), int64(nodes[rng.IntN(len(nodes))]), float64(1+rng.IntN(9))
				if i != j && !g.HasEdgeFromTo(i, j) {
					g.SetWeightedEdge(simple.WeightedEdge{F: simple.Node(i), T: simple.Node(j), W: weight})
					fmt.Fprintf(text, "%d,%d,%g\n", i, j, weight)
				}
			}
			texts, graphs = append(texts, text.String()), append(graphs, g)
		}
		blocks := strconv.Itoa(1 + int(seed)%4)
		ranks := epochValues(t, texts, "pagerank", "--tol", "1e-10", "--blocks", blocks)
		costs := epochValues(t, texts, "route", "--to", strconv.Itoa(to), "--blocks", blocks)
		for epoch, g := range graphs {
			wantRanks, paths := network.PageRank(g, 0.85, 1e-13), path.DijkstraAllPaths(g)
			if len(ranks[epoch]) != len(wantRanks) || len(costs[epoch]) != len(wantRanks) {
				t.Fatalf("seed %d, epoch %d: %d ranks and %d costs for %d nodes", seed, epoch, len(ranks[epoch]), len(costs[epoch]), len(wantRanks))
			}
			for node, want := range wantRanks {
				if got := ranks[epoch][node]; math.Abs(got-want) > 1e-10 {
					t.Errorf("seed %d, epoch %d: node %d has the rank %v, want %v", seed, epoch, node, got, want)
				}
				if got, want := costs[epoch][node], paths.Weight(node, to); got != want {
					t.Errorf("seed %d, epoch %d: node %d has the cost %v, want %v", seed, epoch, node, got, want)
				}
			}
		}
	}
}

func TestTheToleranceOfRanksDoesNotGrowWithTheGraph(t *testing.T) {
	var star strings.Builder
	for node := 2; node <= 4000; node++ {
		fmt.Fprintf(&star, "%d,1,1\n", node)
	}
	ranks := epochValues(t, []string{star.String() + "1,2,1\n"}, "pagerank", "--tol", "1e-3")[0]
	if math.Abs(ranks[1]-0.45948) > 1e-3 {
		t.Errorf("the hub has the rank %v, want 0.45948", ranks[1])
	}
}

// A cancelingWriter acts as a user who presses Ctrl-C at the first output.
type cancelingWriter struct{ cancel context.CancelFunc }

func (w cancelingWriter) Write(p []byte) (int, error) {
	w.cancel()
	return len(p), nil
}

func TestAnInterruptedSeriesKeepsItsEpochsAndWritesNoAnswer(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	answer, history := filepath.Join(t.TempDir(), "routes.tsv"), filepath.Join(t.TempDir(), "history.csv")
	status, dir := executeOnGraphs(ctx, t, cancelingWriter{cancel}, []string{"1,2,1\n", "1,2,5\n"}, "route", "--to", "2", "-o", answer, "--history", history)
	if status != exitInterrupted {
		t.Errorf("exit status %d, want %d", status, exitInterrupted)
	}
	folder := epochFolder{fileName: fileName(dir), extension: ".tsv"}
	for file, want := range map[string]bool{folder.path(0): true, history: true, folder.path(1): false, answer: false} {
		if _, err := os.Stat(file); (err == nil) != want {
			t.Errorf("%s: exists is %v, want %v", filepath.Base(file), err == nil, want)
		}
	}
}
