package main

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/asolve/asolve/matfile"
	"github.com/asolve/asolve/plots"
	"github.com/asolve/asolve/solver"
)

// casesDrawn is the number of bars in the plot, unless --top gives one.
const casesDrawn = 20

// A caseTable holds the rows of -o until their ranks are known. Those of a long study wait in
// a temporary file.
type caseTable struct {
	columns   []caseColumn
	standings []standing
	writer    *csv.Writer
	recent    bytes.Buffer
	file      *os.File // of the earlier rows, or nil
}

type caseColumn struct {
	name string
	cell func(*caseRow) string
}

func (t *caseTable) add(row *caseRow) (err error) {
	const mostInMemory = 4 << 20
	cells := make([]string, len(t.columns))
	for k, column := range t.columns {
		cells[k] = column.cell(row)
	}
	_ = t.writer.Write(cells) // to memory
	t.writer.Flush()
	if t.recent.Len() < mostInMemory {
		return nil
	}
	if t.file == nil {
		t.file, err = os.CreateTemp("", "asolve-cases-")
	}
	if err == nil {
		_ = os.Remove(t.file.Name()) // at once where the system allows, so that a kill leaves nothing
		_, err = t.recent.WriteTo(t.file)
	}
	if err != nil {
		return fmt.Errorf("cannot keep the table in a temporary file (%w); set TMPDIR to a folder with room for it", err)
	}
	return nil
}

func (t *caseTable) reader() *csv.Reader {
	if t.file == nil {
		return csv.NewReader(&t.recent)
	}
	return csv.NewReader(io.MultiReader(io.NewSectionReader(t.file, 0, math.MaxInt64), &t.recent))
}

func (t *caseTable) close() {
	if t.file != nil {
		_ = t.file.Close() // nothing in it is still needed
		_ = os.Remove(t.file.Name())
	}
}

// keepForTable takes the next row of -o.
func (s *studyReport) keepForTable(row *caseRow) error {
	if s.output == "" {
		return nil
	}
	if row.number == 0 {
		s.table.columns, s.table.writer = s.columns(), csv.NewWriter(&s.table.recent)
	} else if row.status == solver.Converged {
		s.table.standings = append(s.table.standings, s.standingOf(row))
	}
	return s.table.add(row)
}

// columns returns those of -o. A value that does not apply is empty.
func (s *studyReport) columns() (columns []caseColumn) {
	add := func(wanted bool, name string, cell func(*caseRow) string) {
		if wanted {
			columns = append(columns, caseColumn{name, cell})
		}
	}
	count := func(n int) string {
		if n == 0 {
			return ""
		}
		return strconv.Itoa(n)
	}
	net, isNetwork := s.system.network, s.system.network != nil
	add(true, "case", func(r *caseRow) string { return strconv.Itoa(r.number) })
	add(true, "label", func(r *caseRow) string { return r.label })
	add(isNetwork, "link_number", func(r *caseRow) string { return count(r.link) })
	for end := range 2 {
		add(s.cases.pairs != nil, [...]string{"link_i", "link_j"}[end], func(r *caseRow) string {
			if r.number == 0 {
				return ""
			}
			return count(int(s.cases.pairs[r.number-1][end]))
		})
		add(isNetwork, [...]string{"source", "target"}[end], func(r *caseRow) string {
			if r.link == 0 {
				return ""
			}
			source, target := net.Ends(r.link - 1)
			return [...]string{source, target}[end]
		})
	}
	add(true, "status", func(r *caseRow) string { return string(r.status) })
	add(true, "rank", func(*caseRow) string { return "" })
	add(s.hasOutputs(), "max_loading", func(r *caseRow) string { return cellText(r.maxLoading) })
	add(s.hasOutputs(), "max_loading_link", func(r *caseRow) string { return count(r.maxLoadingLink) })
	add(s.hasOutputs(), "overloaded", func(r *caseRow) string { return numbersText(r.overloaded) })
	add(s.hasOutputs(), "newly_overloaded", func(r *caseRow) string { return numbersText(r.newly) })
	add(true, "residual", func(r *caseRow) string { return cellText(r.residual) })
	add(true, "max_change", func(r *caseRow) string { return cellText(r.maxChange) })
	add(!isNetwork, "max_change_row", func(r *caseRow) string { return s.rowName(r.maxChangeRow) })
	add(isNetwork, "max_change_node", func(r *caseRow) string { return s.rowName(r.maxChangeRow) })
	for k, i := range s.watched {
		add(true, "x_"+s.rowName(i), func(r *caseRow) string {
			if r.watched == nil {
				return ""
			}
			return s.valueText(r.watched[k], -1)
		})
	}
	for k, link := range s.watchedLinks {
		add(true, "flow_"+strconv.Itoa(link+1), func(r *caseRow) string {
			if r.flows == nil {
				return ""
			}
			return cellText(r.flows[k])
		})
	}
	add(true, "cut_off_count", func(r *caseRow) string { return strconv.Itoa(len(r.cutOff)) })
	add(!isNetwork, "cut_off", func(r *caseRow) string { return rangesText(r.cutOff, " ", math.MaxInt) })
	add(isNetwork, "cut_off", func(r *caseRow) string {
		names := make([]string, len(r.cutOff))
		for k, row := range r.cutOff {
			names[k] = s.rowName(row)
		}
		return strings.Join(names, "; ")
	})
	add(isNetwork, "lost_injection", func(r *caseRow) string { return cellText(r.lostInjection) })
	add(true, "message", func(r *caseRow) string { return r.message })
	return columns
}

