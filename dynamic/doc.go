// Package dynamic keeps a solver running while its problem changes.
//
//	sys, err := dynamic.Start(ctx, op, nil, nil)
//	defer sys.Close()
//	epoch, err := sys.Apply(dynamic.SetEntry(3, 3, 5), dynamic.Leave(7, 8))
//	snap, err := epoch.Wait(ctx) // a verified answer; sys.Snapshot() is the latest state
//
// Each [System.Apply] starts an epoch, in the sense of Daggitt and Griffin's
// "Dynamic asynchronous iterations". A node that leaves holds its operator's ⊥, one
// that joins starts from its initial value, and all others keep their state. Workers
// are not stopped, so they may read values of an older epoch for a while; an answer
// is verified against its own epoch alone.
//
// An epoch costs what it changes: only touched blocks are rebuilt, and only
// disturbed ones wake. A system that has converged uses no processor time.
// Nodes, rows and columns count from 0.
package dynamic
