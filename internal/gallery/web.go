package gallery

import (
	"slices"

	"github.com/asolve/asolve/sparse"
)

// WebLinks returns the graph behind web: 10n entries (from, to, 1), with repeats
// and loops. Four links in five go to a page within 50 of their own, and the rest
// to pages whose popularity follows a power law.
func WebLinks(n int, seed uint64) *sparse.Triplets {
	links := sparse.NewTriplets(n, n)
	if links.Err() != nil {
		return links
	}
	const linksPerPage, nearShare, reach = 10, 0.8, 50
	rng := matrixSource(seed)
	byPopularity := rng.Perm(n)
	for range linksPerPage * n {
		from := rng.IntN(n)
		if rng.Float64() < nearShare {
			links.Add(from, (from+rng.IntN(2*reach+1)-reach+reach*n)%n, 1)
			continue
		}
		u := rng.Float64()
		links.Add(from, byPopularity[int(float64(n)*u*u*u)], 1)
	}
	return links
}

func web(n int, seed uint64) *sparse.CSR {
	const damping = 0.85
	links := WebLinks(n, seed)
	outDegree, start := make([]int32, n), make([]int, n+1)
	links.DoNonZero(func(from, to int, _ float64) {
		outDegree[from]++
		start[to+1]++
	})
	for i := range n {
		start[i+1] += start[i] + 1
	}
	// Sorting bare indices is much quicker than leaving entries for NewCSR to sort.
	col, next := make([]int32, start[n]), slices.Clone(start)
	links.DoNonZero(func(from, to int, _ float64) {
		col[next[to]] = int32(from)
		next[to]++
	})
	val := make([]float64, len(col))
	for i := range n {
		col[next[i]] = int32(i)
		row, entries := col[start[i]:start[i+1]], val[start[i]:]
		slices.Sort(row)
		diagonal, _ := slices.BinarySearch(row, int32(i))
		for k, from := range row {
			entries[k] = -damping / float64(outDegree[from])
		}
		entries[diagonal] = 1
	}
	return must(sparse.NewCSR(n, n, start, col, val))
}
