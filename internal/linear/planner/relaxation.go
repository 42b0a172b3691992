package planner

import (
	"context"
	"math"
	"math/bits"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/sparse"
)

const (
	// sweepProducts is the cost of a sweep. It moves the bytes of a product, but blocks are swept
	// on vector lanes and while they are in cache (BenchmarkTimeSteps of package solver).
	sweepProducts = 0.5
	// packProducts is the cost of dealing the rows into blocks.
	packProducts = 12
	// frameSweeps is what a solve takes beside its sweeps: two verifications, and copies of b and x.
	frameSweeps = 14
)

// relaxation is sweeps of the pool's blocks, which the caller runs. It is chosen only where
// dominance bounds the error, since any other evidence takes a solve by another row.
var relaxation = &preconditionerRow{
	title: "relaxation", needsDiagonal: true, serves: sweeps,
	predict: func(s *Solver) Cost {
		f := &s.facts
		if !MayRelax(f) || f.Coupling() > s.relaxed.slowCoupling {
			return unsuited
		}
		mu := f.SlowestCoupling()
		if !f.Dominant() {
			mu = 1 - s.columns.Of(s.team, s.a)
		}
		return s.inWork(Cost{Setup: packProducts, Steps: frameSweeps + sweepsNeeded(mu, f.Symmetric)})
	},
}

var sweeps = &methodRow{
	name: "sor", alone: true,
	stepWork: func(product, _ float64, _ int) float64 { return sweepProducts * product },
}

// MayRelax reports whether relaxation can be chosen for a matrix with these facts. One that is not
// symmetric may be dominant by its columns, which the facts show only by a low mean coupling.
func MayRelax(f *system.Facts) bool {
	const lowCoupling = 0.95
	return f.ZeroDiagonal < 0 && (f.Dominant() || !f.Symmetric && f.Coupling() < lowCoupling)
}

// sweepsNeeded predicts the sweeps that gain [plannedDigits], if Jacobi's matrix has the spectral
// radius μ. Each sweep of Gauss-Seidel shrinks the error by μ², and each of SOR at its best
// factor by ω − 1 (Young, 1950). Without symmetry that factor cannot be used.
func sweepsNeeded(mu float64, symmetric bool) float64 {
	shrink := mu * mu
	if omega := system.Omega(mu, symmetric); symmetric && omega > 1 {
		shrink = omega - 1
	}
	if !(shrink < 1) {
		return never
	}
	return 1 + plannedDigits*math.Ln10/-math.Log(shrink)
}

// A relaxationRecord is what the planner remembers of the caller's sweeps.
type relaxationRecord struct {
	// base is the matrix, before any edits, for which relaxation was last chosen, or nil.
	base *sparse.CSR
	// coupling and maxSweeps are those of that choice.
	coupling, maxSweeps float64
	// solves and sweeps count those since then.
	solves, sweeps float64
	// slowCoupling is the coupling from which relaxation has proved too slow.
	slowCoupling float64
}

// ChoosesRelaxation reports whether sweeps are the cheapest way to solve with the present matrix,
// and how many of them cost as much as the next best way. The caller then runs them, and
// reports to [Solver.Relaxed] or [Solver.RelaxedTooSlowly]. changed is [Goal.Changed].
func (s *Solver) ChoosesRelaxation(ctx context.Context, changed []int32) (maxSweeps float64, chosen bool) {
	record := &s.relaxed
	sameBase := record.base == s.a.Base()
	switch {
	case s.held != nil && s.held.row.strong && s.winner != nil:
		return s.weighLocalRelaxation(changed)
	case sameBase && bits.OnesCount(uint(s.sharedSolves)) > 1:
		return record.maxSweeps, true // the choice is looked at again whenever the solves have doubled
	case !sameBase:
		record.solves, record.sweeps, s.sharedSolves = 0, 0, 0
	}
	record.base = nil
	// A pass over a large matrix costs a sixth of its relaxation, so a sample goes first.
	if s.inspected != s.a && s.n > 4*paged.PageLen {
		glance := &Solver{team: s.team, opts: s.opts, n: s.n, a: s.a, facts: system.Glance(s.a), relaxed: *record, columns: s.columns}
		glance.solves, glance.sharedSolves = s.solves, s.sharedSolves
		if maxSweeps, chosen = glance.weighRelaxation(ctx, false); chosen {
			record.base, record.coupling, record.maxSweeps = s.a.Base(), glance.facts.Coupling(), maxSweeps
			return maxSweeps, true
		}
	}
	if s.inspect() != nil {
		return 0, false // the solve will report it
	}
	if maxSweeps, chosen = s.weighRelaxation(ctx, true); chosen {
		record.base, record.coupling, record.maxSweeps = s.a.Base(), s.facts.Coupling(), maxSweeps
	}
	return maxSweeps, chosen
}

