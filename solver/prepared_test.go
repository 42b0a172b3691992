package solver_test

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/gallery"
	"github.com/asolve/asolve/solver"
	"github.com/asolve/asolve/sparse"
)

// perturbed returns a with each diagonal entry raised by up to the given share.
func perturbed(t *testing.T, a *sparse.CSR, share float64, random *rand.Rand) *sparse.CSR {
	t.Helper()
	n, _ := a.Dims()
	entries := sparse.NewTriplets(n, n)
	a.DoNonZero(func(i, j int, v float64) {
		if i == j {
			v *= 1 + share*random.Float64()
		}
		entries.Add(i, j, v)
	})
	csr, err := entries.CSR()
	if err != nil {
		t.Fatal(err)
	}
	return csr
}

func TestPreparedTakesNewValuesAndTransposes(t *testing.T) {
	for name, settings := range map[string]solver.Settings{
		"auto": {}, "direct": {Method: solver.Direct}, "amg": {Precond: solver.AMG, Tolerance: 1e-12}, "ilu": {Precond: solver.ILU},
	} {
		for _, workload := range []string{"convection2d", "poisson2d", "heat3d"} {
			t.Run(name+"/"+workload, func(t *testing.T) {
				a, b, err := gallery.Generate(workload, 200, 1)
				if err != nil {
					t.Fatal(err)
				}
				p, err := solver.Prepare(t.Context(), a, &settings)
				if err != nil {
					t.Fatal(err)
				}
				defer p.Close()
				expect := func(m mat.Matrix, res *solver.Result[float64], err error) {
					t.Helper()
					var want mat.VecDense
					if err != nil || want.SolveVec(mat.DenseCopyOf(m), mat.NewVecDense(len(b), b)) != nil {
						t.Fatal(err)
					}
					if gap := floats.Distance(res.X, want.RawVector().Data, 2); gap > 1e-10*want.Norm(2) {
						t.Fatalf("x is off by %g after %s", gap, res.Why)
					}
				}
				random := rand.New(rand.NewPCG(1, 2))
				for _, share := range []float64{1e-3, 0.1, 3} {
					res, err := p.SolveTranspose(t.Context(), b, nil)
					expect(a.T(), res, err)
					res, err = p.Solve(t.Context(), b, nil)
					expect(a, res, err)
					if res.Reuse == "rebuilt" {
						t.Errorf("new values rebuilt the set-up of %s", res.Why)
					}
					a = perturbed(t, a, share, random)
					if err := p.Update(t.Context(), a); err != nil {
						t.Fatal(err)
					}
				}
				expectError(t, p.Update(t.Context(), sparse.Identity(3)), "3×3")
				res, err := p.Solve(t.Context(), b, nil)
				expect(a, res, err)

				p.Close()
				if _, err := p.SolveTranspose(t.Context(), b, nil); err == nil {
					t.Error("a closed matrix was solved with")
				}
			})
		}
	}
}

func TestPreparedStartsFromRecentAnswers(t *testing.T) {
	a, load, err := gallery.Generate("poisson3d", 4000, 1)
	if err != nil {
		t.Fatal(err)
	}
	p, err := solver.Prepare(t.Context(), a, &solver.Settings{Precond: solver.AMG, Tolerance: 1e-8})
	if err != nil {
		t.Fatal(err)
	}
	defer p.Close()
	var iterations []int
	for step := range 12 {
		b := make([]float64, len(load))
		for i, v := range load {
			b[i] = v / (1 + 0.02*float64(step*i)/float64(len(b)))
		}
		res, err := p.Solve(t.Context(), b, nil)
		expectHonest(t, a, b, 1e-8, res, err)
		iterations = append(iterations, res.Iterations)
	}
	if 3*iterations[11] > iterations[0] {
		t.Errorf("a slowly moving load took %v iterations", iterations)
	}
}
