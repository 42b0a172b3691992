package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/linear/multilevel/substructure"
	"github.com/asolve/asolve/solver/spec"
	"github.com/asolve/asolve/sparse"
)

// A cycle that works takes a factor of 2 to 5 off the residual. These are generous, so
// that only a hopeless run is given up.
const (
	// maxLag is the coarse solves that may go by without word from a rank. The others
	// have by then done all that they can without it.
	maxLag = 3
	// A checkpoint is due when the estimate of the residual has not fallen by the factor
	// improvement for idleCycles, or has grown by the factor surge.
	improvement, idleCycles, surge = 0.99, 5, 100
	// After so many checkpoints in a row without improvement, the asynchronous schedule is
	// given up, a residual at the rounding floor is final, and any other is.
	idleAsync, idleAtFloor, idleStalled = 2, 3, 10
	// divergence is the growth of the residual that no passing hump explains.
	divergence = 1e6
)

// A coarseSystem is PᵀAP of the whole matrix, put together from the shares' last levels.
// Each rank's own coarse nodes are a run.
type coarseSystem struct {
	solver *substructure.CoarseSolver
	first  []int32   // by rank: where its run begins; the size comes last
	nodes  [][]int32 // by rank: the coarse node of each of its rows, ghosts included
	levels int       // the most on any share
}

// errNoHierarchy is wrapped by the error for a matrix that multigrid cannot be set up for.
var errNoHierarchy = errors.New("multigrid cannot be set up")

// buildCoarse has each share build its hierarchy, and sets up the coarse solver on the team.
func (p *plan) buildCoarse(ctx context.Context, team *par.Team) (*coarseSystem, error) {
	parts, request := make([]coarseRows, len(p.ranks)), buildHierarchy{substructure.Options{Symmetric: p.blocks.symmetric(), Smoothed: p.blocks.nearlySymmetric()}}
	err := ask(ctx, p, p.ranks, func(*rank) any { return request }, func(k int, rows coarseRows) bool {
		parts[k] = rows
		return rows.wellFormed(len(p.blocks.of))
	})
	if err != nil {
		return nil, err
	}
	c := new(coarseSystem)
	for _, part := range parts {
		c.levels = max(c.levels, part.Levels)
		if part.Failure != "" {
			return nil, fmt.Errorf("%w: %s", errNoHierarchy, part.Failure)
		}
	}
	c.number(parts, p.rankOf)
	a, err := c.assemble(parts)
	if err == nil {
		c.solver, err = substructure.NewCoarseSolver(ctx, team, a, request.Options.Symmetric)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errNoHierarchy, err)
	}
	return c, nil
}

// wellFormed reports whether all indices are in range, for a system of n nodes.
func (m coarseRows) wellFormed(n int) bool {
	entries := 0
	for _, length := range m.Lengths {
		entries += int(length)
	}
	outside := func(list []int32, lo, hi int) bool {
		return slices.ContainsFunc(list, func(v int32) bool { return int(v) < lo || int(v) >= hi })
	}
	return len(m.Interface) == len(m.Lengths) && entries == len(m.Cols) && entries == len(m.Values) &&
		!outside(m.Lengths, 0, entries+1) && !outside(m.Cols, 0, len(m.Lengths)) && !outside(m.Interface, -1, n)
}

// number gives the rows of all parts their coarse nodes. A ghost gets that of its owner's row.
func (c *coarseSystem) number(parts []coarseRows, rankOf func(node int32) int) {
	size, ofInterface := int32(0), map[int32]int32{}
	for k, part := range parts {
		c.first, c.nodes = append(c.first, size), append(c.nodes, make([]int32, len(part.Interface)))
		for row, node := range part.Interface {
			if node < 0 || rankOf(node) == k {
				c.nodes[k][row], ofInterface[node], size = size, size, size+1
			}
		}
	}
	c.first = append(c.first, size)
	for k, part := range parts {
		for row, node := range part.Interface {
			if node >= 0 {
				c.nodes[k][row] = ofInterface[node]
			}
		}
	}
}

// owns reports whether a coarse node is one of the rank's own.
func (c *coarseSystem) owns(rank int, node int32) bool {
	return c.first[rank] <= node && node < c.first[rank+1]
}

