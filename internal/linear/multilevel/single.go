package multilevel

import (
	"context"
	"math"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/linear/krylov"
)

// Conjugate gradients can run on the finest smoother's own rows and vectors. That spares each step
// the product in double precision and the two changes of order, which are a third of its time.
// The corrections add up in double precision, and every few digits the residual is replaced by
// the true one.
//
// H. van der Vorst and Q. Ye, "Residual replacement strategies for Krylov subspace iterative
// methods for the convergence of true residuals", SIAM J. Sci. Comput. 22 (2000).

const (
	// The residual is replaced when it has fallen by this factor. On the smooth errors of
	// poisson2d, the recurrence is off by about a tenth of that.
	replacementGain = 1e-4
	// A run that has less than this to gain tries to do without a replacement.
	unreplacedGain = 1e-6
	// A larger ratio of Ritz values comes from errors that the cycle misses, for which CG needs
	// every digit of its directions.
	maxRitzRatio = 30
)

// singleCG is the state of [Hierarchy.SingleCG]. Its vectors are in slot order.
type singleCG struct {
	weight    []float32 // the pivots as shares of typical, which undo the scaling of rows
	typical   float64   // an inverse pivot
	direction []float32 // with halos, as the smoother's x
	image     []float32 // minus the matrix times direction
	curvature float64   // of direction, or 0 before the first step
	lanczos   krylov.Lanczos
	unit      float64 // the port's, when direction was made
	// carried says that the smoother's right-hand side is the residual with which a run converged.
	carried bool
	// correction is the sum of the steps since the residual was loaded. While that is being
	// done, it holds the residual in the caller's order.
	correction []float64
	sums       [][2]float64 // by block
}

// SuitsSingleCG reports whether the levels are of a kind that [Hierarchy.SingleCG] can use. Only
// scalar rows are stored so that rounding leaves their smallest eigenvalues alone.
func (h *Hierarchy) SuitsSingleCG() bool {
	return h.opts.Symmetric && h.port.nodes == nil && h.port.right == nil && h.finest.coarser != nil
}

// SingleCG is [krylov.Solver.CG] for the hierarchy's own matrix, mostly in single precision. Of s
// it takes the target, the step limit and the callbacks. It calls constrain whenever it has moved x.
// The outcome is a breakdown if single precision will not do.
//
// changed, if not nil, lists the only rows whose residual differs from that of the last answer.
// If the last run gave that answer, this one then needs no product with the whole matrix.
func (h *Hierarchy) SingleCG(ctx context.Context, s *krylov.Solver, x, b []float64, changed []int32, constrain func(x []float64)) (result krylov.Result) {
	h.prepareSingleCG()
	target, promised := s.Target, math.Inf(1)
	for result.Outcome == krylov.Converged {
		result.Residual = h.mendResidual(x, b, changed)
		if result.Residual < 0 {
			result.Residual = h.loadResidual(x, b)
		}
		if !(result.Residual <= promised) {
			result.Outcome = krylov.Breakdown
			break
		}
		floor := replacementGain * result.Residual
		promised = math.Sqrt(replacementGain) * result.Residual
		if target > unreplacedGain*result.Residual {
			floor = 0
		}
		steps := result.Steps
		for result.Residual > max(target, floor) && result.Outcome == krylov.Converged {
			result.Outcome = h.singleStep(ctx, s, &result, result.Steps == steps, target)
		}
		if result.Steps > steps {
			h.addCorrection(x)
			constrain(x)
		}
		if result.Residual <= target {
			more := false
			if s.Reached != nil {
				target, more = s.Reached(result.Residual)
			}
			promised = math.Inf(1)
			if !more || result.Residual <= target {
				h.single.carried = true
				break
			}
		}
	}
	return result
}

func (h *Hierarchy) prepareSingleCG() {
	l, cg := h.finest, &h.single
	if cg.direction == nil {
		cg.direction, cg.image = hugepage.Make[float32](len(l.x)), hugepage.Make[float32](len(l.b))
		cg.correction, cg.sums = hugepage.Make[float64](len(l.b)), make([][2]float64, len(l.blocks))
	}
	cg.curvature = 0
	cg.lanczos.Reset()
	if cg.weight != nil {
		return
	}
	cg.weight, cg.typical = hugepage.Make[float32](len(l.b)), l.typicalInverse()
	l.each(func(_ int, b *block) {
		for lo, hi := range l.tiles(b, portTile) {
			for i := lo; i < hi; i++ {
				cg.weigh(l.smoother, i)
			}
		}
	})
}

// weigh follows a new pivot in row i, if there are weights yet.
func (cg *singleCG) weigh(sm *smoother, i int) {
	if cg.weight != nil {
		cg.weight[sm.slot[i]] = float32(ratio(cg.typical, sm.inverse[i]))
	}
}

// total adds up the sums of the blocks.
func (cg *singleCG) total() (first, second float64) {
	for _, sums := range cg.sums {
		first, second = first+sums[0], second+sums[1]
	}
	return first, second
}

