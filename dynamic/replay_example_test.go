package dynamic_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/dynamic/model"
	"github.com/asolve/asolve/operators"
)

// Node 2 leaves at tick 30. Every value takes two ticks, so node 1 hears from it twice more.
func ExampleIteration_Replay() {
	op, err := operators.Linear(mat.NewDense(3, 3, []float64{2, -1, 0, -1, 2, -1, 0, -1, 2}), []float64{1, 1, 1})
	if err != nil {
		log.Fatal(err)
	}
	schedule, err := model.New(3, 100, model.Funcs{
		Sent:         func(t, _, _ int) int { return max(0, t-2) },
		Epoch:        func(t int) int { return min(t/30, 1) },
		Participates: func(epoch, i int) bool { return epoch == 0 || i != 2 },
	})
	if err != nil {
		log.Fatal(err)
	}
	iteration := dynamic.Iteration[float64]{Operators: []operators.Operator[float64]{op}}
	x, history, err := iteration.Replay(context.Background(), schedule)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("x = %.6f, after %d reads of a node that had left\n", x, history.DepartedReads)
	// Output: x = [1.000000 1.000000 0.000000], after 2 reads of a node that had left
}
