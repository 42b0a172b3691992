package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/dynamic/model"
	"github.com/asolve/asolve/internal/files/scenario"
	"github.com/asolve/asolve/internal/files/textio"
	"github.com/asolve/asolve/internal/linear/realform"
	"github.com/asolve/asolve/matfile"
	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/plots"
	"github.com/asolve/asolve/solver"
)

type replayCommand struct {
	format  formatFlags
	console console

	output, x0, plot, picture string
	omega, tolerance          float64
	lag                       uint
	fromTick                  int
	form                      realform.Form
}

// replayRecord is replay's JSON.
type replayRecord struct {
	Status        string        `json:"status"`
	Rows          int           `json:"rows"`
	Ticks         int           `json:"ticks"`
	Epochs        int           `json:"epochs"`
	Pseudocycles  int           `json:"pseudocycles"`
	Reads         int64         `json:"reads"`
	StaleReads    int64         `json:"stale_reads"`
	OldEpochReads int64         `json:"old_epoch_reads"`
	DepartedReads int64         `json:"departed_reads"`
	Residual      number        `json:"residual"`
	FirstError    number        `json:"first_error"`
	Error         number        `json:"error"`
	ErrorBound    number        `json:"error_bound"`
	Seconds       replaySeconds `json:"seconds"`
}

type replaySeconds struct {
	Read   float64 `json:"read"`
	Replay float64 `json:"replay"`
}

func newReplayCommand() *cobra.Command {
	c := &replayCommand{tolerance: defaultTolerance}
	cmd := &cobra.Command{
		Use:   "replay SCHEDULE MATRIX [RHS]",
		Short: "Run the paper's model of relaxation under a saved schedule",
		Long: `Relax Ax = b one update at a time, with the activations, delays and epochs of a schedule.
Schedules come from --record, from check --counterexample, and from package model in Go.
In place of MATRIX, a scenario gives each epoch its own system. To repeat a recorded run,
give the same --x0 and --omega. The exit status is 0 whether or not the iteration converges.`,
		Example: `  asolve A.mtx b.mtx --record run.schedule
  asolve replay run.schedule A.mtx b.mtx --plot error.png`,
		Args: operands(2, 3, "a schedule file, a matrix or scenario file, and at most one right-hand side file"),
		RunE: c.run,
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.VarP(outputTo(&c.output, matfile.CheckVectorPath), "output", "o", "write the last state, converged or not: .mtx, .csv, .tsv, .txt, .npy or .mat")
	flags.Var((*fileName)(&c.x0), "x0", "read the starting guess (default zero)")
	flags.Var((*positiveFloat)(&c.omega), "omega", "relaxation factor, between 0 and 2")
	flags.Var((*positiveFloat)(&c.tolerance), "tol", "largest residual, relative to b, that counts as converged")
	flags.UintVar(&c.lag, "lag", 0, "make every value that a node reads of another `N` ticks older than the schedule says")
	flags.Var(outputTo(&c.plot, plots.CheckPath), "plot", "draw the error by tick, with its bound, the epochs and the pseudocycles")
	flags.Var(outputTo(&c.picture, plots.CheckPath), "plot-schedule", fmt.Sprintf("draw who read which version, for at most %d rows", dynamic.MaxLoggedNodes))
	flags.UintVar(new(uint), "from-tick", 0, "begin --plot-schedule at tick `N` (default near the first read across epochs, or at 0)")
	setGroup(cmd, plotGroup, "plot", "plot-schedule", "from-tick")
	addGroup(cmd, readingGroup, c.format.add)
	c.console.add(cmd)
	return cmd
}

func (c *replayCommand) run(cmd *cobra.Command, args []string) (err error) {
	if c.omega >= 2 {
		return usagef("--omega must be between 0 and 2")
	}
	c.fromTick = -1
	if from, _ := cmd.Flags().GetUint("from-tick"); cmd.Flags().Changed("from-tick") {
		c.fromTick = int(min(from, math.MaxInt32))
	}
	ctx := cmd.Context()
	c.console.open(cmd)
	defer c.console.close(&err)

	c.console.progress.begin("reading " + inputName(args[0]))
	began := time.Now()
	s, err := interruptible(ctx, func() (model.Schedule, error) { return readSchedule(cmd, args[0]) })
	if err != nil {
		return err
	}
	switch nodes, ticks := s.Size(); {
	case c.picture != "" && nodes > dynamic.MaxLoggedNodes:
		return usagef("--plot-schedule draws at most %d nodes, and %s has %d", dynamic.MaxLoggedNodes, inputName(args[0]), nodes)
	case c.fromTick >= max(ticks, 1):
		return usagef("--from-tick is %d, but %s ends at tick %d", c.fromTick, inputName(args[0]), ticks)
	}
	it, err := interruptible(ctx, func() (dynamic.Iteration[float64], error) { return c.read(cmd, args[1:]) })
	if err != nil {
		return err
	}
	read := time.Since(began)

	if c.lag > 0 {
		s = lagging{s, int(min(c.lag, math.MaxInt32))}
	}
	c.console.warn() // those of the readers
	c.console.progress.begin("replaying")
	x, history, err := it.Replay(ctx, s)
	if errors.Is(err, context.Canceled) {
		return err
	} else if err != nil {
		return fmt.Errorf("%s on %s: %w", inputName(args[0]), inputName(args[1]), err)
	}
	c.report(history, replaySeconds{read.Seconds(), (time.Since(began) - read).Seconds()})
	return c.write(plotTitle(args[1])+" under "+plotTitle(args[0]), x, history)
}

// lagging is a schedule in which messages between nodes take longer.
type lagging struct {
	model.Schedule
	lag int
}

func (s lagging) Sent(t, i, j int) int {
	if i == j {
		return s.Schedule.Sent(t, i, j)
	}
	return max(0, s.Schedule.Sent(t, i, j)-s.lag)
}

func readSchedule(cmd *cobra.Command, path string) (model.Schedule, error) {
	in := cmd.InOrStdin()
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer file.Close() //nolint:errcheck // it is only read
		in = file
	}
	s, err := model.Load(in)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", inputName(path), errors.Unwrap(err))
	}
	return s, nil
}

