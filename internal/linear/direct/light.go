package direct

import "math"

// maxLightSize is the order of the largest front for which scalar loops are faster than
// calls of the vector kernels. Set by BenchmarkPhases on circuits and power grids.
const maxLightSize = 12

// factorLight does the work of [worker.factorFront] for a tiny symmetric front whose pivots
// can be taken in order. For any other it reports false, and has changed nothing.
//
// The front is a packed triangle, so its first columns are the panel and the rest is the
// contribution block.
func (w *worker) factorLight(s int32, children []contribution) bool {
	const checkEvery = 1024
	sn := &w.supernodes[s]
	m, width := int(sn.height), int(sn.width)
	if m > maxLightSize || w.Kind == LU || s%checkEvery == checkEvery-1 {
		return false // factorFront also looks at the context
	}
	rows, local := w.rowsOf(sn), w.local
	w.locate(rows, 0)
	val := w.light[:trapezoid(m, m)]
	clear(val)

	scale, position := w.factors.scale[lower], w.position[lower]
	for j, i := range w.at[lower][sn.first:sn.end()] {
		cols, vals := w.a.Row(int(i))
		column, k, rowScale := trapezoid(m, j)-j, sn.first+int32(j), scale[i]
		for e, col := range cols {
			at := position[col]
			w.light[choose(at-k, column+int(local[at]), len(w.light)-1, vals[e])] = vals[e] * rowScale * scale[col]
		}
	}
	for i := range children {
		if children[i].delayed > 0 {
			return false
		}
		block := children[i].val
		for places := w.placesOf(&children[i], 0); len(places) > 0; places = places[1:] {
			column := val[trapezoid(m, int(places[0]))-int(places[0]):]
			for k, v := range block[:len(places)] {
				column[places[k]] += v
			}
			block = block[len(places):]
		}
	}

	rest, null := val, w.nullSize(sn)
	for j := range width {
		d, column := rest[0], rest[1:m-j]
		rest = rest[m-j:]
		others := uint64(0)
		for _, v := range column {
			others = max(others, magnitude(v))
		}
		if !stable(d, math.Float64frombits(others), w.threshold, null) {
			return false
		}
		inverse, later := 1/d, rest
		for ; len(column) > 0; column = column[1:] {
			if l := column[0] * inverse; l != 0 {
				target := later[:len(column)]
				for k, v := range column {
					target[k] -= v * l
				}
				column[0] = l
			}
			later = later[len(column):]
		}
	}

	stored := w.allocate(s, len(val)-len(rest))
	copy(stored, val)
	w.factors.panels[s] = panel{val: stored, index: rows, pivots: sn.width, height: sn.height}
	w.pop(children)
	if len(rest) > 0 {
		copy(w.push(s, 0, m-width, len(rest)).val, rest)
	}
	return true
}

// choose returns where an entry of the matrix goes: to its place if its distance past the diagonal is
// not negative, and else to a spare one. So do stored zeros, which may lie outside the pattern. A branch
// would often be mispredicted, and the compiler makes one of any condition on an address.
func choose(distance int32, place, spare int, value float64) int {
	nonzero := magnitude(value)
	keep := ^int(distance>>31) & int(-int64(nonzero)>>63)
	return spare + (place-spare)&keep
}
