package substructure

import (
	"slices"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/par"
)

// chunkRows is the rows that one worker sweeps in order. Smaller chunks give more
// parallelism, and larger ones keep more of their unknowns in the cache.
const chunkRows = 4096

// colourChunks groups the chunks of rows so that no two of a colour read each other.
// Sweeping colour after colour is then exactly Gauss-Seidel, for any number of workers.
func (l *level) colourChunks() {
	chunks := (len(l.Fixed) + chunkRows - 1) / chunkRows
	earlier, seenBy := make([][]int, chunks), slices.Repeat([]int{-1}, chunks)
	for i := range l.Fixed {
		cols, _ := l.A.Row(i)
		for _, j := range cols {
			if own, other := i/chunkRows, int(j)/chunkRows; other != own && seenBy[other] != own && !l.Fixed[i] && !l.Fixed[j] {
				seenBy[other], earlier[max(own, other)] = own, append(earlier[max(own, other)], min(own, other))
			}
		}
	}
	colour, barredFor := make([]int, chunks), slices.Repeat([]int{-1}, chunks+1)
	for chunk := range chunks {
		for _, other := range earlier[chunk] {
			barredFor[colour[other]] = chunk
		}
		colour[chunk] = slices.IndexFunc(barredFor, func(c int) bool { return c != chunk })
		if colour[chunk] == len(l.colours) {
			l.colours = append(l.colours, nil)
		}
		l.colours[colour[chunk]] = append(l.colours[colour[chunk]], chunk)
	}
}

// invertDiagonal prepares the sweeps.
func (l *level) invertDiagonal(team *par.Team) {
	l.inverse = hugepage.Make[float64](l.A.Rows)
	team.Ranges(l.A.Rows, chunkRows, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			cols, vals := l.A.Row(i)
			if k := slices.Index(cols, int32(i)); k >= 0 && vals[k] != 0 && !l.Fixed[i] {
				l.inverse[i] = 1 / vals[k]
			}
		}
	})
}

// sweep is one Gauss-Seidel sweep over the rows that are not fixed.
func (l *level) sweep(team *par.Team, backward bool) {
	x, b, inverse := l.x, l.b, l.inverse
	for c := range l.colours {
		if backward {
			c = len(l.colours) - 1 - c
		}
		team.Each(len(l.colours[c]), func(_, k int) {
			lo := l.colours[c][k] * chunkRows
			count := min(chunkRows, len(x)-lo)
			i, step := lo, 1
			if backward {
				i, step = lo+count-1, -1
			}
			for ; count > 0; i, count = i+step, count-1 {
				if inverse[i] != 0 {
					x[i] += (b[i] - l.A.Dot(i, x)) * inverse[i]
				}
			}
		})
	}
}

// residual sets r to b − Ax.
func (l *level) residual(team *par.Team, r []float64) {
	copy(r, l.b)
	l.A.AddProduct(team, r, -1, l.x)
}
