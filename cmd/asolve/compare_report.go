package main

import (
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"
	"time"
)

// trialRecord is a line of compare's JSON. The keys of solve are those of the median run.
type trialRecord struct {
	Varied map[string]string `json:"varied"`
	solveRecord
	Repeats   int `json:"repeats"`
	Converged int `json:"repeats_converged"`
	// Times has the set-up and the solve of each run together, in the order of the runs.
	Times []float64 `json:"repeat_seconds"`
}

// report prints a row or a line of JSON for each trial, but for those that Ctrl-C left without a run.
func (c *compareCommand) report() {
	first := c.trials[0]
	c.console.printf("%s: the median of %s for each of %s\n", inputName(c.matrix), plural(c.repeats, "run"), plural(len(c.trials), "combination"))
	first.system.describe(&c.console, c.matrix, c.rhs, c.common.x0)

	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, varied := range c.varied {
		fmt.Fprintf(table, "%s\t", varied.flag)
	}
	fmt.Fprintln(table, "status\tran\titerations\tresidual\ttime\tspread\tagainst best")
	best := c.bestTime()
	for _, t := range c.trials {
		if len(t.runs) == 0 && t.refusal == nil {
			continue
		}
		median, prefix := t.median(), c.varied.label(t.values)+": "
		line := c.recordOf(t, median)
		c.console.notice(prefix, median.Report)
		c.console.emit(line)
		fmt.Fprintln(table, strings.Join(slices.Concat(t.values, t.cells(median, line.Converged, best)), "\t"))
		if median.failure != nil {
			c.console.warnf("%s%v", prefix, median.failure)
		}
	}
	_ = table.Flush() // a strings.Builder never fails
	c.console.printf("%s", text.String())
}

// median returns the run that stands for the trial.
func (t *trial) median() outcome {
	if len(t.runs) > 0 {
		return t.runs[t.repeats().Ranked()[len(t.runs)/2]]
	}
	o := outcome{Report: t.solver.unstarted(), read: t.read, failure: t.refusal}
	o.Status = refused
	o.rows, o.entries = t.system.size()
	return o
}

// bestTime returns the least median time to converge, or 0 if there is none.
func (c *compareCommand) bestTime() (best time.Duration) {
	for _, t := range c.trials {
		if len(t.runs) == 0 {
			continue
		}
		o := t.median()
		if o.failure == nil && (best == 0 || o.Setup+o.Solve < best) {
			best = o.Setup + o.Solve
		}
	}
	return best
}

func (c *compareCommand) recordOf(t *trial, median outcome) trialRecord {
	line := trialRecord{
		Varied: map[string]string{}, solveRecord: solveRecord{record: median.record(), RHS: &t.system.source},
		Repeats: len(t.runs), Times: []float64{},
	}
	for k, varied := range c.varied {
		line.Varied[varied.flag] = t.values[k]
	}
	for _, o := range t.runs {
		line.Times = append(line.Times, (o.Setup + o.Solve).Seconds())
		if o.failure == nil {
			line.Converged++
		}
	}
	return line
}

// cells returns the trial's row of the table, after the varied values.
func (t *trial) cells(median outcome, converged int, best time.Duration) []string {
	if len(t.runs) == 0 {
		return []string{string(median.Status), "-", "-", "-", "-", "-", "-"}
	}
	var times []time.Duration
	for _, o := range t.runs {
		times = append(times, o.Setup+o.Solve)
	}
	status, spent, ratio := string(median.Status), median.Setup+median.Solve, "-"
	if 0 < converged && converged < len(t.runs) {
		status += fmt.Sprintf(" (%d of %d converged)", converged, len(t.runs))
	}
	if median.failure == nil && best > 0 {
		ratio = fmt.Sprintf("%.2f×", float64(spent)/float64(best))
	}
	spread := durationText(slices.Min(times)) + " to " + durationText(slices.Max(times))
	return []string{status, methodText(median.Report), fmt.Sprint(median.Iterations), residualText(median.Residual), durationText(spent), spread, ratio}
}
