package main

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strconv"
	"strings"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/network"
	"github.com/asolve/asolve/solver"
)

// rowsNamed is how many rows or ranges a message lists. The JSON and the file have them all.
const rowsNamed = 10

// A caseRow is what remains of a case once its x is gone. Rows, nodes and links count from 1,
// and 0 is none.
type caseRow struct {
	studyCase
	label               string
	link                int // of a network, that is out alone
	status              solver.Status
	message             string // why there is no answer
	residual, maxChange float64
	maxChangeRow        int
	watched             []complex128 // nil if there is no answer
	flows               []float64    // likewise
	cutOff              []int
	lostInjection       float64
	maxLoading          float64
	maxLoadingLink      int
	overloaded, newly   []int
}

// blankRow returns the row of a case that has no result yet.
func (s *studyReport) blankRow(c studyCase) *caseRow {
	row := &caseRow{studyCase: c, label: "base", residual: nan, maxChange: nan, lostInjection: nan, maxLoading: nan}
	net := s.system.network
	switch {
	case c.number == 0:
	case c.epoch != nil:
		row.label = c.epoch.Summary()
		if net != nil {
			row.link = net.LoneOutage(c.epoch) + 1
		}
	case net != nil:
		row.label, row.link = net.LinkLabel(c.number-1), c.number
	default:
		pair := s.cases.pairs[c.number-1]
		row.label = fmt.Sprintf("link %d-%d", pair[0], pair[1])
	}
	return row
}

func (s *studyReport) rowOf(given studyCase, c *dynamic.Case) *caseRow {
	form, row := s.system.matrix.Form, s.blankRow(given)
	row.status, row.residual, row.maxChange, row.maxChangeRow = c.Status, c.Residual, c.MaxChange, c.MaxChangeAt+1
	row.maxLoading, row.maxLoadingLink = c.MaxLoading, c.MaxLoadingAt+1
	row.overloaded, row.newly = fromOne(c.Overloaded), fromOne(c.NewlyOverloaded)
	for _, i := range c.CutOff {
		row.cutOff = append(row.cutOff, i/form.Width()+1)
	}
	row.cutOff = slices.Compact(row.cutOff)
	switch {
	case len(row.cutOff) > 0 && s.system.network != nil:
	case len(row.cutOff) == 1:
		row.message = fmt.Sprintf("row %d is cut off", row.cutOff[0])
	case len(row.cutOff) > 1:
		row.message = fmt.Sprintf("%d rows are cut off: %s", len(row.cutOff), rangesText(row.cutOff, ", ", rowsNamed))
	case c.Err != nil:
		row.message = errorText(form.Renumber(c.Err))
	}
	if c.Err != nil {
		return row
	}
	for _, i := range s.watched {
		row.watched = append(row.watched, s.unknown(c.X, i))
	}
	if s.isComplex() {
		s.measureComplexChange(row, c.X)
	}
	return row
}

// addNetwork adds to a row what only a network has.
func (s *studyReport) addNetwork(row *caseRow, c *network.Case) {
	if len(c.CutOff) > 0 {
		row.lostInjection, row.message = c.LostInjection, islandText(s.system.network.Names, c.CutOff, c.LostInjection)
	}
	if c.Err != nil {
		return
	}
	for _, k := range s.watchedLinks {
		row.flows = append(row.flows, c.Network.Flow(k, c.X))
	}
}

