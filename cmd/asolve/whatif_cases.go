package main

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"math"
	"strings"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/internal/files/scenario"
	"github.com/asolve/asolve/sparse"
)

// A caseList gives the cases of a study as they are needed.
type caseList struct {
	count int
	file  *scenario.Cases // nil under --each-link
	// pairs holds the rows of each case's link, counted from 1, under --each-link on a matrix.
	pairs    [][2]int32
	warnings []string // about the list as a whole
}

// A studyCase is one of a list. It counts from 1, and the zero value is the base.
type studyCase struct {
	number  int
	epoch   *scenario.Epoch // nil under --each-link
	assumed string          // what making its changes had to assume
}

// all yields the cases. The file has been checked, so it has no faults left to find.
func (l *caseList) all() iter.Seq[studyCase] {
	return func(yield func(studyCase) bool) {
		if l.file == nil {
			for k := range l.count {
				if !yield(studyCase{number: k + 1}) {
					return
				}
			}
			return
		}
		number := 0
		for e, err := range l.file.All() {
			number++
			if err != nil || !yield(studyCase{number: number, epoch: e}) {
				return
			}
		}
	}
}

// checkFile counts the cases of the file, and finds the faults that need no solve.
func (l *caseList) checkFile(path string, files *fileOwner, check func(*scenario.Epoch) error) error {
	for e, err := range l.file.All() {
		if err != nil {
			return err
		}
		if paths := e.Files(); len(paths) > 0 {
			if err := cmp.Or((&scenario.Scenario{Epochs: []scenario.Epoch{*e}}).CheckFiles(), files.addInputs(paths...)); err != nil {
				return err
			}
		}
		if err := check(e); err != nil {
			return err
		}
		l.count++
	}
	if l.count == 0 {
		return fmt.Errorf("%s lists no cases", inputName(path))
	}
	return nil
}

// noteOverruled warns if the file of cases names a file in place of which another is used.
func (l *caseList) noteOverruled(named scenario.File, used string) {
	if named.Path != "" && named.Path != used && !placeOfInput(named.Path).is(placeOfInput(used)) {
		l.warnings = append(l.warnings, named.Errorf("%s is not read; the base system has %s", named.Path, inputName(used)).Error())
	}
}

// listLinks makes a case of each symmetric link of the system that was read from matrix, by
// row and then by column.
func (l *caseList) listLinks(s *system, matrix string) error {
	pairs, oneSided := symmetricLinks(s.A, s.matrix.Form.Width())
	if len(pairs) == 0 {
		return fmt.Errorf("%s has no symmetric link, which is a nonzero off the diagonal that equals its mirror image; list the cases in a file", inputName(matrix))
	}
	l.count, l.pairs = len(pairs), pairs
	if s.source == scenario.Ones {
		l.warnings = append(l.warnings, "the default b = A·1 makes x all ones, which the loss of a link does not change; give a right-hand side")
	}
	if oneSided > 0 {
		l.warnings = append(l.warnings, fmt.Sprintf("--each-link leaves out %s off the diagonal whose mirror image differs", plural(oneSided, "entry")))
	}
	return nil
}

// epochChanges returns the changes of a file's case, and notes in it what they assume.
func epochChanges(ctx context.Context, c *studyCase, base scenario.Problem, loader *scenario.Loader) ([]dynamic.Change, error) {
	next := func() (*scenario.Step, error) { return base.Next(c.epoch, loader) }
	var step *scenario.Step
	var err error
	if len(c.epoch.Files()) > 0 {
		step, err = interruptible(ctx, next)
	} else {
		step, err = next()
	}
	if err != nil {
		return nil, err
	}
	c.assumed = step.Warning
	return step.Changes, nil
}

// linkChanges returns the changes that take out the link between two rows, counted from 1.
// Each entry is a block of the given width.
func linkChanges(a *sparse.CSR, width int, pair [2]int32) []dynamic.Change {
	changes := make([]dynamic.Change, 0, 4*width*width)
	for end := range pair {
		own, other := width*int(pair[end]-1), width*int(pair[1-end]-1)
		for k := range width * width {
			i, q := own+k/width, k%width
			if entry := a.At(i, other+q); entry != 0 {
				changes = append(changes, dynamic.SetEntry(i, other+q, 0), dynamic.AddEntry(i, own+q, entry))
			}
		}
	}
	return changes
}

// symmetricLinks returns the pairs i < j, counted from 1, whose two entries are nonzero and equal
// up to rounding, and counts the other nonzeros off the diagonal. Each entry is a block of the given width.
func symmetricLinks(a *sparse.CSR, width int) (links [][2]int32, oneSided int) {
	const rounding = 1e-12
	entry := func(i, j int) (re, im float64) {
		re = a.At(width*i, width*j)
		if width > 1 {
			im = a.At(width*i, width*j+1)
		}
		return re, im
	}
	rows, _ := a.Dims()
	for i := range rows / width {
		cols, values := a.Row(width * i)
		last := -1
		for k, col := range cols {
			j := int(col) / width
			if j == i || j == last || values[k] == 0 {
				continue
			}
			last = j
			re, im := entry(i, j)
			mirrorRe, mirrorIm := entry(j, i)
			if math.Hypot(re-mirrorRe, im-mirrorIm) > rounding*math.Hypot(re, im) {
				oneSided++
			} else if i < j {
				links = append(links, [2]int32{int32(i + 1), int32(j + 1)})
			}
		}
	}
	return links, oneSided
}

// A rowList is the value of a flag that takes rows and ranges, counted from 1, and may be repeated.
type rowList []scenario.Range

func (l *rowList) Set(text string) error {
	for item := range strings.SplitSeq(text, ",") {
		from, to, isRange := strings.Cut(item, "-")
		if !isRange {
			to = from
		}
		var first, last positiveInt
		if first.Set(from) != nil || last.Set(to) != nil || last < first {
			return fmt.Errorf("%q is neither a row, counted from 1, nor a range such as 100-103", item)
		}
		*l = append(*l, scenario.Range{First: int(first), Last: int(last)})
	}
	return nil
}

func (*rowList) String() string { return "" }
func (*rowList) Type() string   { return "ROWS" }

// rows returns each row once, in the order given, or an error if a matrix of n rows lacks one.
func (l *rowList) rows(n int) (rows []int, err error) {
	listed := map[int]bool{}
	for _, r := range *l {
		if r.Last > n {
			return nil, fmt.Errorf("there is no row %d; the last is %d", r.Last, n)
		}
		for i := r.First; i <= r.Last; i++ {
			if !listed[i] {
				listed[i], rows = true, append(rows, i)
			}
		}
	}
	return rows, nil
}
