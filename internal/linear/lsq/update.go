package lsq

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/linear/direct"
)

// Update replaces the problem by one that has passed its check, and lets the factors follow
// if they can. Otherwise the set-up is left to the next solve.
func (s *Solver) Update(ctx context.Context, p Problem) {
	began := time.Now()
	old := s.problem
	rows, cols := p.A.Dims()
	oldRows, oldCols := old.A.Dims()
	// Rows of B may come and go, unless the border refers to them.
	fits := cols == oldCols && (rows == oldRows || !s.wide && rows >= cols && s.dense == nil) && p.Damping == old.Damping
	s.problem = p
	if s.regime != unknown && (!fits || s.factors == nil || s.follow(ctx, old) != nil || s.regime == unknown) {
		s.regime, s.reuse = unknown, "rebuilt"
	}
	s.setupTime += time.Since(began)
}

// follow updates the factors, in the same scaling and with the same shift.
func (s *Solver) follow(ctx context.Context, old Problem) (err error) {
	patched := s.regime == regular && s.patch(old)
	if !patched {
		if err := s.reform(); err != nil {
			return err
		}
	}
	var reuse direct.Reuse
	if s.regime == regular {
		reuse, err = s.factors.Update(ctx, s.normal, paged.Change{})
	} else {
		reuse, err = s.factors.Refactor(ctx, s.normal) // a correction of nearly singular factors is inaccurate
	}
	switch {
	case err != nil:
		return err
	case reuse.Level <= direct.Partial:
		s.reuse = "updated"
	default:
		s.reuse = "refreshed"
	}
	if s.regime == illConditioned {
		return s.findNullSpace(ctx)
	}
	wasRegular := s.regime == regular
	if s.classify() > 0 && wasRegular {
		s.regime = unknown // a loss of rank is judged on fresh factors
	}
	return nil
}

// reform makes B and M anew.
func (s *Solver) reform() error {
	unscaled, err := unscaledForm(s.problem, s.wide)
	if err != nil {
		return err
	}
	s.adopt(unscaled, s.scale)
	if drift := s.roundingShift() / max(s.shift, -s.shift); !(drift > 1.0/16 && drift < 4) {
		return errors.New("the shift no longer suits the matrix")
	}
	s.normal, err = s.normalMatrix(s.team, s.dense, s.shift)
	return err
}

// patch is [Solver.reform] in place, if the pattern is the old one and only a few rows differ.
// It reports whether that was so.
func (s *Solver) patch(old Problem) bool {
	const mostRows = 64
	a, before := matrixOf(s.problem.A), matrixOf(old.A)
	if !slices.Equal(a.Start, before.Start) || !slices.Equal(a.Col, before.Col) {
		return false
	}
	touched, changed := map[int32]bool{}, 0 // the columns of B, and the rows of A
	for i := range a.Len() {
		cols, vals := a.Row(i)
		_, oldVals := before.Row(i)
		root := s.problem.rootWeight(i)
		if root == old.rootWeight(i) && slices.Equal(vals, oldVals) {
			continue
		}
		changed++
		if changed > mostRows {
			return false
		}
		for k, j := range cols {
			row, col := int32(i), j
			if s.wide {
				row, col = col, row
			}
			value := root * vals[k] * s.scale[col]
			if !(max(value, -value) <= s.size) {
				return false
			}
			set(s.b, row, col, value)
			set(s.bt, col, row, value)
			neighbours, _ := s.b.Row(int(row))
			for _, neighbour := range neighbours {
				if neighbour <= col { // whose row holds the pair in the upper triangle
					touched[neighbour] = true
				}
			}
		}
	}
	var entries []paged.Entry
	sum := newAccumulator(s.normal.Len())
	for _, j := range slices.Sorted(maps.Keys(touched)) {
		_, column := s.bt.Row(int(j))
		s.norms[j] = floats.Norm(column, 2) / s.scale[j]
		var upper matrix
		s.appendUpperRow(&upper, sum, int(j), s.dense, s.shift)
		for k, col := range upper.Col {
			entries = append(entries, paged.Entry{Row: int(j), Col: int(col), Value: upper.Val[k]}, paged.Entry{Row: int(col), Col: int(j), Value: upper.Val[k]})
		}
	}
	s.normal = s.normal.With(entries)
	return true
}

// set changes a stored entry.
func set(m matrix, i, j int32, value float64) {
	cols, vals := m.Row(int(i))
	k, _ := slices.BinarySearch(cols, j)
	vals[k] = value
}
