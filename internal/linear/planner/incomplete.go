package planner

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/linear/ilu"
)

// incompleteLU returns the row of threshold incomplete factors with a drop tolerance.
func incompleteLU(drop float64) *preconditionerRow {
	// Each further digit of the tolerance is taken to cost four times the entries and the work.
	growth := math.Pow(4, math.Log10(0.01/drop))
	return &preconditionerRow{
		name: "ilu", title: fmt.Sprintf("incomplete LU (drop %g)", drop), flag: "ilu", strong: true, drop: drop,
		methods: func(*Solver) []*methodRow { return []*methodRow{gmres} },
		predict: func(s *Solver) Cost {
			return Cost{Setup: growth * max(200, math.Sqrt(float64(s.n))) * s.productWork(), Apply: 4 * s.productWork(), Steps: 20}
		},
		build: func(ctx context.Context, s *Solver, limit float64) (Preconditioner, Cost, error) {
			p := &incomplete{plan: s.iluPlan, workers: s.workers()}
			p.opts = ilu.Options{Drop: drop, Fill: 6 * growth, MemoryLimit: s.memoryLimit(), WorkLimit: limit / p.workers}
			err := p.factor(ctx, s.a, p.plan == nil)
			s.iluPlan = p.plan
			if err != nil {
				return nil, Cost{}, err
			}
			p.opts.WorkLimit = 0
			return p, Cost{Setup: p.workers * p.Work, Apply: 2*p.Entries + 20*float64(s.n)}, nil
		},
	}
}

// incomplete factors follow a change by factorising again, in the same order if the pattern allows.
type incomplete struct {
	*ilu.Factors
	opts ilu.Options
	plan *ilu.Plan
	// workers wait while one of them factorises.
	workers float64
}

func (p *incomplete) factor(ctx context.Context, m *paged.Matrix, newPlan bool) error {
	a, err := m.CSR()
	if err == nil && newPlan {
		p.plan, err = ilu.NewPlan(ctx, a)
	}
	if err != nil {
		return err
	}
	p.Factors = nil // so that two sets are never held at once
	p.Factors, err = p.plan.Factor(ctx, a, p.opts)
	if errors.Is(err, ilu.ErrWork) {
		return errTooDear
	}
	return err
}

func (p *incomplete) Update(ctx context.Context, a *paged.Matrix, c paged.Change) (Reuse, error) {
	newPlan := c.Pattern || p.plan == nil
	if err := p.factor(ctx, a, newPlan); err != nil {
		p.plan = nil
		return Reuse{}, err
	}
	if newPlan {
		return Reuse{Rebuilt, p.workers * p.Work}, nil
	}
	return Reuse{Refreshed, p.workers * p.Work}, nil
}
