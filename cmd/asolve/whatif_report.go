package main

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/internal/files/scenario"
	"github.com/asolve/asolve/solver"
)

// A studyReport prints the cases of a study as they come, and keeps only the worst.
type studyReport struct {
	*whatIfCommand
	system       *system
	loader       *scenario.Loader
	cases        caseList
	outputs      dynamic.Watch
	watched      []int // counted from 1
	watchedLinks []int // counted from 0
	read         time.Duration

	base        *caseRow
	baseX       []float64 // of a complex system
	reached     int       // the last case that was reported
	counts      map[solver.Status]int
	overloading int        // cases that overload a link which the base does not
	worst       []*caseRow // by rank
	largestCut  *caseRow
	table       caseTable
}

func (s *studyReport) isComplex() bool  { return s.system.matrix.Form.Width() > 1 }
func (s *studyReport) hasOutputs() bool { return s.system.network != nil || s.watchMatrix != "" }

// hasLimits reports whether cases rank by their loading, and not by the change in x.
func (s *studyReport) hasLimits() bool { return !math.IsNaN(s.base.maxLoading) }

// A standing decides the rank of a case that has an answer.
type standing struct {
	severity float64
	number   int
}

func (s *studyReport) standingOf(row *caseRow) standing {
	if s.hasLimits() {
		return standing{row.maxLoading, row.number}
	}
	return standing{row.maxChange, row.number}
}

func worstFirst(a, b standing) int {
	return cmp.Or(cmp.Compare(b.severity, a.severity), a.number-b.number)
}

// uniqueLabel identifies a case where its number is not shown. A file's labels may repeat.
func uniqueLabel(row *caseRow) string {
	if row.epoch == nil {
		return row.label
	}
	return fmt.Sprintf("case %d, %s", row.number, row.label)
}

// outputName is what the report calls a link or a row of --watch-matrix, counted from 1.
func (s *studyReport) outputName(number int) string {
	if s.system.network != nil {
		return s.system.network.LinkLabel(number - 1)
	}
	return "output " + strconv.Itoa(number)
}

// add reports the next case. It returns an error if its row of the table cannot be kept.
func (s *studyReport) add(row *caseRow, c *dynamic.Case) error {
	if row.number == 0 {
		s.base = row
	} else {
		s.tally(row)
	}
	warnings := c.Warnings
	if row.assumed != "" {
		warnings = append(warnings, row.assumed)
	}
	for _, warning := range warnings {
		s.console.warn(fmt.Sprintf("case %d: %s", c.Number, warning))
	}
	switch {
	case s.console.json:
		s.console.emit(s.record(row, c))
	case c.Number == 0:
		s.printBase(c)
	case s.top == 0:
		s.printRow(strconv.Itoa(c.Number), row)
	}
	if s.console.progress != nil {
		s.console.progress.advance(fmt.Sprintf("case %d of %d", c.Number+1, s.cases.count))
	}
	return s.keepForTable(row)
}

// tally counts a case, and keeps it if it is among the worst.
func (s *studyReport) tally(row *caseRow) {
	s.reached = row.number
	s.counts[row.status]++
	if len(row.newly) > 0 {
		s.overloading++
	}
	if len(row.cutOff) > 0 && (s.largestCut == nil || isWorseCut(row, s.largestCut)) {
		s.largestCut = row
	}
	if row.status != solver.Converged {
		return
	}
	kept := cmp.Or(s.top, casesDrawn)
	place, _ := slices.BinarySearchFunc(s.worst, s.standingOf(row), func(other *caseRow, own standing) int { return worstFirst(s.standingOf(other), own) })
	if place < kept {
		s.worst = slices.Insert(s.worst, place, row)[:min(kept, len(s.worst)+1)]
	}
}

// isWorseCut goes by the injection that is lost, where that is known, and then by the nodes.
func isWorseCut(a, b *caseRow) bool {
	return cmp.Or(cmp.Compare(math.Abs(a.lostInjection), math.Abs(b.lostInjection)), len(a.cutOff)-len(b.cutOff)) > 0
}

// printBase prints the lines that come before the table, and unless that is to be ranked, its start.
func (s *studyReport) printBase(c *dynamic.Case) {
	s.console.printf("%s, tolerance %g\n", plural(s.cases.count, "case"), s.solver.Tolerance)
	s.system.describe(&s.console, s.matrix, s.rhs, "")
	if c.Why != "" {
		s.console.field("method", "%s", c.Why)
	}
	s.console.field("time", "read %s, base system %s", durationText(s.read), durationText(c.Setup+c.Solve))
	if s.top == 0 || c.Err != nil {
		s.printHeader("case")
		s.printRow("0", s.base)
	}
}

