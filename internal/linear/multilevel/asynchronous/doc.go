// Package asynchronous solves linear systems by algebraic multigrid as an asynchronous
// iteration: there is no barrier between blocks, and none between levels.
//
// The correction is written over the basis functions of all levels at once,
//
//	e = w₀ + P₀(w₁ + P₁(w₂ + …)),
//
// and every level's coefficients wₗ are state. Block Gauss-Seidel on that redundant
// system is a multigrid cycle (M. Griebel, "Multilevel algorithms considered as iterative
// methods on semidefinite systems", SIAM J. Sci. Comput. 15, 1994). Blocks publish totals
// and never increments, so no correction can be lost or applied twice.
//
// A block publishes its coefficients, and what they add to the residual of each coarser
// level. It does its own transfers through all coarser levels, on the few rows that it
// overlaps there. Whatever mixture of old and new versions it reads, it therefore
// computes the exact residual of some vector e. Passing values on from level to level
// would not do: neighbours that had seen different versions of a smooth correction would
// leave a jump between them, of far more energy than the error that they removed.
//
// If the matrix is symmetric, each step has the length that minimises the energy of the
// error, and that length is revised for whatever was published during the sweep.
//
// The levels come from package multilevel, and package pool schedules the blocks.
// docs/theory.md says what is proved.
package asynchronous
