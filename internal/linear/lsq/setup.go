package lsq

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/base/memory"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/kernel"
	"github.com/asolve/asolve/internal/linear/direct"
	"github.com/asolve/asolve/solver/spec"
)

// A regime is what the set-up has found B to be, and so how it is solved.
type regime int

const (
	unknown regime = iota // the set-up is still to be done

	// With the factors of N − δI, whose negative pivots count the singular values below √δ:
	regular  // there are none
	clearGap // all of them are zero, and the factors themselves project out the null space

	illConditioned // with the factors of N + δI, and a basis of any null space
	iterated       // without factors, and with a basis of any null space
	iteratedBare   // with too large a null space for that; without scaling, which keeps x in the range of Aᵀ
)

// A Solver holds the set-up of a problem. It serves one call at a time.
type Solver struct {
	// Width is the number of columns that count as one in the rank: 2 for a complex problem.
	Width int

	settings engine.Settings
	kernel   kernel.Kind
	team     *par.Team
	problem  Problem

	form
	regime  regime
	normal  *paged.Matrix // M, with its border
	factors *direct.Factors
	dense   []int32
	shift   float64 // ±δ
	nullity int     // of B without its empty columns
	// nullScaled and nullUnscaled are orthonormal bases of the null spaces of B and of C.
	nullScaled, nullUnscaled [][]float64

	reuse     string        // for the next report, as is
	setupTime time.Duration // that no report has counted yet
	steps     int           // of conjugate gradients, since the count was last cleared
	maxSteps  int
	// Work space, as long as a column of B and as the factors.
	tall, bordered []float64
}

// New returns a solver that has not done its set-up yet. It keeps the problem, which has
// passed its check, and must be closed.
func New(p Problem, given *spec.Settings) (*Solver, error) {
	settings, err := engine.Resolve(given)
	kind, kernelErr := kernel.Choose()
	switch err = cmp.Or(err, kernelErr); {
	case err != nil:
		return nil, err
	case !slices.Contains([]spec.Method{spec.Auto, spec.Direct, spec.CG}, settings.Method):
		return nil, fmt.Errorf("the method for least squares is auto, direct or cg, and not %s", settings.Method)
	case settings.Precond != spec.Precond(spec.Auto) || settings.Precondition != nil:
		return nil, errors.New("least squares chooses its own preconditioner")
	case settings.Executor != nil:
		return nil, errors.New("least squares is solved in one process, and not on a cluster")
	}
	return &Solver{Width: 1, settings: settings, kernel: kind, team: par.NewTeam(settings.Workers), problem: p}, nil
}

// Close stops the workers.
func (s *Solver) Close() { s.team.Close() }

// Prepare does the set-up, unless that is done.
func (s *Solver) Prepare(ctx context.Context) error {
	if s.regime != unknown {
		return nil
	}
	began := time.Now()
	err := s.setUp(ctx)
	if err != nil {
		s.regime = unknown
	}
	s.setupTime += time.Since(began)
	return err
}

// adopt makes B an unscaled form with the given scale.
func (s *Solver) adopt(unscaled form, scale []float64) {
	s.form = unscaled.withScale(scale)
	s.tall = slices.Grow(s.tall[:0], s.b.Len())[:s.b.Len()]
	s.nullity, s.nullScaled, s.nullUnscaled = 0, nil, nil
	s.steps, s.maxSteps = 0, cmp.Or(s.settings.MaxIterations, max(10_000, 4*len(scale)))
}

// setUp finds the regime, and tries the cheapest first.
func (s *Solver) setUp(ctx context.Context) error {
	rows, cols := s.problem.A.Dims()
	unscaled, err := unscaledForm(s.problem, rows < cols)
	if err != nil {
		return err
	}
	if s.settings.Method != spec.CG {
		err := s.setUpFactors(ctx, unscaled)
		if tooLarge := errors.Is(err, direct.ErrTooLarge); !tooLarge || s.settings.Method == spec.Direct {
			return err
		}
	}
	return s.setUpIteration(ctx, unscaled, 0)
}

