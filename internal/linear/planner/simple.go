package planner

import (
	"context"
	"math"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/linear/system"
)

// identity is no preconditioner. Its build returns nil.
var identity = &preconditionerRow{
	name: "none", title: "no preconditioner", flag: "none", given: true,
	predict: func(*Solver) Cost { return unsuited },
	build:   func(context.Context, *Solver, float64) (Preconditioner, Cost, error) { return nil, Cost{}, nil },
}

// usersOwn is [Options.Custom].
var usersOwn = &preconditionerRow{
	name: "custom", title: "the given preconditioner", given: true,
	predict: func(*Solver) Cost { return unsuited },
	build: func(_ context.Context, s *Solver, _ float64) (Preconditioner, Cost, error) {
		return &custom{solver: s}, Cost{Apply: 2 * s.productWork()}, nil
	},
}

// custom calls the user's preconditioner, whose vectors hold only the nodes that take part.
type custom struct {
	solver  *Solver
	in, out []float64
}

func (c *custom) Apply(dst, r []float64) {
	s := c.solver
	if len(s.absent) == 0 {
		s.callUser(s.opts.Custom, dst, r)
		return
	}
	c.in = c.in[:0]
	s.eachPresentRange(func(lo, hi int) { c.in = append(c.in, r[lo:hi]...) })
	c.out = append(c.out[:0], c.in...)
	s.callUser(s.opts.Custom, c.out, c.in)
	rest := c.out
	s.eachPresentRange(func(lo, hi int) { rest = rest[copy(dst[lo:hi], rest):] })
}

func (*custom) Update(context.Context, *paged.Matrix, paged.Change) (Reuse, error) {
	return Reuse{Action: Kept}, nil
}

// eachPresentRange visits, in order, the ranges of rows between absent ones.
func (s *Solver) eachPresentRange(visit func(lo, hi int)) {
	lo := 0
	for _, i := range s.absent {
		visit(lo, int(i))
		lo = int(i) + 1
	}
	visit(lo, s.n)
}

// diagonalScaling is Jacobi's preconditioner.
var diagonalScaling = &preconditionerRow{
	name: "diagonal", title: "diagonal scaling", patches: true, neverStale: true, renumbers: true,
	methods: func(s *Solver) []*methodRow { return s.usualMethods()[:1] },
	reason: func(f *system.Facts) string {
		if f.ZeroDiagonal < 0 && f.Coupling() < 0.99 {
			return "has a heavy diagonal"
		}
		return ""
	},
	predict: func(s *Solver) Cost {
		// CG takes ln(2/1e-8)/2 ≈ 10 steps for each unit of the root of the condition number.
		// The mean coupling understates that number about twofold on a mesh with a boundary.
		const stepsPerRoot, trialSteps = 14, 40
		cost, f := Cost{Setup: s.productWork(), Apply: float64(s.n), Steps: trialSteps, Trial: true}, &s.facts
		switch {
		case f.ZeroDiagonal >= 0:
			cost.Steps = 5 * trialSteps // saddle points converge slowly, if at all
		case f.SmallWorld && s.isLaplacian():
			return unsuited // peeledLaplacian is the same where it cannot do better
		case f.Diffusive() && f.SmallWorld && !f.StronglyDominant():
			cost.Steps, cost.Trial = 1.5*trialSteps, false // an expander has a gap in its spectrum
		case f.Diffusive() && !f.SmallWorld, f.StronglyDominant(), f.Coupling() < 0.25:
			cost.Steps, cost.Trial = stepsPerRoot*math.Sqrt(2/max(1-f.Coupling(), 1e-6)), false
		}
		return cost
	},
	build: func(_ context.Context, s *Solver, _ float64) (Preconditioner, Cost, error) {
		d := &diagonal{team: s.teamForVectors(), inverse: make([]float64, s.n)}
		d.team.Ranges(s.n, vectorGrain, func(_, lo, hi int) {
			for i := lo; i < hi; i++ {
				d.set(s.a, i)
			}
		})
		return d, Cost{Setup: s.productWork(), Apply: float64(s.n)}, nil
	},
}

type diagonal struct {
	team    *par.Team
	inverse []float64
}

func (d *diagonal) Apply(dst, r []float64) {
	d.team.Ranges(len(r), vectorGrain, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			dst[i] = r[i] * d.inverse[i]
		}
	})
}

func (d *diagonal) Update(_ context.Context, a *paged.Matrix, c paged.Change) (Reuse, error) {
	for _, i := range c.Rows {
		d.set(a, int(i))
	}
	return Reuse{Updated, float64(len(c.Rows)) * float64(a.Entries()) / float64(max(1, a.Len()))}, nil
}

// set inverts the diagonal entry of row i. For a zero it takes what eliminating the
// row's neighbours would leave there, as in a saddle-point problem.
func (d *diagonal) set(a *paged.Matrix, i int) {
	pivot := system.Entry(a, i, i)
	if pivot == 0 {
		cols, vals := a.Row(i)
		for k, j := range cols {
			if other := system.Entry(a, int(j), int(j)); other != 0 {
				pivot -= vals[k] / other * system.Entry(a, int(j), i)
			}
		}
	}
	if pivot == 0 {
		pivot = system.RowSize(a, i)
	}
	if d.inverse[i] = 1 / pivot; !finite(d.inverse[i]) {
		d.inverse[i] = 0
	}
}
