package stored

import (
	"fmt"
	"slices"
	"sync/atomic"

	"golang.org/x/text/encoding"

	"github.com/asolve/asolve/internal/files/textio"
)

// A Goal is what the caller wants of a file.
type Goal int

// The goals.
const (
	WantMatrix Goal = iota
	WantVectors
	WantGraph
	WantNodeValues
)

// A Layout says what the lines of a table are.
type Layout string

// The layouts.
const (
	AnyLayout       Layout = ""
	DenseLayout     Layout = "dense"
	TripletLayout   Layout = "triplets"
	AdjacencyLayout Layout = "adjacency"
)

// An Answer is the value of an option that may be left open.
type Answer int8

// The answers.
const (
	Unstated Answer = iota
	Yes
	No
)

// A ColumnChoice gives a column of a table a role.
type ColumnChoice struct {
	Role   string
	Number int    // from 1; 0 if the column is given by name, or is "none"
	Name   string // empty if it is given by number, or is "none"
}

// A Request is a goal with its options. Package matfile documents those that users can set.
type Request struct {
	Goal     Goal
	Length   int    // of the wanted vectors; 0 for any
	Variable string // of a MATLAB file, as in FILE.mat:NAME

	Base          int
	Layout        Layout
	Decimal       byte              // 0 if not given
	Encoding      encoding.Encoding // nil if not given
	Symmetric     Answer
	Separator     byte
	Header        Answer
	SkipLines     int
	Columns       []ColumnChoice
	Comments      *string // the marks that begin one
	MissingWeight *float64
	Lengths       bool
	AnyShape      bool
	Labels        *Labels
	ForVectors    []func(*Request) error
	Report        func(Reading)

	// These are set by the options of this package.
	InfiniteWeights bool
	Imaginary       *System
	Divert          func(n, entries int) func(i, j int, value float64)
	Speller         Speller

	InArchive bool
	MayDivert bool     // the caller takes a system without its matrix, and the file can be read again
	Reading   *Reading // where the parsers note how they read the file
}

// Apply sets the options, which may be nil, and then those for vectors if the goal is not the matrix or the graph.
func Apply[Option ~func(*Request) error](r *Request, opts []Option) error {
	r.Base = 1
	for _, opt := range opts {
		if opt == nil {
			continue
		}
		if err := opt(r); err != nil {
			return err
		}
	}
	target := r
	if r.Goal == WantMatrix || r.Goal == WantGraph {
		target = &Request{Goal: WantVectors, Speller: r.Speller} // so that a faulty one is refused early
	}
	for _, opt := range r.ForVectors {
		if err := opt(target); err != nil {
			return err
		}
	}
	return nil
}

// Load opens path and reads it with the options applied to req. Its errors name the file.
func Load[T any, Option ~func(*Request) error](path string, req Request, opts []Option, read func(*textio.Input, Request) (T, error)) (result T, err error) {
	if err := Apply(&req, opts); err != nil {
		return result, err
	}
	path, req.Variable = textio.SplitVariable(path)
	in, err := textio.Open(path)
	if err != nil {
		return result, err
	}
	defer in.Close()
	req.Reading = &Reading{File: in.Name}
	result, err = read(in, req)
	if err == nil && req.Report != nil {
		req.Report(*req.Reading)
	}
	return result, textio.InFile(in.Name, err)
}

// HasNodes reports whether some cells of a table are the names of nodes.
func (r *Request) HasNodes() bool { return r.Goal == WantGraph || r.Goal == WantNodeValues }

// Chose reports whether the options give a column any of the roles.
func (r *Request) Chose(roles ...string) bool {
	return slices.ContainsFunc(r.Columns, func(c ColumnChoice) bool { return slices.Contains(roles, c.Role) })
}

// OpenText returns the text of in, or says what else it is.
func (r *Request) OpenText(in *textio.Input) (*textio.Lines, error) {
	return textio.OpenText(in, r.Encoding, r.Spell("Encoding", "utf-16le"))
}

// ErrNoVariables refuses the name of a variable for a format that has none.
func (r *Request) ErrNoVariables() error {
	return fmt.Errorf("only a MATLAB or Octave file has variables to pick from; leave out %s", textio.Quote(":"+r.Variable))
}

// A Speller writes an option of package matfile as the caller's users would give it. value is
// nil for the bare name. forVectors says that the file is not the matrix or the graph.
type Speller func(option string, value any, forVectors bool) string

// Spell writes an option for a message: by the speller, or else as Go does.
func (r *Request) Spell(option string, value any) string {
	switch {
	case r.Speller != nil:
		return r.Speller(option, value, r.Goal == WantVectors || r.Goal == WantNodeValues)
	case value == nil:
		return "the option " + option
	}
	return fmt.Sprintf("%s(%#v)", option, value)
}

// Labels remembers those of a matrix's rows and columns, for the tables that are read after it.
// A nil *Labels remembers nothing.
type Labels struct{ latest atomic.Pointer[[2][]string] }

// Get returns what was last set.
func (l *Labels) Get() (rows, columns []string) {
	if l == nil || l.latest.Load() == nil {
		return nil, nil
	}
	both := l.latest.Load()
	return both[0], both[1]
}

// Set replaces the labels. Either list may be nil.
func (l *Labels) Set(rows, columns []string) {
	if l != nil {
		l.latest.Store(&[2][]string{rows, columns})
	}
}
