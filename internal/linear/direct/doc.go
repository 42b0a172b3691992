// Package direct solves sparse linear systems by complete factorization: P·A·Pᵀ = L·D·Lᵀ
// for a symmetric matrix and P·A·Q = L·D·U for any other.
//
//	analysis, err := direct.Analyze(ctx, team, a, direct.Options{}) // the order and the cost
//	factors, err := analysis.Factor(ctx, team, a, direct.FactorOptions{})
//	factors.Apply(x, b)
//	reuse, err := factors.Update(ctx, edited, change) // redoes as little as it can
//
// # Scalar pivots
//
// If many rows are thin, as in circuits and networks, or if the pattern is far from symmetric,
// package scalar first takes the cheap pivots one at a time. Fronts then factorize the core
// that those leave, and otherwise the whole matrix.
//
// # Fronts
//
// The method is multifrontal (Duff and Reid, "The multifrontal solution of indefinite sparse
// symmetric linear equations", 1983). Columns of L with the same pattern form a supernode.
// Each supernode has a dense front, into which its entries of A and its children's
// contribution blocks are added. Eliminating its columns leaves a panel of the factors,
// and a contribution block for its parent.
//
// Rows and columns are scaled by powers of two. They are known by their position in the analysis's
// order, which pivoting never changes: each panel lists the positions that it holds. If an unsymmetric
// matrix has a weak diagonal, its rows are first matched with columns, but a saddle-point matrix
// keeps its own diagonal, which fills in. If over 40% of a symmetric diagonal is weak, each such
// row is ordered together with the row to which it is most strongly joined.
//
// A pivot must be at least 0.01 of the largest entry in its row and column, unless it adds little to
// any entry. A column without such a pivot is delayed to the parent's front.
//
// A singular matrix gets factors too. The unknowns of its null pivots are set to 0,
// which solves every system that has a solution.
//
// # Changes
//
// A change of low rank gets a correction, values in a few rows get new panels on their paths to
// the root, and any others a refactorization. A correction spans the whole change since the last
// factorization, so errors do not build up. It gives way when its old terms have cost as much as new
// factors would, when it would lose more than half the digits, or when there are null pivots.
//
// All results are the same to the byte for any number of workers.
package direct
