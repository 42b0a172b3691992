// Package model makes Daggitt and Griffin's "Dynamic asynchronous iterations"
// executable. Use it to learn whether an iteration converges under every schedule,
// and to study one schedule in particular. Nodes and times count from 0.
//
// A [Schedule] says which nodes activate when, how old the values are that they
// read, and who takes part in each epoch. Write one with [New], generate one with
// [Synchronous], [RoundRobin] or [Random], or implement the interface. [Save] and
// [Load] keep one in a file.
//
// [Run] and [Play] evaluate the state function δ along a schedule, and dynamic.Replay
// does that for any operator. [Pseudocycles] finds the
// periods in which it is sure to make the progress of one synchronous step.
//
// A [System] checks the conditions under which no schedule can prevent convergence:
// [System.CheckACO] given nested boxes, or [System.CheckAMCO] given distances,
// from which [System.BoxesOf] builds the boxes, the fixed point x* and the number
// of pseudocycles k* that reach it.
//
// docs/theory.md sets out the model and maps each definition to its code.
package model
