package multilevel

import (
	"math"
	"slices"

	"github.com/asolve/asolve/internal/base/hugepage"
)

// A scaling turns A into diag(left)·A·diag(right). A nil side is the identity.
//
// Aggregation assumes that the vectors which A and Aᵀ nearly annihilate are
// constant. Rows or columns that sum to well below zero show that they are not, as
// when equations or unknowns have different units.
type scaling struct{ left, right []float64 }

// A scaling is tried if the mean deficit is above this, and kept if it halves it.
const tolerableDeficit = 0.01

func factor(side []float64, i int) float64 {
	if side == nil {
		return 1
	}
	return side[i]
}

// deficit is how far a sum is below zero, as a share of the diagonal entry.
func deficit(sum, diagonal float64) float64 {
	share := -sum / diagonal
	switch {
	case diagonal == 0 || share <= 0:
		return 0
	case share < 1:
		return share
	}
	return 1
}

// balance chooses the scaling of the finest level.
func (s *setup) balance(m *matrix) scaling {
	by := scaling{right: s.smoothVector(m)}
	if s.Symmetric {
		by.left = slices.Clone(by.right)
	} else {
		by.left = s.rowUnits(m, by.right)
	}
	return by
}

// smoothVector returns a positive vector that m nearly annihilates, or nil if a
// constant does about as well.
func (s *setup) smoothVector(m *matrix) []float64 {
	const sweeps = 12
	n := m.Rows
	plain := s.total(n, func(lo, hi int) (total float64) {
		for i := lo; i < hi; i++ {
			total += deficit(m.sum[i], m.diag[i])
		}
		return total
	})
	if plain <= tolerableDeficit*float64(n) {
		return nil
	}
	v, next := s.diagonalPower(m, -0.5), hugepage.Make[float64](n)
	if !s.Symmetric {
		for _, power := range []float64{0, -1} {
			if other := s.diagonalPower(m, power); s.relax(m, next, other) < s.relax(m, next, v) {
				v = other
			}
		}
	}
	left := plain
	for range sweeps {
		left = s.relax(m, next, v)
		v, next = next, v
	}
	if left > plain/2 || !usable(v) {
		return nil
	}
	return v
}

func (s *setup) diagonalPower(m *matrix, power float64) []float64 {
	v := hugepage.Make[float64](m.Rows)
	s.Ranges(len(v), rowGrain, func(_ *scratch, lo, hi int) {
		for i := lo; i < hi; i++ {
			v[i] = 1
			if m.diag[i] != 0 {
				v[i] = math.Pow(math.Abs(m.diag[i]), power)
			}
		}
	})
	return v
}

// relax sets next to a damped Jacobi step on Av = 0 that stays positive, and
// returns the total deficit of A·diag(v).
func (s *setup) relax(m *matrix, next, v []float64) float64 {
	return s.total(len(v), func(lo, hi int) (total float64) {
		for i := lo; i < hi; i++ {
			cols, vals := m.Row(i)
			sum := 0.0
			for k, j := range cols {
				sum += vals[k] * v[j]
			}
			total += deficit(sum, m.diag[i]*v[i])
			next[i] = v[i]
			if m.diag[i] != 0 {
				next[i] = max(v[i]-2.0/3*sum/m.diag[i], v[i]/3)
			}
		}
		return total
	})
}

// rowUnits returns the factors that give A·diag(right) a unit diagonal, or nil if
// its columns balance about as well without.
func (s *setup) rowUnits(m *matrix, right []float64) []float64 {
	const harmlessSpread = 8
	low, high := math.Inf(1), 0.0
	for i, d := range m.diag {
		d = math.Abs(d) * factor(right, i)
		if d > 0 {
			low, high = min(low, d), max(high, d)
		}
	}
	if high <= harmlessSpread*low {
		return nil
	}
	plain := s.columnDeficit(m, nil)
	if plain <= tolerableDeficit*float64(m.Rows) {
		return nil
	}
	left := s.diagonalPower(m, -1)
	for i, f := range right {
		left[i] /= f
	}
	if !usable(left) || s.columnDeficit(m, left) > plain/2 {
		return nil
	}
	return left
}

// columnDeficit leaves out boundary conditions and other rows that join no aggregate.
func (s *setup) columnDeficit(m *matrix, left []float64) (total float64) {
	sums := hugepage.Make[float64](m.Rows)
	for i, d := range m.diag {
		if i%rowGrain == 0 && s.Ctx.Err() != nil {
			return 0
		}
		cols, vals := m.Row(i)
		f := math.Copysign(factor(left, i), d)
		for k, j := range cols {
			sums[j] += f * vals[k]
		}
	}
	for i, d := range m.diag {
		if m.sum[i]/d < 0.99 {
			total += deficit(sums[i], factor(left, i)*math.Abs(d))
		}
	}
	return total
}

func usable(side []float64) bool {
	return !slices.ContainsFunc(side, func(f float64) bool { return !(f > 1e-300 && f < 1e300) })
}
