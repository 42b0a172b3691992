package whatif

import (
	"math"
	"time"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/kernel/multivec"
	"github.com/asolve/asolve/internal/linear/direct"
	"github.com/asolve/asolve/solver/spec"
)

const lanes = multivec.Lanes

// A batch solves a few cases together, in one pass over the shared factors. It serves one worker.
//
// Let x₀ solve the base, and let a case add UVᵀ to A and δ to b. By the formula of Sherman,
// Morrison and Woodbury, its answer is
//
//	x = x₀ + y − Z M⁻¹ Vᵀ(x₀ + y),  where y = A⁻¹δ, Z = A⁻¹U and M = I + VᵀZ.
//
// Each column of U takes a lane of the block, and so does δ unless it is 0. The answer ends
// in the first of the case's lanes.
type batch struct {
	*study
	view    *direct.View
	members []member // with room for one more than there are lanes
	used    int      // lanes
	x       []float64
	b       *multivec.RHS
	scratch []int32
}

// A member is a case in a batch.
type member struct {
	*variant
	result *Result
	change lowRank
	delta  []element // δ
	lane   int       // the first of its lanes; that of δ comes last
	// amplification bounds ‖(A + UVᵀ)⁻¹A‖∞, by which the case is more sensitive than the base.
	amplification float64
	// unmeasured is the share of the amplification that awaits the norm of a lone lane.
	unmeasured float64
}

func (m *member) width() int { return max(1, m.change.rank+min(1, len(m.delta))) }

// newBatch returns nil if there are no factors.
func (s *study) newBatch() *batch {
	if s.factors == nil {
		return nil
	}
	n := len(s.baseB)
	return &batch{
		study: s, view: s.factors.NewView(), members: make([]member, 0, lanes+1),
		x: hugepage.Make[float64](n * lanes), b: multivec.NewRHS(s.factors.b), scratch: make([]int32, max(n, s.outputs.rowCount())),
	}
}

// add takes a case, unless it is of high rank or joins a floating part to another.
// If there is no room, it first solves the others.
func (t *batch) add(v *variant, r *Result, done func(*variant, *Result, bool)) bool {
	count := len(t.members)
	room := t.members[:count+1]
	m := &room[count]
	m.variant, m.result, m.delta = v, r, m.delta[:0]
	for _, e := range v.rhs {
		if e.value != t.baseB[e.index] {
			m.delta = append(m.delta, element{e.index, e.value - t.baseB[e.index]})
		}
	}
	// A part that gets a ground loses its tie, through which x₀ would have drawn a current.
	var untied []element
	for part, tie := range t.factors.ties {
		if v.Grounded[part] {
			v.entry(tie.index, tie.index)
			untied = append(untied, tie)
			m.delta = append(m.delta, element{tie.index, -tie.value * t.factors.x[tie.index]})
		}
	}
	if v.resized || v.Joins || !m.change.split(v, untied, t.factors.scale) || m.width() > lanes {
		return false
	}
	if t.used+m.width() > lanes {
		t.solve(done)
		room[0], room[count] = room[count], room[0]
		m = &room[0]
	}
	m.lane = t.used
	t.members, t.used = room[:len(t.members)+1], t.used+m.width()
	return true
}

// solve empties the batch. It calls done for each case, and says whether it has an answer.
func (t *batch) solve(done func(v *variant, r *Result, answered bool)) {
	members := t.members
	if len(members) == 0 {
		return
	}
	t.members, t.used = members[:0], 0
	began := time.Now()

	clear(t.x)
	for k := range members {
		t.load(&members[k])
	}
	t.view.ApplyBlock(t.x, t.x, lanes)
	var length multivec.Vector
	for k := range members {
		length[members[k].lane] = t.correct(&members[k])
	}
	extremes := multivec.Step(t.kernel, t.x, t.factors.x, length)
	for k := range members {
		m := &members[k]
		m.amplification += m.unmeasured * extremes.Direction[m.lane]
		for _, i := range m.absent {
			t.x[int(i)*lanes+m.lane] = 0
		}
		t.centre(m.variant, t.x[m.lane:], lanes)
	}
	answered := t.verify(members, &extremes.Result)
	t.report(members, &answered, &extremes.DirectionAt)

	each := time.Since(began) / time.Duration(len(members))
	for k := range members {
		members[k].result.Solve = each
		done(members[k].variant, members[k].result, answered[k])
	}
}

// load puts U and δ in the member's lanes.
func (t *batch) load(m *member) {
	for term := range m.change.rank {
		for k, u := range m.change.left(term) {
			t.x[int(m.change.rows[k])*lanes+m.lane+term] = u
		}
	}
	for _, e := range m.delta {
		t.x[int(e.index)*lanes+m.lane+m.change.rank] += e.value
	}
}

