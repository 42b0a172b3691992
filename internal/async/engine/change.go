package engine

import (
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/halo"
)

// A Change is one of the types below, or a [problem.Edit].
type Change any

type (
	// Replace is a new problem.
	Replace[T any] struct{ Problem problem.Problem[T] }
	// Restart puts every node at its value in Start, or at its initial value if that is nil.
	Restart[T any] struct {
		Start []T
		// Recycle promises that Start stays as it is during the epoch, and that no earlier
		// epoch runs or will be read again. Their memory then serves this one.
		Recycle bool
	}
	// ReplaceRHS is a new right-hand side for a [problem.RHSReplacer].
	ReplaceRHS []float64
	// Leave and Join list nodes. Those that are already out, or in, stay as they are.
	Leave []int
	// Join is the opposite of Leave.
	Join []int
	// Grow adds so many nodes at the end.
	Grow int
	// Repartition sets the layout, or else has one of so many blocks chosen.
	Repartition struct {
		Layout *halo.Layout
		Blocks int
	}
	// Rebalance repartitions by the blocks' measured times.
	Rebalance struct{}
	// Workers resizes the team.
	Workers int
	// reserve asks for so many spare nodes.
	reserve int
)

// Config is what an epoch solves, and how that differs from the epoch before. It
// never changes, and stands for the epoch in the pool's journal.
type Config[T any] struct {
	Number  int
	Problem problem.Problem[T]
	Roster  problem.Roster
	// Joined lists the nodes that were sent back to their starting values, apart
	// from those that the last epoch did not have. Some may have left and joined at once.
	Joined []int
	// Touched lists, in any order and perhaps twice, the nodes whose updates or values
	// the changes have altered. If Replaced is set, any other node's may differ too.
	Touched  []int
	Replaced bool
	// Division is the blocks that the user last asked for. It is zero if the choice is open.
	Division Repartition

	shape    problem.Shape
	touches  *touchLog
	spares   int  // absent nodes at the end, for a [Grow] to take
	grown    int  // nodes that have been added so
	start    []T  // the user's starting values, which may be too few or none
	fromZero bool // the problem is a [problem.ZeroStarter], and all nodes start afresh
}

// Start returns the value with which node i joins.
func (c *Config[T]) Start(i int) T {
	if i < len(c.start) {
		return c.start[i]
	}
	return c.Problem.Initial(i)
}

// Nodes returns the number of nodes, whether or not they take part, and with the spares.
func (c *Config[T]) Nodes() int { return c.shape.Nodes }

// Participants returns the number of nodes that take part.
func (c *Config[T]) Participants() int { return c.shape.Nodes - c.Roster.Absent() }
