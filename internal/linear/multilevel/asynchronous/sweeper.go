package asynchronous

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/base/hugepage"
)

// A sweeper is a block's private state. It implements [pool.Sweeper] and [pool.Reviser].
type sweeper struct {
	*block
	run    *run
	in     inputs
	rhs    []float64 // on the finest level; the others get theirs from finer blocks
	state  []float64 // see block.stateLen
	halo   []float64 // the values of in.nodes
	coarse *coarseSolver

	// While the block sleeps, the halo for which its residual was last computed, and the
	// size of that residual. Otherwise asleepAt is empty.
	asleepAt   []float64
	asleepSize float64

	// The last sweep, until it is stored.
	*workspace
	omega     float64
	length    float64 // the multiple of step that has been added to state
	slope     float64 // stepᵀ·residual
	curvature float64 // stepᵀ·A·step, or 0 if there is no energy to minimise
}

// A workspace holds the vectors of one activation. Blocks share them, to keep them in cache.
type workspace struct {
	x, product []float64 // local vectors
	step, sum  []float64 // own rows
	seen       []float64 // the halo for which slope holds
}

func (s *sweeper) Reads() []int32     { return s.in.nodes }
func (s *sweeper) Halo() []float64    { return s.halo }
func (s *sweeper) Order() []int32     { return nil }
func (s *sweeper) Load(own []float64) { copy(s.state, own) }

func (s *sweeper) Store(own []float64) {
	copy(own, s.state)
	s.releaseWorkspace()
}

func (s *sweeper) releaseWorkspace() {
	if s.workspace != nil {
		s.run.workspaces.Put(s.workspace)
		s.workspace = nil
	}
}

// Sweep makes one symmetric Gauss-Seidel step on the block's rows, or solves for them if
// they are the coarsest level. It returns the root mean square of their residual, each
// divided by the square root of its diagonal entry. In that norm all levels compare:
// its square is the energy that a sweep removes, for each row that it works on.
func (s *sweeper) Sweep(rule pool.Rule) (float64, error) {
	if len(s.asleepAt) > 0 && s.asleepSize+s.disturbance() <= s.run.threshold {
		s.run.work.Add(int64(len(s.halo)))
		return s.asleepSize, nil
	}
	s.asleepAt = s.asleepAt[:0]
	if s.workspace == nil {
		s.workspace = s.run.workspaces.Get().(*workspace)
	}
	n := s.own.Len()
	s.x, s.product = hugepage.Resize(s.x, s.size), hugepage.Resize(s.product, s.size)
	s.step, s.sum = hugepage.Resize(s.step, n), hugepage.Resize(s.sum, n)
	rhs := s.unpack()

	// A coarse solver is busy only if a worker is stuck in it. A sweep then has to do.
	solve := s.coarse != nil && s.coarse.TryLock()
	var squares float64
	if solve {
		squares = s.solve(rhs)
	} else {
		squares = s.rows.forward(s.x, rhs, s.step)
	}
	size := math.Sqrt(squares / float64(n))
	if !(size > s.run.threshold) {
		s.run.count(s.block, s.work()/2)
		s.asleepAt, s.asleepSize = append(s.asleepAt, s.halo...), size
		s.releaseWorkspace()
		return size, nil
	}
	if !solve {
		s.rows.backward(s.step, s.product)
		s.rows.addLower(s.product, s.step)
		// For a symmetric matrix, stepᵀ·residual is what forward has added up.
		s.slope = squares * s.rows.sign
	}
	clear(s.product[n:s.overlapStart()])
	for _, e := range s.outer {
		s.product[e.row] += e.val * s.step[e.col]
	}
	s.restrict(s.product)

	s.omega, s.length, s.curvature = rule.Omega, 0, 0
	if curvature := floats.Dot(s.step, s.product[:n]); s.run.symmetric && curvature*s.slope > 0 {
		s.curvature, s.seen = curvature, append(s.seen[:0], s.halo...)
	}
	s.takeStep()
	s.run.count(s.block, s.work())
	return size, nil
}

// disturbance estimates from above how far the residual can have moved since the block
// fell asleep. Every step of a coarse level wakes all blocks below it, and this lets
// those that it hardly touches go back to sleep without reading their matrix.
func (s *sweeper) disturbance() float64 {
	var squares, moved float64
	for h, v := range s.halo {
		if d := math.Abs(v - s.asleepAt[h]); h < s.in.fromFiner {
			squares += d * math.Abs(s.rows.inverse[s.in.slots[h]]) * d
		} else if !(d <= moved) {
			moved = d
		}
	}
	// Every level may add to a value, and a row of P sums to about 1.
	return float64(s.level)*math.Sqrt(squares/float64(s.own.Len())) + float64(len(s.reads))*moved*s.rows.sensitivity
}

// unpack sets x to the sum of this level and all coarser ones, and returns the
// right-hand side that the finer levels leave.
func (s *sweeper) unpack() []float64 {
	copy(s.x, s.state[:s.own.Len()])
	for h := s.in.fromFiner; h < len(s.halo); h++ {
		s.x[s.in.slots[h]] = s.halo[h]
	}
	s.interpolate(s.x)
	if s.level == 0 {
		return s.rhs
	}
	clear(s.sum)
	for h, v := range s.halo[:s.in.fromFiner] {
		s.sum[s.in.slots[h]] += v
	}
	return s.sum
}

// solve sets step, product and slope by the coarse solver, which it unlocks. It returns
// the squared norm of the residual.
func (s *sweeper) solve(rhs []float64) (squares float64) {
	defer s.coarse.Unlock()
	s.rows.multiply(s.product, s.x)
	r := floats.SubTo(s.x, rhs, s.product) // the block is its whole level, so x has no halo
	for i, v := range r {
		squares += math.Abs(v * s.rows.inverse[i] * v)
	}
	s.coarse.Apply(s.step, r)
	s.rows.multiply(s.product, s.step)
	s.slope = floats.Dot(s.step, r)
	return squares
}

// maxLength bounds the line search. Good steps have lengths from 1 to 1.5, and a far
// longer one means that the matrix is nearly singular or indefinite along the step.
const maxLength = 2

// takeStep brings the step in state to the length that slope and curvature call for.
func (s *sweeper) takeStep() {
	length := s.omega
	if s.curvature != 0 {
		length *= max(0, min(maxLength, s.slope/s.curvature))
	}
	n := s.own.Len()
	floats.AddScaled(s.state[:n], length-s.length, s.step)
	floats.AddScaled(s.state[n:], s.length-length, s.product[s.overlapStart():])
	s.length = length
}

// Revise repeats the line search for the new halo. The slope is linear in the halo, and
// by symmetry its derivatives are the products that Sweep has already made.
func (s *sweeper) Revise() {
	if s.curvature == 0 {
		return
	}
	for h, v := range s.halo {
		if moved, slot := v-s.seen[h], s.in.slots[h]; h < s.in.fromFiner {
			s.slope += moved * s.step[slot]
		} else {
			s.slope -= moved * s.product[slot]
		}
	}
	copy(s.seen, s.halo)
	s.takeStep()
}
