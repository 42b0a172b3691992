package solver_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/solver"
)

func ExampleCheck() {
	a := mat.NewDense(2, 2, []float64{4, -1, -1, 3})
	d, err := solver.Check(context.Background(), a, 1e-8)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(d.Summary)
	fmt.Printf("ω below %.2f is safe; %d pseudocycles are enough\n", d.MaxOmega, d.Pseudocycles)

	// The solution for this right-hand side is (1, 2).
	bound, err := d.ErrorBound([]float64{1.001, 2}, []float64{2, 5})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("x is within %.3f of the solution\n", bound)
	// Output:
	// Relaxation converges under every schedule: the spectral radius of |I − D⁻¹A| is at most 0.2887.
	// ω below 1.55 is safe; 15 pseudocycles are enough
	// x is within 0.001 of the solution
}
