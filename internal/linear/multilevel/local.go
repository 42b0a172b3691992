package multilevel

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/rowwise"
	"github.com/asolve/asolve/internal/linear/krylov"
	"github.com/asolve/asolve/sparse"
)

// After a local change the residual is local, and so is most of the error's energy: beyond m rows
// around a changed link there is a share of about 1/m of it. Solving on a neighbourhood, with x
// held fixed outside, therefore gains digits that would each cost steps over the whole system.

// These were set on the outages and departures of bench/compare.
const (
	// localShare of the matrix's entries is the neighbourhood at which growing it costs as much
	// as the steps that this saves.
	localShare = 1.0 / 48
	// localGrowth is the ratio of one neighbourhood's entries to those of the one before.
	localGrowth = 8
	// minLocalEntries is where the fixed cost of a set-up begins to tell.
	minLocalEntries = 5000
	// localReduction of the residual leaves less error inside a neighbourhood than outside.
	localReduction = 0.03
	// maxLocalSteps ends a solve on a neighbourhood that is singular or nearly so.
	maxLocalSteps = 12
	// minLocalGain is the factor by which a neighbourhood must reduce the residual for a larger one
	// to pay. Around a changed link it is about 8, but around a new source or sink about 2.
	minLocalGain = 5
	// weakShare of the strongest row's part in the energy is too little to grow from.
	weakShare = 1e-3
)

// CorrectLocally improves x as a solution of Ax = b, where A is the hierarchy's matrix and the
// residual is small except in the given rows. It solves on growing neighbourhoods of them, each
// with levels of its own, until the residual there is well below target or steps over the whole
// system are the cheaper way on.
//
// If it has changed x, it returns the rows whose residual that has changed, with the given ones.
// They are valid until the next call. Otherwise it returns nil.
func (h *Hierarchy) CorrectLocally(ctx context.Context, x, b []float64, rows []int32, target float64) (reached []int32) {
	a, around := h.port.a, &h.around
	largest := int(localShare * float64(a.Entries()))
	// A neighbourhood is of use only if it is several times as large as the change.
	smallest := max(minLocalEntries, 4*len(rows)*a.Entries()/max(a.Len(), 1))
	if smallest > largest || len(rows) == 0 {
		return nil
	}
	size := largest
	for size/localGrowth >= smallest {
		size /= localGrowth
	}
	around.begin(a, h.port.nodes, rows)
	defer around.end()
	// The residual elsewhere may take up most of the target.
	target /= 4
	changed := false
	for residual := around.measure(x, b); residual > target && size <= largest; size *= localGrowth {
		around.grow(size)
		inside, ok := h.solveAround(ctx, x, b, target)
		if !ok {
			break
		}
		before := residual
		residual, changed = math.Hypot(inside, around.measure(x, b)), true
		if before < minLocalGain*residual {
			break
		}
	}
	if changed {
		around.reached = append(append(around.reached[:0], around.rows...), around.rim...)
		return around.reached
	}
	return nil
}

// solveAround corrects x on the neighbourhood, if it can, and returns the norm of the residual there.
func (h *Hierarchy) solveAround(ctx context.Context, x, b []float64, target float64) (residual float64, ok bool) {
	around, team := &h.around, h.port.team
	sub, r := around.restrict(x, b)
	opts := Options{Symmetric: h.opts.Symmetric, Fixed: h.opts.Fixed, Coarsening: min(h.opts.Coarsening, Interpolated)}
	for _, mode := range h.opts.NearNullspace {
		part := make([]float64, len(r))
		for k, i := range around.rows {
			part[k] = mode[i]
		}
		opts.NearNullspace = append(opts.NearNullspace, part)
	}
	levels, err := New(ctx, team, sub, opts)
	if err != nil {
		return 0, false
	}
	before, correction := floats.Norm(r, 2), sized(&around.correction, len(r))
	clear(correction)
	s := krylov.Solver{
		Team: team, A: krylov.NewMatrix(team, sub), M: levels,
		Target: max(localReduction*before, target/2), MaxSteps: maxLocalSteps, Restart: maxLocalSteps,
	}
	method := s.GMRES
	if opts.Symmetric {
		method = s.CG
	}
	result := method(ctx, correction, r)
	if !(result.Residual < before/2) {
		return 0, false
	}
	for k, i := range around.rows {
		x[i] += correction[k]
	}
	return result.Residual, true
}