const (
	changeLayout  = "%6v  %-15v  %8v  %10v  %8v  %s%s\n"
	loadingLayout = "%6v  %-10v  %8v  %-28v  %4v  %4v  %s%s\n"
)

func (s *studyReport) printHeader(first string) {
	var names []string
	for _, i := range s.watched {
		names = append(names, "x["+s.shownRow(i)+"]")
	}
	for _, k := range s.watchedLinks {
		names = append(names, fmt.Sprintf("flow[%d]", k+1))
	}
	if s.hasLimits() {
		s.console.printf(loadingLayout, first, "status", "loading", "of", "over", "new", s.watchedCells(names), "change")
	} else {
		s.console.printf(changeLayout, first, "status", "residual", "max change", "in row", s.watchedCells(names), "change")
	}
}

// shownRow is rowName for a terminal.
func (s *studyReport) shownRow(row int) string {
	if s.system.network != nil {
		return s.system.network.NodeLabel(row - 1)
	}
	return strconv.Itoa(row)
}

func (s *studyReport) printRow(first string, row *caseRow) {
	values := slices.Repeat([]string{"-"}, len(s.watched)+len(s.watchedLinks))
	for k, z := range row.watched {
		values[k] = s.valueText(z, 6)
	}
	for k, flow := range row.flows {
		values[len(s.watched)+k] = strconv.FormatFloat(flow, 'g', 6, 64)
	}
	label := row.label
	if s.top > 0 {
		label = uniqueLabel(row)
	}
	if row.message != "" && row.number > 0 { // that of the base goes to standard error
		label += ": " + row.message
	}
	switch {
	case !s.hasLimits():
		change, at := "-", "-"
		if !math.IsNaN(row.maxChange) {
			change = strconv.FormatFloat(row.maxChange, 'g', 4, 64)
		}
		if row.maxChangeRow > 0 {
			at = s.shownRow(row.maxChangeRow)
		}
		s.console.printf(changeLayout, first, row.status, residualText(row.residual), change, at, s.watchedCells(values), label)
	case row.maxLoadingLink == 0:
		s.console.printf(loadingLayout, first, row.status, "-", "-", "-", "-", s.watchedCells(values), label)
	default:
		s.console.printf(loadingLayout, first, row.status, percentText(row.maxLoading), s.outputName(row.maxLoadingLink),
			len(row.overloaded), len(row.newly), s.watchedCells(values), label)
	}
}

func (s *studyReport) watchedCells(cells []string) string {
	var text strings.Builder
	for _, cell := range cells {
		fmt.Fprintf(&text, "%*s  ", 12*s.system.matrix.Form.Width(), cell)
	}
	return text.String()
}

// summarise prints the ranking, if --top asks for it, and counts the statuses.
func (s *studyReport) summarise(elapsed time.Duration) {
	if s.console.json {
		return
	}
	if s.top > 0 {
		s.printHeader("rank")
		s.printRow("-", s.base)
		for k, row := range s.worst {
			s.printRow(strconv.Itoa(k+1), row)
		}
	}
	text := fmt.Sprintf("%d of %s in %s", s.reached, plural(s.cases.count, "case"), durationText(elapsed))
	for _, status := range slices.Sorted(maps.Keys(s.counts)) {
		text += fmt.Sprintf(", %d %s", s.counts[status], status)
	}
	s.console.printf("%s\n", text)
	if s.hasLimits() {
		s.console.field("overloads", "%d in the base, and new ones in %s", len(s.base.overloaded), plural(s.overloading, "case"))
	}
	if len(s.worst) > 0 && s.top == 0 {
		s.printWorst(s.worst[0])
	}
	if cut := s.largestCut; cut != nil {
		s.console.field("worst cut", "case %d, %s: %s", cut.number, cut.label, cut.message)
	}
}

func (s *studyReport) printWorst(row *caseRow) {
	if s.hasLimits() {
		s.console.field("worst", "case %d, %s: %s is loaded to %s", row.number, row.label, s.outputName(row.maxLoadingLink), percentText(row.maxLoading))
	} else if row.maxChange > 0 {
		s.console.field("worst", "case %d, %s: x changes by %.4g in row %s", row.number, row.label, row.maxChange, s.shownRow(row.maxChangeRow))
	}
}
