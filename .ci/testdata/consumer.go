// Consumer uses the library from another module, as .ci/run builds it.
package main

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/solver"
)

func main() {
	a := mat.NewDense(2, 2, []float64{4, -1, -1, 3})
	res, err := solver.Solve(context.Background(), a, []float64{2, 5}, nil)
	if err != nil {
		log.Fatal(err)
	}
	if !floats.EqualApprox(res.X, []float64{1, 2}, 1e-6) {
		log.Fatalf("x = %v, want [1 2]", res.X)
	}
	fmt.Printf("x = %.3f\n", res.X)
}
