// Package markov finds the stationary distribution of a finite Markov chain.
//
// Only the rates between different states matter, so a transition matrix and a generator
// are the same problem, and a period is no obstacle. No method here subtracts one
// rate from another. That keeps the distribution accurate where parts of the chain are
// barely linked, and a small residual says nothing about their weights.
package markov

import (
	"fmt"
	"math"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/indexed"
	"github.com/asolve/asolve/internal/base/rowwise"
	"github.com/asolve/asolve/sparse"
)

// A chain lists the transitions into each state from the others. Their rates are positive.
type chain struct {
	start []int
	from  []int32
	rate  []float64
}

func (c *chain) states() int { return len(c.start) - 1 }

// into returns the transitions into state i.
func (c *chain) into(i int) (from []int32, rates []float64) {
	return c.from[c.start[i]:c.start[i+1]], c.rate[c.start[i]:c.start[i+1]]
}

// exitRates sets dst to the total rate at which each state is left.
func (c *chain) exitRates(dst []float64) {
	clear(dst)
	for k, j := range c.from {
		dst[j] += c.rate[k]
	}
}

// reversed returns the chain with every transition turned round.
func (c *chain) reversed() *chain {
	t := rowwise.Of(c.start, c.from, c.rate).Transposed(nil, c.states())
	return &chain{t.Start, t.Col, t.Val}
}

// restricted returns the chain on the given states, numbered in that order.
func (c *chain) restricted(states []int32) *chain {
	number := make([]int32, c.states()) // plus 1
	for k, i := range states {
		number[i] = int32(k + 1)
	}
	r := &chain{make([]int, 1, len(states)+1), make([]int32, 0, len(c.from)), make([]float64, 0, len(c.from))}
	for _, i := range states {
		from, rates := c.into(int(i))
		for k, j := range from {
			if number[j] > 0 {
				r.from, r.rate = append(r.from, number[j]-1), append(r.rate, rates[k])
			}
		}
		r.start = append(r.start, len(r.from))
	}
	return r
}

// newChain checks a transition matrix or a generator, and scales its largest rate to about 1.
// The rows of a transition matrix are scaled to the sum 1. It also returns the exit rates.
func newChain(a *sparse.CSR) (*chain, []float64, error) {
	n, cols := a.Dims()
	if n != cols || n == 0 {
		return nil, nil, fmt.Errorf("the matrix of a Markov chain must be square and not empty, and this one is %d×%d", n, cols)
	}
	start, to, rate := hugepage.Make[int](n+1), hugepage.Make[int32](a.NNZ())[:0], hugepage.Make[float64](a.NNZ())[:0]
	largest := 0.0
	for i := range n {
		cols, vals := a.Row(i)
		for k, j := range cols {
			switch v := vals[k]; {
			case int(j) == i:
			case v < 0:
				return nil, nil, indexed.Errorf("entry (%d, %d) is %v, and a probability or a rate cannot be negative", indexed.Index(i), indexed.Index(j), v)
			case v > 0:
				to, rate, largest = append(to, j), append(rate, v), max(largest, v)
			}
		}
		start[i+1] = len(to)
	}
	rows, err := checkSums(a)
	if err != nil {
		return nil, nil, err
	}
	_, exponent := math.Frexp(largest)
	unit, exit := math.Ldexp(1, exponent-1), hugepage.Make[float64](n)
	for i := range n {
		size := unit
		if rows.want == 1 {
			size *= rows.lines[i].sum
		}
		for k := start[i]; k < start[i+1]; k++ {
			rate[k] = max(rate[k]/size, math.SmallestNonzeroFloat64)
			exit[i] += rate[k]
		}
	}
	out, err := sparse.NewCSR(n, n, start, to, rate)
	if err != nil {
		return nil, nil, err
	}
	in, err := sparse.FromMatrix(out.T())
	if err != nil {
		return nil, nil, err
	}
	c := new(chain)
	c.start, c.from, c.rate = in.Raw()
	return c, exit, nil
}