// assemble joins the parts' own rows, and empties the parts as it goes.
func (c *coarseSystem) assemble(parts []coarseRows) (*sparse.CSR, error) {
	entries := 0
	for _, part := range parts {
		entries += len(part.Cols)
	}
	start, col, val := []int{0}, make([]int32, 0, entries), make([]float64, 0, entries)
	for k, part := range parts {
		at := 0
		for row, length := range part.Lengths {
			if c.owns(k, c.nodes[k][row]) {
				for _, j := range part.Cols[at:][:length] {
					col = append(col, c.nodes[k][j])
				}
				val, start = append(val, part.Values[at:][:length]...), append(start, len(col))
			}
			at += int(length)
		}
		parts[k] = coarseRows{}
	}
	return sparse.NewCSR(len(start)-1, len(start)-1, start, col, val)
}

// cycle is multigrid under the present plan. It alternates stretches of cycles with
// checkpoints, and falls back on the synchronous schedule if the residual stops falling.
func (s *solve) cycle(ctx context.Context) (end engine.Ending, err error) {
	s.reportMultigrid()
	if s.plan.coarse == nil && !s.accepted {
		err = s.setUp(func() (err error) {
			s.plan.coarse, err = s.plan.buildCoarse(ctx, s.job.coarseTeam(s.Settings.Workers))
			return err
		})
		if errors.Is(err, errNoHierarchy) && ctx.Err() == nil {
			return engine.Failed(err).WithAdvice(adviceOneMachine), nil
		}
	}
	// margin shrinks whenever the estimate promised an answer and the checkpoint found none.
	initial, lowest, idle, margin := s.verdict.Residual, s.verdict.Excess, 0, 1.0
	for limit := s.iterationLimit(); err == nil && !s.accepted; {
		s.reportMultigrid()
		if s.plan.outdated() {
			return end, errReplan
		} else if float64(limit)-s.iterations < 1 {
			return engine.Endf(spec.IterationLimit, "multigrid reached the iteration limit of %d", limit), nil
		}
		var reached bool
		if reached, err = s.cycleUntilCheckpoint(ctx, margin*s.total.R/s.verdict.Excess, limit); err == nil {
			err = s.checkpoint(ctx)
		}
		idle++
		if err != nil || s.accepted {
			break
		}
		if reached {
			margin /= 2
		}
		if s.verdict.Excess < improvement*lowest {
			lowest, idle = s.verdict.Excess, 0
		}
		switch v, exploded := s.verdict, !(s.verdict.Residual <= divergence*max(1, initial)); {
		case v.AtFloor && idle >= idleAtFloor:
			return engine.Endf(spec.Stalled, "the residual stalled at %.1e, where rounding errors set a floor; the tolerance is too small for float64", v.Residual), nil
		case !s.synchronous && (exploded || idle >= idleAsync && !v.AtFloor):
			s.synchronous, s.why, idle = true, s.why+"; the asynchronous cycles stopped converging", 0
			err = s.restoreBest(ctx)
		case exploded:
			return engine.Endf(spec.Diverged, "multigrid diverges; it needs a definite matrix").WithAdvice(adviceOneMachine), nil
		case idle >= idleStalled:
			return engine.Endf(spec.Stalled, "multigrid stalled at a residual of %.1e; there may be no solution", v.Residual).WithAdvice(adviceOneMachine), nil
		}
	}
	if err != nil {
		return end, err
	}
	return engine.Ending{Status: spec.Converged}, nil
}

func (s *solve) reportMultigrid() {
	s.Run.Describe(func(r *spec.Report) {
		r.Method, r.Schedule = spec.Multigrid, spec.Async
		if s.synchronous {
			r.Schedule = spec.Sync
		}
		r.Why = fmt.Sprintf("%shronous multigrid: %s", r.Schedule, s.why)
		if c := s.plan.coarse; c != nil {
			r.Blocks = len(s.plan.ranks)
			r.Why = fmt.Sprintf("%shronous multigrid (levels on the shares: %d; coarse rows on the coordinator: %d): %s",
				r.Schedule, c.levels-1, c.first[len(c.first)-1], s.why)
		}
	})
}

// A cycleState is the coordinator's side of a stretch of cycles, which starts with y = 0.
type cycleState struct {
	*plan
	rhs, y []float64 // of the coarse system
	// By rank.
	norms   []float64 // of its fine residual
	waiting []bool    // for a correction
	lag     []int     // coarse solves since its last residual
	sentAt  []time.Time

	solveTime time.Duration // of the last coarse solve
}

