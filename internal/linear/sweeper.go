package linear

import (
	"math"

	"github.com/asolve/asolve/internal/kernel"
	"github.com/asolve/asolve/internal/pool"
	"github.com/asolve/asolve/internal/problem"
)

// A sweeper's step is the root mean square of the residuals over the diagonals.
type sweeper struct {
	*kernel.Block
	rows   int
	matrix *byte
	roster problem.Roster
}

// Build implements [problem.Problem].
func (s *System) Build(block problem.Block[float64]) pool.Sweeper[float64] {
	v := views.Get().(*view)
	defer views.Put(v)
	rows := v.of(s, block.Own, 0, block.Own.Len(), block.Roster, false)
	rows.Coloured = s.LooksSymmetric()
	built := &sweeper{rows: block.Own.Len(), matrix: s.identity, roster: block.Roster}
	if old, ok := block.Previous.(*sweeper); ok && old.matrix == s.identity && old.roster == block.Roster {
		built.Block = old.WithRHS(block.Own, rows)
	} else {
		built.Block = kernel.New(block.Kernel, block.Own, rows)
	}
	return built
}

// Sweep implements [pool.Sweeper].
func (w *sweeper) Sweep(rule pool.Rule) (float64, error) {
	if w.rows == 0 {
		return 0, nil
	}
	squares := w.Block.Sweep(kernel.Rule{Omega: rule.Omega, Jacobi: rule.Jacobi}, 1/rule.Scale)
	return rule.Scale * math.Sqrt(squares/float64(w.rows)), nil
}
