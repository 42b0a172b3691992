package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/asolve/asolve/internal/files/atomicfile"
	"github.com/asolve/asolve/internal/files/checkpoint"
)

const (
	defaultCheckpointInterval = time.Second
	// Checkpoints are skipped while they have taken more than one interval, plus the
	// run's time divided by this.
	checkpointTimeRatio = 10
)

// A checkpointer carries out --checkpoint and --resume. Without those flags its
// methods do nothing.
type checkpointer struct {
	path, resumePath string
	interval         time.Duration

	resumed *checkpoint.State // nil without --resume
	inputs  checkpoint.Fingerprint
	console *console
	stop    context.CancelFunc // of the periodic writer, or nil
	writer  sync.WaitGroup

	mu      sync.Mutex
	state   checkpoint.State
	vectors func() [][]float64 // returns the newest iterates; nil before the first solve
	began   time.Time
	spent   time.Duration // on writing
	failure error         // of the last write
}

func (c *checkpointer) add(cmd *cobra.Command) {
	c.interval = defaultCheckpointInterval
	flags := cmd.Flags()
	file := outputTo(&c.path, checkCheckpointPath)
	file.renews, file.early = "--resume", true
	flags.Var(file, "checkpoint", "save the progress at intervals, for --resume")
	flags.Var((*positiveDuration)(&c.interval), "checkpoint-every", "the time between checkpoints")
	flags.Var((*fileName)(&c.resumePath), "resume", "go on from a checkpoint of the same inputs")
}

func (c *checkpointer) wanted() bool { return c.path != "" || c.resumePath != "" }

func checkCheckpointPath(path string) error {
	if atomicfile.IsStream(path) {
		return usagef("--checkpoint needs a regular file, which it replaces each time")
	}
	return atomicfile.Check(path)
}

// open reads the file of --resume and starts the periodic writer. After a success,
// close must be called.
func (c *checkpointer) open(cmd *cobra.Command, command string, console *console) error {
	if cmd.Flags().Changed("checkpoint-every") && c.path == "" {
		return usagef("--checkpoint-every needs --checkpoint")
	}
	c.console, c.state.Command, c.began = console, command, time.Now()
	if c.resumePath != "" {
		state, err := checkpoint.Read(c.resumePath)
		if err != nil {
			return err
		}
		if state.Command != command {
			return fmt.Errorf("%s is a checkpoint of asolve %s, and this is asolve %s", c.resumePath, state.Command, command)
		}
		c.resumed = &state
	}
	if c.path != "" {
		var ctx context.Context
		ctx, c.stop = context.WithCancel(context.Background())
		c.writer.Go(func() { c.savePeriodically(ctx) })
	}
	return nil
}

// addInputs puts files into the fingerprint by which a checkpoint names its problem.
func (c *checkpointer) addInputs(paths ...string) error {
	if !c.wanted() {
		return nil
	}
	return c.inputs.AddFiles(paths...)
}

// checkResumed refuses a checkpoint that was written for other inputs than those added so far.
func (c *checkpointer) checkResumed(rows, columns int) error {
	s := c.resumed
	if s.Inputs != c.inputs.String() || len(s.Vectors) > columns || slices.ContainsFunc(s.Vectors, func(x []float64) bool { return len(x) != rows }) {
		return c.errOtherInputs()
	}
	return nil
}

func (c *checkpointer) errOtherInputs() error {
	return fmt.Errorf("%s is a checkpoint of other inputs; give those, or leave out --resume to start afresh", c.resumePath)
}

// track says what the next checkpoints are to hold. vectors is called from any
// goroutine, until track is called again.
func (c *checkpointer) track(state checkpoint.State, vectors func() [][]float64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	state.Command, state.Inputs = c.state.Command, c.inputs.String()
	c.state, c.vectors = state, vectors
}

func (c *checkpointer) savePeriodically(ctx context.Context) {
	for {
		select {
		case <-time.After(c.interval):
			c.save(false)
		case <-ctx.Done():
			return
		}
	}
}

// save writes a checkpoint, unless it is optional and they have taken too much time
// already. A failure is reported at once, but does not stop the solve.
func (c *checkpointer) save(required bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.path == "" || c.vectors == nil || !required && c.spent > c.interval+time.Since(c.began)/checkpointTimeRatio {
		return
	}
	began, state := time.Now(), c.state
	state.Vectors = slices.Clone(c.vectors())
	for k, x := range state.Vectors {
		if slices.ContainsFunc(x, func(v float64) bool { return !isFinite(v) }) {
			state.Vectors[k] = make([]float64, len(x)) // no solve could start from it
		}
	}
	err := checkpoint.Write(c.path, state)
	if err != nil && c.failure == nil {
		c.console.notef("%v; the solve goes on, and so do the attempts", err)
	}
	c.failure, c.spent = err, c.spent+time.Since(began)
}

// close writes the last checkpoint, and adds a failure to do so to the command's error.
func (c *checkpointer) close(err *error) {
	if c.stop == nil {
		return
	}
	c.stop()
	c.writer.Wait()
	if c.save(true); c.failure != nil {
		*err = errors.Join(*err, c.failure)
	}
}
