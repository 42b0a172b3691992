package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/asolve/asolve/internal/kernel"
)

// A comparison is one run of the command.
type comparison struct {
	options
	ctx      context.Context
	out, log io.Writer
	cores    int
	scratch  string // a folder that is removed at the end
	peers    map[string]peer
	mpirun   string

	failures []string
}

func compare(ctx context.Context, o options, out, log io.Writer) error {
	kind, err := kernel.Choose()
	if err != nil {
		return err
	}
	if err := os.MkdirAll(o.charts, 0o777); err != nil {
		return err
	}
	scratch, err := os.MkdirTemp("", "asolve-compare-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch) //nolint:errcheck // a leftover in the temporary folder harms nothing
	if o.data, err = filepath.Abs(cmp.Or(o.data, scratch)); err != nil {
		return err
	}
	began := time.Now()
	c := &comparison{options: o, ctx: ctx, out: out, log: log, cores: runtime.GOMAXPROCS(0), scratch: scratch}
	c.findPeers()
	c.preamble(kind)
	for _, s := range sections {
		if slices.Contains(o.sections, s.name) && ctx.Err() == nil {
			fmt.Fprintf(log, "%4.0f s  %s\n", time.Since(began).Seconds(), s.name)
			c.say("## %s", s.title)
			s.run(c)
		}
	}
	if ctx.Err() != nil {
		c.say("**Interrupted.**")
		return context.Cause(ctx)
	}
	c.say("The run took %.0f s.", time.Since(began).Seconds())
	if len(c.failures) > 0 {
		c.say("## Failures\n\n- %s", strings.Join(c.failures, "\n- "))
		return fmt.Errorf("failures: %d; the report ends with a list", len(c.failures))
	}
	return nil
}

func (c *comparison) preamble(kind kernel.Kind) {
	source := "asolve's own generators"
	if filed := slices.DeleteFunc(workloadNames(), func(name string) bool { return c.files[name] == "" }); len(filed) > 0 {
		source += ", except that files give " + strings.Join(filed, ", ")
	}
	c.say("# asolve compared")
	c.say("%s, %d cores, %s/%s, %s, kernel %s. About %d unknowns, seed %d, from %s. Relaxation is `%s`.",
		processor(), c.cores, runtime.GOOS, runtime.GOARCH, runtime.Version(), kind, c.n, c.seed, source, c.method)
	c.say("Times are set-up plus solve, without reading, to a residual of 1e-8 that is recomputed afterwards. "+
		"Unless a section says otherwise, asolve and the peers (PETSc on %d ranks) each load the same files in a new process and give the best of %d solves. "+
		"A figure is the median of up to %d such processes, ± half their range; slow ones are repeated less, and one process has no ±. "+
		"Processes whose times are compared take turns. "+
		"The targets are meant for two cores and a million unknowns.", c.cores, bestOf, c.repeats)
	var versions []string
	for _, name := range peerNames {
		if c.has(name) {
			versions = append(versions, c.peers[name].Version)
			continue
		}
		c.say("**%s is not measured:** %s.", name, c.peers[name].Missing)
		fmt.Fprintf(c.log, "%s is not measured: %s\n", name, c.peers[name].Missing)
	}
	if len(versions) > 0 {
		c.say("The peers are %s. They get the matrix alone, and the direct ones are told if it is symmetric or definite.", strings.Join(versions, "; "))
	}
}

// fail notes an error, if there is one. The comparison goes on without the figure.
func (c *comparison) fail(what string, err error) bool {
	if err != nil && c.ctx.Err() == nil {
		failure := fmt.Sprintf("%s: %v", what, err)
		if !slices.Contains(c.failures, failure) {
			c.failures = append(c.failures, failure)
			fmt.Fprintln(c.log, failure)
		}
	}
	return err != nil
}

// among returns those of the workloads that were selected, and says so if none was.
func (c *comparison) among(names ...string) []string {
	chosen := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !slices.Contains(c.workloads, name) })
	if len(chosen) == 0 {
		c.say("Skipped: this needs one of the workloads %s.", strings.Join(names, ", "))
	}
	return chosen
}

// A subject is something to measure. One with no trial cannot be measured here.
type subject struct {
	name  string
	trial func() (outcome, error)
}

// measure makes a figure of each subject. They take turns, since a machine's speed
// drifts over minutes, and would otherwise end up in their ratios.
func (c *comparison) measure(subjects ...subject) []figure {
	figures := make([]figure, len(subjects))
	spent := make([]time.Duration, len(subjects))
	for round := range c.repeats {
		for k, s := range subjects {
			if s.trial == nil || len(figures[k]) < round || (c.budget > 0 && spent[k] >= c.budget) {
				continue
			}
			began := time.Now()
			o, err := s.trial()
			spent[k] += time.Since(began)
			figures[k] = append(figures[k], o)
			if c.fail(s.name, err) {
				figures[k] = nil
			}
		}
	}
	return figures
}

// alone measures a job that is compared with no other.
func (c *comparison) alone(j job) figure { return c.measure(c.asolve(j))[0] }
