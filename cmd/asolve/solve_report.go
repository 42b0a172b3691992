package main

import (
	"context"
	"fmt"

	"github.com/asolve/asolve/internal/files/scenario"
)

// solveRecord is a line of solve's JSON.
type solveRecord struct {
	Column int `json:"column,omitempty"` // only if there are several
	record
	RHS        *scenario.Origin `json:"rhs"`
	ErrorBound *number          `json:"error_bound,omitempty"` // only if asked for
	*flowRecord
}

// report prints how a column ended: in full if it is the only one, and otherwise as a row.
func (c *solveCommand) report(ctx context.Context, column int, o outcome, x []float64) error {
	line, name, prefix := solveRecord{record: o.record(), RHS: &c.system.source}, "", ""
	if len(c.system.B) > 1 {
		line.Column = column + 1
		name = fmt.Sprintf("column %d", line.Column)
		prefix = name + ": "
	}
	if c.errorBound {
		bound, err := c.bound(ctx, x, c.system.B[column])
		if err != nil && ctx.Err() == nil {
			return err
		}
		line.ErrorBound = (*number)(&bound)
	}
	line.flowRecord = newFlowRecord(c.system.network, x, o.failure == nil)
	c.charts.note(name, o.Report)
	c.console.notice(prefix, o.Report)
	c.console.emit(line)
	switch {
	case c.console.json:
	case line.Column == 0:
		c.printReport(o, line.ErrorBound, x)
		line.print(&c.console, c.system.network)
	default:
		c.printRow(line.Column, o, line.ErrorBound, x)
	}
	if o.failure != nil {
		c.console.warnf("%s%v", prefix, o.failure)
	}
	return nil
}

func (c *solveCommand) printReport(o outcome, bound *number, x []float64) {
	c.console.headline(o, c.solver.Tolerance)
	c.system.describe(&c.console, c.matrix, c.rhs, c.x0)
	c.console.details(o)
	if bound != nil && isFinite(float64(*bound)) {
		c.console.field("error", "at most %s in any entry of x, certified", roundedUp(float64(*bound)))
	} else if bound != nil {
		c.console.field("error", "no bound could be certified; asolve check says why")
	}
	if o.failure == nil && c.output == "" && c.system.network == nil {
		c.console.field("x", "%s", previewUnknowns(x, c.form))
	}
}

func (c *solveCommand) printRow(column int, o outcome, bound *number, x []float64) {
	const layout = "%6v  %-15v  %-22v  %10v  %8v  %9v  %8v  %v\n"
	if column == 1 {
		c.console.printf("%s: %d right-hand sides, tolerance %g\n", inputName(c.matrix), len(c.system.B), c.solver.Tolerance)
		c.system.describe(&c.console, c.matrix, c.rhs, c.x0)
		c.console.printf(layout, "column", "status", "method", "iterations", "residual", "error", "time", "x")
	}
	errorCell, values := "-", "-"
	if bound != nil && isFinite(float64(*bound)) {
		errorCell = "≤ " + roundedUp(float64(*bound))
	} else if o.ErrorEstimate > 0 {
		errorCell = fmt.Sprintf("≈ %.1e", o.ErrorEstimate)
	}
	if o.failure == nil {
		values = firstUnknowns(x, c.form, 3)
	}
	c.console.printf(layout, column, o.Status, methodText(o.Report), o.Iterations, residualText(o.Residual), errorCell, durationText(o.Setup+o.Solve), values)
}

// columnTotals is what the report says below the rows of several columns.
type columnTotals struct {
	converged int
	whole     outcome // the last column's, with the times of all
}

func (t *columnTotals) add(o outcome) {
	if o.failure == nil {
		t.converged++
	}
	o.read, o.Setup, o.Solve = o.read+t.whole.read, o.Setup+t.whole.Setup, o.Solve+t.whole.Solve
	o.ErrorEstimate = 0 // each row has its own
	t.whole = o
}

func (t *columnTotals) print(c *console, count int) {
	if t.converged == count {
		c.printf("converged: all %d columns\n", count)
	} else {
		c.printf("no answer in %d of %d columns\n", count-t.converged, count)
	}
	c.details(t.whole)
}
