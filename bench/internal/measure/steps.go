package measure

import (
	"context"
	"math"
	"math/rand/v2"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/solver"
	"github.com/asolve/asolve/sparse"
)

// Columns is the number of right-hand sides that are solved together.
const Columns = 64

// Steps are the seconds that each kind of repeated step takes, at its best in a tenth of a second.
type Steps struct {
	// Fresh is a whole solve, Again one more right-hand side, Refactor new values in the same
	// pattern with a solve, and Block each of [Columns] right-hand sides.
	Fresh, Again, Refactor, Block float64
}

// Least returns the shorter time of each step.
func (s Steps) Least(t Steps) Steps {
	return Steps{min(s.Fresh, t.Fresh), min(s.Again, t.Again), min(s.Refactor, t.Refactor), min(s.Block, t.Block)}
}

// Steps times the repeated steps, with default settings, and returns the method that they ran. New
// values come from scaling each row and each column by its own factor between 0.9 and 1.1.
func (s System) Steps(ctx context.Context) (steps Steps, method string, err error) {
	// best times the work, and keeps the first error.
	best := func(prepare func(), work func() error) float64 {
		least := math.Inf(1)
		for began, k := time.Now(), 0; err == nil && (k < 3 || time.Since(began) < time.Second/10) && (k == 0 || time.Since(began) < 3*time.Second); k++ {
			prepare()
			start := time.Now()
			err = work()
			least = min(least, time.Since(start).Seconds())
		}
		return least
	}
	steps.Fresh = best(func() {}, func() error {
		_, err := solver.Solve(ctx, s.A, s.B, nil)
		return err
	})
	if err != nil {
		return steps, method, err
	}
	p, err := solver.Prepare(ctx, s.A, &solver.Settings{ExpectedSolves: 1000})
	if err != nil {
		return steps, method, err
	}
	defer p.Close()

	// Each right-hand side is new, so that no earlier answer helps.
	n, random := len(s.B), rand.New(rand.NewPCG(1, 2))
	x, now := make([]float64, n), System{s.A, make([]float64, n)}
	newRHS := func() {
		for i := range x {
			x[i] = 0.5 + random.Float64()
		}
		now.A.MulVecTo(mat.NewVecDense(n, now.B), false, mat.NewVecDense(n, x))
		clear(x)
	}
	solve := func() error {
		report, err := p.SolveInto(ctx, x, now.B)
		method = string(report.Method)
		return err
	}
	steps.Again = best(newRHS, solve)

	b, answers := mat.NewDense(n, Columns, nil), mat.NewDense(n, Columns, nil)
	for k := range Columns {
		newRHS()
		b.SetCol(k, now.B)
	}
	steps.Block = best(func() {}, func() error {
		_, err := p.SolveColumns(ctx, answers, b)
		return err
	}) / Columns

	versions, turn := [...]*sparse.CSR{rescaled(s.A, random), rescaled(s.A, random), rescaled(s.A, random)}, 0
	steps.Refactor = best(func() {
		turn++
		now.A = versions[turn%len(versions)]
		newRHS()
	}, func() error {
		if err := p.Update(ctx, now.A); err != nil {
			return err
		}
		return solve()
	})
	if err == nil {
		_, err = now.Check(x)
	}
	return steps, method, err
}

// rescaled returns a with row i and column i multiplied by the same random factor, which keeps any symmetry.
func rescaled(a *sparse.CSR, random *rand.Rand) *sparse.CSR {
	start, col, val := a.Raw()
	n, _ := a.Dims()
	factor, values := make([]float64, n), make([]float64, len(val))
	for i := range factor {
		factor[i] = 0.9 + 0.2*random.Float64()
	}
	for i := range n {
		for e := start[i]; e < start[i+1]; e++ {
			values[e] = val[e] * (factor[i] * factor[col[e]])
		}
	}
	scaled, _ := sparse.NewCSR(n, n, start, col, values) // the pattern is that of a
	return scaled
}
