package engine

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/base/indexed"
)

// A pendingEpoch collects the changes of one call of [Engine.Apply]. Nothing takes
// effect until all of them have proved valid.
type pendingEpoch[T any] struct {
	Config[T]
	mayHaveSpares bool
	enlarged      bool // the problem has been given more nodes
	restarted     bool
	recycles      bool           // see [Restart]
	edits         []problem.Edit // not yet made
	absent        map[int]bool   // by node that left or joined
	repartitioned bool
	rebalance     bool
	workers       *Workers
}

// newPendingEpoch returns the successor of last, which is nil before epoch 0, with no changes yet.
func newPendingEpoch[T any](last *Run[T]) *pendingEpoch[T] {
	p := &pendingEpoch[T]{absent: map[int]bool{}}
	if last != nil {
		p.Config = last.Config
		p.Number, p.Touched, p.Replaced = last.Number+1, nil, false
	}
	return p
}

// add checks a change and applies it to the pending epoch. Consecutive edits of the problem
// are saved up, to be made in one pass.
func (p *pendingEpoch[T]) add(change Change) error {
	if edit, ok := change.(problem.Edit); ok {
		if math.IsNaN(edit.Value) || math.IsInf(edit.Value, 0) {
			return indexed.Errorf("a new value in row or node %d is %v", indexed.Index(edit.I), edit.Value)
		}
		p.edits = append(p.edits, edit)
		return nil
	}
	if k, ok := change.(Grow); ok {
		return p.grow(int(k))
	}
	if err := p.makeEdits(); err != nil {
		return err
	}
	switch c := change.(type) {
	case Replace[T]:
		if c.Problem == nil {
			return errors.New("the operator is nil")
		}
		return p.replace(c.Problem)
	case reserve:
		return p.reserve(int(c))
	case Restart[T]:
		p.recycles = c.Recycle
		return p.restart(c.Start)
	case ReplaceRHS:
		return p.replaceRHS(c)
	case Leave:
		return p.move(c, true)
	case Join:
		return p.move(c, false)
	case Repartition:
		if c.Blocks < 0 {
			return fmt.Errorf("%d blocks; there must be at least one, or 0 for a good number", c.Blocks)
		}
		p.Division, p.repartitioned, p.rebalance = c, true, false
	case Rebalance:
		p.rebalance = true // blocks that are new in this epoch have no times, and stay
	case Workers:
		p.workers = &c
		return checkWorkers(int(c))
	case nil:
		return errors.New("a change is empty")
	default:
		return errors.New("the operator's type of state is not the system's")
	}
	return nil
}

// makeEdits applies the edits that have been saved up.
func (p *pendingEpoch[T]) makeEdits() error {
	if len(p.edits) == 0 {
		return nil
	}
	editor, ok := p.Problem.(problem.Editor[T])
	if !ok {
		return errors.New("this operator cannot be edited; replace it")
	}
	for k := 0; k < len(p.edits) && p.spares > 0; k++ { // the problem would take a spare for a node
		if err := cmp.Or(p.checkNode(p.edits[k].I), p.checkNode(p.edits[k].J)); err != nil {
			return err
		}
	}
	edited, touched, err := editor.Edited(p.edits)
	if err != nil {
		return err
	}
	p.Problem, p.shape, p.Touched, p.edits = edited, edited.Shape(), append(p.Touched, touched...), nil
	return nil
}

// restart checks a [Restart]'s values, and keeps them.
func (p *pendingEpoch[T]) restart(start []T) error {
	if start != nil && len(start) != p.Size() {
		return fmt.Errorf("the starting guess has %d elements, but the problem has %d unknowns", len(start), p.Size())
	}
	finisher, finishes := p.Problem.(problem.Finisher[T])
	p.start, p.restarted = start, true
	if finishes || !p.recycles {
		p.start = slices.Clone(start)
	}
	if vetter, ok := p.Problem.(problem.Vetter[T]); ok {
		for i, v := range start {
			if err := vetter.Vet(i, v); err != nil {
				return indexed.Errorf("element %d of the starting guess: %w", indexed.Index(i), err)
			}
		}
	}
	if finishes && start != nil {
		finisher.Unfinish(p.start)
	}
	return nil
}

