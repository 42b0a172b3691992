package main

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"golang.org/x/text/encoding"

	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/files/textio"
	"github.com/asolve/asolve/matfile"
)

// formatFlags settle what a file leaves open.
type formatFlags struct {
	indexBase       int
	layout, decimal string
	encoding        string
	symmetric       bool // only matrices have the flag

	comments       string
	missingWeight  float64 // only graphs have the flag
	table, vectors tableFlags

	labels matfile.Option // one for all of a run's files, so that their labels are matched
	set    *pflag.FlagSet
}

// tableFlags say how one kind of plain table is laid out. A matrix and its
// right-hand side are seldom saved alike, so each has its own.
type tableFlags struct {
	prefix                     string
	separator, header, columns string
	skipLines                  int
}

// add registers the flags under a prefix. table is what they are for, and roles an example of --columns.
func (f *tableFlags) add(set *pflag.FlagSet, prefix, table, roles string) {
	f.prefix = prefix
	set.StringVar(&f.columns, prefix+"columns", "", "the `ROLES` of the columns in "+table+", by name or number, as in "+roles)
	set.StringVar(&f.header, prefix+"header", "auto", "whether "+table+" begins with the names of its columns: yes or no")
	set.StringVar(&f.separator, prefix+"separator", "auto", "between the cells of "+table+": comma, semicolon, tab, bar or space")
	set.IntVar(&f.skipLines, prefix+"skip-lines", 0, "ignore the first `N` lines of "+table)
}

func (f *tableFlags) options() []matfile.Option {
	return []matfile.Option{matfile.Separator(f.separator), matfile.Header(f.header), matfile.Columns(f.columns), matfile.SkipLines(f.skipLines)}
}

// add registers the flags for a matrix and its vectors.
func (f *formatFlags) add(cmd *cobra.Command) {
	f.addCommon(cmd)
	f.set.BoolVar(&f.symmetric, "symmetric", false, "the file holds one triangle of a symmetric matrix")
	f.table.add(f.set, "", "the matrix's table", "row=i,col=j,value=3")
	f.vectors.add(f.set, "rhs-", "a vector's table", "index=dof,value=load")
}

// addForGraphs registers the flags for graphs.
func (f *formatFlags) addForGraphs(cmd *cobra.Command) {
	f.addCommon(cmd)
	f.table.add(f.set, "", "an edge list", "source=user,target=3,weight=none")
	f.set.Float64Var(&f.missingWeight, "missing-weight", 1, "the weight `X` of an edge that has none")
	if f.set.Lookup("personalize") != nil {
		f.vectors.add(f.set, "personalize-", "the table of --personalize", "node=1,weight=score")
	}
}

func (f *formatFlags) addCommon(cmd *cobra.Command) {
	f.set, f.labels = cmd.Flags(), matfile.MatchLabels()
	f.set.StringVar(&f.encoding, "encoding", "auto", "the `NAME` of the encoding of text that is not UTF-8, such as windows-1252")
	f.set.IntVar(&f.indexBase, "index-base", 1, "0 for text files that count rows and columns from 0")
	f.set.StringVar(&f.layout, "layout", "auto", "a plain table's lines: dense, triplets, or adjacency for a graph")
	f.set.StringVar(&f.decimal, "decimal", "auto", "a plain table's decimal mark: point or comma")
	f.set.StringVar(&f.comments, "comments", "auto", "the `MARKS` that begin a comment in a plain table, or none; auto is # and %")
}

// options has the readers report to c.
func (f *formatFlags) options(c *console) []matfile.Option {
	options := []matfile.Option{
		stored.Spelling(f.spell), f.labels,
		matfile.IndexBase(f.indexBase), matfile.Layout(f.layout), matfile.Decimal(f.decimal), matfile.Encoding(f.encoding),
		matfile.Comments(f.comments), matfile.ForVectors(f.vectors.options()...), matfile.OnRead(c.notes.addReading),
	}
	options = append(options, f.table.options()...)
	if f.set.Changed("missing-weight") {
		options = append(options, matfile.MissingWeight(f.missingWeight))
	}
	if f.set.Changed("symmetric") {
		options = append(options, matfile.Symmetric(f.symmetric))
	}
	return options
}

// namedEncoding returns that of --encoding, for a file that package matfile does not read.
func (f *formatFlags) namedEncoding() (encoding.Encoding, error) {
	named, known := textio.Encoding(f.encoding)
	if !known {
		return nil, usagef("--encoding %s is unknown; give a name such as windows-1252", f.encoding)
	}
	return named, nil
}

var wordStart = regexp.MustCompile(`\B[A-Z]`)

// spell has the readers' messages name flags: the option SkipLines(1) is --skip-lines 1.
func (f *formatFlags) spell(option string, value any, forVectors bool) string {
	name := strings.ToLower(wordStart.ReplaceAllString(option, "-$0"))
	if forVectors && f.set.Lookup(f.vectors.prefix+name) != nil {
		name = f.vectors.prefix + name
	}
	switch text := fmt.Sprint(value); {
	case value == nil || value == true:
		return "--" + name
	case value == false:
		return "--" + name + "=false"
	case strings.HasPrefix(text, "#"):
		return fmt.Sprintf("--%s '%s'", name, text)
	default:
		return "--" + name + " " + text
	}
}