// cycleUntilCheckpoint answers the shares' residuals with corrections. It stops when the
// norm of the residual seems to be below the target, which it reports, or when a
// checkpoint is due for another reason. All shares then have the same, last correction.
func (s *solve) cycleUntilCheckpoint(ctx context.Context, target float64, limit int) (reached bool, err error) {
	ranks := len(s.plan.ranks)
	size := s.plan.coarse.first[ranks]
	c := &cycleState{
		plan: s.plan, rhs: make([]float64, size), y: make([]float64, size),
		norms: make([]float64, ranks), waiting: make([]bool, ranks),
		lag: slices.Repeat([]int{maxLag}, ranks), sentAt: slices.Repeat([]time.Time{time.Now()}, ranks),
	}
	for _, r := range c.ranks {
		r.request(startCycles{Async: !s.synchronous})
	}
	for lowest, lowestAt := math.Inf(1), s.iterations; ; {
		if err := c.awaitResiduals(ctx, s.synchronous); err != nil {
			return false, err
		}
		estimate := 0.0
		for _, norm := range c.norms {
			estimate = math.Hypot(estimate, norm)
		}
		if estimate < improvement*lowest {
			lowest, lowestAt = estimate, s.iterations
		}
		reached = estimate <= target
		last := reached || !(estimate <= surge*lowest) || s.iterations >= lowestAt+idleCycles ||
			s.iterations+2 > float64(limit) || time.Now().After(s.checkpointAt) || c.outdated()
		if last {
			if err := c.awaitResiduals(ctx, true); err != nil {
				return false, err
			}
		}
		s.Run.Progress(s.wholeIterations(), estimate/s.total.B, string(spec.Multigrid))
		s.iterations += float64(c.sendCorrections(last)) / float64(ranks)
		if last {
			return reached, nil
		}
	}
}

// awaitResiduals takes in the coarse right-hand sides of all ranks, if all is set.
// Otherwise it waits for the first, and for those that lag too far, and then for the rest
// only as long as it would take to serve them separately.
func (c *cycleState) awaitResiduals(ctx context.Context, all bool) error {
	heardFrom := func(needed func(k int) bool) bool {
		for k, r := range c.ranks {
			if r.lost() {
				return true
			} else if needed(k) && !c.waiting[k] && !r.replied() {
				return false
			}
		}
		return true
	}
	err := c.wait(ctx, time.Time{}, func() bool {
		some := all || slices.ContainsFunc(c.ranks, func(r *rank) bool { return r.replied() || r.lost() })
		return some && heardFrom(func(k int) bool { return all || c.lag[k] >= maxLag })
	})
	if first := slices.IndexFunc(c.ranks, (*rank).replied); err == nil && first >= 0 && !all {
		patience := max(time.Since(c.sentAt[first])/2, 2*c.solveTime)
		err = c.wait(ctx, time.Now().Add(patience), func() bool { return heardFrom(func(int) bool { return true }) })
	}
	for k, r := range c.ranks {
		if r.replied() {
			c.takeResidual(k)
		}
		if r.lost() {
			err = cmp.Or(err, errReplan)
		}
	}
	return err
}

// takeResidual puts a rank's reply into the coarse right-hand side, in place of its last.
func (c *cycleState) takeResidual(k int) {
	r, nodes := c.ranks[k], c.coarse.nodes[k]
	m, ok := r.reply.(coarseResidual)
	r.reply = nil
	if !ok || len(m.RHS) != len(nodes) {
		c.giveUp(r, shareFailure(errDamaged.Error()))
		return
	}
	for row, node := range nodes {
		if c.coarse.owns(k, node) {
			c.rhs[node] = m.RHS[row]
		}
	}
	c.norms[k], c.waiting[k], c.lag[k] = m.Norm, true, 0
}

// sendCorrections solves the coarse system, answers the ranks that wait, and counts them.
func (c *cycleState) sendCorrections(last bool) (count int) {
	began := time.Now()
	c.coarse.solver.Improve(c.y, c.rhs)
	c.solveTime = time.Since(began)
	for k, r := range c.ranks {
		if !c.waiting[k] {
			c.lag[k]++
			continue
		}
		r.request(correction{Y: gather(c.y, c.coarse.nodes[k]), Last: last})
		c.waiting[k], c.sentAt[k], count = false, time.Now(), count+1
	}
	return count
}
