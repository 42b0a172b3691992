package multilevel

import (
	"math"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/base/rowwise"
)

// Classical coarsening keeps some rows as coarse points, and interpolates the others from
// them with weights that follow the entries. It holds up where plain aggregates do not: on
// anisotropy that is not along the grid, and in cycles that have no Krylov method around them.
//
// H. De Sterck, R. Falgout, J. Nolting and U. Yang, "Distance-two interpolation for parallel
// algebraic multigrid", Numer. Linear Algebra Appl. 15 (2008).
// R. Li, B. Sjögreen and U. Yang, "A new class of AMG interpolation methods based on
// matrix-matrix multiplications", SIAM J. Sci. Comput. 43 (2021).

const (
	// A row depends strongly on the negative entries that are this share of its most negative.
	strongShare = 0.25
	// A row this dominant is not interpolated. At the bound for aggregates, that would take
	// in the rows next to a boundary, and the cycle would be three times as slow.
	classicalDominance = 4
	// maxWeights bounds a row of the interpolation, and so the entries of coarse levels. With
	// three, poisson3d takes twice the steps; six save a fifth of them and cost as much.
	maxWeights = 4
)

// A splitting divides the rows into coarse and fine points.
type splitting struct {
	*setup
	m *matrix
	// strong is the least magnitude of a strong entry in each row, or infinity if
	// sweeps alone deal with the row.
	strong []float64
	// state is coarsePoint, finePoint or, until that is decided, the row's merit: how many
	// rows depend on it, with fine points counted twice. Coarse points get numbers at last.
	state []int32
}

const (
	finePoint   = none
	coarsePoint = -2
)

// classical returns the interpolation to m, and its number of columns.
func (s *setup) classical(m *matrix) (*matrix, int) {
	n := m.Rows
	c := splitting{s, m, hugepage.Make[float64](n), hugepage.Make[int32](n)}
	s.Ranges(n, rowGrain, func(_ *scratch, lo, hi int) {
		for i := lo; i < hi; i++ {
			pull, needed := m.needsCorrection(i, classicalDominance)
			c.strong[i] = strongShare * pull
			if !needed {
				c.strong[i], c.state[i] = math.Inf(1), finePoint
			}
		}
	})
	// Ranges are split on their own, away from their borders, and then what is left.
	grain := max(64<<10, rowwise.Pieces(n, 16))
	s.Ranges(n, grain, func(_ *scratch, lo, hi int) { c.split(lo, hi) })
	if n > grain && s.Ctx.Err() == nil {
		c.split(0, n)
	}
	if s.Ctx.Err() != nil {
		return nil, 0
	}
	count := int32(0)
	for i, state := range c.state {
		c.state[i] = finePoint
		if state == coarsePoint {
			c.state[i] = count
			count++
		}
	}
	return c.interpolate(), int(count)
}

// split is the first pass of Ruge and Stüben on the undecided rows from lo to hi: the row of
// most merit becomes a coarse point, and those that depend on it fine points. A row with
// strong couplings outside the range is not chosen. Row i stands in for column i.
func (c *splitting) split(lo, hi int) {
	var queue meritQueue
	barred := make([]bool, hi-lo)
	for i := lo; i < hi; i++ {
		if c.state[i] >= 0 {
			c.state[i], barred[i-lo] = c.merit(i, lo, hi)
			if !barred[i-lo] {
				queue.push(int32(i), c.state[i])
			}
		}
	}
	state, strong := c.state[lo:hi], c.strong
	// credit changes the merit of the undecided rows on which row i depends.
	credit := func(i int, change int32) {
		cols, vals := c.m.Row(i)
		for k, j := range cols {
			if at := uint(int(j) - lo); at < uint(len(state)) && state[at] >= 0 && -vals[k] >= strong[i] && !barred[at] {
				state[at] = max(0, state[at]+change)
				queue.push(j, state[at])
			}
		}
	}
	for i, merit := queue.pop(); merit > 0; i, merit = queue.pop() {
		if c.state[i] != merit {
			continue
		}
		c.state[i] = coarsePoint
		cols, vals := c.m.Row(int(i))
		for k, j := range cols {
			if -vals[k] >= strong[j] && c.state[j] >= 0 {
				c.state[j] = finePoint
				credit(int(j), 1)
			}
		}
		credit(int(i), -1)
	}
}

