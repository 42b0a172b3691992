// Package operators makes the maps F whose fixed points x = F(x) asolve finds.
// Give one to solver.FixedPoint for a single answer, or to dynamic.Start for a
// system that stays on while the problem changes. Nodes count from 0.
//
// An operator never changes, and any number of solves may use it at once.
package operators

import "github.com/asolve/asolve/internal/problem"

// Operator is a map on nodes whose states have the type T. The functions of this
// package are the only way to make one.
type Operator[T any] = problem.Operator[T]
