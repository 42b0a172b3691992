package model

import (
	"context"
	"fmt"
	"reflect"
	"slices"
)

// A System is a family of functions on a state space, whose methods check the
// paper's conditions. The methods do not modify it.
//
// Each check returns a *[Violation] as its error if a condition fails. A condition
// that ranges over at most Limit states is tried on them all, and any other on a
// seeded sample of Limit states; the [Coverage] says which.
type System[T any] struct {
	F Func[T]
	// States lists the states of each node, ⊥ among them. For an infinite
	// space, list a sample.
	States [][]T
	// Configs lists the epochs and participants that are to converge. With none
	// the system is static: there is one epoch, all nodes take part, Bottom and
	// Initial are not used, and the conditions are the static ones, SA and SU.
	Configs []Config
	// Bottom is ⊥, the state of each node while it does not take part.
	// Nil holds zero values.
	Bottom []T
	// Initial says whether node i may start from v. Nil allows every state.
	Initial func(i int, v T) bool
	// Equal compares two states of one node. Nil is [reflect.DeepEqual].
	Equal func(a, b T) bool
	// Limit is the most states on which a condition is tried, for each
	// configuration and box. Zero is 100,000.
	Limit int
	// Seed picks the samples.
	Seed uint64
}

// Coverage says how much a check has tried.
type Coverage struct {
	// Exhaustive is true if every case was tried, so that success is a proof. It is
	// false if states were sampled, or if F led to a state that is not listed.
	Exhaustive bool
	// Cases counts the states and pairs of states that were tried.
	Cases int
}

// A Violation is a counterexample to one of the paper's conditions.
type Violation[T any] struct {
	Condition string // the paper's name for it, such as "DA3"
	Config    Config
	Node      int // the node at fault, or -1 if it is the state as a whole
	// State is the counterexample: a state of each node or, for IS1, DA1, DA2,
	// DA4, DU1, DU2 and their static forms, the states of Node that are at fault.
	State  []T
	Reason string
}

func (v *Violation[T]) Error() string {
	where := fmt.Sprintf("epoch %d", v.Config.Epoch)
	if v.Node >= 0 {
		where += fmt.Sprintf(", node %d", v.Node)
	}
	return fmt.Sprintf("model: %s fails in %s, at %v: %s", v.Condition, where, v.State, v.Reason)
}

// Accordant reports whether x is a state in which every node that does not take
// part in c holds ⊥.
func (s System[T]) Accordant(c Config, x []T) bool {
	test := checker[T]{System: s.withDefaults(), config: c}
	return len(x) == len(c.Participants) && len(x) == len(test.Bottom) && firstOutside(x, test.accordant) < 0
}

// CheckInitialSet checks that the initial set holds ⊥ (IS1) and that F never leaves it
// (IS2). IS2 must hold in every configuration that occurs, so if a run may pass through
// some that need not converge, check it with those in Configs too.
func (s System[T]) CheckInitialSet(ctx context.Context) (Coverage, error) {
	return s.check(ctx, (*checker[T]).initialSet)
}

// CheckAccordance checks that F keeps accordant initial states accordant (DU5).
func (s System[T]) CheckAccordance(ctx context.Context) (Coverage, error) {
	return s.check(ctx, (*checker[T]).accordance)
}

func (s System[T]) withDefaults() System[T] {
	if s.Equal == nil {
		s.Equal = func(a, b T) bool { return reflect.DeepEqual(a, b) }
	}
	if s.Initial == nil || s.static() {
		s.Initial = func(int, T) bool { return true }
	}
	if s.Bottom == nil {
		s.Bottom = make([]T, len(s.States))
	}
	if s.Limit == 0 {
		s.Limit = 100_000
	}
	return s
}

func (s *System[T]) static() bool { return len(s.Configs) == 0 }

func (s *System[T]) validate() error {
	n := len(s.States)
	switch {
	case s.F == nil:
		return errNoFunc
	case s.Limit < 0:
		return fmt.Errorf("model: the limit, %d, is negative", s.Limit)
	case len(s.Bottom) != n:
		return fmt.Errorf("model: %d states of ⊥ for %d nodes", len(s.Bottom), n)
	}
	for _, c := range s.Configs {
		if len(c.Participants) != n {
			return errFlags(c, n)
		}
	}
	for i, states := range s.States {
		if len(states) == 0 {
			return &Violation[T]{Condition: "SU5", Node: i, Reason: "the node has no states"}
		}
		if !s.static() && !s.listed(i, s.Bottom[i]) {
			return fmt.Errorf("model: the states of node %d do not include its ⊥, %v", i, s.Bottom[i])
		}
	}
	return nil
}

func (s *System[T]) listed(i int, v T) bool {
	return slices.ContainsFunc(s.States[i], func(w T) bool { return s.Equal(v, w) })
}

func (c *checker[T]) initialSet() error {
	for i, v := range c.Bottom {
		if !c.Initial(i, v) {
			return c.violation("IS1", i, []T{v}, "⊥ is not in the initial set")
		}
	}
	return c.mapsInto("IS2", c.statesWhere(c.Initial), c.Initial, "outside the initial set")
}

func (c *checker[T]) accordance() error {
	return c.mapsInto("DU5", c.statesWhere(c.admissible), c.accordant, "not ⊥, though the node does not take part")
}

func (c *checker[T]) accordant(i int, v T) bool {
	return c.config.Participants[i] || c.Equal(v, c.Bottom[i])
}

// admissible describes the states on which F must contract: initial and accordant.
func (c *checker[T]) admissible(i int, v T) bool { return c.Initial(i, v) && c.accordant(i, v) }
