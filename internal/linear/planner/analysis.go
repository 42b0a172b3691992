package planner

import (
	"context"
	"errors"
	"math"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/linear/direct"
	elimination "github.com/asolve/asolve/internal/linear/laplacian"
	"github.com/asolve/asolve/internal/linear/order"
)

// momentWork is about ten milliseconds, the least that an analysis may take before it is given up.
const momentWork = 1e7

// A factorAnalysis is what is known of the complete factors before they are computed. It
// sharpens in two steps, each taken only if factors are the cheapest candidate so far: a
// forecast from a search of the graph, which costs a few products, and the symbolic
// analysis, which is exact and costs about as much as the factors.
type factorAnalysis struct {
	graph    *order.Graph // of the present matrix, between the two steps
	forecast *order.Prediction
	symbolic *direct.Analysis
	// exceeded is the work that an abandoned symbolic analysis has shown the factors to exceed.
	exceeded float64
	refusal  error // they do not fit in memory

	metNullPivots bool // in the factors of the present matrix
}

// follow forgets what a change has made wrong. A few new entries leave the costs as they are.
func (an *factorAnalysis) follow(c paged.Change, small bool) {
	an.metNullPivots = false
	if c.Pattern {
		an.graph = nil
	}
	if c.Old == nil || c.Pattern && !small {
		*an = factorAnalysis{}
	}
}

func (s *Solver) factorKind() direct.Kind {
	if s.facts.Symmetric {
		return direct.LDL // which takes Cholesky's pivots where it can
	}
	return direct.LU
}

// predict returns the cost of complete factors: from the symbolic analysis if there is one,
// and otherwise from a forecast or a lower estimate.
func (an *factorAnalysis) predict(s *Solver) Cost {
	switch {
	case an.refusal != nil:
		return unsuited
	case an.symbolic != nil:
		return s.factorsCost(an.symbolic.Cost)
	}
	// The least that ordering and factorizing have taken on the matrices of bench/compare,
	// which is on networks and planar meshes. Trees and chains cause no fill.
	cost := Cost{Setup: (60 + 0.15*math.Sqrt(float64(s.n))*(1-elimination.ThinShare(s.a))) * s.productWork(), Apply: 3 * s.productWork(), Steps: 1}
	switch f, dense := an.forecast, s.denseCore(); {
	case dense > 0:
		core := s.factorsCost(direct.Predict(s.n, order.Cost{Entries: dense * dense / 2, Flops: dense * dense * dense / 3}, s.factorKind()).On(s.cores()))
		cost.Setup, cost.Apply = cost.Setup+core.Setup, cost.Apply+core.Apply
	case f == nil:
	case f.Uncertain:
		cost.Setup += s.workIn(f.OrderSeconds)
	default:
		cost = s.factorsCost(direct.Predict(s.n, f.Cost, s.factorKind()).On(s.cores()))
		cost.Setup += s.workIn(f.OrderSeconds)
	}
	cost.Setup = max(cost.Setup, an.exceeded)
	return cost
}

// sharpen takes the next step, and reports false if there is none. bound is the cost of
// the best other candidate.
func (an *factorAnalysis) sharpen(ctx context.Context, s *Solver, bound float64) bool {
	// slack is how far beyond the bound an analysis goes on, since its cost is sunk by then.
	const slack, flopsPerWork = 3, 50
	if an.symbolic != nil || an.refusal != nil {
		return false
	}
	// A forecast pays where factors may well lose, or where a needless ordering would be dear.
	least := an.predict(s).Setup
	mayLose, dearOrdering := slack*least > bound, least > 2*momentWork && bound < never
	if an.forecast == nil && least > negligibleWork && (mayLose || dearOrdering) {
		an.graph = order.FromRows(s.team, s.n, func(i int) []int32 {
			cols, _ := s.a.Row(i)
			return cols
		})
		an.forecast = new(order.Forecast(s.team, an.graph))
		an.forecast.Uncertain = an.forecast.Uncertain || !s.facts.Symmetric && direct.Lopsided(s.a)
		return true
	}
	opts := direct.Options{
		Kind: s.factorKind(), MemoryLimit: s.memoryLimit(), Workers: s.cores(), Graph: an.graph,
		Factorizations: 1 + float64(s.opts.ExpectedSolves)/10,
	}
	if bound < never {
		opts.MaxFlops = slack * flopsPerWork * max(bound, momentWork)
	}
	s.tell("ordering")
	var err error
	an.symbolic, err = direct.Analyze(ctx, s.team, s.a, opts)
	if large, found := errors.AsType[*direct.TooLargeError](err); found && large.Limit == 0 {
		an.exceeded = max(s.factorsCost(large.Cost).Setup, opts.MaxFlops/flopsPerWork)
	} else if ctx.Err() == nil {
		an.refusal = err
	}
	an.graph = nil
	return true
}
