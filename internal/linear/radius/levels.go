package radius

import "slices"

// levelWeights proposes weights for a weakly dominant matrix without solving anything:
// a concave function of each row's distance from the strictly dominant rows. On a
// Laplacian that gives the right order of 1 − ρ. It returns nil if some row is out of reach.
func levelWeights(m *matrix) []float64 {
	const strict = 1 - 1e-8 // a row sum nearer to 1 is a tie that was rounded
	v := ones(m.size())
	level, order := slices.Repeat([]int32{-1}, m.size()), make([]int32, 0, m.size())
	for i := range v {
		if sum := m.Dot(i, v); sum < strict {
			level[i], order = 1, append(order, int32(i))
		}
	}
	for next := 0; next < len(order); next++ {
		cols, _ := m.Row(int(order[next]))
		for _, j := range cols {
			if level[j] < 0 {
				level[j], order = level[order[next]]+1, append(order, j)
			}
		}
	}
	if len(order) < m.size() {
		return nil
	}
	// With rise[l] between levels l − 1 and l, row i has (v − Bv)_i ≥ 1 if
	// down·rise[l] ≥ 1 + up·rise[l+1]. What a row sum lacks of 1 leads down to level 0.
	up, down := make([]float64, m.size()), v
	for i, l := range level {
		cols, vals := m.Row(i)
		var lower, same float64
		for k, j := range cols {
			switch {
			case level[j] > l:
				up[i] += vals[k]
			case level[j] < l:
				lower += vals[k]
			default:
				same += vals[k]
			}
		}
		down[i] = lower
		if l == 1 {
			down[i] = 1 - same - up[i]
		}
	}
	rise := make([]float64, level[order[len(order)-1]]+2)
	for _, i := range slices.Backward(order) {
		l := level[i]
		rise[l] = max(rise[l], (1+up[i]*rise[l+1])/down[i])
	}
	for l := 1; l < len(rise); l++ {
		rise[l] += rise[l-1]
	}
	for i, l := range level {
		v[i] = rise[l]
	}
	return v
}
