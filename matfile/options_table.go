package matfile

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/files/table"
)

// Separator says what divides the cells of a table: "comma", "semicolon", "tab",
// "bar", "space" for any white space, a punctuation mark, or by default "auto"
// or "".
func Separator(name string) Option {
	return func(r *request) error {
		r.Separator = 0
		for separator, known := range table.SeparatorNames {
			if name == known || name == string(rune(separator)) || name == `\t` && separator == '\t' {
				r.Separator = separator
			}
		}
		switch {
		case r.Separator != 0, name == "", name == "auto":
		case len(name) == 1 && strings.ContainsAny(name, `:/\&^~@!*=>`):
			r.Separator = name[0]
		default:
			return fmt.Errorf("%s must be comma, semicolon, tab, bar, space or a mark such as a colon, not %q", r.Spell("Separator", nil), name)
		}
		return nil
	}
}

// Header says whether a table begins with a line that names its columns: "yes",
// "no", or by default "auto" or "".
func Header(has string) Option {
	return func(r *request) error {
		switch has {
		case "", "auto":
			r.Header = stored.Unstated
		case "yes", "no":
			r.Header = answerOf(has == "yes")
		default:
			return fmt.Errorf("%s must be yes or no, not %q", r.Spell("Header", nil), has)
		}
		return nil
	}
}

// SkipLines ignores the first n lines of a table, whatever they hold.
func SkipLines(n int) Option {
	return func(r *request) error {
		r.SkipLines = n
		if n < 0 {
			return fmt.Errorf("%s must not be negative, as %d is", r.Spell("SkipLines", nil), n)
		}
		return nil
	}
}

// Comments gives the marks that begin a comment in a table, such as "#", or
// "none". The default, "auto" or "", is "#%".
func Comments(marks string) Option {
	return func(r *request) error {
		switch {
		case marks == "" || marks == "auto":
			r.Comments = nil
		case marks == "none":
			r.Comments = new(string)
		case strings.Trim(marks, "#%!/;*$&") != "":
			return fmt.Errorf("%s must be none, or marks such as # and %%, not %q", r.Spell("Comments", nil), marks)
		default:
			r.Comments = &marks
		}
		return nil
	}
}

// Columns says which column of a table holds what, as in "source=user,target=3".
// A column is a name in the header, or a number that counts from 1. The roles are:
//
//	source, target   the ends of an edge
//	weight, length   of an edge, also as a NetworkX attribute; "none" for no such column
//	node, weight     for [ReadNodeValues]
//	row, col, value  of a triplet
//	value            a column of a dense table; repeat it for several
//	index            numbers the rows of a dense table, which are placed by it; "none" if all columns are data
//	label            names the rows, and is ignored
func Columns(list string) Option {
	return func(r *request) error {
		r.Columns = nil
		if list == "" || list == "auto" {
			return nil
		}
		for item := range strings.SplitSeq(list, ",") {
			role, column, _ := strings.Cut(item, "=")
			c := stored.ColumnChoice{Role: strings.TrimSpace(role), Name: strings.TrimSpace(column)}
			if c.Role == "column" {
				c.Role = "col"
			}
			number, err := strconv.Atoi(c.Name)
			switch {
			case !slices.Contains(strings.Fields("source target weight length limit name node row col value index label"), c.Role) || c.Name == "":
				return fmt.Errorf("%s takes ROLE=COLUMN, as in source=user,target=3, not %q; the roles are source, target, weight, length, limit, name, node, row, col, value, index and label", r.Spell("Columns", nil), item)
			case c.Role != "value" && r.Chose(c.Role):
				return fmt.Errorf("%s gives %s twice", r.Spell("Columns", nil), c.Role)
			case err == nil && (number < 1 || number > table.MaxCells):
				return fmt.Errorf("%s counts columns from 1, and there is no column %d", r.Spell("Columns", nil), number)
			case err == nil:
				c.Number, c.Name = number, ""
			case c.Name == "none" && slices.Contains([]string{"weight", "length", "limit", "index", "label"}, c.Role):
				c.Name = ""
			}
			r.Columns = append(r.Columns, c)
		}
		return nil
	}
}

// ForVectors applies options only in [ReadVectors] and [ReadNodeValues], after all the
// others. With it, one list can serve a matrix and a right-hand side that were saved differently.
func ForVectors(opts ...Option) Option {
	return func(r *request) error {
		for _, opt := range opts {
			if opt != nil {
				r.ForVectors = append(r.ForVectors, opt)
			}
		}
		return nil
	}
}

// MatchLabels returns an option that remembers the labels of a matrix's table. Vectors and
// matrices that are then read with the same option, and have the same labels, are put in that order.
func MatchLabels() Option {
	labels := new(stored.Labels)
	return func(r *request) error {
		r.Labels = labels
		return nil
	}
}

// MissingWeight is the weight of an edge whose own is absent, empty or NA. Without the option an
// absent weight is 1, and an empty cell among weights is an error.
func MissingWeight(weight float64) Option {
	return func(r *request) error {
		r.MissingWeight = &weight
		if !(weight >= 0) {
			return fmt.Errorf("%s must be a number that is not negative, not %v", r.Spell("MissingWeight", nil), weight)
		}
		return nil
	}
}

// EdgeLengths has [ReadGraph] look for a second number on each line of an edge
// list, for [Graph.Lengths]: a fourth column, or a column or attribute with a name
// such as length or cost. The weights are then the capacities.
func EdgeLengths() Option {
	return func(r *request) error {
		r.Lengths = true
		return nil
	}
}
