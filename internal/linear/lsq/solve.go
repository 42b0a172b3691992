package lsq

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/linear/system"
	"github.com/asolve/asolve/solver/spec"
)

var (
	errStalled  = errors.New("stalled")
	errMaxSteps = errors.New("the iteration limit was reached; factors or some damping would take fewer steps")
)

// Solve does any set-up that is due, and solves for b. Bad input gives a nil result.
func (s *Solver) Solve(ctx context.Context, b []float64) (*Result, error) {
	if err := s.problem.CheckRHS(b); err != nil {
		return nil, err
	}
	if s.settings.Timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, s.settings.Timeout)
		defer cancel()
	}
	_, cols := s.problem.A.Dims()
	res := &Result{X: make([]float64, cols)}
	err := s.Prepare(ctx)
	if err != nil && statusOf(ctx, err) == "" {
		return nil, err
	}
	began := time.Now()
	if err == nil {
		err = s.refine(ctx, res, b, began)
	}
	return res, s.conclude(ctx, res, b, began, err)
}

// refine finds x by iterative refinement. With c = [W^½b; 0] and d = scale·W^½b, each cycle is
//
//	tall:  N·step = Bᵀ(c − Bu),  u += step,    x = scale·u
//	wide:  N·step = d − Bᵀu,     u += B·step,  x = the top of u
//
// and the size of its correction estimates the error.
func (s *Solver) refine(ctx context.Context, res *Result, b []float64, began time.Time) error {
	rows, n := s.b.Len(), s.bt.Len()
	rhs, u, correction := make([]float64, rows), make([]float64, n), make([]float64, n)
	step, gradient := correction, make([]float64, n)
	if s.wide {
		rhs, u, correction = make([]float64, n), make([]float64, rows), make([]float64, rows)
	}
	for i, v := range b {
		rhs[i] = s.problem.rootWeight(i) * v
	}
	if s.wide {
		s.removeNullPart(rhs) // which no x can fit
		floats.Mul(rhs, s.scale)
	}
	unit := inversePowerOfTwo(largest(rhs))
	floats.Scale(unit, rhs)

	// Beneath a shift, a small singular value hides until all else has gone from the gradient.
	reduction, fewestCycles := 1e-6, 2
	if s.regime == illConditioned {
		reduction, fewestCycles = 1e-12, 3
	}
	goal := s.settings.Tolerance
	if s.settings.ErrorTolerance > 0 {
		goal = min(goal, s.settings.ErrorTolerance)
	}
	var err error
	var firstGradient float64
	s.steps, res.ErrorEstimate = 0, math.Inf(1)
	for cycle := 1; err == nil; cycle++ {
		var noise float64
		if s.wide {
			s.residual(gradient, s.bt, rhs, u)
		} else {
			s.residual(s.tall, s.b, rhs, u)
			s.residual(gradient, s.bt, nil, s.tall)
			floats.Scale(-1, gradient)
		}
		if s.regime == iteratedBare {
			noise = rankTolerance * s.size * floats.Norm(s.tall, 2)
		}
		if cycle == 1 {
			firstGradient = floats.Norm(gradient, 2)
		}
		s.sample(res, began, floats.Norm(gradient, 2)/firstGradient, false)

		if s.regime == clearGap {
			s.projectOnRange(gradient)
			s.precondition(step, gradient)
			s.projectOnRange(step)
			s.steps++
			err = ctx.Err()
		} else {
			err = s.conjugateGradients(ctx, step, gradient, reduction, noise)
		}
		if s.wide {
			s.product(correction, s.b, step)
		}
		floats.Add(u, correction)

		last := res.ErrorEstimate
		res.ErrorEstimate = s.relativeSize(correction, u)
		stagnant := !(res.ErrorEstimate < last/2)
		if cycle >= fewestCycles && (res.ErrorEstimate <= goal || stagnant && cycle > fewestCycles) {
			break
		}
	}
	if !s.wide {
		floats.Mul(u, s.scale)
		if s.regime != clearGap {
			s.removeNullPart(u)
		}
	}
	floats.ScaleTo(res.X, 1/unit, u[:len(res.X)])
	return err
}

// relativeSize returns that of a correction to u, in the maximum norm: the larger of that in
// u's own units and that in the user's. A u far below the right-hand side counts as zero.
func (s *Solver) relativeSize(correction, u []float64) float64 {
	const negligible = 1e-6
	size := largest(correction) / max(largest(u), negligible)
	if s.wide || s.uniform || largest(u) < negligible {
		return size
	}
	var change, x float64
	for j, scale := range s.scale {
		change, x = max(change, math.Abs(correction[j]*scale)), max(x, math.Abs(u[j]*scale))
	}
	return max(size, change/x)
}

