package matfile

import (
	"fmt"

	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/files/textio"
)

// An Option settles something that a file leaves open. Files that state the matter
// themselves ignore it, so one list can serve all of a job's files.
type Option func(*request) error

type request = stored.Request

// IndexBase says whether Matrix Market, triplet and DIMACS text counts rows and
// columns from 1, the default, or from 0.
func IndexBase(base int) Option {
	return func(r *request) error {
		if base != 0 && base != 1 {
			return fmt.Errorf("%s must be 0 or 1, not %d", r.Spell("IndexBase", nil), base)
		}
		r.Base = base
		return nil
	}
}

// Layout says what the lines of a plain table are.
//
//	"dense"      the rows of a matrix
//	"triplets"   row, column and value; in a graph, source, target and weight
//	"adjacency"  in a graph, a node and all the nodes that it points to
//	"auto", ""   whichever fits the file; the default
func Layout(name string) Option {
	return func(r *request) error {
		switch l := stored.Layout(name); l {
		case "auto":
			r.Layout = stored.AnyLayout
		case stored.AnyLayout, stored.DenseLayout, stored.TripletLayout, stored.AdjacencyLayout:
			r.Layout = l
		default:
			return fmt.Errorf("%s must be dense, triplets or adjacency, not %q", r.Spell("Layout", nil), name)
		}
		return nil
	}
}

// Decimal says which decimal mark the numbers of a plain table have: "point",
// "comma", or by default "auto" or "". The other mark may then separate
// thousands.
func Decimal(name string) Option {
	return func(r *request) error {
		switch name {
		case "", "auto":
			r.Decimal = 0
		case "point", ".":
			r.Decimal = '.'
		case "comma", ",":
			r.Decimal = ','
		default:
			return fmt.Errorf("%s must be point or comma, not %q", r.Spell("Decimal", nil), name)
		}
		return nil
	}
}

// Encoding names the encoding of text that neither has a byte-order mark nor is UTF-8, such
// as "windows-1252", "gbk" or "utf-16le". By default, "auto" or "", a name in such text is an error.
func Encoding(name string) Option {
	return func(r *request) error {
		var known bool
		if r.Encoding, known = textio.Encoding(name); !known {
			return fmt.Errorf("%s must be a code page such as windows-1251, gbk or shift_jis, not %q", r.Spell("Encoding", nil), name)
		}
		return nil
	}
}

// AnyShape lets [ReadSystem] read a matrix that is not square, as for least squares.
func AnyShape() Option {
	return func(r *request) error {
		r.AnyShape = true
		return nil
	}
}

// A Reading says how a file was read: its File, the Warnings about it, the variables or columns
// that were Unused, and for delimited text a Table.
type Reading = stored.Reading

// A TableReading gives the Layout, Separator, HeaderLine, Columns and SkippedLines of delimited text.
type TableReading = stored.TableReading

// A Column gives the Role, the Name, and the First and Last number of some columns of a table.
type Column = stored.Column

func answerOf(b bool) stored.Answer {
	if b {
		return stored.Yes
	}
	return stored.No
}

// OnRead has report called once for each file that is read without an error,
// before the reader returns. It is the only way to learn of a reader's warnings.
func OnRead(report func(Reading)) Option {
	return func(r *request) error {
		r.Report = report
		return nil
	}
}

// Symmetric says whether a file holds one triangle of a symmetric matrix, as
// PETSc's SBAIJ files do. If so, each entry that lacks its mirror image gets one.
// Without the option, a triangular system in a format that has no mark of symmetry
// is read as it is, with a warning.
func Symmetric(oneTriangle bool) Option {
	return func(r *request) error {
		r.Symmetric = answerOf(oneTriangle)
		return nil
	}
}
