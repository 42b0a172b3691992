package direct

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/gonum"
)

// A correction turns the inverse of A = L·D·U into that of A + Σ u·vᵀ, by the formula of
// Sherman, Morrison and Woodbury. It acts between the forward and the backward solve, where
// its vectors L⁻¹u and U⁻ᵀv are sparse.
//
// It always spans the whole change since the factorization, so errors do not build up.
type correction struct {
	terms []term
	// coupling holds vᵢᵀ·A⁻¹·uⱼ, by rows. The capacitance matrix is I plus that.
	coupling []float64
	// lu and swaps factorize the capacitance matrix, with its rows multiplied by rowScale.
	lu, rowScale   []float64
	swaps          []int
	weights, spare []float64
}

func (c *correction) rank() int { return len(c.terms) }

// recognize finds the terms that c has solved already.
func (c *correction) recognize(terms []term) {
	if c.rank() == 0 {
		return
	}
	byFirst := make(map[int32][]int, c.rank())
	for k, t := range c.terms {
		first := t.vectors[lower].at[0]
		byFirst[first] = append(byFirst[first], k)
	}
	for i := range terms {
		t := &terms[i]
		for _, k := range byFirst[t.vectors[lower].at[0]] {
			if old := &c.terms[k]; old.vectors[lower].equal(t.vectors[lower]) && old.vectors[upper].equal(t.vectors[upper]) {
				t.previous, t.solved = k, old.solved
			}
		}
	}
}

// correct makes the terms the solver's correction, unless a pivot of the capacitance matrix is
// below the given size. Its rows are scaled so that a small pivot shows cancellation.
func (s *solver) correct(terms []term, leastPivot float64) bool {
	old, k := &s.correction, len(terms)
	if k == 0 {
		*old = correction{}
		return true
	}
	var fresh []int
	c := correction{terms: terms, coupling: make([]float64, k*k), rowScale: make([]float64, k), swaps: make([]int, k), weights: make([]float64, k)}
	for i, t := range terms {
		if t.previous == none {
			fresh = append(fresh, i)
			continue
		}
		for j, other := range terms {
			if other.previous != none {
				c.coupling[i*k+j] = old.coupling[t.previous*old.rank()+other.previous]
			}
		}
	}
	s.eachTerm(fresh, func(s *solver, j int) { s.solveTerm(&terms[j]) })
	s.eachTerm(fresh, func(s *solver, j int) { c.couple(j, s.zeroVector()) })
	c.lu = slices.Clone(c.coupling)
	for i := range k {
		row := c.lu[i*k:][:k]
		_, size := largest(row)
		c.rowScale[i] = 1 / max(size, 1)
		row[i]++
		floats.Scale(c.rowScale[i], row)
	}
	gonum.Implementation{}.Dgetrf(k, k, c.lu, k, c.swaps)
	for i := range k {
		if !(math.Abs(c.lu[i*k+i]) >= leastPivot) {
			return false
		}
	}
	*old = c
	return true
}

// eachTerm does something for some terms, in parallel and each with a solver to itself.
func (s *solver) eachTerm(terms []int, do func(s *solver, term int)) {
	team := s.workers()
	for len(s.helpers) < team.Threads() {
		s.helpers = append(s.helpers, nil)
	}
	team.Each(len(terms), func(thread, k int) {
		own := s
		if thread > 0 {
			if s.helpers[thread] == nil {
				s.helpers[thread] = &solver{factors: s.factors}
			}
			own = s.helpers[thread]
		}
		do(own, terms[k])
	})
}

// couple fills a new term's column of the coupling, and its row in the columns of the old terms.
// y is a work vector that is 0 before and after.
func (c *correction) couple(j int, y []float64) {
	k, solved := c.rank(), c.terms[j].solved
	solved[lower].addTo(lower, y, 1, 1)
	for i := range c.terms {
		c.coupling[i*k+j] = c.terms[i].solved[upper].dot(lower, y, 1)
	}
	solved[lower].clearIn(y)
	solved[upper].addTo(lower, y, 1, 1)
	for i := range c.terms {
		if c.terms[i].previous != none {
			c.coupling[j*k+i] = c.terms[i].solved[lower].dot(lower, y, 1)
		}
	}
	solved[upper].clearIn(y)
}

func (s *solver) solveTerm(t *term) {
	solved := s.forwardSparse(lower, t.vectors[lower])
	t.solved = [2]*pathVector{solved, solved}
	switch {
	case t.sign > 0:
	case t.sign < 0:
		negated := func(x []float64) []float64 { return floats.ScaleTo(make([]float64, len(x)), -1, x) }
		t.solved[upper] = &pathVector{solved.at, negated(solved.raw), negated(solved.divided)}
	default:
		t.solved[upper] = s.forwardSparse(upper, t.vectors[upper])
	}
}

// apply corrects the result of a forward solve on the given side, whose elements are stride apart.
func (c *correction) apply(first side, y []float64, stride int) {
	k := c.rank()
	if k == 0 {
		return
	}
	for i, t := range c.terms {
		c.weights[i] = t.solved[first.other()].dot(first, y, stride)
	}
	if first == lower {
		floats.Mul(c.weights, c.rowScale)
		gonum.Implementation{}.Dgetrs(blas.NoTrans, k, 1, c.lu, k, c.swaps, c.weights, 1)
	} else {
		gonum.Implementation{}.Dgetrs(blas.Trans, k, 1, c.lu, k, c.swaps, c.weights, 1)
		floats.Mul(c.weights, c.rowScale)
	}
	for i, t := range c.terms {
		t.solved[first].addTo(first, y, stride, -c.weights[i])
	}
}
