package par_test

import (
	"math/rand/v2"
	"sync/atomic"
	"testing"

	"github.com/asolve/asolve/internal/base/par"
)

func TestForestKeepsDependencies(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, workers := range []int{1, 2, 5} {
		team := par.NewTeam(workers)
		for _, n := range []int{0, 1, 300} {
			parent := make([]int32, n)
			for i := range parent {
				if parent[i] = int32(i + 1 + rng.IntN(20)); int(parent[i]) >= n {
					parent[i] = -1
				}
			}
			forest, visits := par.NewForest(parent), make([]int, n)
			forest.Up(team, func(_ *par.Task, node int) {
				for _, child := range forest.Children(node) {
					if visits[child] != 1 {
						t.Errorf("going up, node %d came before its child %d", node, child)
					}
				}
				visits[node]++
			})
			forest.Down(team, func(_ *par.Task, node int) {
				if p := parent[node]; p >= 0 && visits[p] != 2 {
					t.Errorf("going down, node %d came before its parent", node)
				}
				visits[node]++
			})
			for node, count := range visits {
				if count != 2 {
					t.Errorf("node %d had %d visits, want 2", node, count)
				}
			}
		}
		team.Close()
	}
}

func TestTasksShareLoopsOnDistinctThreads(t *testing.T) {
	team := par.NewTeam(4)
	defer team.Close()
	busy := make([]atomic.Bool, team.Threads())
	var calls atomic.Int64
	parent := make([]int32, 127) // a binary tree, with its root last
	for i := range parent {
		parent[i] = 64 + int32(i)/2
	}
	parent[126] = -1
	par.NewForest(parent).Down(team, func(task *par.Task, _ int) {
		task.Each(10, func(thread, _ int) {
			if busy[thread].Swap(true) {
				t.Errorf("thread %d is in use twice", thread)
			}
			calls.Add(1)
			busy[thread].Store(false)
		})
	})
	if got := calls.Load(); got != 1270 {
		t.Errorf("%d calls, want 1270", got)
	}
}

func TestTaskPanicReachesCaller(t *testing.T) {
	team := par.NewTeam(2)
	defer team.Close()
	defer func() {
		if cause := recover(); cause != 7 {
			t.Errorf("recovered %v, want 7", cause)
		}
	}()
	par.NewForest([]int32{2, 2, -1}).Up(team, func(task *par.Task, _ int) { task.Each(4, func(_, _ int) { panic(7) }) })
}