// merit returns the merit of row i, unless it is strongly coupled beyond lo and hi.
func (c *splitting) merit(i, lo, hi int) (merit int32, barred bool) {
	cols, vals := c.m.Row(i)
	for k, j := range cols {
		needed := -vals[k] >= c.strong[j]
		switch {
		case int(j) < lo || int(j) >= hi:
			if needed || -vals[k] >= c.strong[i] {
				return 0, true
			}
		case needed && c.state[j] == finePoint:
			merit += 2
		case needed && c.state[j] >= 0:
			merit++
		}
	}
	return merit, false
}

// A meritQueue gives rows by falling merit, and among equals in the order of their coming,
// which keeps the splitting of a grid regular. A row comes again when its merit changes.
type meritQueue struct {
	buckets []bucket
	top     int32
}

type bucket struct {
	rows  []int32
	taken int
}

func (q *meritQueue) push(i, merit int32) {
	for int(merit) >= len(q.buckets) {
		q.buckets = append(q.buckets, bucket{})
	}
	b := &q.buckets[merit]
	b.rows, q.top = append(b.rows, i), max(q.top, merit)
}

// pop returns a merit of 0 when no row has more.
func (q *meritQueue) pop() (i, merit int32) {
	for ; q.top > 0; q.top-- {
		b := &q.buckets[q.top]
		if b.taken < len(b.rows) {
			b.taken++
			return b.rows[b.taken-1], q.top
		}
		b.rows, b.taken = b.rows[:0], 0
	}
	return none, 0
}

// interpolate returns the "extended+i" interpolation, in the form that is a product of
// matrices. A fine point takes the coarse points on which it depends, and theirs from the
// fine points on which it depends. Weak and positive entries are added to the diagonal.
func (c *splitting) interpolate() *matrix {
	n := c.m.Rows
	direct := newRows(n) // each fine point's strong entries at coarse points
	direct.sum = hugepage.Make[float64](n)
	c.Assemble(&direct.Matrix, func(_ *scratch, i int, col []int32, val []float64) ([]int32, []float64) {
		if c.state[i] != finePoint {
			return col, val
		}
		cols, vals := c.m.Row(i)
		sum, strong := 0.0, c.strong[i]
		for k, j := range cols {
			if v := vals[k]; -v >= strong && c.state[j] != finePoint {
				col, val, sum = append(col, c.state[j]), append(val, v), sum+v
			}
		}
		direct.sum[i] = sum
		return col, val
	})
	p := newRows(n)
	p.sum = hugepage.Make[float64](n)
	c.Assemble(&p.Matrix, func(room *scratch, i int, col []int32, val []float64) ([]int32, []float64) {
		if c.state[i] != finePoint {
			return append(col, c.state[i]), append(val, 1)
		}
		weights, total := c.weights(&room.table, direct, i)
		// The weights sum to 1 where the row sums to 0, and to less near a boundary.
		diagonal := max(c.m.sum[i], total/2) - total
		p.sum[i] = 1
		if len(weights) == 0 || !(diagonal > 0) {
			return col, val
		}
		weights, kept := truncate(weights)
		p.sum[i] = (diagonal + total) / diagonal
		for _, w := range weights {
			col, val = append(col, w.Key), append(val, w.Sum/kept*(-total/diagonal))
		}
		return col, val
	})
	return p
}

// weights returns the couplings of fine point i to coarse points, all negative, and their sum.
func (c *splitting) weights(t *rowwise.Table, direct *matrix, i int) (weights []rowwise.Item, total float64) {
	cols, vals := direct.Row(i)
	t.AddScaled(cols, vals, 1)
	total = direct.sum[i]
	cols, vals = c.m.Row(i)
	for k, j := range cols {
		if v := vals[k]; -v >= c.strong[i] && direct.sum[j] < 0 {
			share := v / (direct.sum[j] + v) // the rest of v leads back to i
			theirs, values := direct.Row(int(j))
			t.AddScaled(theirs, values, share)
			total += share * direct.sum[j]
		}
	}
	return t.Drain(), total
}

// truncate returns the largest few of some negative weights, and their sum.
func truncate(weights []rowwise.Item) (kept []rowwise.Item, sum float64) {
	// A weight this small beside the largest is not worth its coarse entries.
	const negligible = 0.1
	for k := range min(len(weights), maxWeights) {
		best := k
		for other := k + 1; other < len(weights); other++ {
			if weights[other].Sum < weights[best].Sum {
				best = other
			}
		}
		weights[k], weights[best] = weights[best], weights[k]
		if weights[k].Sum > negligible*weights[0].Sum {
			break
		}
		kept, sum = weights[:k+1], sum+weights[k].Sum
	}
	return kept, sum
}
