package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/gob"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/bench/internal/measure"
	"github.com/asolve/asolve/internal/gallery"
	"github.com/asolve/asolve/matfile"
	"github.com/asolve/asolve/solver"
)

// childVariable makes this program do one job, or spin, in place of the comparison.
// A process of its own keeps a job from finding memory warmed, or a peak raised, by another.
const childVariable = "ASOLVE_COMPARE_CHILD"

// bestOf is the number of solves of which the fastest counts, here and in peers.py.
const bestOf = 3

// A task is a kind of measurement. Those of the peers have the same names in peers.py.
type task string

const (
	solveTask task = "solve"
	coldTask  task = "one solve"
	readTask  task = "read"
	localTask task = "update"
	stepsTask task = "steps"
)

// A job is what one child process measures.
type job struct {
	Task        task
	System      system
	Method      solver.Method
	Precond     solver.Precond
	Schedule    solver.Schedule
	Workers     int
	Coordinates bool          // give those of the generated system
	Timeout     time.Duration // of a solve, or 0 for five minutes
}

// An outcome is what one process measured, of asolve or of a peer.
type outcome struct {
	Seconds  float64 // the best run
	Cold     float64 // the first run
	Steps    measure.Steps
	Residual float64 // the worst
	Rivals   string  // what became of each of the peers' configurations
	Method   string
	Report   solver.Report // of the best run

	Rows, Entries int
	// Resident bytes when the process began, and at most until its first solve ended; NaN if the system does not tell.
	Baseline, Peak float64
}

// asolve does a job in a child process for each trial.
func (c *comparison) asolve(j job) subject {
	name := fmt.Sprintf("asolve, %s, %s, %s", j.System.Name, j.Task, cmp.Or(j.Method, solver.Auto))
	return subject{name, func() (o outcome, err error) {
		var request bytes.Buffer
		if err := gob.NewEncoder(&request).Encode(j); err != nil {
			return o, err
		}
		child, err := self(c.ctx, "job")
		if err != nil {
			return o, err
		}
		child.Stdin = &request
		reply, err := output(child)
		if err != nil {
			return o, err
		}
		err = gob.NewDecoder(bytes.NewReader(reply)).Decode(&o)
		return o, err
	}}
}

func self(ctx context.Context, role string) (*exec.Cmd, error) {
	path, err := os.Executable()
	if err != nil {
		return nil, err
	}
	child := exec.CommandContext(ctx, path)
	child.Env = append(os.Environ(), childVariable+"="+role)
	return child, nil
}

// serve is the child's main function.
func serve() (status int) {
	work := answer
	if os.Getenv(childVariable) == "spin" {
		work = spin
	}
	if err := work(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	return 0
}

func answer() error {
	var j job
	if err := gob.NewDecoder(os.Stdin).Decode(&j); err != nil {
		return err
	}
	o := outcome{Baseline: peakMemory()}
	if err := j.do(context.Background(), &o); err != nil {
		return err
	}
	return gob.NewEncoder(os.Stdout).Encode(o)
}

func (j job) do(ctx context.Context, o *outcome) error {
	settings := &solver.Settings{
		Method: j.Method, Precond: j.Precond, Schedule: j.Schedule, Workers: j.Workers, Timeout: cmp.Or(j.Timeout, 5*time.Minute),
	}
	if j.Coordinates {
		axes := gallery.Coordinates(j.System.Name, j.System.N)
		settings.Coordinates = mat.NewDense(len(axes), len(axes[0]), slices.Concat(axes...)).T()
	}
	if j.Task == readTask {
		return o.takeBest(bestOf, func() (measure.Run, error) {
			runtime.GC()
			start := time.Now()
			a, err := matfile.ReadMatrix(j.System.Matrix)
			if err == nil {
				o.Entries = a.NNZ()
			}
			return measure.Run{Time: time.Since(start)}, err
		})
	}

	s, err := j.System.load()
	if err != nil {
		return err
	}
	o.Rows, o.Entries = len(s.B), s.A.NNZ()
	solve := func() (measure.Run, error) { return s.Solve(ctx, settings) }
	switch j.Task {
	case coldTask:
		return o.takeBest(1, solve)
	case localTask:
		return o.takeBest(bestOf, func() (measure.Run, error) { return s.LocalChange(ctx, settings) })
	case stepsTask:
		o.Steps, o.Method, err = s.Steps(ctx)
		return err
	}
	return o.takeBest(bestOf, solve)
}

func (o *outcome) takeBest(n int, run func() (measure.Run, error)) (err error) {
	runs := make([]measure.Run, n)
	for k := range runs {
		if runs[k], err = run(); err != nil {
			return err
		}
		if k == 0 {
			o.Peak = peakMemory()
		}
	}
	best := slices.MinFunc(runs, func(a, b measure.Run) int { return cmp.Compare(a.Time, b.Time) })
	o.Seconds, o.Cold, o.Residual = best.Time.Seconds(), runs[0].Time.Seconds(), worstResidual(runs)
	o.Report, o.Method = best.Report, string(best.Report.Method)
	if best.Report.Precond != "" {
		o.Method += "+" + string(best.Report.Precond)
	}
	return nil
}

func worstResidual(runs []measure.Run) (worst float64) {
	for _, r := range runs {
		worst = max(worst, r.Residual)
	}
	return worst
}
