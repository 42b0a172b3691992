package whatif

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/kernel/multivec"
	"github.com/asolve/asolve/internal/linear/direct"
	"github.com/asolve/asolve/internal/linear/driver"
	"github.com/asolve/asolve/internal/linear/planner"
	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/solver/spec"
)

// sharedFactors are complete factors of the base, with the root of each floating part tied to
// ground. If b adds up to zero on such a part, no current flows through the tie, so the
// solution is also one of the singular system.
//
// With them goes what it takes to verify a case. S divides each row of the base by its largest entry.
type sharedFactors struct {
	*direct.Factors
	ties []element // by floating part, what was added to the diagonal
	x    []float64 // solves the base

	scale       []float64 // the diagonal of S
	inverseNorm float64   // an estimate of ‖(SA)⁻¹‖∞
	norm        float64   // ‖SA‖∞
	// bSquares and scaledBSquares are ‖b‖₂² and ‖Sb‖₂².
	bSquares, scaledBSquares float64
	// rows and b hold row i of the base in place[i]. Those of a page go from the shortest to the
	// longest, so that even in an irregular network the processor can predict where one ends.
	rows  multivec.Rows
	b     []float64
	place []int32
}

// factorBase returns nil if the settings or the costs speak against factors.
func (s *study) factorBase(ctx context.Context) *sharedFactors {
	a := s.base.Matrix()
	switch {
	case s.settings.Method != spec.Auto && s.settings.Method != spec.Direct:
		return nil
	case s.settings.Precond != spec.Precond(spec.Auto), s.settings.Precondition != nil:
		return nil
	case a.Len() == 0:
		return nil
	}
	f := new(sharedFactors)
	var tied []paged.Entry
	for _, part := range s.floating {
		root := int(part.Nodes[0])
		weight := math.Copysign(system.RowSize(a, root), a.At(root, root))
		f.ties = append(f.ties, element{part.Nodes[0], weight})
		tied = append(tied, paged.Entry{Row: root, Col: root, Value: a.At(root, root) + weight})
	}
	team := par.NewTeam(s.settings.Workers)
	defer team.Close()
	options := driver.SolverOptions(&s.settings)
	choice := planner.New(team, options)
	choice.SetMatrix(a.With(tied), nil)
	if choice.Prepare(ctx) != nil {
		return nil // an ordinary solve will meet the cause too, and report it
	}
	f.Factors = choice.Factors()
	if f.Factors == nil || f.Singular() {
		return nil
	}
	f.packRows(a, s.baseB)
	f.measure(a, s.baseB)
	f.solveBase(a, s.baseB)
	s.centre(new(variant), f.x, 1)
	return f
}

// packRows sets scale, rows, b and place.
func (f *sharedFactors) packRows(a *paged.Matrix, b []float64) {
	n := a.Len()
	f.scale, f.place = make([]float64, n), make([]int32, n)
	f.rows = multivec.Rows{Col: make([]int32, 0, a.Entries()), Val: make([]float64, 0, a.Entries())}
	order, length := make([]int, n), make([]int, n)
	for i := range order {
		cols, _ := a.Row(i)
		order[i], length[i], f.scale[i] = i, len(cols), 1/system.RowSize(a, i)
	}
	for page := range slices.Chunk(order, paged.PageLen) {
		slices.SortFunc(page, func(i, j int) int { return cmp.Or(length[i]-length[j], i-j) })
	}
	for k, i := range order {
		cols, values := a.Row(i)
		f.rows.Append(cols, values, f.scale[i])
		f.b, f.place[i] = append(f.b, b[i]), int32(k)
	}
}

// measure sets the norms.
func (f *sharedFactors) measure(a *paged.Matrix, b []float64) {
	for i, scale := range f.scale {
		_, values := a.Row(i)
		f.norm = max(f.norm, scale*floats.Norm(values, 1))
		f.bSquares += b[i] * b[i]
		f.scaledBSquares += (scale * b[i]) * (scale * b[i])
	}
	f.inverseNorm = f.InverseNorm(f.scale)
}

// solveBase sets x, by a solve and a step of refinement. Each case inherits its residual.
func (f *sharedFactors) solveBase(a *paged.Matrix, b []float64) {
	f.x = make([]float64, len(b))
	f.Apply(f.x, b)
	step := make([]float64, len(b))
	for i := range step {
		cols, values := a.Row(i)
		step[i] = system.PreciseResidual(cols, values, b[i], f.x)
	}
	f.Apply(step, step)
	floats.Add(f.x, step)
}
