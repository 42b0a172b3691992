package main

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"math/cmplx"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/internal/base/indexed"
	"github.com/asolve/asolve/solver"
)

// rowsNamed is how many rows or ranges a message lists. The JSON and the file have them all.
const rowsNamed = 10

// A studyReport prints the cases of a study as they come, and keeps a row for each.
type studyReport struct {
	*whatIfCommand
	system  *system
	cases   *caseList
	watched []int // counted from 1
	read    time.Duration

	rows  []caseRow // by number, so the base is first
	baseX []float64 // of a complex system
}

// A caseRow is what remains of a case once its x is gone. Rows count from 1.
type caseRow struct {
	number              int
	status              solver.Status
	residual, maxChange float64
	maxChangeRow        int          // 0 if there is none
	watched             []complex128 // nil if there is no answer
	cutOff              []int
	message             string // why there is no answer
}

// caseRecord is a line of whatif's JSON.
type caseRecord struct {
	Case         int            `json:"case"`
	Label        string         `json:"label"`
	Link         *[2]int32      `json:"link"`
	Status       solver.Status  `json:"status"`
	Residual     number         `json:"residual"`
	MaxChange    number         `json:"max_change"`
	MaxChangeRow *int           `json:"max_change_row"`
	Watch        map[string]any `json:"watch"`
	CutOff       []int          `json:"cut_off"`
	Message      *string        `json:"message"`
	Method       *solver.Method `json:"method"`
	Iterations   int            `json:"iterations"`
	Seconds      seconds        `json:"seconds"`
}

func (s *studyReport) isComplex() bool { return s.system.matrix.Form.Width() > 1 }

func (s *studyReport) label(number int) string {
	if number == 0 {
		return "base"
	}
	return s.cases.label(number)
}

// uniqueLabel identifies a case where its number is not shown. A file's labels may repeat.
func (s *studyReport) uniqueLabel(number int) string {
	if s.cases.links != nil || number == 0 {
		return s.label(number)
	}
	return fmt.Sprintf("case %d, %s", number, s.label(number))
}

// add reports the next case. It returns an error if the report cannot be printed.
func (s *studyReport) add(c *dynamic.Case) error {
	row := s.rowOf(c)
	s.rows = append(s.rows, row)
	warnings := c.Warnings
	if c.Number > 0 && s.cases.assumed != nil && s.cases.assumed[c.Number-1] != "" {
		warnings = append(warnings, s.cases.assumed[c.Number-1])
	}
	for _, warning := range warnings {
		s.console.warn(fmt.Sprintf("case %d: %s", c.Number, warning))
	}
	switch {
	case s.console.json:
		s.console.emit(s.record(row, c))
	case c.Number == 0:
		s.printBase(row, c)
	case s.top == 0:
		s.printRow(strconv.Itoa(c.Number), row)
	}
	if s.console.progress != nil {
		s.console.progress.advance(fmt.Sprintf("case %d of %d", c.Number+1, s.cases.count))
	}
	return nil
}

func (s *studyReport) rowOf(c *dynamic.Case) caseRow {
	form := s.system.matrix.Form
	row := caseRow{number: c.Number, status: c.Status, residual: c.Residual, maxChange: c.MaxChange, maxChangeRow: c.MaxChangeAt + 1}
	for _, i := range c.CutOff {
		row.cutOff = append(row.cutOff, i/form.Width()+1)
	}
	switch row.cutOff = slices.Compact(row.cutOff); {
	case len(row.cutOff) == 1:
		row.message = fmt.Sprintf("row %d is cut off", row.cutOff[0])
	case len(row.cutOff) > 1:
		row.message = fmt.Sprintf("%d rows are cut off: %s", len(row.cutOff), rangesText(row.cutOff, ", ", rowsNamed))
	case c.Err != nil:
		row.message = indexed.FromOne(form.Renumber(c.Err))
	}
	if c.Err != nil {
		return row
	}
	for _, i := range s.watched {
		row.watched = append(row.watched, s.unknown(c.X, i))
	}
	if s.isComplex() {
		if c.Number == 0 {
			s.baseX = slices.Clone(c.X)
		}
		row.maxChange, row.maxChangeRow = 0, 0
		for i := 1; 2*i <= max(len(c.X), len(s.baseX)); i++ {
			if change := cmplx.Abs(s.unknown(c.X, i) - s.unknown(s.baseX, i)); change > row.maxChange {
				row.maxChange, row.maxChangeRow = change, i
			}
		}
	}
	return row
}

// unknown returns the user's unknown of a row, counted from 1. It is 0 if x is too short,
// as for any node that has left.
func (s *studyReport) unknown(x []float64, row int) complex128 {
	switch {
	case row*s.system.matrix.Form.Width() > len(x):
		return 0
	case s.isComplex():
		return complex(x[2*row-2], x[2*row-1])
	}
	return complex(x[row-1], 0)
}

func (s *studyReport) record(row caseRow, c *dynamic.Case) caseRecord {
	r := caseRecord{
		Case: row.number, Label: s.label(row.number), Status: row.status, Residual: number(row.residual),
		MaxChange: number(row.maxChange), MaxChangeRow: orNull(row.maxChangeRow), CutOff: row.cutOff, Message: orNull(row.message),
		Method: orNull(c.Method), Iterations: c.Iterations, Seconds: seconds{Setup: c.Setup.Seconds(), Solve: c.Solve.Seconds()},
	}
	if row.number == 0 {
		r.Seconds.Read = s.read.Seconds()
	} else if s.cases.links != nil {
		r.Link = &s.cases.links[row.number-1]
	}
	if row.watched != nil {
		r.Watch = map[string]any{}
	}
	for k, z := range row.watched {
		if key := strconv.Itoa(s.watched[k]); s.isComplex() {
			r.Watch[key] = [2]number{number(real(z)), number(imag(z))}
		} else {
			r.Watch[key] = number(real(z))
		}
	}
	return r
}

