package solver

import "github.com/asolve/asolve/solver/spec"

// Package spec declares these types, so that the solvers beneath this package use the very
// same ones, and documents their fields.
type (
	// Settings tune a solve; see [spec.Settings]. Every field may be left zero, and so may the pointer.
	Settings = spec.Settings
	// Report says how a solve went; see [spec.Report].
	Report = spec.Report

	// Method names an iteration.
	Method = spec.Method
	// Precond names a preconditioner.
	Precond = spec.Precond
	// Acceleration names a way to speed up sweeps.
	Acceleration = spec.Acceleration
	// Schedule says whether workers wait for each other.
	Schedule = spec.Schedule
	// An Executor solves on other machines.
	Executor = spec.Executor
	// Status says how a solve ended.
	Status = spec.Status
	// Factors is what the pivots of a complete factorization tell.
	Factors = spec.Factors
	// Candidate is a way to solve a linear system that the solver considered.
	Candidate = spec.Candidate
	// Sample is the residual at one moment of a solve.
	Sample = spec.Sample
	// Activation is some sweeps of one block by one worker.
	Activation = spec.Activation
	// Level is one matrix of a multigrid hierarchy.
	Level = spec.Level
)

// The methods, preconditioners, accelerations, schedules and statuses, which package spec explains.
const (
	Auto        = spec.Auto
	Jacobi      = spec.Jacobi
	GaussSeidel = spec.GaussSeidel
	SOR         = spec.SOR
	CG          = spec.CG
	BiCGStab    = spec.BiCGStab
	GMRES       = spec.GMRES
	Direct      = spec.Direct
	Multigrid   = spec.Multigrid

	NoPrecond = spec.NoPrecond
	Relax     = spec.Relax
	AMG       = spec.AMG
	ILU       = spec.ILU

	NoAcceleration = spec.NoAcceleration
	Anderson       = spec.Anderson

	Async = spec.Async
	Sync  = spec.Sync

	Converged      = spec.Converged
	Diverged       = spec.Diverged
	Stalled        = spec.Stalled
	IterationLimit = spec.IterationLimit
	Timeout        = spec.Timeout
	Canceled       = spec.Canceled
	Superseded     = spec.Superseded
)