// weighLocalRelaxation compares sweeps around a change with a solve by the held set-up. If all rows
// are dominant, a disturbance fades within as many links as there are sweeps, and its evidence is
// local too. It is taken to spread in three dimensions, as it does at worst in a mesh.
func (s *Solver) weighLocalRelaxation(changed []int32) (maxSweeps float64, chosen bool) {
	if !s.isLocal(changed) || s.facts.Marginless() > len(changed) {
		return 0, false
	}
	s.changed = changed
	if s.inspect() != nil || !s.facts.Dominant() {
		return 0, false
	}
	sweeps := sweepsNeeded(s.facts.SlowestCoupling(), s.facts.Symmetric)
	reached := min(1, float64(len(changed))*sweeps*sweeps*sweeps/float64(s.n))
	sweepWork, rival := sweepProducts*s.productWork(), s.winner.solveWork+s.productWork()
	// On average a row is swept for half of that time.
	return rival / sweepWork / reached, iterationWork+reached*sweeps/2*sweepWork < rival
}

// weighRelaxation compares relaxation with the other rows, whose predictions it sharpens if it may.
func (s *Solver) weighRelaxation(ctx context.Context, maySharpen bool) (maxSweeps float64, chosen bool) {
	if cost := relaxation.predict(s); !finite(cost.Setup + cost.Steps) {
		return 0, false
	}
	choice, own := s.newSelection(), &candidate{row: relaxation, method: sweeps}
	choice.predict(own)
	sweepWork := sweepProducts * s.productWork()
	if past := &s.relaxed; past.solves > 0 {
		own.setupWork, own.solveWork = 0, switchGain*(frameSweeps+past.sweeps/past.solves)*sweepWork
	}
	choice.list = append(choice.list, own)
	for ctx.Err() == nil {
		switch c := choice.cheapest(nil); {
		case c == own:
			return choice.alternative(own) / sweepWork, true
		case !maySharpen || !choice.sharpen(ctx, c):
			return 0, false
		}
	}
	return 0, false
}

// Relaxed counts a solve that the caller has made by so many sweeps.
func (s *Solver) Relaxed(sweeps int) {
	s.answered = nil
	s.relaxed.solves++
	s.relaxed.sweeps += float64(sweeps)
	s.solves++
	s.sharedSolves++
}

// RelaxedTooSlowly rules out relaxation until a matrix has a clearly heavier diagonal.
func (s *Solver) RelaxedTooSlowly() {
	const clearly = 0.01
	s.relaxed = relaxationRecord{slowCoupling: s.relaxed.coupling - clearly}
}

// ChoosesMultigridOnCluster chooses between the two rows that have a form on several machines, for
// a matrix with the given mean coupling. Cycles with no Krylov method around them need symmetry.
func ChoosesMultigridOnCluster(coupling float64, symmetric bool) bool {
	// A sweep or a cycle waits for its exchange of values, which takes about this many products.
	const exchangeProducts, cycles = 4, 16
	// A cluster reads late values and never raises its ω, which doubles the sweeps.
	relaxing := 2 * sweepsNeeded(coupling, symmetric) * (sweepProducts + exchangeProducts)
	return symmetric && relaxing > levelsSetup+cycles*(levelsApply+exchangeProducts)
}
