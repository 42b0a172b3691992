package multilevel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/asolve/asolve/internal/gallery"
	"github.com/asolve/asolve/sparse"
)

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 7)) }

func random(n int, seed uint64) []float64 {
	rng, v := seeded(seed), make([]float64, n)
	for i := range v {
		v[i] = 2*rng.Float64() - 1
	}
	return v
}

// decades returns n factors spread over the given number of powers of ten.
func decades(n int, spread float64, seed uint64) []float64 {
	v := random(n, seed)
	for i := range v {
		v[i] = math.Pow(10, v[i]*spread/2)
	}
	return v
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func model(name string, n int) *sparse.CSR {
	a, _, err := gallery.Generate(name, n, 1)
	return must(a, err)
}

func order(a *sparse.CSR) int {
	n, _ := a.Dims()
	return n
}

// mapped returns a with other values in the same pattern.
func mapped(a *sparse.CSR, f func(i, j int, v float64) float64) *sparse.CSR {
	start, col, _ := a.Raw()
	var val []float64
	a.DoNonZero(func(i, j int, v float64) { val = append(val, f(i, j, v)) })
	return must(sparse.NewCSR(order(a), order(a), slices.Clone(start), slices.Clone(col), val))
}

func assemble(n int, fill func(add func(i, j int, v float64))) *sparse.CSR {
	t := sparse.NewTriplets(n, n)
	fill(t.Add)
	return must(t.CSR())
}

// laplacian returns the singular matrix of a weighted graph, plus shift on the diagonal.
func laplacian(n int, shift float64, edges func(edge func(i, j int, w float64))) *sparse.CSR {
	return assemble(n, func(add func(i, j int, v float64)) {
		for i := 0; i < n && shift != 0; i++ {
			add(i, i, shift)
		}
		edges(func(i, j int, w float64) {
			add(i, i, w)
			add(j, j, w)
			add(i, j, -w)
			add(j, i, -w)
		})
	})
}

// grid is the Laplacian of a square of about n nodes; an edge of weight 0 is left out.
func grid(n int, shift float64, weight func(x, y, axis int) float64) *sparse.CSR {
	side := int(math.Ceil(math.Sqrt(float64(n))))
	return laplacian(side*side, shift, func(edge func(i, j int, w float64)) {
		for i := range side * side {
			x, y := i%side, i/side
			if w := weight(x, y, 0); w != 0 && x+1 < side {
				edge(i, i+1, w)
			}
			if w := weight(x, y, 1); w != 0 && y+1 < side {
				edge(i, i+side, w)
			}
		}
	})
}

// stencil repeats a 3×3 stencil over a square of about n nodes.
func stencil(n int, weights [3][3]float64) *sparse.CSR {
	side := int(math.Sqrt(float64(n)))
	return assemble(side*side, func(add func(i, j int, v float64)) {
		for i := range side * side {
			for k := range 9 {
				x, y, w := i%side+k%3-1, i/side+k/3-1, weights[k/3][k%3]
				if w != 0 && min(x, y) >= 0 && max(x, y) < side {
					add(i, y*side+x, w)
				}
			}
		}
	})
}

func powerLaw(n int) *sparse.CSR {
	return laplacian(n, 1e-6, func(edge func(i, j int, w float64)) {
		rng, ends := seeded(3), []int{0}
		for i := 1; i < n; i++ {
			for range 1 + rng.IntN(4) {
				if j := ends[rng.IntN(len(ends))]; j != i {
					edge(i, j, 1)
					ends = append(ends, i, j)
				}
			}
		}
	})
}

// A problem is a kind of matrix, and the Krylov steps that multigrid may take on it.
type problem struct {
	name      string
	symmetric bool
	steps     int
	large     bool // tried at 100,000 rows
	matrix    func(n int) *sparse.CSR
}

func problems() []problem {
	named := func(name string) func(int) *sparse.CSR { return func(n int) *sparse.CSR { return model(name, n) } }
	changed := func(name string, f func(scale []float64, i, j int, v float64) float64) func(int) *sparse.CSR {
		return func(n int) *sparse.CSR {
			a := model(name, n)
			scale := decades(order(a), 6, 2)
			return mapped(a, func(i, j int, v float64) float64 { return f(scale, i, j, v) })
		}
	}
	penalty := func(_ []float64, i, j int, v float64) float64 {
		if i == j && i%97 == 0 {
			return 1e30
		}
		return v
	}
	stretched := [3][3]float64{{-1.01, 1.96, -1.01}, {-3.98, 8.08, -3.98}, {-1.01, 1.96, -1.01}} // bilinear, ten to one
	return []problem{
		{"negated", true, 20, true, changed("poisson2d", func(_ []float64, _, _ int, v float64) float64 { return -v })},
		{"singular", true, 20, true, func(n int) *sparse.CSR { return grid(n, 0, func(_, _, _ int) float64 { return 0.1 }) }},
		{"disconnected", true, 25, true, func(n int) *sparse.CSR {
			// Singular strips and patches, and nodes on their own.
			return grid(n, 0, func(x, y, axis int) float64 {
				if x < 3 || axis == 1 && y%20 == 0 || axis == 0 && y < 100 && x%5 == 0 {
					return 0
				}
				return 1
			})
		}},
		{"diagonal", true, 2, true, func(n int) *sparse.CSR {
			return assemble(n, func(add func(i, j int, v float64)) {
				for i, d := range decades(n, 12, 1) {
					add(i, i, d)
				}
			})
		}},
		{"poisson3d", true, 18, false, named("poisson3d")},
		{"porous3d", true, 22, false, named("porous3d")},
		{"mesh2d", true, 15, false, named("mesh2d")},
		{"convection2d", false, 30, false, named("convection2d")},
		{"web", false, 15, false, named("web")},
		{"porous3d taken as nonsymmetric", false, 25, false, named("porous3d")},
		{"tiny", true, 20, false, changed("poisson2d", func(_ []float64, _, _ int, v float64) float64 { return 1e-200 * v })},
		{"huge", true, 20, false, changed("poisson2d", func(_ []float64, _, _ int, v float64) float64 { return 1e200 * v })},
		{"scaled rows", false, 30, false, changed("poisson2d", func(s []float64, i, _ int, v float64) float64 { return s[i] * v })},
		{"scaled columns", false, 30, false, changed("convection2d", func(s []float64, _, j int, v float64) float64 { return v * s[j] })},
		{"scaled alike", true, 25, false, changed("poisson2d", func(s []float64, i, j int, v float64) float64 { return v * (s[i] * s[j]) })},
		{"rows of both signs", false, 25, false, changed("poisson2d", func(s []float64, i, _ int, v float64) float64 { return math.Copysign(1, s[i]-1) * v })},
		{"penalty rows", true, 20, false, changed("poisson2d", penalty)},
		{"penalty rows in a flow", false, 30, false, changed("convection2d", penalty)},
		{"anisotropic", true, 30, false, func(n int) *sparse.CSR {
			return stencil(n, [3][3]float64{{0, -1, 0}, {-1e-4, 2.0002, -1e-4}, {0, -1, 0}})
		}},
		{"stretched elements", true, 35, false, func(n int) *sparse.CSR { return stencil(n, stretched) }},
		{"stretched elements taken as nonsymmetric", false, 30, false, func(n int) *sparse.CSR { return stencil(n, stretched) }},
		{"mass matrix", true, 15, false, func(n int) *sparse.CSR { return stencil(n, [3][3]float64{{1, 4, 1}, {4, 16, 4}, {1, 4, 1}}) }},
		{"central differences", false, 60, false, func(n int) *sparse.CSR { return stencil(n, [3][3]float64{{0, -3, 0}, {-4, 4, 2}, {0, 1, 0}}) }},
		{"islands", true, 20, false, func(n int) *sparse.CSR {
			return grid(n, 1e-3, func(x, y, _ int) float64 {
				if x%16 < 9 && y%16 < 9 {
					return 1e7
				}
				return 1
			})
		}},
		{"chain", true, 40, false, func(n int) *sparse.CSR {
			return laplacian(n, 1e-9, func(edge func(i, j int, w float64)) {
				for i := range n - 1 {
					edge(i, i+1, 1)
				}
			})
		}},
		{"dense row", true, 25, false, func(n int) *sparse.CSR {
			return laplacian(n, 1e-8, func(edge func(i, j int, w float64)) {
				for i := 1; i < n; i++ {
					edge(i, i-1, 1)
					edge(0, i, 1e-3)
				}
			})
		}},
		{"star", true, 10, false, func(n int) *sparse.CSR {
			return laplacian(n, 1e-6, func(edge func(i, j int, w float64)) {
				for i := range n - 1 {
					edge(i, n-1, 1)
				}
			})
		}},
		{"power law", true, 20, false, powerLaw},
		{"shuffled", true, 25, false, func(n int) *sparse.CSR {
			a := model("poisson2d", n)
			to := seeded(4).Perm(order(a))
			return assemble(order(a), func(add func(i, j int, v float64)) {
				a.DoNonZero(func(i, j int, v float64) { add(to[i], to[j], v) })
			})
		}},
	}
}

func eachProblem(t *testing.T, test func(t *testing.T, p problem, a *sparse.CSR)) {
	for _, p := range problems() {
		n := 10_000
		if testing.Short() {
			n = 2_000
		} else if p.large {
			n = 100_000
		}
		t.Run(p.name, func(t *testing.T) { test(t, p, p.matrix(n)) })
	}
}