func largest(v []float64) float64 { return floats.Norm(v, math.Inf(1)) }

// conjugateGradients sets y to about N⁻¹g, and overwrites g with the residual. It stops when that
// has fallen by the given factor in the norm of M⁻¹, or its length is below the noise.
func (s *Solver) conjugateGradients(ctx context.Context, y, g []float64, reduction, noise float64) error {
	z, p, np := make([]float64, len(y)), make([]float64, len(y)), make([]float64, len(y))
	clear(y)
	// Each singular value beneath the shift takes one step, but only as long as the residuals
	// stay orthogonal. So the first ones are kept, and later ones are orthogonalized against them.
	type residual struct {
		g, z []float64
		rho  float64
	}
	var earlier []residual
	kept := 0
	if s.regime == illConditioned {
		kept = min(500, (1<<23)/len(y))
	}
	var rho, goal float64
	if s.regime == regular { // M is so near N that each step gains digits, and the last solve can be spared
		noise = reduction * floats.Norm(g, 2)
	}
	for k := 0; ctx.Err() == nil; k++ {
		if noise > 0 && floats.Norm(g, 2) <= noise {
			return nil
		}
		removeSpan(g, s.nullScaled)
		for _, e := range earlier {
			floats.AddScaled(g, -floats.Dot(g, e.z)/e.rho, e.g)
		}
		s.precondition(z, g)
		removeSpan(z, s.nullScaled)
		last := rho
		rho = floats.Dot(g, z)
		if k == 0 {
			goal, last = reduction*reduction*rho, rho
		}
		if !(rho > goal) {
			return nil
		}
		if s.steps >= s.maxSteps {
			return errMaxSteps
		}
		s.steps++
		if len(earlier) < kept {
			earlier = append(earlier, residual{slices.Clone(g), slices.Clone(z), rho})
		}
		floats.AddScaledTo(p, z, rho/last, p)
		s.normalProduct(np, p)
		curvature := floats.Dot(s.tall, s.tall) // ‖Bp‖², which is more accurate than pᵀNp
		if curvature == 0 {
			return nil
		}
		floats.AddScaled(y, rho/curvature, p)
		floats.AddScaled(g, -rho/curvature, np)
	}
	return ctx.Err()
}

// precondition sets dst to M⁻¹r, or to r if there are no factors. dst may be r.
func (s *Solver) precondition(dst, r []float64) {
	if s.factors == nil {
		copy(dst, r)
		return
	}
	clear(s.bordered[copy(s.bordered, r):])
	s.factors.Apply(s.bordered, s.bordered)
	copy(dst, s.bordered)
}

// normalProduct sets dst to Bᵀ(Bv), and leaves Bv in s.tall. dst may be v.
func (s *Solver) normalProduct(dst, v []float64) {
	s.product(s.tall, s.b, v)
	s.product(dst, s.bt, s.tall)
}

// product sets dst to Av.
func (s *Solver) product(dst []float64, a matrix, v []float64) {
	s.team.Ranges(len(dst), rowGrain(a), func(_, lo, hi int) {
		dst, v, col, val := dst[lo:hi], v, a.Col, a.Val[:len(a.Col)]
		k := a.Start[lo]
		for i, end := range a.Start[lo+1 : hi+1] {
			sum := 0.0
			for ; k < end; k++ {
				sum += val[k] * v[col[k]]
			}
			dst[i] = sum
		}
	})
}

// residual sets dst to b − Av, in twice the working precision. A nil b stands for zero.
func (s *Solver) residual(dst []float64, a matrix, b, v []float64) {
	clear(dst[copy(dst, b):])
	s.team.Ranges(len(dst), rowGrain(a), func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			cols, vals := a.Row(i)
			dst[i] = system.PreciseResidual(cols, vals, dst[i], v)
		}
	})
}

// rowGrain returns the number of rows that is worth a task.
func rowGrain(a matrix) int {
	return max(1, a.Len()/(1+len(a.Val)>>14))
}

// sample adds the relative size of the gradient to the history.
func (s *Solver) sample(res *Result, began time.Time, gradient float64, verified bool) {
	if math.IsNaN(gradient) {
		return
	}
	sample := spec.Sample{Elapsed: s.setupTime + time.Since(began), Iterations: float64(s.steps), Residual: gradient, Verified: verified, Stage: "least squares"}
	res.History = append(res.History, sample)
	if s.settings.Monitor != nil {
		s.settings.Monitor(sample)
	}
}
