package dynamic_test

import (
	"context"
	"fmt"
	"log"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/sparse"
)

// The voltages of a resistor network, while its lines trip and return. This is the
// scenario examples/grid.yaml, with buses counted from 0.
func Example_resistorNetwork() {
	// Lines of 1 S join a square of buses, and each bus has a load to ground.
	const side, buses = 12, 12 * 12
	conductance := sparse.NewTriplets(buses, buses)
	connect := func(i, j int, siemens float64) {
		conductance.Add(i, i, siemens)
		conductance.Add(j, j, siemens)
		conductance.Add(i, j, -siemens)
		conductance.Add(j, i, -siemens)
	}
	for i := range buses {
		conductance.Add(i, i, 0.125)
		if i%side > 0 {
			connect(i, i-1, 1)
		}
		if i >= side {
			connect(i, i-side, 1)
		}
	}
	amperes := make([]float64, buses)
	amperes[39], amperes[104] = 100, 80

	op, err := operators.Linear(conductance, amperes)
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()
	sys, err := dynamic.Start(ctx, op, nil, nil)
	if err != nil {
		log.Fatal(err)
	}
	defer sys.Close()

	// line adds to a line's conductance, and returns the four entries that this changes.
	line := func(i, j int, siemens float64) (changes []dynamic.Change) {
		connect(i, j, siemens)
		for _, at := range [][2]int{{i, i}, {j, j}, {i, j}, {j, i}} {
			changes = append(changes, dynamic.SetEntry(at[0], at[1], conductance.At(at[0], at[1])))
		}
		return changes
	}
	show := func(event string, epoch *dynamic.Epoch[float64]) {
		snap, err := epoch.Wait(ctx)
		if err != nil {
			log.Panic(err)
		}
		volts := snap.X()
		fmt.Printf("%-20s %5.1f V at the generator, %4.1f V next to it\n", event, volts[39], volts[40])
	}
	apply := func(event string, changes ...dynamic.Change) {
		epoch, err := sys.Apply(changes...)
		if err != nil {
			log.Panic(err)
		}
		show(event, epoch)
	}

	show("start", sys.Epoch())
	apply("a line trips", line(39, 40, -1)...)
	apply("another trips", line(39, 51, -1)...)
	apply("generation rises", dynamic.SetRHS(104, 120))
	apply("a short to ground", dynamic.Leave(65, 66))
	apply("the short is cleared", dynamic.Join(65, 66))
	apply("both lines return", append(line(39, 40, 1), line(39, 51, 1)...)...)
	// Output:
	// start                 47.2 V at the generator, 23.4 V next to it
	// a line trips          58.1 V at the generator, 12.8 V next to it
	// another trips         80.2 V at the generator, 11.7 V next to it
	// generation rises      80.5 V at the generator, 12.5 V next to it
	// a short to ground     79.4 V at the generator,  9.7 V next to it
	// the short is cleared  80.5 V at the generator, 12.5 V next to it
	// both lines return     47.8 V at the generator, 24.1 V next to it
}
