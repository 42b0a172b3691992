package main

import (
	"errors"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/asolve/asolve/matfile"
	"github.com/asolve/asolve/plots"
	"github.com/asolve/asolve/solver"
)

// maxActivations bounds the timeline that a long series of epochs keeps.
const maxActivations = 1_000_000

// charts gathers the solves or epochs of a command for its plots and its history.
type charts struct {
	plot, history, timeline string

	runs        []plots.Run
	activations int
}

func (c *charts) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.Var(outputTo(&c.plot, plots.CheckPath), "plot", "draw the convergence: .png, .svg or .pdf")
	flags.Var(outputTo(&c.history, matfile.CheckTablePath), "history", "write the convergence as CSV")
	flags.Var(outputTo(&c.timeline, plots.CheckPath), "plot-timeline", "draw which worker swept which block")
	setGroup(cmd, plotGroup, "history", "plot-timeline")
}

// watch makes a solve feed the progress line and the charts.
func watch(settings *solver.Settings, console *console, charts *charts) {
	settings.Monitor, settings.Timeline = console.progress.monitor(), charts.timeline != ""
}

// note keeps the report of the next epoch or column, if any chart is wanted.
func (c *charts) note(label string, report solver.Report) {
	if c.activations += len(report.Timeline); c.activations > maxActivations {
		report.Timeline = nil
	}
	if c.plot != "" || c.history != "" || c.timeline != "" {
		c.runs = append(c.runs, plots.Run{Label: label, Report: report})
	}
}

// writeColumns takes the reports as separate solves, counted from 1.
func (c *charts) writeColumns(title string, tolerance float64) error {
	return errors.Join(c.writeHistory("column", 1), c.draw(plots.Convergence, title, tolerance))
}

// writeEpochs takes the reports as consecutive epochs, counted from 0.
func (c *charts) writeEpochs(title string, tolerance float64) error {
	convergence := plots.Epochs
	if len(c.runs) == 1 {
		convergence = plots.Convergence
	}
	return errors.Join(c.writeHistory("epoch", 0), c.draw(convergence, title, tolerance))
}

func (c *charts) draw(convergence func(path, title string, tolerance float64, runs ...plots.Run) error, title string, tolerance float64) (err error) {
	if c.plot != "" {
		err = convergence(c.plot, title, tolerance, c.runs...)
	}
	if c.timeline != "" {
		err = errors.Join(err, plots.Timeline(c.timeline, title, c.runs...))
	}
	return err
}

func (c *charts) writeHistory(counter string, first int) error {
	if c.history == "" {
		return nil
	}
	header := []string{counter, "seconds", "iterations", "pseudocycles", "residual", "verified", "method"}
	text := func(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }
	return matfile.WriteTable(c.history, header, func(yield func([]string) bool) {
		for k, run := range c.runs {
			for _, s := range run.Report.History {
				if !yield([]string{
					strconv.Itoa(first + k), text(s.Elapsed.Seconds()), text(s.Iterations),
					strconv.Itoa(s.Pseudocycles), text(s.Residual), strconv.FormatBool(s.Verified), s.Stage,
				}) {
					return
				}
			}
		}
	})
}
