package spec

import "time"

// Report says how a solve went.
type Report struct {
	Status Status
	// Residual is measured on the vector returned. For Ax = b it is ‖b − Ax‖₂/‖b‖₂, which
	// exceeds the tolerance in an answer only where rounding does. It is NaN if no measurement was completed.
	Residual float64
	// ErrorBound bounds the distance to the fixed point, in the norm that the
	// operator names, or is +Inf. For a linear system see solver.Diagnosis.ErrorBound.
	ErrorBound float64
	// ErrorEstimate estimates ‖x − A⁻¹b‖∞/‖x‖∞, from above as a rule, and is no bound. It is 0
	// if there is none, as for a singular matrix.
	ErrorEstimate float64
	// Condition estimates ‖A‖₁‖A⁻¹‖₁. It is 0 unless the method asked for is [Direct], or
	// factors were at hand and the estimate was nearly free. It is 0 too after an update of
	// a prepared matrix.
	Condition float64
	// Factors is what complete factors tell of the matrix, if they gave the answer.
	Factors Factors
	// Warnings say why an answer may be less accurate than its residual suggests.
	Warnings []string

	// Method and Precond ran last. Precond is empty for relaxation and [Multigrid]. It may also be
	// "diagonal" or "custom", or for [Direct] "cholesky", "ldl" or "lu". Method may also be
	// "policy-iteration", "active-set" or "linear-system"; see [Settings.Acceleration].
	Method  Method
	Precond Precond
	// Schedule is [Sync] for every Krylov method, whose steps are synchronised, and for
	// [Multigrid] if it had to fall back to its synchronous cycle.
	Schedule Schedule
	// Omega is the last relaxation factor, or 0 for a Krylov method.
	Omega float64
	// Acceleration is [Anderson] or "momentum" if that ran last, and otherwise [NoAcceleration].
	Acceleration Acceleration
	// Why says in a line what ran and why.
	Why string
	// Reuse says what became of earlier factors or an earlier preconditioner: "kept",
	// "updated" only where the matrix changed, "refreshed" with new values, or "rebuilt". It
	// is empty if there was none.
	Reuse string
	// Kernel is "avx512", "avx2" or "portable". ASOLVE_KERNEL in the environment forces one.
	Kernel string
	// Workers is how many were allowed, of which a small problem uses one.
	Workers int
	Blocks  int

	// Iterations is Krylov steps, plus updates of unknowns divided by their number, rounded up.
	Iterations int
	// Evaluations counts the calls of a user's F, those that verify included, in units of
	// all its components and rounded up. It is 0 for a built-in operator.
	Evaluations int
	// Pseudocycles is a lower bound on the number that the schedule completed (see
	// package model). It is 0 for a Krylov method.
	Pseudocycles int
	// Setup and Solve add up to all the time from the call to the verdict.
	Setup, Solve time.Duration

	// Candidates lists the methods that were weighed, unless relaxation found the answer.
	Candidates []Candidate
	// History has at most 1,024 samples, thinned evenly in a long run.
	History []Sample
	// Timeline lists the first 100,000 activations, if the settings ask for it.
	Timeline []Activation
	// Levels lists those of [Multigrid], from the finest, if it made any sweeps.
	Levels []Level
}

// Factors is what the pivots of a complete factorization tell.
type Factors struct {
	// Known says that the fields below are set. Inertia also needs a symmetric matrix.
	Known, Symmetric bool
	// Rank counts the pivots that are not zero to working precision.
	Rank int
	// Inertia counts the positive, negative and zero eigenvalues.
	Inertia [3]int
	// The determinant is DeterminantSign·exp(LogDeterminant): 0 and −Inf for a singular matrix.
	DeterminantSign int
	LogDeterminant  float64
}

// Level is one matrix of a multigrid hierarchy.
type Level struct {
	// Blocks are numbered through all levels in [Report.Timeline], from the finest, whose
	// count is [Report.Blocks].
	Rows, Entries, Blocks int
	// History holds the workers' estimates of the level's residual. It is scaled so that
	// levels compare by how much of the error a sweep of each would remove.
	History []Sample
}

// Candidate is a way to solve a linear system that the solver considered.
type Candidate struct {
	Name string
	// Predicted is the time expected, from counted work, or 0 if it was ruled out. Actual
	// is the time spent on it, on its prediction too.
	Predicted, Actual time.Duration
	Outcome           string // "solved", why it was given up, or empty if it never ran
}

// Sample is the residual at one moment of a solve.
type Sample struct {
	Epoch        int           // of a dynamic system; for a prepared matrix, the number of the solve, from 1
	Elapsed      time.Duration // since the solve or the epoch began
	Iterations   float64
	Pseudocycles int
	Residual     float64
	Verified     bool   // the residual is measured, and not the workers' estimate
	Stage        string // what was running, such as "sor" or "cg+amg"; empty before the choice
}

// Activation is some sweeps of one block by one worker. Times are as in [Sample].
type Activation struct {
	Worker, Block int
	Begin, End    time.Duration
}

// Status says how a solve ended.
type Status string

// The statuses.
const (
	Converged      Status = "converged"
	Diverged       Status = "diverged" // also after a panic or a NaN in a user's function
	Stalled        Status = "stalled"
	IterationLimit Status = "iteration-limit"
	Timeout        Status = "timeout"
	Canceled       Status = "canceled"
	Superseded     Status = "superseded" // by a later epoch of a dynamic system
)
