package planner

import (
	"context"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/linear/krylov"
	"github.com/asolve/asolve/internal/linear/system"
)

// methods registers every method. The order is that of the help.
var methods = []*methodRow{cg, bicgstab, gmres, directMethod, multigridMethod}

// preconditioners registers every preconditioner. Of two with equal costs the earlier runs.
// [relaxation] is weighed against them before a solve, since only the caller can run it.
var preconditioners = []*preconditionerRow{
	identity,
	usersOwn,
	diagonalScaling,
	blockSweeps,
	multigrid, interpolatingMultigrid, adaptiveMultigrid,
	peeledLaplacian, sampledLaplacian,
	incompleteLU(1e-2), incompleteLU(1e-3), incompleteLU(1e-4), incompleteLU(1e-6),
	completeFactors,
	strictFactors,
	multigridLevels,
}

// A Preconditioner applies an approximate inverse of a matrix, and follows its changes.
type Preconditioner interface {
	// Apply sets all of dst to about A⁻¹r and leaves r alone.
	Apply(dst, r []float64)
	// Update brings it up to date with a, of the same size, redoing as little as the
	// change allows. After an error it is not applied until an Update succeeds.
	Update(ctx context.Context, a *paged.Matrix, c paged.Change) (Reuse, error)
}

// Reuse says what an update did, and the work that it took.
type Reuse struct {
	Action string // [Kept], [Updated], [Refreshed] or [Rebuilt]
	Work   float64
}

// What can become of the preconditioner of an earlier matrix, from the cheapest.
const (
	Kept      = "kept"      // used as it was
	Updated   = "updated"   // changed only where the matrix did
	Refreshed = "refreshed" // new values in the same structure
	Rebuilt   = "rebuilt"
)

// A corrector is a [Preconditioner] that can improve x before any iteration, at less
// than the cost of a step over the whole system or by more than a step gains.
type corrector interface {
	// Correct reports whether it has changed t.X.
	Correct(ctx context.Context, t *Task) bool
}

// A runner is a [Preconditioner] that has a faster way to run a method than the method's own.
type runner interface {
	// Run is m.Improve.
	Run(ctx context.Context, m Method, t *Task) krylov.Result
}

// A Method is an iteration.
type Method interface {
	// Improve iterates on t.X until the residual meets t.Target, or ctx ends. After each step it calls
	// t.Step, which counts the steps and watches the rate, and it stops if that returns false. t.M is
	// nil if there is no preconditioner. The planner verifies t.X, and may call Improve again.
	Improve(ctx context.Context, t *Task) krylov.Result
}

// Task is one run of a [Method].
type Task struct {
	// Solver has the operator, the preconditioner, the target and the callbacks.
	*krylov.Solver
	X, B []float64
	// Matrix is nil if there is only an operator.
	Matrix *paged.Matrix
	// Inverse is the preconditioner as it was built. Solver.M also keeps absent nodes at
	// zero and the null space out, as Constrain does to any vector.
	Inverse   Preconditioner
	Constrain func(z []float64)
	// Changed, if not nil, lists the rows that a change has touched. On all others X
	// still has the residual of an answer.
	Changed []int32
	// FromZero says that X is zero.
	FromZero bool
}

// A methodRow registers a [Method].
type methodRow struct {
	name string // in settings, flags and reports
	Method
	// needsSymmetry makes an unsymmetric matrix an error.
	needsSymmetry bool
	// alone says that it takes no preconditioner of the user's choice. It runs only with the rows that name it.
	alone bool
	// ifIndefinite, if set, takes its place once it has found the matrix indefinite.
	ifIndefinite *methodRow
	// stepWork is the work of a step, given that of a product with its preconditioning,
	// the number of rows, and the length of a GMRES cycle.
	stepWork func(product, n float64, restart int) float64
}

// A preconditionerRow registers a [Preconditioner].
type preconditionerRow struct {
	name  string // in reports
	title string // in sentences
	// flag is the value of --precond that asks for it, or empty. Rows may share one.
	flag string
	// needsDiagonal makes a zero on the diagonal an error, and keeps auto from choosing it.
	needsDiagonal bool
	// serves is the method that runs alone with it, if there is one.
	serves *methodRow
	// fallback, if set, is all that is left to try if it fails. A row that is a reserve runs only so.
	fallback *preconditionerRow
	reserve  bool
	// given says that it is the user's own or none, and so has nothing to build or to renew.
	given bool
	// reason, if set, may say why it is the first choice.
	reason func(f *system.Facts) string
	// methods, if set, replaces the usual choice of Krylov methods for it.
	methods func(s *Solver) []*methodRow
	// patches says that an update after a small change costs much less than a step.
	patches bool
	// neverStale says that it cannot serve a changed matrix until it has been updated.
	neverStale bool
	// renumbers lets it be built and run on a copy of the matrix that is numbered for locality.
	renumbers bool
	// exact says that it is the inverse, up to rounding.
	exact bool
	// strong says that it converges in few steps or not at all, and so has no long plateaus.
	strong bool
	// multilevel says that it acts on errors of all scales, so that applying it to a residual shows them.
	multilevel bool
	// drop is the drop tolerance of incomplete factors, and otherwise 0.
	drop float64

	// predict returns its cost on the solver's matrix, or [unsuited] if auto should not choose it.
	predict func(s *Solver) Cost
	// sharpen, if set, does some work to improve the prediction, and reports false if
	// there was none left to do. Costs above bound need not be known exactly.
	sharpen func(ctx context.Context, s *Solver, bound float64) bool
	// build returns it, with its actual Setup and Apply. It may give up with [errTooDear]
	// once it has done more work than limit.
	build func(ctx context.Context, s *Solver, limit float64) (Preconditioner, Cost, error)
}