// read returns the iteration on a matrix and perhaps a right-hand side, or on a scenario's epochs.
func (c *replayCommand) read(cmd *cobra.Command, paths []string) (it dynamic.Iteration[float64], err error) {
	matrix, rhs, options := paths[0], "", c.format.options(&c.console)
	var epochs []scenario.Epoch
	switch isScenario := hasExtension(matrix, ".yaml", ".yml", ".json"); {
	case isScenario && len(paths) > 1:
		return it, usagef("a scenario names its own right-hand side")
	case isScenario:
		encoding, _ := textio.Encoding(c.format.encoding) // the readers refuse an unknown one
		s, err := scenario.Read(matrix, encoding)
		if err != nil {
			return it, err
		}
		if s.Matrix.Path == "" {
			return it, fmt.Errorf("%s: a replay needs a scenario that names its matrix", matrix)
		}
		if err := filesOf(cmd).addInputs(s.Files()...); err != nil {
			return it, err
		}
		matrix, rhs, epochs = s.Matrix.Path, s.RHS.Path, s.Epochs
	case len(paths) > 1:
		rhs = paths[1]
	}
	start, err := readParts(matrix, rhs, c.x0, options)
	if err != nil {
		return it, err
	}
	if len(start.B) > 1 {
		return it, fmt.Errorf("there are %d right-hand sides, and a replay takes one", len(start.B))
	}
	if err := start.complete(matrix, start.isComplex(), &solver.Settings{Method: solver.GaussSeidel}); err != nil {
		return it, err
	}
	c.form, it.X0, it.Omega = start.matrix.Form, start.start(0), c.omega
	problem, files := scenario.NewProblem(start.matrix, start.B[0], start.source), scenario.NewLoader(options...)
	for k := 0; ; k++ {
		a, err := problem.Matrix()
		if err != nil {
			return it, err
		}
		op, err := operators.Linear(a, problem.RHS())
		if err != nil {
			return it, fmt.Errorf("%s: %w", inputName(paths[0]), err)
		}
		it.Operators = append(it.Operators, op)
		if k == len(epochs) {
			return it, nil
		}
		step, err := problem.Next(&epochs[k], files)
		if err != nil {
			return it, err
		}
		problem = step.Problem
	}
}

func (c *replayCommand) report(h *dynamic.History, seconds replaySeconds) {
	// A residual that ends at this many times the first has diverged.
	const growth = 100
	first, last := h.Samples[0], h.Samples[len(h.Samples)-1]
	status := "unfinished"
	switch {
	case last.Residual <= c.tolerance:
		status = string(solver.Converged)
	case !(last.Residual <= growth*max(first.Residual, 1)):
		status = string(solver.Diverged)
	}
	c.console.emit(replayRecord{
		Status: status, Rows: h.Nodes, Ticks: h.Ticks, Epochs: len(h.Epochs), Pseudocycles: len(h.Pseudocycles),
		Reads: h.Reads, StaleReads: h.StaleReads, OldEpochReads: h.OldEpochReads, DepartedReads: h.DepartedReads,
		Residual: number(last.Residual), FirstError: number(first.Error), Error: number(last.Error), ErrorBound: number(last.Bound),
		Seconds: seconds,
	})
	c.console.printf("%s: residual %.1e after %s\n", status, last.Residual, plural(h.Ticks, "tick"))
	c.console.field("schedule", "%s, %s, %s", plural(h.Nodes, "node"), plural(len(h.Epochs), "epoch"), plural(len(h.Pseudocycles), "pseudocycle"))
	c.console.field("reads", "%d, of which %d were stale, %d from an earlier epoch, and %d of a node that had left",
		h.Reads, h.StaleReads, h.OldEpochReads, h.DepartedReads)
	c.console.describeTables()
	if !math.IsNaN(last.Error) {
		c.console.field("error", "%.1e at the start, and %.1e at the end", first.Error, last.Error)
	}
	if isFinite(last.Bound) {
		c.console.field("bound", "%.1e, rounding aside: each pseudocycle gains a factor of %.6g", last.Bound, h.Epochs[len(h.Epochs)-1].Factor)
	}
}

func (c *replayCommand) write(title string, x []float64, h *dynamic.History) (err error) {
	c.console.progress.clear()
	if c.output != "" {
		err = writeUnknowns(c.output, c.form, x)
	}
	if c.plot != "" {
		err = errors.Join(err, plots.Replay(c.plot, title, h))
	}
	if c.picture != "" {
		err = errors.Join(err, plots.Schedule(c.picture, title, h, c.fromTick))
	}
	return err
}
