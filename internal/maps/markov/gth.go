package markov

import (
	"context"
	"slices"
)

// bytesPerEntry is the memory of [eliminate] for each entry of the Cholesky factor that
// has the same pattern.
const bytesPerEntry = 36

// eliminate returns the distribution of an irreducible chain, with a small relative error
// in every component. It removes the states in their order, and each time sends the
// transitions into the state on to where it would have led. The pivot is the sum of the
// remaining rates, so nothing is ever subtracted.
//
// W. Grassmann, M. Taksar and D. Heyman, "Regenerative analysis and steady state
// distributions for Markov chains", Operations Research 33 (1985).
func eliminate(ctx context.Context, c *chain) ([]float64, error) {
	n, out := c.states(), c.reversed()
	p := newPattern(c, out)
	// Entry k of state i's list is about a later state j. When i is removed, leave[k] is the
	// probability that it leads to j, and enter[k] is the rate from j to i.
	later := make([]int32, p.start[n])
	next := slices.Clone(p.start[:n])
	for j := range n {
		for _, i := range p.earlier(j) {
			later[next[i]] = int32(j)
			next[i]++
		}
	}
	leave, enter := make([]wide, len(later)), make([]wide, len(later))
	exit, row := make([]wide, n), make([]wide, n)
	copy(next, p.start)
	for i := range n {
		if i%64 == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		to, rates := out.into(i)
		for k, j := range to {
			row[j] = wide{m: rates[k]}.normal()
		}
		for _, k := range p.earlier(i) {
			rate := row[k].normal()
			enter[next[k]], row[k] = rate, (wide{})
			if rate.m > 0 {
				spread(row, rate, later[p.start[k]:p.start[k+1]], leave[p.start[k]:])
			}
			next[k]++
		}
		row[i] = wide{} // a return to the same state changes nothing
		for _, j := range later[p.start[i]:p.start[i+1]] {
			exit[i].add(row[j])
		}
		exit[i] = exit[i].normal()
		for k := p.start[i]; k < p.start[i+1]; k++ {
			leave[k], row[later[k]] = row[later[k]].normal().over(exit[i]).normal(), wide{}
		}
	}

	// When a state was removed, what flowed into it from the later ones flowed out again.
	weight, total := row, wide{m: 1}
	weight[n-1] = total
	for i := n - 2; i >= 0; i-- {
		var inflow wide
		for k := p.start[i]; k < p.start[i+1]; k++ {
			inflow.add(weight[later[k]].times(enter[k]))
		}
		weight[i] = inflow.normal().over(exit[i]).normal()
		total.add(weight[i])
	}
	x := make([]float64, n)
	for i, w := range weight {
		x[i] = w.over(total.normal()).float()
	}
	return x, nil
}

// spread adds a rate to the row, in the given shares.
func spread(row []wide, rate wide, to []int32, shares []wide) {
	shares = shares[:len(to)]
	for k, j := range to {
		if sum, term := &row[j], rate.times(shares[k]); sum.e == term.e {
			sum.m += term.m
		} else {
			sum.addUnlike(term)
		}
	}
}

// A pattern says which states elimination links: it is that of the Cholesky factor of the
// chain taken in both directions. See T. Davis, "Direct methods for sparse linear systems"
// (2006), chapter 4.
type pattern struct {
	both   [2]*chain
	parent []int32 // in the elimination tree; 0 for none
	start  []int   // of each state's list of the later states linked to it

	visited []int // the call of earlier that last met each state
	calls   int
	stack   []int32
}

func newPattern(in, out *chain) *pattern {
	n := in.states()
	p := &pattern{both: [2]*chain{in, out}, parent: make([]int32, n), start: make([]int, n+1), visited: make([]int, n), stack: make([]int32, n)}
	for i := range n {
		for _, k := range p.earlier(i) {
			p.start[k+1]++
		}
	}
	for i := range n {
		p.start[i+1] += p.start[i]
	}
	return p
}

// earlier returns the states before i that are linked to it, each before its ancestors.
// The first calls must take the states in order, since they build the tree.
func (p *pattern) earlier(i int) []int32 {
	p.calls++
	p.visited[i] = p.calls
	top := len(p.stack)
	for _, c := range p.both {
		neighbours, _ := c.into(i)
		for _, k := range neighbours {
			length := 0
			for ; int(k) < i && p.visited[k] != p.calls; k = p.parent[k] {
				p.visited[k], p.stack[length] = p.calls, k
				length++
				if p.parent[k] == 0 {
					p.parent[k] = int32(i)
				}
			}
			top -= length
			copy(p.stack[top:], p.stack[:length])
		}
	}
	return p.stack[top:]
}
