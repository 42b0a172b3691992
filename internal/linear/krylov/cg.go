package krylov

import (
	"context"

	"gonum.org/v1/gonum/floats"
)

// CG improves x by flexible conjugate gradients, for a symmetric operator that
// is definite of either sign. Each direction is made conjugate to the last one
// explicitly, so the preconditioner may vary. It needs four work vectors.
//
// Y. Notay, "Flexible conjugate gradients", SIAM J. Sci. Comput. 22 (2000).
func (s *Solver) CG(ctx context.Context, x, b []float64) Result {
	k := s.newRun(ctx, x)
	k.rowScale, k.gauge = nil, s.Weights
	r := k.vector()
	if !k.begin(r, b) {
		return k.Result
	}
	p, q, room := k.vector(), k.vector(), k.preconditioned()
	var curvature float64 // p·Ap of the last step
	s.lanczos.Reset()
	for beta := 0.0; ; {
		z := k.precondition(room, r)
		if k.Steps == 0 {
			k.each(func(lo, hi int) { copy(p[lo:hi], z[lo:hi]) })
		} else {
			beta = -k.sum(func(lo, hi int) sums { return sums{dot(z[lo:hi], q[lo:hi])} })[0] / curvature
			k.each(func(lo, hi int) { floats.AddScaledTo(p[lo:hi], z[lo:hi], beta, p[lo:hi]) })
		}
		dots := k.product(q, p, func(lo, hi int) sums {
			return sums{dot(p[lo:hi], q[lo:hi]), dot(p[lo:hi], r[lo:hi])}
		})
		pq, pr := dots[0], dots[1]
		switch {
		case !finite(pq) || pr == 0:
			k.end(Breakdown)
		case pq == 0 || k.Steps > 0 && (pq > 0) != (curvature > 0):
			k.end(Indefinite)
		case k.stepped(k.descend(pr/pq, p, q, r), nil):
			curvature = pq
			s.lanczos.Add(pr/pq, beta)
			continue
		}
		k.RitzRatio = s.lanczos.RitzRatio()
		return k.Result
	}
}
