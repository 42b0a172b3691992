package direct

import "github.com/asolve/asolve/internal/kernel/dense"

// markOutdated returns the [factorization.replayFrom] that recomputes the given supernodes,
// among which are all their ancestors.
func (f *fronts) markOutdated(outdated []int32) []int32 {
	supernodes := f.analysis.supernodes
	replayFrom := make([]int32, len(supernodes))
	for _, s := range outdated {
		replayFrom[s] = recompute
	}
	for s := len(supernodes) - 1; s >= 0; s-- {
		sn, p := &supernodes[s], &f.panels[s]
		switch {
		case replayFrom[s] == recompute:
		case sn.parent == none:
			replayFrom[s] = sn.end()
		case replayFrom[sn.parent] != recompute:
			replayFrom[s] = replayFrom[sn.parent]
		case p.height-p.pivots > sn.height-sn.width:
			replayFrom[s] = recompute // the values of the columns that it delays were not kept
		default:
			replayFrom[s] = sn.end()
		}
	}
	return replayFrom
}

// replay recovers from a panel that is up to date the part of its contribution block that
// reaches the recomputed fronts. Most panels have no such rows.
func (w *worker) replay(s int32, children []contribution) {
	sn := &w.supernodes[s]
	rows := w.rowsOf(sn)
	first := len(rows)
	for first > int(sn.width) && w.positionOf(rows[first-1]) >= w.replayFrom[s] {
		first--
	}
	if rows = rows[first:]; len(rows) == 0 {
		return
	}
	const depth = borderDepth / 2
	p := &w.factors.panels[s]
	w.locate(rows, 0)
	w.open(len(rows), 0, 2*min(depth+1, int(p.pivots)))
	defer w.close()
	w.addChildren(children)

	m, sub, u := int(p.height), p.subdiagonal(w.Kind), p.triangle(upper, w.Kind)
	last := func(val []float64, j int) []float64 { return val[trapezoid(m, j+1)-w.size:][:w.size] }
	left, right := w.multipliers, w.multipliers[min(depth+1, int(p.pivots))*w.stride:]
	for j := 0; j < int(p.pivots); {
		count := 0
		put := func(j int, alpha float64, other int, beta float64) {
			copy(left[count*w.stride:], last(p.val, j))
			w.kernels.Combine(right[count*w.stride:][:w.size], alpha, last(u, j), beta, last(u, other))
			count++
		}
		for ; j < int(p.pivots) && count < depth; j++ {
			switch d := p.val[trapezoid(m, j)]; {
			case len(sub) > 0 && sub[j] != 0:
				put(j, d, j+1, sub[j])
				put(j+1, p.val[trapezoid(m, j+1)], j, sub[j])
				j++
			case d != nullPivot:
				put(j, d, j, 0)
			}
		}
		w.kernels.Subtract(w.task, w.scratch, &dense.Product{
			C: w.val, A: left, B: right, CStride: w.stride, AStride: w.stride, BStride: w.stride,
			Rows: w.size, Columns: w.size, Depth: count, Lower: w.Kind != LU,
		})
	}
	w.contribute(s, 0)
}