// correct takes Z and y from the member's lanes. It leaves a direction in the first of them,
// and returns the length of the step along it that leads from x₀ to x.
func (t *batch) correct(m *member) (length float64) {
	rank, cols, z := m.change.rank, m.change.cols, t.x[m.lane:]
	m.amplification, m.unmeasured = 1, 0
	if rank == 0 {
		return 1
	}
	var capacitance [lanes * lanes]float64 // M, by rows
	var drop, rightNorm multivec.Vector    // Vᵀ(x₀ + y), and the 1-norms of the rows of Vᵀ
	for i := range rank {
		v := m.change.right(i)
		for j := range rank {
			capacitance[i*lanes+j] = multivec.Dot(cols, v, z[j:], lanes)
		}
		capacitance[i*lanes+i]++
		drop[i], rightNorm[i] = multivec.Dot(cols, v, t.factors.x, 1), floats.Norm(v, 1)
		if len(m.delta) > 0 {
			drop[i] += multivec.Dot(cols, v, z[rank:], lanes)
		}
	}
	// (A + UVᵀ)⁻¹A = I − Z M⁻¹Vᵀ. If M is singular, that has no finite bound.
	if m.width() == 1 {
		m.unmeasured = rightNorm[0] / math.Abs(capacitance[0])
		return -drop[0] / capacitance[0]
	}
	inverse := invert(capacitance, rank)
	var weight, reach multivec.Vector
	for i := range rank {
		for j, entry := range inverse[i*lanes:][:rank] {
			weight[i] -= entry * drop[j]
			reach[i] += math.Abs(entry) * rightNorm[j]
		}
	}
	if len(m.delta) > 0 {
		weight[rank] = 1
	}
	m.amplification += combine(z, weight[:m.width()], reach[:m.width()])
	return 1
}

// invert returns the inverse of the leading part of a small matrix.
func invert(a [lanes * lanes]float64, n int) (inverse [lanes * lanes]float64) {
	var swaps [lanes]int
	for i := range n {
		inverse[i*lanes+i] = 1
	}
	gonum.Implementation{}.Dgetrf(n, n, a[:], lanes, swaps[:n])
	gonum.Implementation{}.Dgetrs(blas.NoTrans, n, n, a[:], lanes, swaps[:n], inverse[:], lanes)
	return inverse
}

// combine overwrites the first of some lanes Z with Z·weight, and returns ‖ |Z|·reach ‖∞.
func combine(z, weight, reach []float64) (largest float64) {
	for at := 0; at < len(z); at += lanes {
		sum, size := 0.0, 0.0
		for k, v := range z[at:][:len(weight)] {
			sum += weight[k] * v
			size += reach[k] * math.Abs(v)
		}
		z[at], largest = sum, max(largest, size)
	}
	return largest
}

// report fills in the results that have an answer. movedMost is by lane.
func (t *batch) report(members []member, answered *[lanes]bool, movedMost *multivec.Vector) {
	var vectors [lanes][]float64
	var threshold multivec.Vector
	for lane := range threshold {
		threshold[lane] = math.Inf(1)
	}
	for k := range members {
		if m := &members[k]; answered[k] {
			if !t.OmitX || m.result.Number == 0 || len(t.floating) > 0 {
				vectors[m.lane] = t.newVector()
			}
			threshold[m.lane] = t.outputs.threshold(m.Scales, t.x[m.lane:], lanes)
		}
	}
	multivec.Unpack(&vectors, t.x)
	heavy := t.outputs.reaching(t.kernel, t.scratch, t.x, threshold)

	for k := range members {
		m, r := &members[k], members[k].result
		if !answered[k] {
			continue
		}
		r.Status, r.ErrorBound, r.X = spec.Converged, math.Inf(1), vectors[m.lane]
		r.Method, r.Precond, r.Schedule = spec.Direct, factorNames[t.factors.Kind()], spec.Sync
		r.Why, r.Reuse = "the factors of the base, corrected for the case", "updated"
		r.Kernel, r.Workers, r.Blocks, r.Iterations = string(t.kernel), 1, 1, 1

		x, at := t.x[m.lane:], int(movedMost[m.lane])
		r.MaxChange, r.MaxChangeAt = math.Abs(x[at*lanes]-t.factors.x[at]), at
		if len(t.floating) > 0 { // x has since been shifted
			r.MaxChange, r.MaxChangeAt = largestDifference(r.X, t.factors.x)
		} else if r.MaxChange == 0 {
			r.MaxChangeAt = -1
		}
		t.outputs.load(r, m.Scales, heavy, x, lanes)
	}
}

var factorNames = [...]spec.Precond{direct.Cholesky: "cholesky", direct.LDL: "ldl", direct.LU: "lu"}
