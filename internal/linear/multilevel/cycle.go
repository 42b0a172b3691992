package multilevel

import "math"

// overCorrection makes up for the steps between aggregates, which cost a coarse
// correction so much energy that it falls short. Flow overshoots sooner, and a
// K-cycle makes up part by itself.
func overCorrection(opts Options) float32 {
	if opts.Fixed && opts.Symmetric {
		return 1.5
	}
	return 1.3
}

// presmooth starts a cycle on a block whose right-hand side is in place.
func (h *Hierarchy) presmooth(b *block) {
	clear(b.x)
	h.smooth(b, b.Forward)
}

// smooth sweeps one way, or both ways for a flow, which one way may be against.
func (h *Hierarchy) smooth(b *block, oneWay func(x, rhs []float32)) {
	if h.opts.Symmetric {
		oneWay(b.x, b.b)
	} else {
		b.sweepBothWays()
	}
}

// finishCycle follows presmooth: it corrects x from the coarser level and smooths
// again. It calls then, if not nil, on each block as soon as that is done.
func (h *Hierarchy) finishCycle(l *level, then func(b *block)) {
	c := l.coarser
	l.each(func(_ int, b *block) {
		l.gather(b)
		if c != nil {
			b.Residual(b.r, b.x, b.b)
		}
	})
	if c != nil {
		h.solve(c, l.r)
	}
	l.each(func(k int, b *block) {
		if c != nil {
			l.correct(k, h.over)
		}
		h.smooth(b, b.Backward)
		if then != nil {
			then(b)
		}
	})
}

// solve sets l.answer to about the solution for the finer level's residual.
func (h *Hierarchy) solve(l *level, residual []float32) {
	l.each(func(k int, b *block) {
		clear(b.b)
		l.restrict[k].Subtract(b.b, residual)
		if l.dense == nil {
			h.presmooth(b)
		}
	})
	if l.dense != nil {
		l.dense.solve(l.answer, l.b)
		return
	}
	if l.twice && l.dots == nil {
		h.finishCycle(l, nil)
		l.each(func(_ int, b *block) { l.gather(b) })
		l.each(func(_ int, b *block) { h.smooth(b, b.Forward) })
	}
	h.finishCycle(l, func(b *block) { copy(l.answer[b.first:], b.own()) })
	if l.dots != nil {
		h.accelerate(l)
	}
}

// products are the inner products of two Krylov steps along c and then d, from the
// right-hand side b and then r. The first step finds only the first two.
type products struct {
	rhs, own float64 // c·b and c·Ac, or d·r and d·Ad
	dAc, cAd float64
}

// accelerate takes l.answer and a second cycle as the directions of two Krylov
// steps, which makes a K-cycle (Notay and Vassilevski, Numer. Linear Algebra Appl.
// 15, 2008).
func (h *Hierarchy) accelerate(l *level) {
	one := l.measure(l.firstProducts)
	first := one.rhs / one.own
	if !(first > 0 && first < math.MaxFloat32) {
		first, one.own = 1, math.Inf(1)
	}
	l.each(func(_ int, b *block) {
		l.vectors.Combine(b.b, 1, b.b, -float32(first), l.image[b.lo:])
		h.presmooth(b)
	})
	h.finishCycle(l, nil)
	two := l.measure(l.secondProducts)
	along, second := two.cAd/one.own, 0.0
	// If the cycles gave nearly the same direction, the rest is rounding.
	if rest := two.own - along*two.dAc; rest > 1e-5*math.Abs(two.own) {
		second = two.rhs / rest
		first -= along * second
	}
	l.each(func(_ int, b *block) {
		answer := l.answer[b.lo:][:len(b.b)]
		l.vectors.Combine(answer, float32(first), answer, float32(second), b.x)
	})
}

// measure computes the residual of x, and adds up the products of the blocks.
func (l *level) measure(of func(b *block) products) (total products) {
	l.each(func(k int, b *block) {
		l.gather(b)
		b.Residual(b.r, b.x, b.b)
		l.dots[k] = of(b)
	})
	for _, p := range l.dots {
		total = products{total.rhs + p.rhs, total.own + p.own, total.dAc + p.dAc, total.cAd + p.cAd}
	}
	return total
}

func (l *level) firstProducts(b *block) products {
	v, weight, c, image := l.vectors, l.weight[b.lo:], b.own(), l.image[b.lo:][:len(b.b)]
	v.Combine(image, 1, b.b, -1, b.r)
	return products{rhs: v.Dot(c, weight, b.b), own: v.Dot(c, weight, image)}
}

// secondProducts overwrites the residual with Ad.
func (l *level) secondProducts(b *block) products {
	v, weight, c, d := l.vectors, l.weight[b.lo:], l.answer[b.lo:][:len(b.b)], b.own()
	v.Combine(b.r, 1, b.b, -1, b.r)
	return products{rhs: v.Dot(d, weight, b.b), own: v.Dot(d, weight, b.r), dAc: v.Dot(d, weight, l.image[b.lo:]), cAd: v.Dot(c, weight, b.r)}
}