// A neighbourhood is a growing set of rows. Its work is in proportion to them.
type neighbourhood struct {
	a       *paged.Matrix
	nodes   *nodeMap // whose rows come in together, or nil
	rows    []int32
	entries int
	// rim lists the rows outside that those inside are linked to, and energy has r²/aᵢᵢ for each.
	rim    []int32
	energy []float64
	// place is 0 for a row outside, onRim, or for a row inside its number in [neighbourhood.restrict] plus 1.
	place []int32

	// Room for the system among the rows, for solving it, and for the result.
	system          rowwise.Page
	rhs, correction []float64
	reached         []int32
}

const onRim = -1

// begin makes an empty neighbourhood with the given rim.
func (n *neighbourhood) begin(a *paged.Matrix, nodes *nodeMap, rim []int32) {
	n.a, n.nodes = a, nodes
	if len(n.place) != a.Len() {
		n.place = make([]int32, a.Len())
	}
	for _, i := range rim {
		n.reach(i)
	}
}

// end empties it.
func (n *neighbourhood) end() {
	for _, rows := range [][]int32{n.rows, n.rim} {
		for _, i := range rows {
			n.place[i] = 0
		}
	}
	n.a, n.rows, n.rim, n.entries = nil, n.rows[:0], n.rim[:0], 0
}

// reach puts row i on the rim, unless it has been met before.
func (n *neighbourhood) reach(i int32) {
	if n.place[i] == 0 {
		n.place[i], n.rim = onRim, append(n.rim, i)
	}
}

// grow takes in rows breadth first, from those of the rim that have much of the residual, until
// it has about so many entries.
func (n *neighbourhood) grow(entries int) {
	least := 0.0
	for _, energy := range n.energy {
		least = max(least, weakShare*energy)
	}
	var weak []int32
	strong := n.rim[:0]
	for k, i := range n.rim {
		if n.energy[k] < least {
			n.place[i], weak = 0, append(weak, i)
		} else {
			strong = append(strong, i)
		}
	}
	n.rim = strong
	for next := 0; next < len(n.rim) && n.entries < entries; next++ {
		n.takeNode(n.rim[next])
	}
	for _, i := range weak {
		n.reach(i)
	}
	n.rim = slices.DeleteFunc(n.rim, func(i int32) bool { return n.place[i] != onRim })
}

// takeNode takes in row i with the other rows of its node.
func (n *neighbourhood) takeNode(i int32) {
	if n.nodes == nil {
		n.take(i)
		return
	}
	for _, j := range n.nodes.rowsOf(int(n.nodes.node[i])) {
		if j != none && n.place[j] <= 0 {
			n.take(j)
		}
	}
}

func (n *neighbourhood) take(i int32) {
	cols, _ := n.a.Row(int(i))
	n.place[i], n.rows, n.entries = 1, append(n.rows, i), n.entries+len(cols)
	for _, j := range cols {
		n.reach(j)
	}
}

// rowResidual returns row i of b − Ax, and the row's diagonal entry.
func rowResidual(a *paged.Matrix, x, b []float64, i int32) (r, diagonal float64) {
	cols, vals := a.Row(int(i))
	r = b[i]
	for k, j := range cols {
		r -= vals[k] * x[j]
		if j == i {
			diagonal = vals[k]
		}
	}
	return r, diagonal
}

// measure fills in energy, and returns the norm of the residual on the rim.
func (n *neighbourhood) measure(x, b []float64) float64 {
	squares := 0.0
	n.energy = n.energy[:0]
	for _, i := range n.rim {
		r, diagonal := rowResidual(n.a, x, b, i)
		squares, n.energy = squares+r*r, append(n.energy, r*r/max(math.Abs(diagonal), math.SmallestNonzeroFloat64))
	}
	return math.Sqrt(squares)
}

// restrict sorts the rows, and returns the matrix among them and their residual.
func (n *neighbourhood) restrict(x, b []float64) (*paged.Matrix, []float64) {
	slices.Sort(n.rows)
	for k, i := range n.rows {
		n.place[i] = int32(k + 1)
	}
	start, r := sized(&n.system.Start, len(n.rows)+1), sized(&n.rhs, len(n.rows))
	col, val := sized(&n.system.Col, n.entries)[:0], sized(&n.system.Val, n.entries)[:0]
	for row, i := range n.rows {
		cols, vals := n.a.Row(int(i))
		r[row] = b[i]
		for k, j := range cols {
			r[row] -= vals[k] * x[j]
			if n.place[j] > 0 {
				col, val = append(col, n.place[j]-1), append(val, vals[k])
			}
		}
		start[row+1] = len(col)
	}
	sub, err := sparse.NewCSR(len(r), len(r), start, col, val)
	if err != nil {
		panic(err) // some rows and the same columns of a valid matrix are valid
	}
	return paged.MatrixOf(sub), r
}
