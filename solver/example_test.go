package solver_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/solver"
	"github.com/asolve/asolve/sparse"
)

// The temperatures along a rod whose ends are held at 0 and 60 degrees.
func ExampleSolve() {
	const n = 5
	a := sparse.NewTriplets(n, n)
	for i := range n {
		a.Add(i, i, 2)
		if i > 0 {
			a.Add(i, i-1, -1)
			a.Add(i-1, i, -1)
		}
	}
	res, err := solver.Solve(context.Background(), a, []float64{0, 0, 0, 0, 60}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s %.1f\n", res.Status, res.X)
	// Output: converged [10.0 20.0 30.0 40.0 50.0]
}

// A solve that fails still has a result, which says how far it came.
func ExampleSolve_notConverged() {
	a, b := mat.NewDense(2, 2, []float64{1, 2, 2, 1}), []float64{3, 3}
	res, err := solver.Solve(context.Background(), a, b, &solver.Settings{Method: solver.Jacobi})
	if errors.Is(err, solver.ErrNotConverged) {
		fmt.Println("jacobi", res.Status)
		res, err = solver.Solve(context.Background(), a, b, nil)
	}
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f\n", res.X)
	// Output:
	// jacobi diverged
	// [1.000 1.000]
}

func ExamplePrepare() {
	ctx := context.Background()
	prepared, err := solver.Prepare(ctx, mat.NewDense(2, 2, []float64{4, -1, -1, 3}), nil)
	if err != nil {
		log.Fatal(err)
	}
	defer prepared.Close()
	for _, b := range [][]float64{{2, 5}, {11, 0}} {
		res, err := prepared.Solve(ctx, b, nil)
		if err != nil {
			fmt.Println(err)
			return
		}
		fmt.Printf("%.3f\n", res.X)
	}
	// Output:
	// [1.000 2.000]
	// [3.000 1.000]
}

// secondDifference is the matrix of the rod, with no entries stored.
type secondDifference struct{}

func (secondDifference) MulVecTo(dst *mat.VecDense, _ bool, x mat.Vector) {
	for i := range x.Len() {
		v := 2 * x.AtVec(i)
		if i > 0 {
			v -= x.AtVec(i - 1)
		}
		if i+1 < x.Len() {
			v -= x.AtVec(i + 1)
		}
		dst.SetVec(i, v)
	}
}

func ExampleSolveMatrixFree() {
	res, err := solver.SolveMatrixFree(context.Background(), secondDifference{}, []float64{0, 0, 4}, nil, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f\n", res.X)
	// Output: [1.000 2.000 3.000]
}
