// Package spec declares what a solve is asked, [Settings], and what it answers, [Report].
// Programs use them under the same names in package solver.
package spec

import (
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/blockpart"
	"github.com/asolve/asolve/internal/base/sealed"
)

// Settings tune a solve. Every field may be left zero, and so may the pointer.
type Settings struct {
	// Tolerance is 1e-8 by default. For Ax = b it bounds the residual, relative to b, and a
	// hundred times it bounds the error, relative to x. Each operator states its own rule.
	Tolerance float64
	// AbsoluteTolerance also accepts any x with ‖b − Ax‖₂, or for Newton's method ‖F(x)‖₂, at most this.
	AbsoluteTolerance float64
	// RelativeTolerance, for a map or a decision process, also accepts any x that would
	// pass with a Tolerance of this times its largest component. For other operators
	// Tolerance is relative already, and this is the same. Given alone, it replaces the default.
	RelativeTolerance float64
	// ErrorTolerance, for Ax = b, makes the solve go on until [Report.ErrorEstimate] is at
	// most this, and stall if float64 cannot give that.
	ErrorTolerance float64
	// MaxIterations bounds [Report.Iterations]. The default is at least 10,000.
	MaxIterations int
	// Timeout bounds the time of a solve, or of each epoch.
	Timeout time.Duration

	// Method is [Auto] by default.
	Method Method
	// Omega is the relaxation factor, between 0 and 2, of [SOR] or [Jacobi]; with
	// no method it selects SOR. If it is 0, Jacobi is undamped, and SOR chooses a
	// factor and lowers it if it does harm.
	Omega float64
	// Acceleration says what may take over from slow sweeps of an operator on float64. By
	// default, and if no Method is given, that is policy iteration, active sets, a linear
	// solver or [Anderson], as suits the operator.
	Acceleration Acceleration
	// Precond names a built-in preconditioner, and so selects a Krylov method.
	Precond Precond
	// Precondition is a preconditioner of your own, which sets dst to about A⁻¹r.
	// It is never called twice at once, and must not modify r or keep either slice.
	// While some nodes do not take part, the vectors hold only those that do.
	Precondition func(dst, r []float64)
	// Coordinates has a row for each node of an elastic body, and a column for each of two
	// or three axes. Multigrid then knows the body's rigid motions, and takes fewer steps.
	// A node's unknowns are its displacements along the axes and then, for beams and
	// shells, its rotations about them. With one unknown a node, coordinates are not needed.
	Coordinates mat.Matrix
	// NearNullspace is the general form of Coordinates: a column for each vector that the
	// matrix nearly annihilates. Neither changes the answer, nor may change while in use.
	NearNullspace mat.Matrix
	// MemoryLimit bounds the bytes of factors. The default follows the memory that the
	// process has, under any limit of its cgroup or of GOMEMLIMIT.
	MemoryLimit int64
	// ExpectedSolves is how many right-hand sides or small epochs will share the set-up, if
	// that is known. [Auto] then starts with the set-up that makes them cheapest in all.
	// Otherwise it changes to it once enough of them have come. A prepared matrix expects 8.
	ExpectedSolves int
	// ExpectedGrowth is how many nodes dynamic.Grow will add, if that is known. Room for them is
	// then made at the start, and not by the first such epoch.
	ExpectedGrowth int

	// Schedule is [Async] by default.
	Schedule Schedule
	// Workers is one for each core by default. Small problems use only the caller.
	Workers int
	// Blocks or Partition overrides the solver's own division of the unknowns.
	Blocks    int
	Partition *blockpart.Partition
	// Executor, if set, does the work in place of this process's workers.
	Executor Executor

	// Delay, Drop and SlowWorker are faults, for experiments with schedules. A block's new values
	// reach its readers late by Delay; the share Drop of them is lost; and one worker is SlowWorker
	// times slower. Zero means no such fault. Seed decides which values are lost. A lost value
	// is sent again after a millisecond and twice the delay, which [Sync] waits for. Verification
	// suffers none of this. Faults need relaxation or [Multigrid], so [Auto] then only sweeps.
	Delay      time.Duration
	Drop       float64
	SlowWorker float64
	Seed       uint64

	// Monitor is called with each sample of [Report.History] as it is taken, never
	// twice at once. It holds up the solve, so it must not wait for an answer or close
	// what it monitors. To stop the solve, cancel the context.
	Monitor func(Sample)
	// Timeline asks for [Report.Timeline].
	Timeline bool
}

// An Executor solves on other machines. Only this module's packages can make one.
type Executor interface{ sealed.Handle }

// Method names an iteration.
type Method string

// The methods. The first four serve any operator; the others need a linear system.
const (
	Auto        Method = "auto" // chosen from the problem, and changed if it is failing
	Jacobi      Method = "jacobi"
	GaussSeidel Method = "gauss-seidel"
	SOR         Method = "sor"
	CG          Method = "cg" // needs a symmetric matrix
	BiCGStab    Method = "bicgstab"
	GMRES       Method = "gmres"
	Direct      Method = "direct"    // complete factors: Cholesky, LDLᵀ or LU
	Multigrid   Method = "multigrid" // cycles alone, with no barriers unless the schedule is [Sync]
)

// Acceleration names a way to speed up sweeps. The empty one, like "auto", leaves the
// choice to the solver.
type Acceleration string

// The accelerations.
const (
	NoAcceleration Acceleration = "none"     // only sweeps, unless the operator is Ax = b
	Anderson       Acceleration = "anderson" // extrapolation from the last ten steps, with safeguards
)

// Precond names a preconditioner. The empty one, like "auto",
// leaves the choice to the solver.
type Precond string

// The preconditioners.
const (
	NoPrecond Precond = "none"
	Relax     Precond = "relax" // a few block sweeps
	AMG       Precond = "amg"   // algebraic multigrid
	ILU       Precond = "ilu"   // incomplete LU factors, tightened as needed
)

// Relaxes reports whether m is a form of relaxation.
func (m Method) Relaxes() bool { return m == Jacobi || m == GaussSeidel || m == SOR }

// Schedule says whether workers wait for each other.
type Schedule string

// The schedules.
const (
	Async Schedule = "async" // no barriers between sweeps
	Sync  Schedule = "sync"  // the same bytes on every run, for any number of workers
)
