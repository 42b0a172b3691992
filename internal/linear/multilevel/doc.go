// Package multilevel is algebraic multigrid. It makes the levels for three ways to cycle:
//
//   - in step, as a preconditioner ([New]), whose smoother is one too ([NewRelax]);
//   - asynchronously, in package asynchronous;
//   - across machines, in package substructure.
//
// All levels are matrices of package rowwise, and each is the Galerkin product PᵀAP of the one
// before (galerkin.go). They differ in the interpolation P:
//
//   - Plain aggregation (aggregate.go) merges strongly coupled rows and sums their entries. That
//     is cheap to set up and never adds entries; a cycle makes up for the crude interpolation
//     by visiting coarse levels twice.
//   - Classical coarsening (classical.go) follows anisotropy.
//   - Smoothed aggregation works on the nodes of a system of equations, and reproduces its slow
//     modes (smoothed.go). Its scalar form (smoothed_scalar.go) needs no Krylov method around
//     the cycle, and makes the [Chain] that the other two packages work on.
//
// A preconditioner is used like this:
//
//	h, err := multilevel.New(ctx, team, a, multilevel.Options{Symmetric: true})
//	s := krylov.Solver{Team: team, A: krylov.NewMatrix(team, a), M: h, Target: target}
//
// It applies packed copies of the levels in single precision, with rows and right-hand sides
// scaled so that any magnitude will do. After a change, [Hierarchy.Update] mends the levels
// and [Hierarchy.CorrectLocally] the answer.
//
// Y. Notay, "An aggregation-based algebraic multigrid method", ETNA 37 (2010).
package multilevel
