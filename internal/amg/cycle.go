package amg

import "math"

var (
	overCorrection = float32(tune("OVER", 1))
	fixedStep      = tune("TAU", 1.5)
	sweeps0        = int(tune("SW0", 1))
	sweeps1        = int(tune("SW1", 1))
	galerkin       = tune("GAL", 0) > 0
)

// presmooth starts a cycle on a block whose right-hand side is in place.
func (l *level) presmooth(b *block) {
	clear(b.x)
	for range l.sweeps() {
		b.Forward(b.x, b.b)
	}
}

func (l *level) sweeps() int {
	if l.m == nil {
		return sweeps0
	}
	return sweeps1
}

// finishCycle follows presmooth: it corrects x from the coarser level and smooths
// again. It calls then, if not nil, on each block as soon as that is done.
func (h *Hierarchy) finishCycle(l *level, then func(b *block)) {
	c := l.coarser
	l.each(func(_ int, b *block) {
		if l.gather(b); c != nil {
			b.Residual(b.r, b.x, b.b)
		}
	})
	if c != nil {
		h.solve(c, l.r)
	}
	l.each(func(_ int, b *block) {
		if c != nil {
			// The halo is corrected too, which saves an exchange.
			x, answer, over := b.x, c.answer, overCorrection
			for at, slot := range l.parent[b.at:][:len(x)] {
				x[at] += over * answer[slot]
			}
		}
		for range l.sweeps() {
			b.Backward(b.x, b.b)
		}
		if then != nil {
			then(b)
		}
	})
}

// solve sets l.answer to about the solution for the finer level's residual.
func (h *Hierarchy) solve(l *level, residual []float32) {
	l.each(func(k int, b *block) {
		if l.restrict[k].Collect(b.b, residual); l.dense == nil {
			l.presmooth(b)
		}
	})
	if l.dense != nil {
		l.solveDense()
		return
	}
	h.finishCycle(l, func(b *block) { copy(l.answer[b.lo:], b.own()) })
	if l.twice {
		h.secondCycle(l)
	}
}

func (l *level) solveDense() {
	var rhs [denseRows]float64
	for i, slot := range l.slot {
		rhs[i] = float64(l.b[slot])
	}
	for i, slot := range l.slot {
		sum := 0.0
		for j, v := range l.dense.RawRowView(i) {
			sum += v * rhs[j]
		}
		l.answer[slot] = float32(sum)
	}
}

// products are the inner products of a step: its test vector with the right-hand
// side, with its own image, and with the first step's image; and the first step's
// test vector with its image.
type products struct{ rhs, own, first, second float64 }

// secondCycle improves l.answer by a cycle on its residual, and combines the two
// as two Krylov steps would (the K-cycle), or with fixed weights.
func (h *Hierarchy) secondCycle(l *level) {
	first, second := fixedStep, fixedStep
	var one products
	l.each(func(k int, b *block) {
		l.gather(b)
		b.Residual(b.r, b.x, b.b)
		image := l.image[b.lo:][:len(b.b)]
		for s, v := range b.b {
			image[s] = v - b.r[s]
		}
		if !h.opts.Fixed {
			l.dots[k] = h.products(l, b)
		}
	})
	if !h.opts.Fixed {
		one = l.sumDots()
		first = finiteOr(one.rhs/one.own, 1)
	}
	l.each(func(_ int, b *block) {
		step := float32(first)
		for s, v := range l.image[b.lo:][:len(b.b)] {
			b.b[s] -= step * v
		}
		l.presmooth(b)
	})
	h.finishCycle(l, nil)
	if !h.opts.Fixed {
		l.each(func(k int, b *block) {
			l.gather(b)
			b.Residual(b.r, b.x, b.b)
			l.dots[k] = h.products(l, b)
		})
		two := l.sumDots()
		along := finiteOr(two.second/one.own, 0)
		second = 0
		// If the cycles gave nearly the same direction, the rest is rounding.
		if rest := two.own - along*two.first; math.Abs(rest) > 1e-5*math.Abs(two.own) {
			second = two.rhs / rest
		}
		first -= along * second
	}
	l.each(func(_ int, b *block) {
		answer, first, second := l.answer[b.lo:][:len(b.b)], float32(first), float32(second)
		for s, v := range b.own() {
			answer[s] = first*answer[s] + second*v
		}
	})
}

func (h *Hierarchy) products(l *level, b *block) (p products) {
	n := len(b.b)
	weight, image, answer, x, r := l.weight[b.lo:][:n], l.image[b.lo:][:n], l.answer[b.lo:][:n], b.x[:n], b.r[:n]
	for s, rhs := range b.b {
		own := float64(rhs - r[s])
		test, firstTest := float64(x[s]), float64(answer[s])
		if !h.opts.Symmetric && !galerkin {
			test, firstTest = own, float64(image[s])
		}
		w := float64(weight[s])
		test *= w
		p.rhs += test * float64(rhs)
		p.own += test * own
		p.first += test * float64(image[s])
		p.second += w * firstTest * own
	}
	return p
}

func (l *level) sumDots() (total products) {
	for _, p := range l.dots {
		total = products{total.rhs + p.rhs, total.own + p.own, total.first + p.first, total.second + p.second}
	}
	return total
}

func finiteOr(v, otherwise float64) float64 {
	if math.IsNaN(v - v) {
		return otherwise
	}
	return v
}
