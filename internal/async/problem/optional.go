package problem

import "github.com/asolve/asolve/internal/base/halo"

// A problem may implement any of these interfaces beside [Problem].

// A Comparer can tell which blocks a replacement leaves as they are. Without it
// all are rebuilt.
type Comparer[T any] interface {
	// Same reports whether the given nodes have the same updates and readings in
	// old, which has as many nodes.
	Same(old Problem[T], own halo.Nodes) bool
}

// An Editor can be changed in place of being replaced.
type Editor[T any] interface {
	// Edited returns the problem after the edits, in order, and the nodes whose
	// updates or readings may differ. Their values are finite; their indices are unchecked.
	Edited(edits []Edit) (edited Problem[T], touched []int, err error)
}

// Edit is a small change.
type Edit struct {
	Kind  EditKind
	I, J  int
	Value float64
}

// EditKind says what an [Edit] does.
type EditKind int

// The kinds of edit.
const (
	SetEntry   EditKind = iota // entry (I, J) of the matrix; 0 removes it
	AddEntry                   // the same entry, to which Value is added
	SetRHS                     // element I of the right-hand side
	SetEdge                    // the weight of the edge from I to J
	RemoveEdge                 // the edge from I to J
)

// A Grower can be given more nodes, which edits then connect to the others.
type Grower[T any] interface {
	// Grown returns the problem with further nodes at the end, up to n. Like any new
	// problem, it takes all nodes for participants.
	Grown(n int) (Problem[T], error)
}

// A Regrouper has updates that depend on which other nodes take part.
type Regrouper[T any] interface {
	// Regrouped returns the problem for a roster, and the nodes whose updates or
	// readings may differ. Moved lists the nodes that have left or joined since the
	// receiver's roster; that of a new problem holds all nodes.
	Regrouped(roster Roster, moved []int) (regrouped Problem[T], touched []int)
}

// A Pruner can tell which parts of an inherited state only delay the answer.
type Pruner[T any] interface {
	// Prune resets those nodes in a copy of the state, and reports whether there were any.
	Prune(x []T) bool
	// Supported reports whether node i's value still follows from those that it reads. If not, it is such a part.
	Supported(i int, x []T) bool
}

// A Local problem can be updated one node at a time, so that a small change costs work in proportion
// to the nodes that it disturbs. That is done only if its [Shape] has a pattern.
type Local[T any] interface {
	// Reads returns the nodes on which node i's update and reading depend. It may leave out i.
	// The result must not be modified, and never changes.
	Reads(i int) []int32
	// Next returns the next state of node i, which takes part, under the relaxation factor
	// omega, and the step that it asked for, as a sweep measures it. It may panic.
	Next(i int, omega float64, x []T) (next T, step float64)
}

// A ReadersKnower is a [Local] problem that needs no index to find who reads a node.
type ReadersKnower interface {
	Readers(j int) []int32
}

// A Balancer knows a sum that its answer must have, and that sweeps are slow to restore.
type Balancer[T any] interface {
	// Balance returns a function that gives a copy of the state that sum, and reports
	// whether it could. It leaves the answer as it is.
	Balance() func(x []T) bool
}

// A Vetter refuses some starting values.
type Vetter[T any] interface {
	Vet(i int, start T) error
}

// A Finisher has an answer that is not its state.
type Finisher[T any] interface {
	// Finish turns a copy of the state into the answer, and Unfinish turns a copy of
	// a user's starting guess into a state.
	Finish(x []T)
	Unfinish(x []T)
}

// An RHSReplacer has a right-hand side.
type RHSReplacer[T any] interface {
	// ReplaceRHS returns the problem with the right-hand side b, which it keeps.
	ReplaceRHS(b []float64) (Problem[T], error)
}

// A ZeroStarter starts every node at the zero value, at which it knows its verdict
// without a pass over the whole problem.
type ZeroStarter interface {
	// EstimateAtZero stands in for Measure while all nodes take part and are zero.
	EstimateAtZero(own halo.Nodes) Reading
}

// A Confirmer can measure again, more precisely, a state that rounding errors might
// have made an answer.
type Confirmer[T any] interface {
	// Doubtful reports whether the reading of all nodes leaves room for that.
	Doubtful(total Reading, tolerance float64) bool
	// Confirm returns r, which Measure gave for the same arguments, made precise.
	Confirm(r Reading, own halo.Nodes, roster Roster, x []T) Reading
}

// An Absolute is a [Reading] whose residual has the units of x.
type Absolute interface {
	// Magnitude is the size of x in the norm of the residual.
	Magnitude() float64
}
