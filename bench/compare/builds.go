package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/asolve/asolve/bench/internal/measure"
	"github.com/asolve/asolve/matfile"
)

// ownBuild returns the command of -asolve, or else builds this source tree's. It is empty if that fails.
func (c *comparison) ownBuild() string {
	if c.build == "" {
		path := filepath.Join(c.scratch, "asolve")
		if _, err := output(command(c.ctx, "go", "build", "-o", path, "github.com/asolve/asolve/cmd/asolve")); !c.fail("building the command", err) {
			c.build = path
		}
	}
	return c.build
}

// A record is a line of the command's JSON.
type record struct {
	Status, Method, Precond string
	Seconds                 struct{ Setup, Solve float64 }
}

func (r record) seconds() float64 { return r.Seconds.Setup + r.Seconds.Solve }

func (r record) method() string { return strings.TrimSuffix(r.Method+"+"+r.Precond, "+") }

// records runs a build of the command with --json. It also returns the time of the whole process.
func (c *comparison) records(build string, args ...string) (records []record, elapsed time.Duration, err error) {
	// A file, since a reader of a pipe would take a core from the command.
	out, err := os.Create(filepath.Join(c.scratch, "records.json"))
	if err != nil {
		return nil, 0, err
	}
	var complaint strings.Builder
	cmd, began := command(c.ctx, build, append(args, "--json")...), time.Now()
	cmd.Stdout, cmd.Stderr = out, &complaint
	err = cmd.Run()
	elapsed = time.Since(began)
	if errors.Join(err, out.Close()) != nil {
		return nil, 0, fmt.Errorf("%w: %.200s", err, strings.Join(strings.Fields(complaint.String()), " "))
	}
	lines, err := os.ReadFile(out.Name())
	for line := range bytes.Lines(lines) {
		records = append(records, record{})
		err = errors.Join(err, json.Unmarshal(line, &records[len(records)-1]))
	}
	if err == nil && len(records) == 0 {
		err = errors.New("it printed no result")
	}
	return records, elapsed, err
}

// solving runs solve or run in a build of the command, which may be empty for none, and checks
// the answer against the last system. Seconds is the sum over the epochs, and Cold that of the first.
func (c *comparison) solving(build, what string, last func() (measure.System, error), args ...string) subject {
	if build == "" {
		return subject{}
	}
	return subject{filepath.Base(build) + ", " + what, func() (o outcome, err error) {
		answer := filepath.Join(c.scratch, "x.npy")
		records, _, err := c.records(build, append(args, "-o", answer, "--timeout", c.limit.String())...)
		if err != nil {
			return o, err
		}
		for _, r := range records {
			o.Seconds, o.Method = o.Seconds+r.seconds(), r.method()
		}
		o.Cold = records[0].seconds()
		s, err := last()
		if err != nil {
			return o, err
		}
		x, err := matfile.ReadVectors(answer, len(s.B))
		if err == nil {
			o.Residual, err = s.Check(x[0])
		}
		return o, err
	}}
}

// freshSolve is one solve with no flags by a build of the command.
func (c *comparison) freshSolve(build string, s system) subject {
	return c.solving(build, s.Name, s.load, "solve", s.Matrix, s.RHS)
}

func (c *comparison) builds() {
	if c.other == "" {
		c.say("Skipped: this needs another build of the command as -other.")
		return
	}
	version, err := output(command(c.ctx, c.other, "--version"))
	if c.fail("the other build", err) {
		return
	}
	c.say("Both run as commands, with no flags and one solve in each process. The other is `%s`.", bytes.TrimSpace(version))
	t := newTable("system", "this build", "runs", "the other", "runs", "speed-up")
	var speedups ratios
	for _, name := range append(c.among(workloadNames()...), c.collection()...) {
		s := c.system(name)
		f := c.measure(c.freshSolve(c.ownBuild(), s), c.freshSolve(c.other, s))
		t.add(name, f[0], f[0].first().Method, f[1], f[1].first().Method, speedups.add(name, f[1].seconds()/f[0].seconds()))
	}
	c.print(t)
	c.atLeast("each speed-up", 1, speedups)
	c.chart("builds", "This build against the other", "times as fast", append(speedups, speedups.mean()...))
}
