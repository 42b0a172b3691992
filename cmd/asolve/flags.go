package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/kernel"
	"github.com/asolve/asolve/internal/linear/driver"
	"github.com/asolve/asolve/internal/linear/realform"
	"github.com/asolve/asolve/matfile"
	"github.com/asolve/asolve/plots"
	"github.com/asolve/asolve/solver"
)

const defaultTolerance = engine.DefaultTolerance

// solverFlags are the flags that become the solver's settings.
type solverFlags struct{ solver.Settings }

// add registers the flags that suit any operator. tolerance says what --tol bounds.
func (f *solverFlags) add(cmd *cobra.Command, tolerance string) {
	flags := cmd.Flags()
	flags.SortFlags = false
	f.Tolerance = defaultTolerance
	flags.Var((*positiveFloat)(&f.Tolerance), "tol", tolerance)
	flags.StringVar((*string)(&f.Schedule), "schedule", string(solver.Async), "async, or sync for the same bytes on every run")
	flags.Var((*positiveInt)(&f.Workers), "workers", "number of workers (default one for each core)")
	flags.Var((*positiveInt)(&f.Blocks), "blocks", "number of blocks (default chosen to fit the cache)")
	flags.Var((*positiveInt)(&f.MaxIterations), "max-iterations", "give up after this many sweeps or Krylov steps")
	flags.Var((*positiveDuration)(&f.Timeout), "timeout", "give up after this long, such as 500ms or 2m")
	setGroup(cmd, scheduleGroup, "schedule", "workers", "blocks")
	setGroup(cmd, limitGroup, "max-iterations", "timeout")
}

// addLinear registers the flags of add, and those for a linear system.
func (f *solverFlags) addLinear(cmd *cobra.Command) {
	flags := cmd.Flags()
	methods, preconditioners := driver.Choices()
	flags.StringVar((*string)(&f.Method), "method", string(solver.Auto), methods)
	flags.StringVar((*string)(&f.Precond), "precond", "auto", preconditioners)
	flags.Var((*positiveFloat)(&f.Omega), "omega", "relaxation factor of sor or jacobi, between 0 and 2")
	flags.Var((*byteSize)(&f.MemoryLimit), "memory-limit", "most memory for factors, such as 500MB (default what the process has)")
	f.add(cmd, "largest residual, relative to b")
	flags.Var((*positiveFloat)(&f.AbsoluteTolerance), "atol", "also accept a residual whose norm is below this")
	flags.Var((*positiveFloat)(&f.ErrorTolerance), "error-tol", "go on until the estimated relative error of x is below this")
	setGroup(cmd, methodGroup, "precond", "omega")
	setGroup(cmd, limitGroup, "memory-limit", "atol", "error-tol")
}

// addFaults registers the flags that hinder the workers on purpose.
func (f *solverFlags) addFaults(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.Var((*duration)(&f.Delay), "delay", "a block's new values reach its readers this late, such as 200us")
	flags.Var((*share)(&f.Drop), "drop", "lose this share of the blocks' new values, from 0 to below 1")
	flags.Var((*slowdown)(&f.SlowWorker), "slow-worker", "make one worker this many times slower")
	flags.Uint64Var(&f.Seed, "seed", 0, "the seed `N` that decides which values are lost")
}

// settings returns a copy of the settings, or what is wrong with them. It lets a
// command refuse bad flags before it reads anything.
func (f *solverFlags) settings() (*solver.Settings, error) {
	if _, err := driver.Resolve(&f.Settings); err != nil {
		return nil, usageError{err}
	}
	if _, err := kernel.Choose(); err != nil {
		return nil, err
	}
	return new(f.Settings), nil
}

// unstarted is the report of a solve that was interrupted before it had a state.
func (f *solverFlags) unstarted() solver.Report {
	kind, _ := kernel.Choose() // settings has checked it
	return solver.Report{
		Status: solver.Canceled, Residual: nan, ErrorBound: nan,
		Method: cmp.Or(f.Method, solver.Auto), Schedule: f.Schedule, Kernel: string(kind),
	}
}

// linearFlags are the flags that solve and run share.
type linearFlags struct {
	solver  solverFlags
	modes   modeFlags
	format  formatFlags
	console console
	charts  charts
	cluster clusterFlags

	checkpoints checkpointer

	output, x0, sparsity string
	keepUnconverged      bool
	form                 realform.Form // of the system that was read, which says whether x is complex
}

// addProblem registers the flags that say what is solved and how, and write nothing.
func (f *linearFlags) addProblem(cmd *cobra.Command) {
	cmd.Flags().Var((*fileName)(&f.x0), "x0", "read the starting guess (default zero)")
	f.solver.addLinear(cmd)
	addGroup(cmd, methodGroup, f.modes.add)
	addGroup(cmd, readingGroup, f.format.add)
	addGroup(cmd, faultGroup, f.solver.addFaults)
}

func (f *linearFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	solution := outputTo(&f.output, matfile.CheckVectorPath)
	solution.renews = "--x0" // so that a solve can be taken further
	flags.VarP(solution, "output", "o", "write the solution: .mtx, .csv, .tsv, .txt, .npy or .mat, or - for standard output")
	flags.BoolVar(&f.keepUnconverged, "keep-unconverged", false, "let -o write the best vector even if it is not an answer")
	f.addProblem(cmd)
	f.charts.add(cmd)
	flags.Var(outputTo(&f.sparsity, plots.CheckPath), "plot-sparsity", "draw the matrix with its blocks")
	flags.BoolVar(&f.console.verbose, "verbose", false, "list the methods considered, with their predicted and actual times")
	f.console.add(cmd)
	addGroup(cmd, checkpointGroup, f.checkpoints.add)
	addGroup(cmd, clusterGroup, f.cluster.add)
	setGroup(cmd, methodGroup, "verbose")
	setGroup(cmd, limitGroup, "keep-unconverged")
	setGroup(cmd, plotGroup, "plot-sparsity")
}