func (s *studyReport) measureComplexChange(row *caseRow, x []float64) {
	if row.number == 0 {
		s.baseX = slices.Clone(x)
	}
	row.maxChange, row.maxChangeRow = 0, 0
	for i := 1; 2*i <= max(len(x), len(s.baseX)); i++ {
		if change := cmplx.Abs(s.unknown(x, i) - s.unknown(s.baseX, i)); change > row.maxChange {
			row.maxChange, row.maxChangeRow = change, i
		}
	}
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

// rowName returns the number of a row, or in a network the name of its node.
func (s *studyReport) rowName(row int) string {
	switch {
	case row == 0:
		return ""
	case s.system.network != nil:
		return s.system.network.NodeNames[row-1]
	}
	return strconv.Itoa(row)
}

// caseRecord is a line of whatif's JSON.
type caseRecord struct {
	Case  int    `json:"case"`
	Label string `json:"label"`
	Link  any    `json:"link"`
	*networkRecord
	Status solver.Status `json:"status"`
	*loadingRecord
	Residual     number         `json:"residual"`
	MaxChange    number         `json:"max_change"`
	MaxChangeRow *int           `json:"max_change_row"`
	Watch        map[string]any `json:"watch"`
	CutOff       any            `json:"cut_off"`
	Message      *string        `json:"message"`
	Method       *solver.Method `json:"method"`
	Iterations   int            `json:"iterations"`
	Seconds      seconds        `json:"seconds"`
}

// networkRecord has the keys of a network's cases.
type networkRecord struct {
	LinkNumber    *int            `json:"link_number"`
	LostInjection number          `json:"lost_injection"`
	MaxChangeNode *string         `json:"max_change_node"`
	Flows         map[int]float64 `json:"watch_link,omitempty"`
}

// loadingRecord has the keys of a network's cases, and of those under --watch-matrix.
type loadingRecord struct {
	MaxLoading     number `json:"max_loading"`
	MaxLoadingLink *int   `json:"max_loading_link"`
	Overloaded     []int  `json:"overloaded"`
	Newly          []int  `json:"newly_overloaded"`
}

func (s *studyReport) record(row *caseRow, c *dynamic.Case) *caseRecord {
	r := &caseRecord{
		Case: row.number, Label: row.label, Status: row.status, Residual: number(row.residual),
		MaxChange: number(row.maxChange), MaxChangeRow: orNull(row.maxChangeRow), CutOff: row.cutOff, Message: orNull(row.message),
		Method: orNull(c.Method), Iterations: c.Iterations, Seconds: seconds{Setup: c.Setup.Seconds(), Solve: c.Solve.Seconds()},
	}
	if row.number == 0 {
		r.Seconds.Read = s.read.Seconds()
	} else if s.cases.pairs != nil {
		r.Link = s.cases.pairs[row.number-1]
	}
	if row.watched != nil {
		r.Watch = map[string]any{}
	}
	for k, z := range row.watched {
		if key := s.rowName(s.watched[k]); s.isComplex() {
			r.Watch[key] = [2]number{number(real(z)), number(imag(z))}
		} else {
			r.Watch[key] = number(real(z))
		}
	}
	if s.hasOutputs() {
		r.loadingRecord = &loadingRecord{MaxLoading: number(row.maxLoading), MaxLoadingLink: orNull(row.maxLoadingLink)}
		if c.Err == nil {
			r.Overloaded, r.Newly = row.overloaded, row.newly
		}
	}
	net := s.system.network
	if net == nil {
		return r
	}
	r.CutOff = net.Of(c.CutOff)
	r.networkRecord = &networkRecord{LinkNumber: orNull(row.link), LostInjection: number(row.lostInjection), MaxChangeNode: orNull(s.rowName(row.maxChangeRow))}
	if row.link > 0 {
		source, target := net.Ends(row.link - 1)
		r.Link = [2]string{source, target}
	}
	if row.flows != nil {
		r.Flows = map[int]float64{}
	}
	for k, flow := range row.flows {
		r.Flows[s.watchedLinks[k]+1] = flow
	}
	return r
}

// fromOne returns a list, which is not nil, of indices counted as the command counts them.
func fromOne(indices []int) []int {
	numbers := make([]int, len(indices))
	for k, i := range indices {
		numbers[k] = i + 1
	}
	return numbers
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

// valueText writes an unknown with so many digits, or with all for -1.
func (s *studyReport) valueText(z complex128, digits int) string {
	if s.isComplex() {
		return strings.Trim(strings.Replace(strconv.FormatComplex(z, 'g', digits, 128), "i", "j", 1), "()")
	}
	return strconv.FormatFloat(real(z), 'g', digits, 64)
}

// cellText writes a value for a table, to full precision. One that does not apply is empty.
func cellText(v float64) string {
	if math.IsNaN(v) {
		return ""
	}
	return strconv.FormatFloat(v, 'g', -1, 64)
}
