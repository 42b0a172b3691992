package direct

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/asolve/asolve/internal/base/hugepage"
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
	lu, rowScale []float64
	swaps        []int
	// These are scratch space.
	weights, spare []float64
	fresh          []int
}

func (c *correction) rank() int { return len(c.terms) }

// leastPivot returns the size of the smallest pivot of the capacitance matrix, or 1 if that is less.
// Its rows are scaled so that a small pivot shows cancellation.
func (c *correction) leastPivot() float64 {
	least := 1.0
	for i, k := 0, c.rank(); i < k; i++ {
		least = min(least, math.Abs(c.lu[i*k+i]))
	}
	return least
}

// propose makes a change the terms of the proposal, and finds those that the correction has solved
// already. It fails if the change is not of low rank.
func (s *solver) propose(deltas []delta) bool {
	if !s.split(&s.proposal.terms, deltas, &s.factors.scale, s.factors.analysis.Kind != LU) {
		return false
	}
	for i := range s.proposal.terms {
		t := &s.proposal.terms[i]
		t.previous = none
		for k := range s.correction.terms {
			if old := &s.correction.terms[k]; old.vectors[lower].equal(t.vectors[lower]) && old.vectors[upper].equal(t.vectors[upper]) {
				t.previous = k
			}
		}
	}
	return true
}

// correct makes the proposal the solver's correction, unless that has a pivot below the given size.
func (s *solver) correct(leastPivot float64) bool {
	c, old, k := &s.proposal, &s.correction, s.proposal.rank()
	c.coupling, c.lu = hugepage.Resize(c.coupling, k*k), hugepage.Resize(c.lu, k*k)
	c.rowScale, c.swaps, c.weights = hugepage.Resize(c.rowScale, k), hugepage.Resize(c.swaps, k), hugepage.Resize(c.weights, k)
	c.fresh = c.fresh[:0]
	for i := range c.terms {
		from := c.terms[i].previous
		if from == none {
			c.fresh = append(c.fresh, i)
			continue
		}
		for j := range c.terms {
			if to := c.terms[j].previous; to != none {
				c.coupling[i*k+j] = old.coupling[from*old.rank()+to]
			}
		}
	}
	c.exchangeSolved(old)
	s.eachFresh(func(s *solver, c *correction, j int) { s.solveTerm(&c.terms[j]) })
	s.eachFresh(func(s *solver, c *correction, j int) { c.couple(j, s.zeroVector()) })
	copy(c.lu, c.coupling)
	for i := range k {
		row := c.lu[i*k:][:k]
		_, size := largest(row)
		c.rowScale[i] = 1 / max(size, 1)
		row[i]++
		floats.Scale(c.rowScale[i], row)
	}
	gonum.Implementation{}.Dgetrf(k, k, c.lu, max(k, 1), c.swaps)
	if !(c.leastPivot() >= leastPivot) {
		c.exchangeSolved(old)
		return false
	}
	*c, *old = *old, *c
	return true
}

// exchangeSolved swaps the solved vectors of the terms that c has in common with old.
func (c *correction) exchangeSolved(old *correction) {
	for i := range c.terms {
		if t := &c.terms[i]; t.previous != none {
			t.solved, old.terms[t.previous].solved = old.terms[t.previous].solved, t.solved
		}
	}
}

// eachFresh does something for each new term of the proposal, with a solver that serves no other at the time.
func (s *solver) eachFresh(do func(s *solver, c *correction, term int)) {
	c, team := &s.proposal, s.workers()
	if team == nil || len(c.fresh) < 2 {
		for _, j := range c.fresh {
			do(s, c, j)
		}
		return
	}
	for len(s.helpers) < team.Threads() {
		s.helpers = append(s.helpers, &solver{factors: s.factors})
	}
	team.Each(len(c.fresh), func(thread, k int) { do(s.helpers[thread], c, c.fresh[k]) })
}

// couple fills a new term's column of the coupling, and its row in the columns of the old terms.
// y is a work vector that is 0 before and after.
func (c *correction) couple(j int, y []float64) {
	k, solved := c.rank(), &c.terms[j].solved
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
	s.forwardSparse(&t.solved[lower], lower, t.vectors[lower])
	if t.sign != 0 {
		t.solved[upper].setMultiple(t.sign, &t.solved[lower])
	} else {
		s.forwardSparse(&t.solved[upper], upper, t.vectors[upper])
	}
}

// apply corrects the result of a forward solve on the given side, whose elements are stride apart.
func (c *correction) apply(first side, y []float64, stride int) {
	k := c.rank()
	if k == 0 {
		return
	}
	for i := range c.terms {
		c.weights[i] = c.terms[i].solved[first.other()].dot(first, y, stride)
	}
	if first == lower {
		floats.Mul(c.weights, c.rowScale)
		gonum.Implementation{}.Dgetrs(blas.NoTrans, k, 1, c.lu, k, c.swaps, c.weights, 1)
	} else {
		gonum.Implementation{}.Dgetrs(blas.Trans, k, 1, c.lu, k, c.swaps, c.weights, 1)
		floats.Mul(c.weights, c.rowScale)
	}
	for i := range c.terms {
		c.terms[i].solved[first].addTo(first, y, stride, -c.weights[i])
	}
}
