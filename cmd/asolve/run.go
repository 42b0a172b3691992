package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/asolve/asolve/internal/files/scenario"
	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/plots"
	"github.com/asolve/asolve/solver"
)

type runCommand struct {
	linearFlags
	recorder recorder
	network  networkFlags
	folder   epochFolder
	follow   bool
	watched  rowList

	owner    *fileOwner
	tables   scenario.NetworkFiles // of --network
	path     string
	scenario *scenario.Scenario
	files    *scenario.Loader
}

func newRunCommand() *cobra.Command {
	c := &runCommand{folder: epochFolder{extension: ".mtx"}}
	cmd := &cobra.Command{
		Use:   "run [--network LINKS INJECTIONS] SCENARIO",
		Short: "Solve a system that changes while the solver runs",
		Long: `Solve a system through the epochs of a scenario, which is YAML or JSON. Paths are
relative to its file, and rows count from 1. Limits such as --timeout are for each epoch.

  matrix: A.mtx
  rhs: b.mtx                  # optional
  epochs:
    - matrix: A2.mtx          # new values or a new pattern; rhs likewise
    - set: [[3, 3, 5.0]]      # row, column, value; 0 removes the entry
      add: [[4, 4, 0.5]]      # adds to the entry; a complex value is 2-0.5j
      set_rhs: [[3, 1.0]]
      x0: guess.mtx           # start from this, not from the last answer
    - grow: 2                 # new nodes at the end, for the epoch's edits to connect
    - leave: [7, "100-200"]
    - join: ["100-200"]
      blocks: 16
      workers: 1
      after: 2ms              # start this long after the last epoch began
    - rebalance: true
      label: even out the blocks

For a network, give links, injections and ground in place of matrix and rhs. Its epochs have
link_out and link_in, as in [7, north-mill], and set_weight and set_injection, as in [[7, 0.5]].

Under --follow --json each line of standard input gets one line in reply. It may also have
"id", which the reply echoes, and "x": true or "watch": [ROWS] to get the answer. Its "rhs"
may be a list of values.`,
		Example: `  asolve run scenario.yaml --plot epochs.png --out-dir answers
  echo '{"id": 1, "set": [[1, 1, 5]], "x": true}' | asolve run scenario.yaml --follow --json`,
		Args: operands(1, 3, "a scenario file"),
		RunE: c.run,
	}
	cmd.Flags().Var(&c.folder, "out-dir", "write epoch-N.mtx in this `FOLDER` for each epoch that converged")
	cmd.Flags().BoolVar(&c.follow, "follow", false, "then read further epochs from standard input, one JSON object a line, and reply to each")
	cmd.Flags().Var(&c.watched, "watch", "also report x in these rows, such as 7,100-103")
	c.add(cmd)
	addGroup(cmd, faultGroup, c.recorder.add)
	c.network.addWithFlows(cmd)
	return cmd
}

func (c *runCommand) run(cmd *cobra.Command, args []string) (err error) {
	c.path, c.files = args[len(args)-1], scenario.NewLoader(c.format.options(&c.console)...)
	if err := c.nameTables(args); err != nil {
		return err
	}
	settings, err := c.solver.settings()
	if err != nil {
		return err
	}
	if err := cmp.Or(c.modes.check(), c.recorder.check(cmd, settings)); err != nil {
		return err
	}
	c.owner = filesOf(cmd)
	if c.follow {
		if err := c.owner.addInputs("-"); err != nil {
			return err
		}
	}
	c.console.open(cmd)
	defer c.console.close(&err)
	watch(settings, &c.console, &c.charts)
	if err := c.checkpoints.open(cmd, "run", &c.console); err != nil {
		return err
	}
	defer c.checkpoints.close(cmd.Context(), &err)
	ctx, err := c.cluster.open(cmd, settings, &c.console)
	if err != nil {
		return err
	}
	defer c.cluster.close()

	c.console.progress.begin("reading " + inputName(c.path))
	began := time.Now()
	start, err := c.load(ctx, settings)
	read := time.Since(began)
	if errors.Is(err, context.Canceled) {
		c.console.emit(epochRecord{record: c.canceledReading(read)})
	}
	if err != nil {
		return err
	}
	op, err := operators.Linear(start.A, start.B[0])
	if err != nil {
		return err
	}
	settings.ExpectedSolves = c.scenario.SolvesWithFirstMatrix()
	settings.ExpectedGrowth = c.scenario.Growth() * c.form.Width()
	began = time.Now()
	sys, err := c.recorder.start(ctx, op, start.start(0), settings)
	if err != nil {
		return c.form.Renumber(err)
	}
	defer sys.Close()
	if c.cluster.job != nil {
		began = time.Now() // the wait for workers is no part of the epoch
	}
	p := &player{runCommand: c, sys: sys, table: epochTable{console: &c.console}}
	p.current = await(&epoch{
		handle: sys.Epoch(), began: began, read: read - start.conversion, setup: start.conversion, rhs: start.source,
		problem: scenario.NewProblem(start.matrix, start.B[0], start.source),
	})
	p.current.problem.Network = start.network
	if err := p.resume(ctx); err != nil {
		return err
	}
	if err := c.folder.begin(p.current.handle.Number()); err != nil {
		return err
	}
	defer c.folder.end(&c.console)
	c.console.printf("%s: tolerance %g, %s kernel\n", inputName(c.path), c.solver.Tolerance, c.solver.unstarted().Kernel)
	matrix, rhs := c.scenario.Start()
	start.describe(&c.console, matrix, rhs, c.x0)
	return c.finish(p, p.play(ctx, cmd.InOrStdin()))
}

