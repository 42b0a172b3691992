// Package whatif solves many variants of one linear system, each of which is a list of
// changes to the same base.
//
// A case takes the first of three ways that gives a verdict:
//
//   - A search of the matrix's graph shows that it cuts rows off from ground (ground.go).
//   - Factors of the base, which all workers share, solve it together with a few others
//     (batch.go). It must be of low rank, and its error must have a small enough bound.
//   - An engine solves it as an epoch, by any method (ordinary.go).
//
// Either way of solving ends in the one rule of "converged", on the case's own matrix.
package whatif
