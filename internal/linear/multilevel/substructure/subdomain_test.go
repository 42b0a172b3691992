package substructure

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/gallery"
	"github.com/asolve/asolve/sparse"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// A testPart is a subdomain with its nodes' numbers in the whole system.
type testPart struct {
	*Subdomain
	nodes, coarse []int
	lo, hi        int // of its own nodes
	x             []float64
	sent          []float64 // its last coarse right-hand side
}

// A testSystem is a system cut into runs of rows, all in one process.
type testSystem struct {
	a      *sparse.CSR
	b, y   []float64
	parts  []*testPart
	solver *CoarseSolver
}

func divide(t *testing.T, team *par.Team, name string, n, parts int) *testSystem {
	a, b, err := gallery.Generate(name, n, 1)
	if err != nil {
		t.Fatal(err)
	}
	n = len(b)
	s, coarseOf := &testSystem{a: a, b: b}, map[int]int{}
	a.DoNonZero(func(i, j int, _ float64) {
		if _, known := coarseOf[i]; i*parts/n != j*parts/n && !known {
			coarseOf[i] = len(coarseOf)
		}
	})
	size, whole := len(coarseOf), sparse.NewTriplets(n, n)
	for k := range parts {
		p := &testPart{lo: (k*n + parts - 1) / parts, hi: ((k+1)*n + parts - 1) / parts}
		start, col, val := a.Raw()
		for _, j := range slices.Compact(slices.Sorted(slices.Values(col[start[p.lo]:start[p.hi]]))) {
			p.nodes = append(p.nodes, int(j))
		}
		local, rhs := sparse.NewTriplets(len(p.nodes), len(p.nodes)), make([]float64, len(p.nodes))
		var fixed []bool
		var border []int
		for row, i := range p.nodes {
			for e := start[i]; e < start[i+1] && p.lo <= i && i < p.hi; e++ {
				column, _ := slices.BinarySearch(p.nodes, int(col[e]))
				local.Add(row, column, val[e])
				rhs[row] = b[i]
			}
			c, onInterface := coarseOf[i]
			if fixed = append(fixed, onInterface); onInterface {
				border = append(border, c)
			}
		}
		p.Subdomain, p.x = must(New(t.Context(), team, must(local.CSR()), fixed, Options{Symmetric: true, Smoothed: true})), make([]float64, len(rhs))
		rows, fixed := p.Coarse()
		for _, onInterface := range fixed {
			if onInterface {
				p.coarse, border = append(p.coarse, border[0]), border[1:]
			} else {
				p.coarse, size = append(p.coarse, size), size+1
			}
		}
		rows.DoNonZero(func(i, j int, v float64) { whole.Add(p.coarse[i], p.coarse[j], v) })
		p.Start(p.x, rhs)
		p.sent, _ = p.Descend()
		s.parts = append(s.parts, p)
	}
	start, col, val := must(whole.CSR()).Raw()
	s.solver, s.y = must(NewCoarseSolver(t.Context(), team, must(sparse.NewCSR(size, size, start[:size+1], col, val)), true)), make([]float64, size)
	return s
}

// correct solves the coarse system for whatever each part has sent last.
func (s *testSystem) correct() {
	f := make([]float64, len(s.y))
	for _, p := range s.parts {
		for k, c := range p.coarse {
			f[c] += p.sent[k]
		}
	}
	s.solver.Improve(s.y, f)
}

func (s *testSystem) correction(p *testPart) (y []float64) {
	for _, c := range p.coarse {
		y = append(y, s.y[c])
	}
	return y
}

// finish returns x, and its relative residual in the whole system.
func (s *testSystem) finish() (x []float64, residual float64) {
	s.correct()
	for _, p := range s.parts {
		p.Ascend(s.correction(p))
		x = append(x, p.x[slices.Index(p.nodes, p.lo):][:p.hi-p.lo]...)
	}
	r := slices.Clone(s.b)
	s.a.DoNonZero(func(i, j int, v float64) { r[i] -= v * x[j] })
	return x, floats.Norm(r, 2) / floats.Norm(s.b, 2)
}

func (s *testSystem) cycle(rounds, localCycles int) (x []float64, residual float64) {
	for range rounds {
		s.correct()
		for _, p := range s.parts {
			for range localCycles {
				p.Ascend(nil)
				p.Descend()
			}
			p.Ascend(s.correction(p))
			p.sent, _ = p.Descend()
		}
	}
	return s.finish()
}

func TestRateOfConvergence(t *testing.T) {
	for _, name := range []string{"poisson2d", "poisson3d", "porous3d"} {
		_, plain := divide(t, nil, name, 6000, 3).cycle(8, 0)
		_, overlapped := divide(t, nil, name, 6000, 3).cycle(8, 1)
		if !(plain < 1e-3 && overlapped < plain/2) {
			t.Errorf("%s: the residual is %.1e after nine corrections, and %.1e with a local cycle in each wait", name, plain, overlapped)
		}
	}
}

// Corrections come late, twice or never, and parts cycle alone in the meantime.
func TestAnyScheduleConverges(t *testing.T) {
	for seed := range uint64(6) {
		random := rand.New(rand.NewPCG(seed, 0))
		s := divide(t, nil, []string{"poisson2d", "porous3d"}[seed%2], 1500, 2+int(seed)/2)
		underWay := make([][]float64, len(s.parts))
		for range 120 * len(s.parts) {
			k := random.IntN(len(s.parts))
			switch p := s.parts[k]; random.IntN(3) {
			case 0:
				s.correct()
				underWay[k] = s.correction(p)
			case 1:
				p.Ascend(underWay[k])
				p.sent, _ = p.Descend()
			case 2:
				p.Ascend(nil)
				p.Descend()
			}
		}
		if _, residual := s.cycle(1, 0); !(residual < 1e-6) {
			t.Errorf("seed %d: the residual is %.1e", seed, residual)
		}
	}
}

func TestSweepsDoNotDependOnTheTeam(t *testing.T) {
	team := par.NewTeam(3)
	defer team.Close()
	alone, shared := divide(t, nil, "poisson2d", 5*chunkRows, 1).parts[0], divide(t, team, "poisson2d", 5*chunkRows, 1).parts[0]
	if !slices.Equal(alone.x, shared.x) || !slices.Equal(alone.sent, shared.sent) {
		t.Error("three workers give other values than one")
	}
}
