package stored

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/asolve/asolve/internal/files/textio"
)

// A Reading says how a file was read.
type Reading struct {
	// File is the path, or "standard input".
	File string `json:"file"`
	// Table is nil unless the file is delimited text. Other formats state their own layout.
	Table *TableReading `json:"table"`
	// Warnings are doubts that did not stop the reading. Each begins with the file's name.
	Warnings []string `json:"-"`
	// Unused names the variables, arrays or columns of the file that were not read.
	Unused []string `json:"-"`
}

// A TableReading says how delimited text was divided, and what its parts were taken for.
type TableReading struct {
	// Layout is "dense", "triplets", "edges", "adjacency" or "nodes".
	Layout string `json:"layout"`
	// Separator is "comma", "semicolon", "tab", "bar", "space", or the character that a "sep=" line gives.
	Separator string `json:"separator"`
	// HeaderLine is the line that names the columns, or 0 if none does.
	HeaderLine int `json:"header_line"`
	// Columns are those that were used. It is empty for adjacency lists.
	Columns []Column `json:"columns"`
	// SkippedLines counts comments, titles and size lines, but neither blank lines nor the header.
	SkippedLines int `json:"skipped_lines"`
}

// A Column is a column of a table, or a run of them, with what it was taken for.
type Column struct {
	// Role is "source", "target", "weight", "length", "limit", "node", "row", "col", "index", "label" or "value".
	Role string `json:"role"`
	// First and Last count from 1. They differ only for the values of a dense table.
	First int `json:"first"`
	Last  int `json:"last"`
	// Name is the column's name in the header, or the key of a NetworkX attribute. It may be empty.
	Name string `json:"name"`
}

// String is a line for people, such as
//
//	edges, separated by comma, header on line 1, source in column 2 ("from"), target in column 3 ("to"), 0 lines skipped
func (t *TableReading) String() string {
	parts := []string{t.Layout, "separated by " + t.Separator, "no header"}
	if t.HeaderLine > 0 {
		parts[2] = fmt.Sprintf("header on line %d", t.HeaderLine)
	}
	for _, c := range t.Columns {
		parts = append(parts, c.describe())
	}
	return strings.Join(append(parts, textio.Plural(t.SkippedLines, "line", "lines")+" skipped"), ", ")
}

func (c Column) describe() string {
	switch {
	case c.Last > c.First:
		return fmt.Sprintf("%ss in columns %d to %d", c.Role, c.First, c.Last)
	case c.Name != "":
		return fmt.Sprintf("%s in column %d (%s)", c.Role, c.First, textio.Quote(c.Name))
	}
	return fmt.Sprintf("%s in column %d", c.Role, c.First)
}

// Warnf notes a doubt about a line, or about the whole file if line is 0.
func (r *Reading) Warnf(line int, format string, args ...any) {
	if r != nil {
		r.Warnings = append(r.Warnings, textio.InFile(r.File, textio.ErrorAt(line, format, args...)).Error())
	}
}

// Include adds the reading of a file within an archive. The first table is the one reported.
func (r *Reading) Include(member Reading) {
	if r != nil {
		r.Table, r.Warnings = cmp.Or(r.Table, member.Table), append(r.Warnings, member.Warnings...)
	}
}
