// Package newton solves F(x) = 0 by an inexact Newton method with a line search.
//
// Unknowns and equations may each have their own units. The scale of unknown j is |xⱼ|, and
// that of equation i is the size of its terms, (|J||x|)ᵢ. The line search and the test of an
// answer measure each on its own scale.
//
// S. Eisenstat and H. Walker, "Choosing the forcing terms in an inexact Newton method",
// SIAM J. Sci. Comput. 17 (1996); P. Deuflhard, "Newton methods for nonlinear problems" (2004).
package newton

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/base/callback"
	"github.com/asolve/asolve/internal/base/indexed"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/internal/maps/inner"
	"github.com/asolve/asolve/internal/maps/nodewise"
)

// Equations has the fields of solver.Equations, which documents them.
type Equations struct {
	Func     func(dst, x []float64)
	Jacobian func(x []float64) (mat.Matrix, error)
	Pattern  mat.Matrix
}

// Options say when a solve is over, and how its linear systems are solved.
type Options struct {
	Tolerance, AbsTolerance float64
	MaxSteps                int
	Linear                  inner.Options
	// Progress is told the relative residual of the start and of each step. An error ends the solve.
	Progress func(step int, residual float64) error
}

// Result is the last point reached.
type Result struct {
	X                  []float64
	Residual           float64 // ‖F(X)‖₂/‖F(start)‖₂
	Steps, Evaluations int
	// Jacobian says in a few words where it came from.
	Jacobian string
	// Linear describes the last linear solve, but with the iterations and set-up time of all.
	Linear inner.Outcome
}

// The errors of a solve that has a result wrap one of these, the context's error, or
// what went wrong in a user's function.
var (
	ErrStalled   = errors.New("no step lowers the residual")
	ErrStepLimit = errors.New("the limit on Newton steps was reached")
)

const (
	// firstForcing and maxForcing bound the relative residual of the linear solves. Tighter
	// ones waste Krylov steps far from the root; looser ones add Jacobians. Set on Bratu's problem.
	firstForcing, maxForcing = 1e-2, 1e-1
	// tightForcing is for a second try at a step, and for systems of up to smallSystem unknowns.
	tightForcing, smallSystem = 1e-10, 64
	// A step is poor if it leaves poorRatio of the residual. After maxCreeping in a row that
	// leave creepingRatio, X is taken to be near a minimum of ‖F‖ that is no root.
	poorRatio, creepingRatio, maxCreeping = 0.9, 0.9999, 8
	// maxPoorSteps in a row are blamed on the weights of a large system.
	maxPoorSteps = 4
)

type solve struct {
	Result
	Options
	ctx      context.Context
	fn       func(dst, x []float64)
	jacobian jacobian
	linear   *inner.Solver

	f, step        []float64 // F(X), and the solution of J·step = F(X)
	trial, atTrial []float64
	argument       []float64 // the copy of a point that the user's functions see
	norm           float64   // of f
	rhs            []float64 // of a linear solve
	// noise is the part of each equation's residual that rounding can explain, and weight is
	// the equation's share in the line search.
	noise, weight []float64
	unweighted    bool // all weights are 1
	// reach is the largest magnitude that each unknown has had, but at most 1.
	reach []float64
	// typical is the size of each unknown below which the increments of differences do not
	// shrink. It is 1 unless ownScales is set.
	typical   []float64
	ownScales bool
	// distance, if not nil, is how far each unknown is from what may be a multiple root.
	distance []float64
}

// Solve iterates from start. The result is nil if the input is refused.
func Solve(ctx context.Context, team *par.Team, eq Equations, start []float64, opts Options) (*Result, error) {
	n := len(start)
	if eq.Func == nil || n == 0 {
		return nil, errors.New("the equations need a Func, and a starting point that gives their size")
	}
	if i := slices.IndexFunc(start, notFinite); i >= 0 {
		return nil, indexed.Errorf("element %d of the starting point is %v", indexed.Index(i), start[i])
	}
	s := &solve{Options: opts, ctx: ctx, fn: eq.Func}
	for _, v := range []*[]float64{&s.f, &s.step, &s.trial, &s.atTrial, &s.argument, &s.rhs, &s.noise, &s.weight, &s.reach, &s.typical} {
		*v = make([]float64, n)
	}
	s.X, s.Residual = slices.Clone(start), math.NaN()
	s.rescale(n <= smallSystem)
	began := time.Now()
	if err := s.chooseJacobian(eq); err != nil {
		return nil, err
	}
	s.linear, s.Result.Linear.Setup = inner.New(team, s.Options.Linear), time.Since(began)
	err := s.iterate()
	result := s.Result // a copy, which does not keep the work vectors alive
	return &result, err
}

func notFinite(v float64) bool { return !nodewise.Finite(v) }

// evaluate sets dst to F(x).
func (s *solve) evaluate(dst, x []float64) error {
	if err := s.ctx.Err(); err != nil {
		return err
	}
	s.Evaluations++
	clear(dst)
	copy(s.argument, x)
	return callback.Call("Equations.Func", func() { s.fn(dst, s.argument) })
}

