// Package planner chooses how a linear system is solved, keeps that set-up in step with the
// matrix, and decides when a vector is an answer.
//
//	s := planner.New(team, planner.Options{})
//	s.SetMatrix(a, nil)
//	outcome := s.Solve(ctx, b, x, planner.Goal{Rule: system.Rule{Tolerance: 1e-8}})
//
// It is a table and a rule. The table (table.go) has a row for every way to solve, and each row
// predicts its cost from the facts of the matrix, in one unit (cost.go). The rule (selection.go)
// runs the row that is cheapest for the solves expected, and names none. If the rate of that row
// shows that another would finish sooner, it takes the measured cost, and the cheapest goes on
// from the best vector so far. Relaxation is a row too, but its caller runs it on the pool.
//
// A solve (solve.go) takes one of two paths:
//
//   - Once complete factors stand, it is a straight line: update, apply, verify (step.go).
//   - Otherwise a job (job.go) gives candidates their attempts until the residual is small. Then
//     refinement (refine.go) corrects x until there is evidence (evidence.go) that its error is small too.
//
// Methods only offer vectors. Both paths judge them by [system.Rule].
package planner
