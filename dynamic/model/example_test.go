package model_test

import (
	"context"
	"fmt"
	"log"

	"github.com/asolve/asolve/dynamic/model"
)

// line counts hops to node 0 along a line of nodes, up to 3.
func line(_ model.Config, i int, read func(j int) int) int {
	if i == 0 {
		return 0
	}
	return min(read(i-1)+1, 3)
}

func ExampleRun() {
	s, err := model.Random(3, 40, 1, model.Faults{Idle: 0.3, Delay: 2, Loss: 0.2})
	if err != nil {
		log.Fatal(err)
	}
	cycles, err := model.Pseudocycles(s)
	if err != nil {
		log.Fatal(err)
	}
	trace, err := model.Run(s, line, []int{3, 3, 3}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(trace.At(0), "becomes", trace.At(cycles[2].End), "within three pseudocycles")
	// Output: [3 3 3] becomes [0 1 2] within three pseudocycles
}

func ExampleSystem_CheckAMCO() {
	counts := []int{0, 1, 2, 3}
	system := model.System[int]{F: line, States: [][]int{counts, counts, counts}}
	// A disagreement weighs more the nearer it is to node 0.
	metric := func(model.Config) model.Metric[int] {
		return model.Metric[int]{Distance: func(i, a, b int) int {
			if a == b {
				return 0
			}
			return 3 - i
		}}
	}
	coverage, err := system.CheckAMCO(context.Background(), metric)
	if err != nil {
		log.Fatal(err)
	}
	boxes, err := system.BoxesOf(context.Background(), metric)
	if err != nil {
		log.Fatal(err)
	}
	b := boxes(model.Config{})
	fmt.Printf("proved: %v; x* is %v and k* is %d\n", coverage.Exhaustive, b.FixedPoint, b.Steps)
	// Output: proved: true; x* is [0 1 2] and k* is 3
}