// printBase prints the lines that come before the table, and unless that is to be ranked, its start.
func (s *studyReport) printBase(row caseRow, c *dynamic.Case) {
	s.console.printf("%s, tolerance %g\n", plural(s.cases.count, "case"), s.solver.Tolerance)
	s.system.describe(&s.console, s.matrix, s.rhs, "")
	if c.Why != "" {
		s.console.field("method", "%s", c.Why)
	}
	s.console.field("time", "read %s, base system %s", durationText(s.read), durationText(c.Setup+c.Solve))
	if s.top == 0 || c.Err != nil {
		s.printHeader("case")
		s.printRow("0", row)
	}
}

const caseLayout = "%6v  %-15v  %8v  %10v  %8v  %s%s\n"

func (s *studyReport) printHeader(first string) {
	var names []string
	for _, i := range s.watched {
		names = append(names, fmt.Sprintf("x[%d]", i))
	}
	s.console.printf(caseLayout, first, "status", "residual", "max change", "in row", s.watchedCells(names), "change")
}

func (s *studyReport) printRow(first string, row caseRow) {
	change, at, values := "-", "-", slices.Repeat([]string{"-"}, len(s.watched))
	if !math.IsNaN(row.maxChange) {
		change = strconv.FormatFloat(row.maxChange, 'g', 4, 64)
	}
	if row.maxChangeRow > 0 {
		at = strconv.Itoa(row.maxChangeRow)
	}
	for k, z := range row.watched {
		values[k] = s.valueText(z, 6)
	}
	label := s.label(row.number)
	if s.top > 0 {
		label = s.uniqueLabel(row.number)
	}
	if row.message != "" && row.number > 0 { // that of the base goes to standard error
		label += ": " + row.message
	}
	s.console.printf(caseLayout, first, row.status, residualText(row.residual), change, at, s.watchedCells(values), label)
}

func (s *studyReport) watchedCells(cells []string) string {
	var text strings.Builder
	for _, cell := range cells {
		fmt.Fprintf(&text, "%*s  ", 12*s.system.matrix.Form.Width(), cell)
	}
	return text.String()
}

// valueText writes an unknown with so many digits, or with all for -1.
func (s *studyReport) valueText(z complex128, digits int) string {
	if s.isComplex() {
		return strings.Trim(strings.Replace(strconv.FormatComplex(z, 'g', digits, 128), "i", "j", 1), "()")
	}
	return strconv.FormatFloat(real(z), 'g', digits, 64)
}

// ranked returns the cases that have an answer, from the largest change down.
func (s *studyReport) ranked() []caseRow {
	answered := slices.DeleteFunc(slices.Clone(s.rows[1:]), func(row caseRow) bool { return row.status != solver.Converged })
	slices.SortFunc(answered, func(a, b caseRow) int { return cmp.Or(cmp.Compare(b.maxChange, a.maxChange), a.number-b.number) })
	return answered
}

// summarise prints the ranking, if --top asks for it, and counts the statuses.
func (s *studyReport) summarise(elapsed time.Duration) {
	if s.console.json {
		return
	}
	ranked := s.ranked()
	if s.top > 0 {
		s.printHeader("rank")
		s.printRow("-", s.rows[0])
		for k, row := range ranked[:min(s.top, len(ranked))] {
			s.printRow(strconv.Itoa(k+1), row)
		}
	}
	counts := map[solver.Status]int{}
	var largestCut caseRow
	for _, row := range s.rows[1:] {
		if counts[row.status]++; len(row.cutOff) > len(largestCut.cutOff) {
			largestCut = row
		}
	}
	text := fmt.Sprintf("%d of %s in %s", len(s.rows)-1, plural(s.cases.count, "case"), durationText(elapsed))
	for _, status := range slices.Sorted(maps.Keys(counts)) {
		text += fmt.Sprintf(", %d %s", counts[status], status)
	}
	s.console.printf("%s\n", text)
	if len(ranked) > 0 && s.top == 0 && ranked[0].maxChange > 0 {
		worst := ranked[0]
		s.console.field("worst", "case %d, %s: x changes by %.4g in row %d", worst.number, s.label(worst.number), worst.maxChange, worst.maxChangeRow)
	}
	if largestCut.cutOff != nil {
		s.console.field("worst cut", "case %d, %s: %s", largestCut.number, s.label(largestCut.number), largestCut.message)
	}
}

// settled reports whether every case has an answer, or a cause that lies in the case itself.
func (s *studyReport) settled() bool {
	return len(s.rows) > s.cases.count && !slices.ContainsFunc(s.rows, func(row caseRow) bool {
		return row.status != solver.Converged && row.status != dynamic.CutOff && row.status != dynamic.Singular
	})
}

// rangesText lists increasing rows, with runs of three or more as in 100-103, and ends after
// the given number of items.
func rangesText(rows []int, separator string, most int) string {
	var items []string
	for len(rows) > 0 && len(items) < most {
		run := 1
		for run < len(rows) && rows[run] == rows[0]+run {
			run++
		}
		if run < 3 {
			items, rows = append(items, strconv.Itoa(rows[0])), rows[1:]
		} else {
			items, rows = append(items, fmt.Sprintf("%d-%d", rows[0], rows[run-1])), rows[run:]
		}
	}
	if len(rows) > 0 {
		items = append(items, "...")
	}
	return strings.Join(items, separator)
}
