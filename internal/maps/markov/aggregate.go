package markov

import "slices"

const (
	// strongShare is the least flow between two states of an aggregate, relative to the
	// largest of either. It keeps aggregates from reaching across a weak link.
	strongShare = 0.2
	// aggregateSize is the states that begin an aggregate. Four make a level cheap enough
	// to visit twice, and converged fastest on grids and tandem queues.
	aggregateSize = 4
)

// flows returns the chain, taken in both directions, whose rates are the flows under x.
func (c *chain) flows(x []float64) *chain {
	n, out := c.states(), c.reversed()
	f := &chain{make([]int, 1, n+1), make([]int32, 0, 2*len(c.from)), make([]float64, 0, 2*len(c.from))}
	place := slices.Repeat([]int{-1}, n)
	for i := range n {
		from, rates := c.into(i)
		for k, j := range from {
			place[j], f.from, f.rate = len(f.from), append(f.from, j), append(f.rate, x[j]*rates[k])
		}
		to, rates := out.into(i)
		for k, j := range to {
			if place[j] >= f.start[i] {
				f.rate[place[j]] += x[i] * rates[k]
			} else {
				f.from, f.rate = append(f.from, j), append(f.rate, x[i]*rates[k])
			}
		}
		f.start = append(f.start, len(f.from))
	}
	return f
}

// aggregate groups the states between which much probability flows under x. Each
// aggregate has at least two states.
func (c *chain) aggregate(x []float64) (group []int32, count int) {
	f, n := c.flows(x), c.states()
	largest, strongest := make([]float64, n), make([]int32, n)
	for i := range n {
		neighbours, flows := f.into(i)
		k := slices.Index(flows, slices.Max(flows))
		largest[i], strongest[i] = flows[k], neighbours[k]
	}
	group = slices.Repeat([]int32{-1}, n)
	pull := make([]float64, n) // the strong flows between each free state and the growing aggregate
	var candidates []int32
	for seed := range n {
		if group[seed] >= 0 {
			continue
		}
		size := 1
		for i := int32(seed); size < aggregateSize; size++ {
			neighbours, flows := f.into(int(i))
			for k, j := range neighbours {
				if group[j] < 0 && int(j) != seed && flows[k] >= strongShare*max(largest[i], largest[j]) {
					candidates, pull[j] = append(candidates, j), pull[j]+flows[k]
				}
			}
			if i = mostPulled(candidates, pull, group); i < 0 {
				break
			}
			group[seed], group[i] = int32(count), int32(count)
		}
		for _, j := range candidates {
			pull[j] = 0
		}
		candidates = candidates[:0]
		if size > 1 {
			count++
		}
	}
	// Each other state follows its largest flow. Those flows grow along the way, so it ends
	// at two states that are strongly linked, of which one has an aggregate.
	for i := range n {
		path := candidates[:0]
		j := int32(i)
		for ; group[j] < 0; j = strongest[j] {
			path = append(path, j)
		}
		for _, k := range path {
			group[k] = group[j]
		}
		candidates = path
	}
	return group, count
}

// mostPulled returns the free candidate with the largest pull, or −1. Near ties go to the
// first, so that noise does not spoil the shape of the aggregates on a grid.
func mostPulled(candidates []int32, pull []float64, group []int32) int32 {
	const tie = 1.25
	best := int32(-1)
	for _, j := range candidates {
		if group[j] < 0 && (best < 0 || pull[j] > tie*pull[best]) {
			best = j
		}
	}
	return best
}

// merged returns the chain between the aggregates, without its rates. target gives, for
// each transition of c, the place of the one that it is part of, or −1 within an aggregate.
func (c *chain) merged(group []int32, count int) (coarse *chain, target []int) {
	first, next := slices.Repeat([]int32{-1}, count), make([]int32, len(group))
	for i, g := range slices.Backward(group) {
		next[i], first[g] = first[g], int32(i)
	}
	coarse, target = &chain{start: make([]int, 1, count+1)}, make([]int, len(c.from))
	place := slices.Repeat([]int{-1}, count)
	for g, i := range first {
		for ; i >= 0; i = next[i] {
			for k := c.start[i]; k < c.start[i+1]; k++ {
				source := group[c.from[k]]
				if int(source) == g {
					target[k] = -1
					continue
				}
				if place[source] < coarse.start[g] {
					place[source], coarse.from = len(coarse.from), append(coarse.from, source)
				}
				target[k] = place[source]
			}
		}
		coarse.start = append(coarse.start, len(coarse.from))
	}
	coarse.rate = make([]float64, len(coarse.from))
	return coarse, target
}
