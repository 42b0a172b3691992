package main

import (
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/dynamic/model"
	"github.com/asolve/asolve/internal/files/atomicfile"
	"github.com/asolve/asolve/internal/linear/driver"
	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/solver"
)

// A recorder is the flag --record.
type recorder struct {
	path string
	sys  *dynamic.System[float64]
}

func (r *recorder) add(cmd *cobra.Command) {
	cmd.Flags().Var(outputTo(&r.path, atomicfile.Check), "record", "only relax, and save the schedule for asolve replay")
}

// check refuses what cannot be recorded, before anything is read.
func (r *recorder) check(cmd *cobra.Command, settings *solver.Settings) error {
	if r.path == "" {
		return nil
	}
	if resolved, _ := driver.Resolve(settings); !resolved.AllowRelaxation() { // the settings have been checked
		return usagef("--record needs relaxation, whose --method is jacobi, gauss-seidel or sor, with no --precond")
	}
	var refusal error
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		if group := groupOf(flag); group == clusterGroup || group == checkpointGroup || flag.Name == "error-tol" {
			refusal = usagef("--record cannot be used with --%s", flag.Name)
		}
	})
	return refusal
}

// start is [dynamic.Start], and records the system if that is asked for.
func (r *recorder) start(ctx context.Context, op operators.Operator[float64], x0 []float64, settings *solver.Settings) (sys *dynamic.System[float64], err error) {
	if r.path == "" {
		return dynamic.Start(ctx, op, x0, settings)
	}
	r.sys, err = dynamic.StartRecorded(ctx, op, x0, settings)
	return r.sys, err
}

// solve records the solve of a system's one right-hand side.
func (r *recorder) solve(ctx context.Context, s *system, settings *solver.Settings) (*solver.Result[float64], error) {
	if len(s.B) > 1 {
		return nil, usagef("--record takes one right-hand side, and there are %d", len(s.B))
	}
	op, err := operators.Linear(s.A, s.B[0])
	if err != nil {
		return nil, err
	}
	sys, err := r.start(ctx, op, s.start(0), settings)
	if err != nil {
		return nil, err
	}
	defer sys.Close()
	snap, failure := sys.Epoch().Wait(context.WithoutCancel(ctx))
	return &solver.Result[float64]{X: snap.X(), Report: snap.Report}, failure
}

// save writes the schedule, if one has been recorded.
func (r *recorder) save(c *console) error {
	if r.sys == nil {
		return nil
	}
	r.sys.Close()
	c.progress.begin("writing " + r.path)
	defer c.progress.clear()
	recording, err := r.sys.Recording()
	if err != nil {
		return fmt.Errorf("%s was not written: %w", r.path, err)
	}
	s, exact := recording.Portable()
	if !exact {
		c.warnf("the run set values outright, as after a restart or a divergence; %s leaves that out, so its replay ends elsewhere", r.path)
	}
	return writeSchedule(c, r.path, s)
}

func writeSchedule(c *console, path string, s model.Schedule) error {
	if err := atomicfile.Write(path, func(w io.Writer) error { return model.Save(w, s) }); err != nil {
		return err
	}
	_, ticks := s.Size()
	c.field("schedule", "%s, written to %s", plural(ticks, "tick"), path)
	return nil
}