func numbersText(numbers []int) string {
	var text []byte
	for _, n := range numbers {
		text = append(strconv.AppendInt(text, int64(n), 10), ' ')
	}
	return string(bytes.TrimSpace(text))
}

// writeTable writes -o, with the given status for the cases that the study did not reach.
func (s *studyReport) writeTable(unreached solver.Status) error {
	if s.output == "" {
		return nil
	}
	if s.reached < s.cases.count {
		for c := range s.cases.all() {
			if c.number <= s.reached {
				continue
			}
			row := s.blankRow(c)
			row.status, row.message = unreached, "the study ended before this case"
			if err := s.table.add(row); err != nil {
				return err
			}
		}
	}
	ranks := make([]int32, s.cases.count+1)
	slices.SortFunc(s.table.standings, worstFirst)
	for k, standing := range s.table.standings {
		ranks[standing.number] = int32(k + 1)
	}
	var header []string
	for _, column := range s.table.columns {
		header = append(header, column.name)
	}

	s.console.progress.clear()
	rows, rankColumn := s.table.reader(), slices.Index(header, "rank")
	var unreadable error
	err := matfile.WriteTable(s.output, header, func(yield func([]string) bool) {
		for _, rank := range ranks {
			var cells []string
			cells, unreadable = rows.Read()
			if unreadable != nil {
				return
			}
			if rank > 0 {
				cells[rankColumn] = strconv.Itoa(int(rank))
			}
			if !yield(cells) {
				return
			}
		}
	})
	err = errors.Join(err, unreadable)
	if err == nil && !isStdout(s.output) {
		s.console.field("table", "written to %s", s.output)
	}
	return err
}

// drawWorst draws --plot.
func (s *studyReport) drawWorst() error {
	if s.plot == "" {
		return nil
	}
	bars := make([]plots.Bar, len(s.worst))
	for k, row := range s.worst {
		bars[k] = plots.Bar{Name: uniqueLabel(row), Value: s.standingOf(row).severity}
		if !s.hasLimits() {
			continue
		}
		if s.eachLink {
			bars[k].Name += " out"
		}
		bars[k].Name += ": on " + s.outputName(row.maxLoadingLink)
	}
	title := fmt.Sprintf("%s: the worst %d of %s", plotTitle(s.matrix), len(bars), plural(s.cases.count, "case"))
	if unanswered := s.cases.count - s.counts[solver.Converged]; unanswered > 0 {
		title += fmt.Sprintf(" (%d without an answer)", unanswered)
	}
	if s.hasLimits() {
		return plots.Loadings(s.plot, title, s.base.maxLoading, bars...)
	}
	return plots.Bars(s.plot, title, "largest change in x", bars...)
}
