package amg

import (
	"math"
	"slices"

	"github.com/asolve/asolve/internal/hugepage"
)

// A scaling turns A into diag(left)·A·diag(right). A nil side is the identity.
type scaling struct{ left, right []float64 }

// signs returns the scaling that makes the diagonal positive.
func signs(m *matrix) scaling {
	if !slices.ContainsFunc(m.diag, func(d float64) bool { return d < 0 }) {
		return scaling{}
	}
	left := hugepage.Make[float64](m.rows())
	for i, d := range m.diag {
		left[i] = math.Copysign(1, d)
	}
	return scaling{left: left}
}

func factor(side []float64, i int) float64 {
	if side == nil {
		return 1
	}
	return side[i]
}

// scale gives m values of its own, if the scaling changes them.
func (s *setup) scale(m *matrix, by scaling) {
	if by.left == nil && by.right == nil {
		return
	}
	val := hugepage.Make[float64](len(m.val))
	s.ranges(m.rows(), rowGrain, func(_ *scratch, lo, hi int) {
		for i := lo; i < hi; i++ {
			for k := m.start[i]; k < m.start[i+1]; k++ {
				val[k] = factor(by.left, i) * m.val[k] * factor(by.right, int(m.col[k]))
			}
		}
	})
	m.val = val
	s.summarise(m)
}
