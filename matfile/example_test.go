package matfile_test

import (
	"fmt"
	"log"

	"github.com/asolve/asolve/matfile"
)

func ExampleReadGraph() {
	g, err := matfile.ReadGraph("testdata/roads.csv")
	if err != nil {
		log.Fatal(err)
	}
	g.Edges.DoNonZero(func(from, to int, km float64) { fmt.Println(g.Nodes[from], "->", g.Nodes[to], km) })
	// Output:
	// Old Mill -> Harbour 2.5
	// Harbour -> Station 4
}
