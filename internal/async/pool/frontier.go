package pool

import "math"

// A Frontier is the iteration on single nodes, for a disturbance that reaches few of them. A node
// that moves wakes those that read it, round by round, so that the work follows the disturbance
// and not the size of its blocks. This is the push of Andersen, Chung and Lang's local PageRank,
// and the worklist of streaming graph systems, for any map. One goroutine uses it, on a vector
// of its own. The zero value is ready, and keeps its memory.
type Frontier struct {
	marks []nodeMark
	// owed is how far a node has moved since it last woke its readers, in units of a spread's first step.
	owed []float32

	seen        []int32 // nodes that have been woken since Reset
	awake, next []int32 // in this round and the next
	owing       []int32
}

type nodeMark uint8

const (
	isSeen nodeMark = 1 << iota
	isAwake
	isOwing
	hasMoved
)

// A Spread is one way to move nodes, and says when to give up.
type Spread struct {
	// Visit returns the step that node i asks for. It moves the node if that is above Threshold.
	Visit     func(i int32) (step float64)
	Threshold float64
	// Readers returns the nodes that read j, in two lists. They may include others.
	Readers func(j int32) (some, more []int32)
	// GoOn is asked before each round, with the nodes that are awake and the visits so far.
	GoOn func(awake []int32, visits int) bool
}

// Reach says how far a spread came.
type Reach struct {
	Visits int
	// First is the largest step of the first round, and Last that of the last. It is +Inf if
	// a step was not finite.
	First, Last float64
	// Settled says that no node is awake.
	Settled bool
}

// wakeShare of the last round's largest step is what a node must have moved to wake its readers
// at once. So the frontier advances no faster than the steps behind it die down, and a spread that
// is cut short has spent its work on the largest. Set on BenchmarkScatteredChanges.
const wakeShare = 0.05

// Reset puts all of n nodes to sleep, at a cost that follows those that were woken.
func (f *Frontier) Reset(n int) {
	for _, i := range f.seen {
		f.marks[i], f.owed[i] = 0, 0
	}
	if len(f.marks) < n {
		f.marks, f.owed = make([]nodeMark, n), make([]float32, n)
	}
	f.seen, f.next, f.owing = f.seen[:0], f.next[:0], f.owing[:0]
}

// Wake has the given nodes visited in the next round.
func (f *Frontier) Wake(nodes ...int32) {
	marks := f.marks
	for _, i := range nodes {
		mark := marks[i]
		if mark&isAwake != 0 {
			continue
		}
		if mark&isSeen == 0 {
			f.seen = append(f.seen, i)
		}
		marks[i], f.next = mark|isSeen|isAwake, append(f.next, i)
	}
}

// WakeReaders notes that node j, which must have been woken, has moved, and wakes those that read it.
func (f *Frontier) WakeReaders(j int32, readers func(j int32) (some, more []int32)) {
	some, more := readers(j)
	mark := f.marks[j] | hasMoved
	f.marks[j] |= isAwake // a second visit in a row would undo an over-relaxation
	f.Wake(some...)
	f.Wake(more...)
	f.marks[j], f.owed[j] = mark, 0
}

// Seen returns every node that has been woken. They include all that read a node that has moved.
func (f *Frontier) Seen() []int32 { return f.seen }

// Awake returns the nodes that wait for a visit.
func (f *Frontier) Awake() []int32 { return f.next }

// Moved reports whether node i has moved.
func (f *Frontier) Moved(i int32) bool { return f.marks[i]&hasMoved != 0 }

// Run visits the nodes that are awake, and those that they wake, until none is left or s gives up.
func (f *Frontier) Run(s Spread) (r Reach) {
	unit, least := 0.0, 0.0 // the first round wakes all readers
	for len(f.next) > 0 && r.Last <= math.MaxFloat64 && s.GoOn(f.next, r.Visits) {
		f.awake, f.next = f.next, f.awake[:0]
		r.Last = f.round(&s, unit, least)
		if r.Visits == 0 {
			r.First, unit = r.Last, r.Last
		}
		r.Visits += len(f.awake)
		least = wakeShare * r.Last
		if len(f.next) == 0 {
			least = 0
		}
		f.pay(&s, float32(least/unit))
	}
	f.pay(&s, 0)
	r.Settled = len(f.next) == 0 && r.Last <= math.MaxFloat64
	return r
}

// round visits the nodes that are awake, and returns their largest step.
func (f *Frontier) round(s *Spread, unit, least float64) (largest float64) {
	for _, i := range f.awake {
		f.marks[i] &^= isAwake
		step := s.Visit(i)
		if step <= s.Threshold {
			continue
		}
		if !(step <= largest) {
			largest = step
		}
		if !(step <= math.MaxFloat64) {
			f.marks[i] |= hasMoved
			return math.Inf(1)
		}
		if step >= least {
			f.WakeReaders(i, s.Readers)
			continue
		}
		if f.marks[i]&isOwing == 0 {
			f.owing = append(f.owing, i)
		}
		f.marks[i] |= isOwing | hasMoved
		f.owed[i] += max(float32(step/unit), math.SmallestNonzeroFloat32)
	}
	return largest
}

// pay wakes the readers of the nodes that owe them more than least.
func (f *Frontier) pay(s *Spread, least float32) {
	owing := f.owing[:0]
	for _, i := range f.owing {
		if f.owed[i] > least {
			f.WakeReaders(i, s.Readers)
		}
		if f.owed[i] > 0 {
			owing = append(owing, i)
		} else {
			f.marks[i] &^= isOwing
		}
	}
	f.owing = owing
}