func (s *solve) iterate() error {
	if err := s.evaluate(s.f, s.X); err != nil {
		return err
	}
	if i := slices.IndexFunc(s.f, notFinite); i >= 0 {
		return indexed.Errorf("component %d of F is %v at the starting point", indexed.Index(i), s.f[i])
	}
	s.norm = system.Norm(s.f)
	if notFinite(s.norm) {
		return errors.New("the norm of F overflows at the starting point")
	}
	first := max(s.norm, math.SmallestNonzeroFloat64)
	forcing, poorSteps, creeping := firstForcing, 0, 0
	for {
		s.Residual = s.norm / first
		if err := s.Progress(s.Steps, s.Residual); err != nil {
			return err
		}
		for j, v := range s.X {
			s.reach[j] = min(max(s.reach[j], math.Abs(v)), 1)
		}
		if s.norm <= s.AbsTolerance {
			return nil
		}
		if s.Steps > 0 && s.Residual <= s.Tolerance {
			if arrived, err := s.arrived(); arrived || err != nil {
				return err
			}
		}
		if s.Steps == s.MaxSteps {
			return fmt.Errorf("%w, %d, at a relative residual of %.1e; there may be no root", ErrStepLimit, s.Steps, s.Residual)
		}
		if s.Residual > s.Tolerance { // the last step need not overshoot the tolerance
			forcing = max(forcing, s.Tolerance/s.Residual/4)
		}
		ratio, err := s.advance(min(max(forcing, tightForcing), maxForcing))
		if err != nil {
			return s.explain(err)
		}
		s.Steps++
		forcing = 0.9 * ratio * ratio
		poorSteps++
		if ratio <= poorRatio {
			poorSteps = 0
		}
		switch hopeless := poorSteps >= maxPoorSteps || poorSteps > 0 && s.Residual <= s.Tolerance; {
		case hopeless && s.ownScales && len(s.X) > smallSystem:
			s.giveUpWeights()
		case poorSteps > 0 || s.ownScales: // differences may be to blame for a poor step
			s.rescale(true)
		}
		creeping++
		if ratio < creepingRatio {
			creeping = 0
		}
		if creeping == maxCreeping {
			if s.unweighted {
				return s.explain(ErrStalled)
			}
			s.giveUpWeights()
			creeping = 0
		}
	}
}

// advance takes one step, and returns the share of the residual that is left. If the step
// fails it tries again, with an accurate linear solve and the other kind of increments, and
// then without weights.
func (s *solve) advance(forcing float64) (ratio float64, err error) {
	if len(s.X) <= smallSystem {
		forcing = tightForcing
	}
	ratio, err = s.tryStep(forcing)
	if !errors.Is(err, ErrStalled) || s.atFloor() {
		return ratio, err
	}
	s.rescale(!s.ownScales)
	s.distance = nil
	ratio, err = s.tryStep(tightForcing)
	if !errors.Is(err, ErrStalled) || s.unweighted {
		return ratio, err
	}
	s.giveUpWeights()
	return s.tryStep(tightForcing)
}

// giveUpWeights is for a search that makes no headway. The weights may be magnifying the rounding
// errors of constants within F, which the Jacobian does not show.
func (s *solve) giveUpWeights() {
	s.unweighted = true
	s.rescale(false)
}

// rescale sets the typical sizes to 1, or to the unknowns' own. Those of a large system are
// mostly samples of a few fields, for which a value near 0 says nothing about the scale.
func (s *solve) rescale(own bool) {
	s.ownScales = own
	for j, v := range s.X {
		s.typical[j] = 1
		if own {
			s.typical[j] = cmp.Or(math.Abs(v), min(math.Abs(s.step[j]), 1), 1)
		}
	}
}

func (s *solve) tryStep(forcing float64) (ratio float64, err error) {
	if err := s.jacobian.linearize(s); err != nil {
		return 0, err
	}
	if err := s.measureNoise(); err != nil {
		return 0, err
	}
	residual, err := s.solveLinear(s.step, forcing)
	if err != nil {
		return 0, err
	}
	if !(residual < 1) {
		return 0, ErrStalled
	}
	slope, err := s.weigh(residual)
	if err != nil {
		return 0, err
	}
	return s.search(slope)
}

// measureNoise sets the noise to a few roundings of each equation's terms.
func (s *solve) measureNoise() error {
	err := s.jacobian.terms(s, s.noise, s.X)
	floats.Scale(2*nodewise.Epsilon, s.noise)
	return err
}

// solveLinear sets dst to about J⁻¹F, and returns the relative residual of that. Equations that
// hold to rounding errors are left out of F if those errors would hide the other equations.
func (s *solve) solveLinear(dst []float64, forcing float64) (residual float64, err error) {
	for i, v := range s.f {
		s.rhs[i] = v
		if math.Abs(v) <= s.noise[i] {
			s.rhs[i] = 0
		}
	}
	if system.Norm(s.rhs) > s.norm/2 {
		copy(s.rhs, s.f)
	}
	out, err := s.jacobian.solve(s, dst, s.rhs, forcing)
	out.Iterations += s.Result.Linear.Iterations
	out.Setup += s.Result.Linear.Setup
	s.Result.Linear = out
	return out.Residual, err
}

// explain says why no step was possible. It returns nil if X is a root to working
// precision, as a start that is already an answer soon becomes.
func (s *solve) explain(err error) error {
	switch {
	case !errors.Is(err, ErrStalled):
		return err
	case s.ctx.Err() != nil:
		return s.ctx.Err()
	case !s.atFloor():
		return fmt.Errorf("%w, which is %.1e of the first: there may be no root near this start, or the Jacobian may be wrong or singular", err, s.Residual)
	case s.Tolerance < lastDigits:
		return fmt.Errorf("%w, which is %.1e of the first: the tolerance is too small for float64", err, s.Residual)
	}
	return nil
}
