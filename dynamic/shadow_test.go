package dynamic_test

import (
	"math/rand/v2"
	"runtime"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/blockpart"
	"github.com/asolve/asolve/dynamic"
)

// A shadow follows a system's changes in the plainest way, on a dense matrix.
type shadow struct {
	a      *mat.Dense
	b      []float64
	absent map[int]bool
}

// solution solves A[p,p] x[p] = b[p], with 0 for the absent nodes.
func (s *shadow) solution() []float64 {
	a, b := mat.DenseCopyOf(s.a), slices.Clone(s.b)
	zeros := make([]float64, len(b))
	for i := range s.absent {
		a.SetRow(i, zeros)
		a.SetCol(i, zeros)
		a.Set(i, i, 1)
		b[i] = 0
	}
	return denseSolve(a, b)
}

// A step is some changes, and the same done to a shadow.
type step struct {
	changes []dynamic.Change
	mirror  func(*shadow)
}

// A mutator draws changes after which, in any order, every A[p,p] is well conditioned.
// Entries come in pairs, at a few distances from the diagonal. Either the diagonal
// dominates them, or they are skew and so large that relaxation diverges.
type mutator struct {
	*rand.Rand
	skew bool
}

const leastNodes, mostNodes = 24, 48

var distances = []int{1, 5, 17}

func (m mutator) pair() (upper, lower float64) {
	if m.skew {
		v := 4 * m.NormFloat64()
		return v, -v
	}
	return 0.16 * (2*m.Float64() - 1), -0.16 * m.Float64()
}

func (m mutator) vector(n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = m.NormFloat64()
	}
	return v
}

func (m mutator) system(n int) *shadow {
	a := mat.NewDense(n, n, nil)
	for i := range n {
		a.Set(i, i, 1+m.Float64())
		for _, d := range distances {
			if upper, lower := m.pair(); i+d < n && m.IntN(5) > 0 {
				a.Set(i, i+d, upper)
				a.Set(i+d, i, lower)
			}
		}
	}
	return &shadow{a, m.vector(n), map[int]bool{}}
}

func (m mutator) nodes(n int) []int { return m.Perm(n)[:1+m.IntN(n/3)] }

// step draws one to three changes for a system of n nodes.
func (m mutator) step(n int) step {
	var changes []dynamic.Change
	var mirrors []func(*shadow)
	for range 1 + m.IntN(3) {
		s, size := m.change(n)
		if changes = append(changes, s.changes...); s.mirror != nil {
			mirrors = append(mirrors, s.mirror)
		}
		if size == 0 {
			break
		}
		n = size
	}
	return step{changes, func(s *shadow) {
		for _, mirror := range mirrors {
			mirror(s)
		}
		for i := range s.absent {
			if i >= len(s.b) {
				delete(s.absent, i)
			}
		}
	}}
}

// change also returns the size that it leaves, or 0 if no other change may follow.
func (m mutator) change(n int) (s step, size int) {
	of := func(mirror func(*shadow), changes ...dynamic.Change) step { return step{changes, mirror} }
	i, v, nodes := m.IntN(n), m.NormFloat64(), m.nodes(n)
	join := func(s *shadow) {
		for _, i := range nodes {
			delete(s.absent, i)
		}
	}
	switch m.IntN(13) {
	case 0:
		n = leastNodes + m.IntN(mostNodes-leastNodes)
		fallthrough
	case 1:
		next := m.system(n)
		return of(func(s *shadow) { s.a, s.b = mat.DenseCopyOf(next.a), slices.Clone(next.b) }, dynamic.Replace(linearOp(next.a, next.b))), n
	case 2:
		b := m.vector(n)
		if m.IntN(6) == 0 {
			clear(b)
		}
		return of(func(s *shadow) { s.b = slices.Clone(b) }, dynamic.ReplaceRHS(b)), n
	case 3:
		return of(func(s *shadow) { s.b[i] = v }, dynamic.SetRHS(i, v)), n
	case 4:
		return of(func(s *shadow) { s.a.Set(i, i, 1+v*v) }, dynamic.SetEntry(i, i, 1+v*v)), n
	case 5:
		d := distances[m.IntN(len(distances))]
		i, j := i%(n-d), i%(n-d)+d
		upper, lower := m.pair()
		if m.IntN(3) == 0 {
			upper, lower = 0, 0
		}
		return of(func(s *shadow) { s.a.Set(i, j, upper); s.a.Set(j, i, lower) }, dynamic.SetEntry(i, j, upper), dynamic.SetEntry(j, i, lower)), n
	case 6:
		return of(func(s *shadow) {
			for _, i := range nodes {
				s.absent[i] = true
			}
		}, dynamic.Leave(nodes...)), n
	case 7:
		return of(join, dynamic.Join(nodes...)), n
	case 8:
		return of(join, dynamic.Leave(nodes...), dynamic.Join(nodes...)), n
	case 9:
		owner, blocks := make([]int, n), 1+m.IntN(8)
		for i := range owner {
			owner[i] = m.IntN(blocks)
		}
		return of(nil, dynamic.Repartition(must(blockpart.Assign(owner)))), 0
	case 10:
		return of(nil, dynamic.Blocks(m.IntN(12))), n
	case 11:
		return of(nil, dynamic.Rebalance()), n
	default:
		return of(nil, dynamic.Workers(1+m.IntN(5))), n
	}
}

// dawdle lets the workers get some random way into an epoch.
func (m mutator) dawdle() {
	for range m.IntN(1 << m.IntN(9)) {
		runtime.Gosched()
	}
}
