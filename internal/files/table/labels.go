package table

import (
	"fmt"
	"slices"

	"github.com/asolve/asolve/internal/files/decimal"
	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/files/textio"
)

// arrange puts the rows and the columns where their labels say.
func (d *denseTable) arrange() error {
	var names []string
	for _, k := range d.values[:min(len(d.values), len(d.header.cells))] {
		names = append(names, string(d.name(k)))
	}
	if d.label == none {
		d.labels = nil
	}
	switch {
	case d.label != none && d.label == d.chosen("label", none):
		return nil
	case d.req.Goal != stored.WantVectors:
		return d.arrangeMatrix(names)
	case d.e.Rows == 1 && d.req.Length > 1 && len(names) == d.req.Length: // a row that stands for a column
		d.e.Move(func(i, j int) (int, int) { return j, i })
		d.e.Rows, d.e.Cols, d.labels, d.isIndex = d.e.Cols, 1, names, false
	case d.labels == nil:
		return nil
	}
	return d.arrangeVectors()
}

// arrangeMatrix gives the columns the order of the rows, and both that of an earlier matrix with the same labels.
func (d *denseTable) arrangeMatrix(names []string) error {
	columns, err := match(names, d.labels)
	if err != nil && d.e.Rows == d.e.Cols {
		return textio.ErrorAt(d.header.line, "the labels of the columns do not match those of the rows: %w; correct them, or ignore them with %s", err, d.columns("label=%d", d.numberOf(d.label)))
	}
	if columns != nil {
		d.e.Move(func(i, j int) (int, int) { return i, columns[j] })
		names = d.labels
	}
	if d.req.Goal == stored.WantGraph && columns != nil {
		d.nodes = d.labels
		return nil
	}
	earlier, _ := d.req.Labels.Get()
	rows, _ := match(d.labels, earlier)
	if rows == nil {
		if rows, err = d.placesByNumber(); err != nil {
			return err
		}
		// A matrix may have been reordered on purpose, with its right-hand side.
		if !slices.IsSorted(rows) && !d.isIndex {
			n := d.numberOf(d.label)
			return doubt(d.sample[0].line, "the first column", reading{"the places of the rows", d.columns("index=%d", n)}, reading{"labels of rows that are in order", d.columns("label=%d", n)})
		}
		if rows == nil {
			d.req.Labels.Set(d.labels, names)
			return nil
		}
	}
	d.isIndex = d.isIndex || placesOf(d.labels) != nil
	if columns != nil {
		columns = rows
	} else {
		columns = placesOf(names)
	}
	d.e.Move(func(i, j int) (int, int) {
		if columns != nil {
			j = columns[j]
		}
		return rows[i], j
	})
	return nil
}

// arrangeVectors places the values by the labels of the matrix, or else by their numbers.
func (d *denseTable) arrangeVectors() error {
	ofRows, ofColumns := d.req.Labels.Get()
	places, mismatch := match(d.labels, ofRows)
	if places == nil && mismatch == nil {
		places, mismatch = match(d.labels, ofColumns)
	}
	line := d.sample[0].line
	if mismatch != nil && placesOf(d.labels) == nil {
		return textio.ErrorAt(line, "the labels do not match those of the matrix: %w; correct them, or ignore them with %s", mismatch, d.columns("label=%d", d.numberOf(max(d.label, 0))))
	}
	if places == nil {
		var err error
		if places, err = d.placesByNumber(); err != nil {
			return err
		}
		d.isIndex = places != nil && d.label != none
	}
	switch {
	case places != nil:
		d.e.Move(func(i, j int) (int, int) { return places[i], j })
	case ofRows != nil, !slices.IsSorted(numbersOf(d.labels)):
		d.req.Reading.Warnf(line, "the labels are neither the numbers of the rows nor those of the matrix; the values are read in the order of the file")
	}
	return nil
}

// placesByNumber returns the place of each row if the labels are the rows' numbers, and
// otherwise nil. An index may also leave out rows, or repeat them.
func (d *denseTable) placesByNumber() ([]int, error) {
	places := placesOf(d.labels)
	if places != nil || !d.isIndex {
		return places, nil
	}
	for k, label := range d.labels {
		i, err := d.req.ParseIndex(tableName, "row", []byte(label), stored.MaxDim)
		if err != nil {
			line := 0
			if k < len(d.sample) {
				line = d.sample[k].line
			}
			return nil, textio.ErrorAt(line, "%w; if the column holds names, use %s, and if it holds values, %s", err, d.columns("label=%d", d.numberOf(d.label)), d.columns("index=none"))
		}
		places = append(places, int(i))
	}
	d.e.Rows = slices.Max(places) + 1
	return places, nil
}

// numbersOf returns nil unless all the labels are whole numbers.
func numbersOf(labels []string) (numbers []int) {
	for _, label := range labels {
		number, ok := decimal.ParseWhole([]byte(label))
		if !ok {
			return nil
		}
		numbers = append(numbers, number)
	}
	return numbers
}

// placesOf returns labels as places from 0 if they are 0 to n-1 or 1 to n in some order, and otherwise nil.
func placesOf(labels []string) []int {
	places := numbersOf(labels)
	if places == nil || uint(slices.Min(places)) > 1 {
		return nil
	}
	base, seen := slices.Min(places), make([]bool, len(places))
	for k := range places {
		places[k] -= base
		if places[k] >= len(seen) || seen[places[k]] {
			return nil
		}
		seen[places[k]] = true
	}
	return places
}

// match returns the place of each label in order, whatever its case and punctuation. It returns
// nil if the two lists differ, with an error if they share a label that has different places in them.
func match(labels, order []string) ([]int, error) {
	if len(labels) == 0 || len(labels) != len(order) {
		return nil, nil
	}
	var misplaced error
	exact := func(label string) string { return label }
	folded := func(label string) string { return textio.Fold([]byte(label)) }
	for _, key := range []func(string) string{exact, folded} {
		free := make(map[string]int, len(order))
		for k, label := range order {
			free[key(label)] = k
		}
		var places []int
		for k, label := range labels {
			place, found := free[key(label)]
			if !found {
				continue
			}
			delete(free, key(label))
			places = append(places, place)
			if label == order[place] && label != order[k] && misplaced == nil {
				misplaced = fmt.Errorf("%s is number %d here and %d there, and others are missing or repeated", textio.Quote(label), k+1, place+1)
			}
		}
		if len(places) == len(order) {
			return places, nil
		}
	}
	if placesOf(labels) != nil && placesOf(order) != nil {
		return nil, nil // one counts from 0, and the other from 1
	}
	return nil, misplaced
}
