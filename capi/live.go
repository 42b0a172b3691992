//go:build cgo

package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"unsafe"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/operators"
)

var errComplexChanges = errors.New("live systems and studies are real; for a complex matrix, prepare it and update it")

func (s *session) start(a *matrix, b []float64) (err error) {
	next := held{rows: a.rows, cols: a.cols}
	switch {
	case a.complex != nil:
		return errComplexChanges
	case a.objective != nil:
		next.system, err = dynamic.NewLeastSquares(a.real, b, a.objective, &s.settings)
	default:
		var op operators.Operator[float64]
		if op, err = operators.Linear(a.real, b); err == nil {
			next.system, err = dynamic.Start(context.Background(), op, nil, &s.settings)
		}
	}
	if err == nil {
		s.hold(next)
	}
	return err
}

func (s *session) apply(ctx context.Context, b unsafe.Pointer, given []change, answer unsafe.Pointer) error {
	changes, err := translate(given)
	if err != nil {
		return err
	}
	if b != nil {
		changes = slices.Insert(changes, 0, dynamic.ReplaceRHS(view[float64](b, s.held.rows)))
	}
	x := view[float64](answer, s.held.cols)
	switch live := s.held.system.(type) {
	case *dynamic.LeastSquares:
		fit, r, err := ofFit(live.Apply(ctx, changes...))
		if r != nil {
			s.reports = append(s.reports, *r)
			copy(x, fit)
		}
		return err
	case *dynamic.System[float64]:
		var snapshot *dynamic.Snapshot[float64]
		if first := live.Epoch(); len(changes) == 0 && first.Number() == 0 {
			snapshot, err = first.Wait(ctx) // which has been running since the start
		} else {
			snapshot, err = live.Step(ctx, changes...)
		}
		if snapshot != nil {
			s.reports = append(s.reports, report{Report: snapshot.Report})
			snapshot.AppendX(x[:0])
		}
		return err
	}
	return errors.New("the handle holds no live system")
}

func translate(given []change) ([]dynamic.Change, error) {
	changes := make([]dynamic.Change, len(given))
	for k, c := range given {
		row, col, value := int(c.row), int(c.column), float64(c.value)
		switch c.kind {
		case kindSetEntry:
			changes[k] = dynamic.SetEntry(row, col, value)
		case kindAddEntry:
			changes[k] = dynamic.AddEntry(row, col, value)
		case kindSetRHS:
			changes[k] = dynamic.SetRHS(row, value)
		case kindLeave:
			changes[k] = dynamic.Leave(row)
		case kindJoin:
			changes[k] = dynamic.Join(row)
		case kindReweight:
			changes[k] = dynamic.Reweight(row, value)
		default:
			return nil, fmt.Errorf("change %d has the unknown kind %d", k, c.kind)
		}
	}
	return changes, nil
}

// A study is the arguments of asolve_whatif.
type study struct {
	b, x          []float64
	starts, watch []int64
	changes       []change
}

func (s *session) whatIf(ctx context.Context, a *matrix, st study) error {
	all, err := translate(st.changes)
	switch {
	case err != nil:
		return err
	case a.complex != nil:
		return errComplexChanges
	case st.starts[0] < 0 || !slices.IsSorted(st.starts):
		return errors.New("the starts of the cases must not be negative, nor decrease")
	case slices.ContainsFunc(st.watch, func(i int64) bool { return i < 0 || i >= int64(a.cols) }):
		return fmt.Errorf("a watched element is outside x, which has %d", a.cols)
	}
	cases := make([][]dynamic.Change, len(st.starts)-1)
	for k := range cases {
		cases[k] = all[st.starts[k]:st.starts[k+1]]
	}
	for i := range st.x {
		st.x[i] = math.NaN()
	}
	record := func(r report, x []float64) {
		for k := 0; r.failure == nil && k < len(st.watch); k++ {
			st.x[len(s.reports)*len(st.watch)+k] = x[st.watch[k]]
		}
		r.History, r.Candidates = nil, nil // there may be many cases
		s.reports = append(s.reports, r)
	}
	settings := s.settings
	settings.ExpectedSolves = len(cases) + 1
	if a.objective == nil {
		op, err := operators.Linear(a.real, st.b)
		if err != nil {
			return err
		}
		return dynamic.WhatIf(ctx, op, slices.Values(cases), &settings, func(c *dynamic.Case) error {
			record(report{Report: c.Report, failure: c.Err, maxChange: new(c.MaxChange), cutOff: slices.Clone(c.CutOff)}, c.X)
			return nil
		})
	}
	problem, err := dynamic.NewLeastSquares(a.real, st.b, a.objective, &settings)
	if err != nil {
		return err
	}
	defer problem.Close()
	var base []float64
	for k, changes := range slices.Insert(cases, 0, nil) {
		x, r, err := ofFit(problem.WhatIf(ctx, changes...))
		if r == nil {
			return err
		}
		if k == 0 {
			base = x
		}
		r.maxChange = new(floats.Distance(x, base, math.Inf(1)))
		record(*r, x)
		if err != nil && (k == 0 || ctx.Err() != nil) {
			return err
		}
	}
	return nil
}
