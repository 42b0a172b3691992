package components

// Sets is a union-find forest. It holds disjoint sets of rows, each under its least member.
type Sets []int32

// NewSets returns n sets of one row each.
func NewSets(n int) Sets {
	f := make(Sets, n)
	for i := range f {
		f[i] = int32(i)
	}
	return f
}

func (f Sets) root(i int32) int32 {
	for f[i] != i {
		f[i] = f[f[i]]
		i = f[i]
	}
	return i
}

// Join unites the sets of i and j, and reports whether they were two.
func (f Sets) Join(i, j int32) (apart bool) {
	i, j = f.root(i), f.root(j)
	f[max(i, j)] = min(i, j)
	return i != j
}

// Number replaces each member by the number of its set, in the order of their least members, and
// returns their count. A parent comes before its children, so it has its number by their turn.
func (f Sets) Number() (count int) {
	for i, parent := range f {
		if int(parent) == i {
			f[i] = int32(count)
			count++
		} else {
			f[i] = f[parent]
		}
	}
	return count
}
