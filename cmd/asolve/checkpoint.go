package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/asolve/asolve/internal/files/atomicfile"
	"github.com/asolve/asolve/internal/files/checkpoint"
)

const (
	defaultCheckpointInterval = time.Second
	// Checkpoints are skipped while they have taken more than the run's time, plus one
	// interval, divided by this.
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
	ended   <-chan struct{}    // closed once they no longer change; may be nil
	final   bool               // the file has them as they were after that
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
	c.state.Reading = new(readingFlags(cmd))
	if c.resumePath != "" {
		state, err := checkpoint.Read(c.resumePath)
		if err != nil {
			return err
		}
		if state.Command != command {
			return fmt.Errorf("%s is a checkpoint of asolve %s, and this is asolve %s", c.resumePath, state.Command, command)
		}
		if state.Reading != nil && *state.Reading != *c.state.Reading {
			return fmt.Errorf("%s is a checkpoint of other inputs: they were read with %s, and now with %s; repeat those flags, or leave out --resume to start afresh",
				c.resumePath, *state.Reading, *c.state.Reading)
		}
		c.resumed = &state
	}
	if c.path != "" {
		if err := c.checkReplaceable(); err != nil {
			return err
		}
		var ctx context.Context
		ctx, c.stop = context.WithCancel(context.Background())
		c.writer.Go(func() { c.savePeriodically(ctx) })
	}
	return nil
}

// readingFlags spells the flags that decide what the inputs mean.
func readingFlags(cmd *cobra.Command) string {
	var given []string
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		// A switch that is set to false still overrides what a file's shape suggests.
		if groupOf(flag) == readingGroup && (flag.Value.String() != flag.DefValue || flag.Value.Type() == "bool") {
			given = append(given, "--"+flag.Name+"="+flag.Value.String())
		}
	})
	slices.Sort(given)
	return cmp.Or(strings.Join(given, " "), "no reading flags")
}

// checkReplaceable refuses a file of --checkpoint that holds anything of value, unless it is being resumed.
func (c *checkpointer) checkReplaceable() error {
	old := placeOfOutput(c.path)
	if old.file == nil || old.file.Size() == 0 || old.is(placeOfOutput(c.resumePath)) {
		return nil
	}
	state, err := checkpoint.Read(c.path)
	switch {
	case err != nil:
		return fmt.Errorf("--checkpoint would replace %w; choose another name, or remove the file", err)
	case !state.Finished:
		return fmt.Errorf("--checkpoint would replace %s, a checkpoint that may be unfinished; go on from it with --resume %[1]s, or remove it to start afresh", c.path)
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

// checkResumedInputs refuses a checkpoint that was written for other inputs than those added so far.
func (c *checkpointer) checkResumedInputs() error {
	if c.resumed.Inputs != c.inputs.String() {
		return c.errOtherInputs()
	}
	return nil
}

// resumedVectors returns the checkpoint's iterates, unless they have another shape.
func (c *checkpointer) resumedVectors(rows, columns int) ([][]float64, error) {
	vectors := c.resumed.Vectors
	if len(vectors) > columns || slices.ContainsFunc(vectors, func(x []float64) bool { return len(x) != rows }) {
		return nil, c.errOtherInputs()
	}
	return vectors, nil
}

func (c *checkpointer) errOtherInputs() error {
	return fmt.Errorf("%s is a checkpoint of other inputs; give those, or leave out --resume to start afresh", c.resumePath)
}

// track says which iterates the next checkpoints are to hold. vectors is called from any
// goroutine, until it is replaced.
func (c *checkpointer) track(vectors func() [][]float64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.state.Inputs, c.vectors = c.inputs.String(), vectors
}

// trackEpoch is track for an epoch that has just begun, and whose iterate changes until ended is
// closed. The epoch is in the file when it returns: the first whole, and others in the log.
func (c *checkpointer) trackEpoch(e checkpoint.Entry, vectors func() [][]float64, ended <-chan struct{}) {
	c.mu.Lock()
	defer c.mu.Unlock()
	first := c.vectors == nil
	if first && c.resumed != nil {
		c.state.Followed = c.resumed.Followed
	}
	e.Inputs = c.inputs.String()
	c.state.Add(e)
	c.vectors, c.ended, c.final = vectors, ended, false
	if first {
		c.write()
	} else if c.failure == nil { // otherwise the file lags until it is written whole
		c.noteFailure(checkpoint.Append(c.path, e))
	}
}

func (c *checkpointer) savePeriodically(ctx context.Context) {
	for {
		select {
		case <-time.After(c.interval):
			c.save()
		case <-ctx.Done():
			return
		}
	}
}

// save writes a checkpoint, unless it has nothing new or they have taken too much time already.
func (c *checkpointer) save() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.vectors != nil && !c.final && c.spent <= (c.interval+time.Since(c.began))/checkpointTimeRatio {
		c.write()
	}
}

// write needs the lock.
func (c *checkpointer) write() {
	began, state := time.Now(), c.state
	select {
	case <-c.ended:
		c.final = true
	default:
	}
	state.Vectors = slices.Clone(c.vectors())
	for k, x := range state.Vectors {
		if slices.ContainsFunc(x, func(v float64) bool { return !isFinite(v) }) {
			state.Vectors[k] = make([]float64, len(x)) // no solve could start from it
		}
	}
	c.noteFailure(checkpoint.Write(c.path, state))
	c.spent += time.Since(began)
}

// noteFailure takes the result of a write. A failure is reported at once, but does not stop the solve.
func (c *checkpointer) noteFailure(err error) {
	if err != nil && c.failure == nil {
		c.console.notef("%v; the solve goes on, and so do the attempts", err)
	}
	c.failure, c.final = err, c.final && err == nil
}

// close writes the last checkpoint, and adds a failure to do so to the command's error.
func (c *checkpointer) close(ctx context.Context, err *error) {
	if c.stop == nil {
		return
	}
	c.stop()
	c.writer.Wait()
	if c.vectors == nil {
		return
	}
	// Standard input also ends when its writer dies, and the checkpoint may be all that is left of its lines.
	c.state.Finished = *err == nil && ctx.Err() == nil && len(c.state.Followed) == 0
	c.write()
	if c.failure != nil {
		*err = errors.Join(*err, c.failure)
	}
}