func (p *pendingEpoch[T]) replaceRHS(b []float64) error {
	replacer, ok := p.Problem.(problem.RHSReplacer[T])
	if !ok {
		return errors.New("only a linear system has a right-hand side")
	}
	if p.spares > 0 {
		if len(b) != p.Size() {
			return fmt.Errorf("the right-hand side has %d elements, but the matrix has %d rows", len(b), p.Size())
		}
		b = slices.Concat(b, make([]float64, p.spares))
	}
	replaced, err := replacer.ReplaceRHS(b)
	if err != nil {
		return err
	}
	p.Problem, p.Replaced = replaced, true
	return nil
}

// move notes that nodes leave, or else join. Those that are already so are left alone.
func (p *pendingEpoch[T]) move(nodes []int, leave bool) error {
	for _, i := range nodes {
		if err := p.checkNode(i); err != nil {
			return err
		}
		gone, moved := p.absent[i]
		if !moved {
			gone = !p.Roster.Has(i)
		}
		if gone != leave {
			p.absent[i] = leave
		}
	}
	return nil
}

// complete works out the roster and the problem that the changes add up to.
func (p *pendingEpoch[T]) complete() error {
	if err := p.makeEdits(); err != nil {
		return err
	}
	n := p.shape.Nodes
	switch layout := p.Division.Layout; {
	case layout == nil:
	case p.repartitioned && (layout.Len() != p.Size() || layout.Blocks() == 0):
		return fmt.Errorf("the partition has %d nodes, but the problem has %d", layout.Len(), p.Size())
	case p.repartitioned || p.enlarged:
		p.Division.Layout = layout.Resized(n)
	case layout.Len() != n:
		p.Division = Repartition{Blocks: layout.Blocks()} // a replacement has another size
	}
	maps.DeleteFunc(p.absent, func(i int, _ bool) bool { return i >= n })
	moved := slices.Sorted(maps.Keys(p.absent))
	p.Roster, p.Touched = p.Roster.With(n, p.absent), append(p.Touched, moved...)
	_, startsAtZero := p.Problem.(problem.ZeroStarter)
	p.fromZero = startsAtZero && p.restarted && p.start == nil && p.Roster.Absent() == 0
	p.Joined = slices.DeleteFunc(slices.Clone(moved), func(i int) bool { return p.absent[i] })
	if regrouper, ok := p.Problem.(problem.Regrouper[T]); ok {
		if p.Replaced {
			moved = append(p.Roster.Absentees(), p.Joined...)
		}
		if len(moved) > 0 {
			regrouped, touched := regrouper.Regrouped(p.Roster, moved)
			p.Problem, p.Touched = regrouped, append(p.Touched, touched...)
		}
	}
	p.Touched = slices.DeleteFunc(p.Touched, func(i int) bool { return i >= n })
	p.touches = p.touches.with(p.Touched, n)
	return nil
}

// startValues returns the function that gives a renewed block's nodes their values for
// this epoch (see [pool.Plan.Start]). The last epoch had the given number of nodes.
func (p *pendingEpoch[T]) startValues(before int) func(own halo.Nodes, values []T) {
	if p.fromZero && p.Number == 0 {
		return nil
	}
	if p.fromZero {
		return func(_ halo.Nodes, values []T) { clear(values) }
	}
	if p.restarted && len(p.start) == p.shape.Nodes && p.Roster.Absent() == 0 {
		return func(own halo.Nodes, values []T) { halo.Pick(values, p.start, own) }
	}
	if p.restarted {
		before = 0
	}
	if len(p.absent) == 0 && !p.Replaced && !p.restarted {
		return nil
	}
	return func(own halo.Nodes, values []T) {
		if len(values) == 0 {
			return
		}
		if p.Roster.Absent() > 0 || own.At(own.Len()-1) >= before {
			for k := range values {
				switch i := own.At(k); {
				case !p.Roster.Has(i):
					values[k] = p.Problem.Bottom(i)
				case i >= before:
					values[k] = p.Start(i)
				}
			}
		}
		first, _ := slices.BinarySearch(p.Joined, own.At(0))
		for _, i := range p.Joined[first:] {
			if i > own.At(own.Len()-1) {
				break
			}
			if k, found := own.Find(i); found {
				values[k] = p.Start(i)
			}
		}
	}
}

// Configure returns what an epoch would solve that made the given changes to p, in which
// all nodes take part, or the error that [Engine.Apply] would find in them. It needs no engine.
func Configure[T any](p problem.Problem[T], changes []Change) (*Config[T], error) {
	next := newPendingEpoch[T](nil)
	next.Problem, next.shape = p, p.Shape()
	for _, change := range changes {
		if err := next.add(change); err != nil {
			return nil, err
		}
	}
	return &next.Config, next.complete()
}