// loadResidual makes b − Ax the finest level's right-hand side, and returns its norm.
func (h *Hierarchy) loadResidual(x, b []float64) float64 {
	a, r := h.port.a, h.single.correction[:len(x)]
	h.port.team.Ranges(len(x), pageLen, func(_, lo, hi int) {
		start, col, val := a.Page(lo / pageLen)
		r, b, at := r[lo:hi], b[lo:hi], start[0]
		for i, end := range start[1:] {
			sum := 0.0
			for ; at < end; at++ {
				sum += val[at] * x[col[at]]
			}
			r[i] = b[i] - sum
		}
	})
	h.port.enter(r, h.sumSquares)
	return h.residualNorm()
}

// mendResidual is loadResidual for a residual that has changed only in some rows since the last
// run. It returns −1 if the last run's residual is gone, or if its unit does not suit.
func (h *Hierarchy) mendResidual(x, b []float64, changed []int32) float64 {
	l, p, carried := h.finest, &h.port, h.single.carried
	h.single.carried = false
	if !carried || changed == nil {
		return -1
	}
	for _, i := range changed {
		r, _ := rowResidual(p.a, x, b, i)
		r *= factor(p.left, int(i)) * l.inverse[i] * p.unit
		if !(math.Abs(r) <= maxLoaded) {
			return -1
		}
		l.b[l.slot[i]] = float32(r)
	}
	l.each(func(_ int, b *block) { h.sumSquares(b) })
	return h.residualNorm()
}

func (h *Hierarchy) sumSquares(b *block) {
	h.single.sums[b.lo/h.finest.span][0] = h.finest.vectors.Squares(b.b, h.single.weight[b.first:])
}

// residualNorm returns the norm, in the caller's units, whose squares the blocks have summed.
func (h *Hierarchy) residualNorm() float64 {
	squares, _ := h.single.total()
	return math.Sqrt(squares) / h.port.unit / h.single.typical
}

// singleStep takes a step and notes it in result. It returns [krylov.Converged] to go on.
func (h *Hierarchy) singleStep(ctx context.Context, s *krylov.Solver, result *krylov.Result, first bool, target float64) krylov.Outcome {
	switch {
	case ctx.Err() != nil:
		return krylov.Canceled
	case s.MaxSteps > 0 && result.Steps >= s.MaxSteps:
		return krylov.StepLimit
	}
	length, ok := h.findDirection()
	if !ok {
		return krylov.Breakdown
	}
	result.Residual = h.descend(length, first)
	result.RitzRatio = h.single.lanczos.RitzRatio()
	result.Steps++
	if math.IsNaN(result.Residual - result.Residual) {
		return krylov.Breakdown
	}
	if s.Step != nil && !s.Step(result.Steps, result.Residual) && result.Residual > target {
		return krylov.Stopped
	}
	if result.RitzRatio > maxRitzRatio && result.Residual > target {
		return krylov.Breakdown
	}
	return krylov.Converged
}

// findDirection makes a cycle's answer conjugate to the last direction, and returns the best
// step along it.
func (h *Hierarchy) findDirection() (length float64, ok bool) {
	l, cg := h.finest, &h.single
	l.each(func(_ int, b *block) { h.presmooth(b) })
	h.finishCycle(l, func(b *block) {
		cg.sums[b.lo/l.span][0] = l.vectors.Dot(b.own(), cg.weight[b.first:], cg.image[b.first:])
	})
	along := float32(0)
	if overlap, _ := cg.total(); cg.curvature != 0 {
		along = float32(overlap / cg.curvature)
	}
	l.each(func(k int, b *block) {
		l.gather(b)
		v, x := l.vectors, b.padded()
		direction, image, weight := cg.direction[b.at:][:len(x)], cg.image[b.first:][:len(b.b)], cg.weight[b.first:]
		if along == 0 {
			copy(direction, x)
		} else {
			v.Combine(direction, 1, x, along, direction)
		}
		clear(image)
		b.Residual(image, direction, image)
		cg.sums[k] = [2]float64{-v.Dot(image, weight, direction), v.Dot(b.b, weight, direction)}
	})
	curvature, slope := cg.total()
	cg.curvature, length = curvature, slope/curvature
	cg.lanczos.Add(length, float64(along)*cg.unit/h.port.unit)
	cg.unit = h.port.unit
	return length, curvature > 0 && curvature <= math.MaxFloat64 && math.Abs(length) < math.MaxFloat32
}

// descend moves so far along the direction, and returns the norm of the new residual.
func (h *Hierarchy) descend(length float64, first bool) float64 {
	cg, step := &h.single, float32(length)
	h.finest.each(func(_ int, b *block) {
		v, correction := h.finest.vectors, cg.correction[b.first:][:len(b.b)]
		if first {
			clear(correction)
		}
		v.Accumulate(correction, float64(step), cg.direction[b.at:])
		v.Combine(b.b, 1, b.b, step, cg.image[b.first:])
		h.sumSquares(b)
	})
	return h.residualNorm()
}

func (h *Hierarchy) addCorrection(x []float64) {
	l, correction, back := h.finest, h.single.correction, 1/h.port.unit
	l.each(func(_ int, b *block) {
		for lo, hi := range l.tiles(b, portTile) {
			x := x[lo:hi]
			for i, slot := range l.slot[lo:hi] {
				x[i] += correction[slot] * back
			}
		}
	})
}
