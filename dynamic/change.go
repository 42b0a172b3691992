package dynamic

import (
	"slices"

	"github.com/asolve/asolve/blockpart"
	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/operators"
)

// A Change is one part of an epoch. [System.Apply] checks it.
type Change struct{ change engine.Change }

// unwrap returns the changes as the engine takes them.
func unwrap(changes []Change) []engine.Change {
	internal := make([]engine.Change, len(changes))
	for k, c := range changes {
		internal[k] = c.change
	}
	return internal
}

// Replace makes op the operator. Nodes keep their numbers and their states, and
// those that have left stay out. If op has more nodes, the new ones join; if it has
// fewer, the missing ones leave, and states are that much shorter. A change of size
// gives up a partition of the user's for one with as many blocks.
func Replace[T any](op operators.Operator[T]) Change {
	return Change{engine.Replace[T]{Problem: problem.Unwrap(op)}}
}

// ReplaceRHS makes a copy of b the right-hand side of a linear system.
func ReplaceRHS(b []float64) Change { return Change{engine.ReplaceRHS(slices.Clone(b))} }

// SetEntry sets one entry of a linear system's matrix; 0 removes it. Nothing is mirrored.
func SetEntry(row, col int, value float64) Change {
	return Change{problem.Edit{Kind: problem.SetEntry, I: row, J: col, Value: value}}
}

// AddEntry adds to one entry of a linear system's matrix, which is 0 if it is not
// stored. It sees the changes before it, so repeats add up. Nothing is mirrored.
func AddEntry(row, col int, value float64) Change {
	return Change{problem.Edit{Kind: problem.AddEntry, I: row, J: col, Value: value}}
}

// SetRHS sets one element of a linear system's right-hand side.
func SetRHS(row int, value float64) Change {
	return Change{problem.Edit{Kind: problem.SetRHS, I: row, Value: value}}
}

// SetEdge makes one edge with the given weight the only one from a node of a graph to another.
func SetEdge(from, to int, weight float64) Change {
	return Change{problem.Edit{Kind: problem.SetEdge, I: from, J: to, Value: weight}}
}

// RemoveEdge removes any edges from a node of a graph to another.
func RemoveEdge(from, to int) Change {
	return Change{problem.Edit{Kind: problem.RemoveEdge, I: from, J: to}}
}

// Leave takes nodes out. Those that are out already stay so.
func Leave(nodes ...int) Change { return Change{engine.Leave(slices.Clone(nodes))} }

// Join brings nodes back, with their values in the x0 of [Start] or [Restart], or else the
// operator's initial values. Those that take part already keep their state, so to
// reset a node, let it leave and join in one epoch.
func Join(nodes ...int) Change { return Change{engine.Join(slices.Clone(nodes))} }

// Grow adds k nodes at the end of a stored linear system or a graph, for the epoch's edits to
// connect. Until then their rows, columns and right-hand sides are zero, and they have no edges.
// They start from the operator's initial values. PageRank restarts at them only if it was given
// no restart weights.
//
// The system keeps spare nodes, so this costs what a [Join] with the same edits would. An epoch
// that finds too few, as the first does without Settings.ExpectedGrowth, makes more and is set up anew.
func Grow(k int) Change { return Change{engine.Grow(k)} }

// Restart gives an epoch a starting guess: it puts every node that takes part at its
// value in x, or at the operator's initial value if x is nil. From then on x stands for
// the x0 of [Start], so a node that joins later starts from it too.
func Restart[T any](x []T) Change { return Change{engine.Restart[T]{Start: slices.Clone(x)}} }

// Repartition sets the blocks, or leaves them to the solver if p is nil.
func Repartition(p *blockpart.Partition) Change {
	return Change{engine.Repartition{Layout: (*halo.Layout)(p)}}
}

// Blocks has the solver divide the nodes into n blocks, or a good number if n is 0.
func Blocks(n int) Change { return Change{engine.Repartition{Blocks: n}} }

// Rebalance moves the borders of the blocks so that their measured times for a sweep
// become equal. Under solver.Sync, where nothing follows the clock, they stay.
func Rebalance() Change { return Change{engine.Rebalance{}} }

// Workers sets the number of workers, to one for each core if n is 0.
func Workers(n int) Change { return Change{engine.Workers(n)} }
