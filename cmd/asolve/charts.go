package main

import (
	"strconv"

	"github.com/spf13/cobra"

	"github.com/asolve/asolve/matfile"
	"github.com/asolve/asolve/solver"
)

// charts gathers the solves or epochs of a command for --plot and --history.
type charts struct {
	history string

	runs []chartRun
}

type chartRun struct {
	number int // of the epoch, or of the column
	label  string
	solver.Report
}

func (c *charts) add(cmd *cobra.Command) {
	cmd.Flags().Var((*fileName)(&c.history), "history", "write the residual's history as CSV")
}

func (c *charts) outputs() []output {
	return []output{{flag: "--history", path: c.history, check: matfile.CheckTablePath}}
}

// note keeps a report, if any chart is wanted.
func (c *charts) note(number int, label string, report solver.Report) {
	if c.history != "" {
		c.runs = append(c.runs, chartRun{number, label, report})
	}
}

// writeHistory names the first column of the table counter: "epoch" or "column".
func (c *charts) writeHistory(counter string) error {
	if c.history == "" {
		return nil
	}
	header := []string{counter, "seconds", "iterations", "pseudocycles", "residual", "verified", "method"}
	text := func(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }
	return matfile.WriteTable(c.history, header, func(yield func([]string) bool) {
		for _, run := range c.runs {
			for _, s := range run.History {
				if !yield([]string{
					strconv.Itoa(run.number), text(s.Elapsed.Seconds()), text(s.Iterations),
					strconv.Itoa(s.Pseudocycles), text(s.Residual), strconv.FormatBool(s.Verified), s.Stage,
				}) {
					return
				}
			}
		}
	})
}
