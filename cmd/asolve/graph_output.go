package main

import (
	"fmt"
	"strings"
	"text/tabwriter"

	"github.com/asolve/asolve/matfile"
)

// previewRows is how many nodes the report shows.
const previewRows = 10

// writeOutput writes -o. lack says why the last state is not the answer, if it is not.
func (r *graphRun[T]) writeOutput(lack string) error {
	if r.output == "" {
		return nil
	}
	if lack != "" && !r.keepUnconverged {
		r.console.warnf("%s was not written, since %s (--keep-unconverged writes the best state)", r.output, lack)
		return nil
	}
	if err := r.write(r.output, r.last); err != nil {
		return err
	}
	if lack != "" {
		r.console.warnf("%s holds the best state of epoch %d, since %s", r.output, r.last.number, lack)
	} else if !isStdout(r.output) {
		r.console.field("answer", "written to %s", r.output)
	}
	return nil
}

// write writes a row for each node that takes part.
func (r *graphRun[T]) write(path string, a *graphAnswer[T]) error {
	r.console.progress.clear()
	if !isStdout(path) {
		r.console.progress.begin("writing " + path)
		defer r.console.progress.clear()
	}
	header, fill := r.problem.table(a)
	return matfile.WriteTable(path, header, func(yield func([]string) bool) {
		row := make([]string, len(header))
		for _, node := range a.nodes {
			fill(row, node)
			if !yield(row) {
				return
			}
		}
	})
}

// showPreview ends the report with a few nodes of the answer.
func (r *graphRun[T]) showPreview(a *graphAnswer[T]) {
	var text strings.Builder
	columns, rows := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0), r.problem.preview(a)
	for _, row := range rows {
		fmt.Fprintf(columns, "  %s\n", strings.Join(row, "\t"))
	}
	_ = columns.Flush() // a strings.Builder never fails
	r.console.printf("\n")
	if a.number > 0 {
		r.console.printf("epoch %d: %s\n", a.number, r.problem.verdict(a))
	}
	r.console.printf("%s", text.String())
	if more := len(a.nodes) - (len(rows) - 1); more > 0 && r.output == "" && r.folder.fileName == "" {
		r.console.printf("  and %d more; -o FILE writes them all\n", more)
	} else if more > 0 {
		r.console.printf("  and %d more\n", more)
	}
}