func (s *Solver) setUpFactors(ctx context.Context, unscaled form) error {
	// Columns of like size are left so, since the projection of clearGap then gives the least norm.
	const mildSpread = 1e3
	s.adopt(unscaled, unscaled.chooseScale(unscaled.spread() <= mildSpread))
	limit := cmp.Or(s.settings.MemoryLimit, memory.Available())
	s.dense = s.denseRows()
	if bytes := 24 * s.normalEntries(s.dense); bytes > float64(limit) {
		return &direct.TooLargeError{Cost: direct.Cost{Bytes: bytes}, Limit: limit}
	}
	s.shift = -s.roundingShift()
	m, err := s.normalMatrix(s.team, s.dense, s.shift)
	if err != nil {
		return err
	}
	analysis, err := direct.Analyze(ctx, s.team, m, direct.Options{Kind: direct.LDL, MemoryLimit: limit})
	if err != nil {
		return err
	}
	if steps := s.stepsWorthTrying(analysis.Cost); steps > 0 {
		first := s.form
		if err := s.setUpIteration(ctx, unscaled, steps); err == nil || ctx.Err() != nil {
			return err
		}
		s.adopt(unscaled, first.scale)
	}
	factor := func() (err error) {
		s.factors, err = analysis.Factor(ctx, s.team, m, direct.FactorOptions{QuasiDefinite: true})
		s.normal, s.bordered = m, make([]float64, m.Len())
		return err
	}
	refactor := func(uniform bool, sign float64) (err error) {
		s.adopt(unscaled, unscaled.chooseScale(uniform))
		s.shift = sign * s.roundingShift()
		if m, err = s.normalMatrix(s.team, s.dense, s.shift); err != nil {
			return err
		}
		return factor()
	}
	if err := factor(); err != nil {
		return err
	}
	// A large null space is worth a try without scaling, which spares its basis.
	const smallBasis = 16
	if nullity := s.classify(); s.regime == unknown && nullity > smallBasis {
		if err := refactor(true, -1); err != nil {
			return err
		}
		if s.classify() != nullity {
			s.regime = unknown
		}
	}
	if s.regime != unknown {
		return nil
	}
	if err := refactor(false, +1); err != nil {
		return err
	}
	s.regime = illConditioned
	return s.findNullSpace(ctx)
}

// stepsWorthTrying returns how many steps without factors may be spent on a trial, or 0. A solve
// takes about as many as the trial, and all together may cost half a factorization.
func (s *Solver) stepsWorthTrying(factors direct.Cost) int {
	const secondsPerEntry, fewest = 1e-9, 100
	step := secondsPerEntry * float64(2*len(s.b.Val)+4*len(s.tall))
	steps := int(factors.FactorSeconds / 2 / step / float64(1+2*max(1, s.settings.ExpectedSolves)))
	if steps < fewest || s.settings.Method == spec.Direct {
		return 0
	}
	return steps
}

// setUpIteration looks for the null space by conjugate gradients alone. Each search may take the
// given steps, or the usual ones if those are 0.
func (s *Solver) setUpIteration(ctx context.Context, unscaled form, steps int) error {
	s.regime, s.normal, s.factors = iterated, nil, nil
	s.adopt(unscaled, unscaled.chooseScale(false))
	usual := s.maxSteps
	s.maxSteps = cmp.Or(steps, usual)
	err := s.findNullSpace(ctx)
	s.maxSteps = usual
	if !errors.Is(err, direct.ErrTooLarge) {
		return err
	}
	if unscaled, err = unscaledForm(s.problem, false); err != nil {
		return err
	}
	s.regime = iteratedBare
	s.adopt(unscaled, unscaled.chooseScale(true))
	return nil
}