// load reads the scenario and its starting system, and checks all that can be
// checked before the solve.
func (c *runCommand) load(ctx context.Context, settings *solver.Settings) (start *system, err error) {
	c.scenario, err = interruptible(ctx, c.readScenario)
	if err != nil && hasExtension(c.path, ".mtx", ".npz", ".mat") {
		return nil, fmt.Errorf("%w; if this is a matrix, use asolve solve", err)
	} else if err != nil {
		return nil, err
	}
	if err := c.owner.addInputs(c.scenario.Files()...); err != nil {
		return nil, err
	}
	s := c.scenario
	if c.network.wanted {
		s.Network = c.tables
	}
	if s.Network.Named() {
		return c.loadNetwork(ctx, settings)
	}
	if err := c.network.check(""); err != nil {
		return nil, err
	}
	start, err = interruptible(ctx, func() (*system, error) {
		if err := s.CheckFiles(); err != nil {
			return nil, err
		}
		start, err := readParts(s.Matrix.Path, s.RHS.Path, c.x0, c.format.options(&c.console))
		switch {
		case err != nil:
			return nil, err
		case len(start.B) > 1 && s.RHS.Path != "":
			return nil, s.RHS.Errorf("%s has %d columns, but an epoch has one right-hand side", s.RHS.Path, len(start.B))
		}
		if err := c.files.Check(s.Epochs, start.rows()); err != nil {
			return nil, err
		}
		if err := start.complete(s.Matrix.Path, start.isComplex() || c.files.SawComplex(), settings); err != nil {
			return nil, err
		}
		return start, c.modes.read(start, settings, c.format.options(&c.console))
	})
	if err != nil {
		return nil, err
	}
	if err := c.owner.checkRenewals(c.console.notes.unused()); err != nil {
		return nil, err
	}
	if len(start.B) > 1 {
		c.console.warn(fmt.Sprintf("%s stores %d right-hand sides; the first is used", s.Matrix.Path, len(start.B)))
	}
	if _, err := c.watched.rows(start.matrix.Rows()); err != nil && !s.MayGrow() {
		return nil, usagef("--watch: %w", err)
	}
	c.form = start.matrix.Form
	c.console.warnOfTrivialAnswers(start, c.solver.Tolerance)
	return start, c.resumeFirstEpoch(start)
}

// finish writes the outputs of the whole run. failure is what ended it early, if anything.
func (c *runCommand) finish(p *player, failure error) error {
	last := p.current
	if errors.Is(failure, context.Canceled) {
		failure = nil // the exit status tells
	}
	converged := last.failure == nil && !p.unfinished
	switch output := cmp.Or(c.output, c.network.flows); {
	case output == "":
	case p.unfinished && !c.keepUnconverged:
		c.console.warnf("%s was not written, since the last epoch was not reached", output)
	case last.problem.Network != nil:
		failure = errors.Join(failure, c.writeNetwork(converged, last.problem.Network, last.snapshot.X(), c.network.flows))
	default:
		failure = errors.Join(failure, c.writeSolution(converged, last.snapshot.X()))
	}
	c.console.progress.clear()
	failure = errors.Join(failure, c.charts.writeEpochs(plotTitle(c.path), c.solver.Tolerance), c.recorder.save(&c.console))
	if c.sparsity != "" {
		a, err := last.problem.Matrix()
		if err == nil {
			err = plots.Sparsity(c.sparsity, fmt.Sprintf("%s, epoch %d", plotTitle(c.path), last.handle.Number()), a, p.sys.Partition())
		}
		failure = errors.Join(failure, err)
	}
	switch {
	case failure != nil:
		return failure
	case p.refused > 0:
		return fmt.Errorf("skipped %s of standard input", plural(p.refused, "bad line"))
	case p.missed != "":
		return errNotConverged
	}
	return nil
}
