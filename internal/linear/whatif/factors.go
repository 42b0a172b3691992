package whatif

import (
	"context"
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/linear/auto"
	"github.com/asolve/asolve/internal/linear/direct"
	"github.com/asolve/asolve/internal/linear/driver"
	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/solver/spec"
)

const (
	// fewCases is the number below which a large system is left to one engine. That also
	// corrects its factors, though for one case at a time, and needs no second set for the
	// cases that are of high rank.
	fewCases = 8
	// maxCondition is where the cases are left to ordinary solves, which warn of lost digits.
	// A correction around the factors may lose more of them than new factors would.
	maxCondition = 1e13
	// maxRefinements bounds the steps of iterative refinement. If they are not enough, the
	// case is nearly singular.
	maxRefinements = 3
	// accurateResidual is the residual above which an answer is refined although it passes,
	// unless the settings give a tolerance or the base's is no better.
	accurateResidual = 1e-12
)

// sharedFactors are complete factors of the base, with the root of each floating part tied to
// ground. If b adds up to zero on such a part, no current flows through the tie, so the
// solution is also one of the singular system.
type sharedFactors struct {
	*study
	factors    *direct.Factors
	name       string         // as in [spec.Report.Precond]
	ties       []direct.Delta // by floating part
	baseReport spec.Report
}

// factorBase returns factors and the base's answer, or nil if the settings or the costs speak
// against factors, or if they give no answer.
func (s *study) factorBase(ctx context.Context) (*sharedFactors, []float64) {
	a := s.base.Matrix()
	switch {
	case s.settings.Method != spec.Auto && s.settings.Method != "direct", s.settings.Precond != spec.Precond(spec.Auto), s.settings.Precondition != nil:
		return nil, nil
	case s.settings.ErrorTolerance > 0, a.Len() == 0, s.settings.ExpectedSolves < fewCases && a.Entries() >= largeEntries:
		return nil, nil
	}
	f := &sharedFactors{study: s}
	var tied []paged.Entry
	for _, part := range s.ground.floating {
		root := int(part.rows[0])
		weight := math.Copysign(system.RowSize(a, root), a.At(root, root))
		f.ties = append(f.ties, direct.Delta{Row: part.rows[0], Col: part.rows[0], Value: weight})
		tied = append(tied, paged.Entry{Row: root, Col: root, Value: a.At(root, root) + weight})
	}
	team := par.NewTeam(s.settings.Workers)
	defer team.Close()
	options := driver.SolverOptions(&s.settings)
	options.PreferExact = true
	planner := auto.New(team, options)
	planner.SetMatrix(a.With(tied), nil)
	if planner.Prepare(ctx) != nil {
		return nil, nil // an ordinary solve will meet the cause too, and report it
	}
	if f.factors = planner.Factors(); f.factors == nil || f.factors.Singular() || !(f.factors.Condition() < maxCondition) {
		return nil, nil
	}

	f.name = [...]string{direct.Cholesky: "cholesky", direct.LDL: "ldl", direct.LU: "lu"}[f.factors.Kind()]

	began, c := time.Now(), f.newCorrector()
	x, base := make([]float64, a.Len()), s.baseVariant()
	verdict := c.refine(base, x, nil)
	if !verdict.Converged() {
		return nil, nil
	}
	f.baseReport = f.report(verdict, "", fmt.Sprintf("complete %v factors, which the cases share", f.factors.Kind()))
	f.baseReport.Solve = time.Since(began)
	return f, x
}

func (f *sharedFactors) report(verdict *engine.Checkpoint[float64], reuse, why string) spec.Report {
	return spec.Report{
		Status: spec.Converged, Residual: verdict.Residual, ErrorBound: math.Inf(1),
		Method: "direct", Precond: spec.Precond(f.name), Schedule: spec.Sync, Why: why, Reuse: reuse,
		Kernel: string(f.kernel), Workers: 1, Blocks: 1, Iterations: 1,
	}
}

// A corrector solves cases with the shared factors. It serves one worker.
type corrector struct {
	*sharedFactors
	view           *direct.View
	deltas         []direct.Delta
	residual, step []float64
}

// newCorrector returns nil if there are no factors.
func (f *sharedFactors) newCorrector() *corrector {
	if f == nil {
		return nil
	}
	return &corrector{sharedFactors: f, view: f.factors.NewView()}
}

// solve fills in r and returns true if it finds a verified answer.
func (c *corrector) solve(v *variant, r *Result) bool {
	if !v.comparable || !c.changeTo(v) {
		return false
	}
	x := c.newVector()
	var verdict *engine.Checkpoint[float64]
	if v.replaced {
		clear(x)
	} else {
		// The base's answer has a residual only in the rows that have changed.
		c.residual = c.residual[:0]
		for _, i := range v.rows {
			c.residual = append(c.residual, residualOf(v, int(i), c.baseX))
		}
		c.view.ApplySparse(x, v.rows, c.residual)
		floats.Add(x, c.baseX)
		verdict = c.judge(v, x)
	}
	if verdict = c.refine(v, x, verdict); !verdict.Converged() {
		c.recycle(x)
		return false
	}
	r.Report, r.X = c.report(verdict, "updated", "the factors of the base, corrected for the case"), x
	return true
}

// changeTo makes the view that of v's matrix. It fails if the change is of high rank, or
// makes the matrix singular.
func (c *corrector) changeTo(v *variant) bool {
	c.deltas = c.deltas[:0]
	for _, i := range v.rows {
		v.Matrix().Differences(c.base.Matrix(), int(i), func(j int32, before, after float64) {
			c.deltas = append(c.deltas, direct.Delta{Row: i, Col: j, Value: after - before})
		})
	}
	for part := 0; len(v.grounded) > 0 && part < len(c.ties); part++ {
		if tie := c.ties[part]; v.grounded[part] {
			c.deltas = append(c.deltas, direct.Delta{Row: tie.Row, Col: tie.Col, Value: -tie.Value})
		}
	}
	if c.settings.Schedule == spec.Sync {
		_ = c.view.Change(nil) // what a view reuses of the worker's last case is rounded differently
	}
	return c.view.Change(c.deltas) == nil
}

func residualOf(v *variant, i int, x []float64) float64 {
	cols, values := v.Matrix().Row(i)
	return system.PreciseResidual(cols, values, v.RHS().At(i), x)
}

// refine improves x, whose verdict is given unless it is nil, by iterative refinement, and
// returns the last verdict.
func (c *corrector) refine(v *variant, x []float64, verdict *engine.Checkpoint[float64]) *engine.Checkpoint[float64] {
	for range maxRefinements {
		if verdict != nil && verdict.Converged() && (c.settings.ToleranceGiven() || verdict.Residual <= max(accurateResidual, 10*c.baseReport.Residual)) {
			break
		}
		if c.step == nil {
			c.residual, c.step = make([]float64, len(x)), make([]float64, len(x))
		}
		c.residual = c.residual[:len(x)]
		for i := range x {
			c.residual[i] = residualOf(v, i, x)
		}
		c.view.Apply(c.step, c.residual)
		floats.Add(x, c.step)
		verdict = c.judge(v, x)
	}
	return verdict
}
