package scenario

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/encoding"

	"github.com/asolve/asolve/internal/files/textio"
)

// version is the newest format that this package reads.
const version = 1

// The limits on a file, or on one line of a stream.
const (
	maxBytes  = 32 << 20
	maxValues = 2_000_000 // with every alias written out
	maxEpochs = 500_000
	maxGrowth = 1 << 23 // nodes in one epoch
	maxKeys   = 100     // read from one mapping
	maxDepth  = 32      // of brackets, and of merge keys
)

// A Scenario is a starting problem and the epochs that follow it.
type Scenario struct {
	Matrix  File
	RHS     File         // may be unnamed
	Network NetworkFiles // takes the place of the two above, if it is named
	Epochs  []Epoch

	folder   string            // empty, or ending in a separator
	encoding encoding.Encoding // of followed lines that are not UTF-8, or nil
}

// An Epoch is one atomic change. Its parts take effect in the order of the fields.
type Epoch struct {
	Place
	Matrix           File // may be unnamed
	Grow             int  // how many nodes are added at the end
	RHS              File // may be unnamed
	Set, Add, SetRHS []Entry
	Edits            []Edit // of a network, which takes nothing else up to X0
	Leave, Join      []Range
	X0               File // the starting guess; may be unnamed
	// Blocks and Workers are 0 if they stay as they are.
	Blocks, Workers int
	Rebalance       bool
	// After is the time from the start of the epoch before, or nil to wait for its end.
	After *time.Duration
	Label string

	// WantsX and Watch ask for all of the answer, or for some rows, in the reply to a line of a [Stream].
	WantsX bool
	Watch  []Range
}

// Start returns the paths of the matrix and of b, or else those of a network's two tables.
func (s *Scenario) Start() (matrix, rhs string) {
	if s.Network.Named() {
		return s.Network.Links.Path, s.Network.Injections.Path
	}
	return s.Matrix.Path, s.RHS.Path
}

// SolvesWithFirstMatrix counts the epochs, from epoch 0, before another matrix replaces the first.
func (s *Scenario) SolvesWithFirstMatrix() int {
	for k, e := range s.Epochs {
		if e.Matrix.Path != "" {
			return k + 1
		}
	}
	return len(s.Epochs) + 1
}

// MayGrow reports whether some epoch could have more rows than the first.
func (s *Scenario) MayGrow() bool {
	return slices.ContainsFunc(s.Epochs, func(e Epoch) bool { return e.Matrix.Path != "" || e.Grow > 0 })
}

// Growth counts the nodes that the epochs add with grow.
func (s *Scenario) Growth() (nodes int) {
	for _, e := range s.Epochs {
		nodes = min(nodes+e.Grow, maxGrowth) // a hint, which must not overflow
	}
	return nodes
}

// A Place is a line of a named input.
type Place struct {
	Input string
	Line  int
}

// Errorf returns an error that begins with the place.
func (p Place) Errorf(format string, args ...any) error {
	return fmt.Errorf("%s:%d: %w", p.Input, p.Line, fmt.Errorf(format, args...))
}

func (p Place) at(line int) Place { return Place{p.Input, line} }

// after returns the place of a line of a text that begins at p.
func (p Place) after(line int) Place { return p.at(p.Line + line - 1) }

// A File is a path that can be opened as it stands, and the place that named it.
// The path is empty if none was named, or if an epoch lists a vector's values in its stead.
type File struct {
	Path string
	Place
	listed *vectorFile
}

// Values returns the values that were listed in place of a path, or nil. im is nil if they are real.
func (f File) Values() (re, im []float64) {
	if f.listed == nil {
		return nil, nil
	}
	return f.listed.re, f.listed.im
}

func (f File) given() bool { return f.Path != "" || f.listed != nil }

// name is what a summary calls the file.
func (f File) name() string {
	if f.listed != nil {
		return "as listed"
	}
	return printable(filepath.Base(f.Path))
}

// An Entry is a value for the matrix, or for b if Col is 0.
type Entry struct {
	Row, Col int
	Value    complex128
	Line     int
}

// A Range is the nodes from First to Last, both included.
type Range struct{ First, Last, Line int }

// Read reads a scenario file, or standard input for "-". It opens no other file.
// named is the encoding of text that is not UTF-8, and may be nil.
func Read(path string, named encoding.Encoding) (*Scenario, error) {
	return read((*parser).scenario, path, named)
}

// ReadEpochs is [Read] for a scenario that need not name its system, or for just its list of epochs.
func ReadEpochs(path string, named encoding.Encoding) (*Scenario, error) {
	return read((*parser).cases, path, named)
}

func read(document func(*parser, *yaml.Node) *Scenario, path string, named encoding.Encoding) (*Scenario, error) {
	text, err := textio.ReadAll(path, maxBytes, named)
	if err != nil {
		return nil, err
	}
	s, err := parseAs(document, inputName(path), folderOf(path), text)
	if err == nil {
		s.encoding = named
	}
	return s, err
}

// folderOf returns the folder of the paths that a file names.
func folderOf(path string) string {
	folder, _ := filepath.Split(path) // not Dir, which would fold ".." across a linked folder
	return folder
}

// Files lists the paths that the scenario names, each once.
func (s *Scenario) Files() []string {
	paths := (&Epoch{Matrix: s.Matrix, RHS: s.RHS}).Files()
	paths = append(paths, (&Epoch{Matrix: s.Network.Links, RHS: s.Network.Injections}).Files()...)
	for k := range s.Epochs {
		paths = append(paths, s.Epochs[k].Files()...)
	}
	slices.Sort(paths)
	return slices.Compact(paths)
}

// Files lists the paths that the epoch names.
func (e *Epoch) Files() []string {
	return slices.DeleteFunc([]string{e.Matrix.Path, e.RHS.Path, e.X0.Path}, func(path string) bool { return path == "" })
}

// complexEntry returns the first of the epoch's values that has an imaginary part.
func (e *Epoch) complexEntry() (entry Entry, found bool) {
	for _, entries := range [][]Entry{e.Set, e.Add, e.SetRHS} {
		if k := slices.IndexFunc(entries, func(entry Entry) bool { return imag(entry.Value) != 0 }); k >= 0 {
			return entries[k], true
		}
	}
	return entry, false
}

// Summary is the epoch's label, or else a few words on what it changes.
func (e *Epoch) Summary() string {
	if e.Label != "" {
		return e.Label
	}
	var parts []string
	add := func(changed bool, format string, args ...any) {
		if changed {
			parts = append(parts, fmt.Sprintf(format, args...))
		}
	}
	count := func(n int, one, many string) {
		add(n == 1, "1 %s", one)
		add(n > 1, "%d %s", n, many)
	}
	add(e.Matrix.Path != "", "matrix %s", e.Matrix.name())
	count(e.Grow, "new node", "new nodes")
	add(e.RHS.given(), "rhs %s", e.RHS.name())
	count(len(e.Set), "entry set", "entries set")
	count(len(e.Add), "entry added to", "entries added to")
	count(len(e.SetRHS), "value of b set", "values of b set")
	const editsNamed = 3
	for _, edit := range e.Edits[:min(editsNamed, len(e.Edits))] {
		parts = append(parts, edit.summary())
	}
	count(len(e.Edits)-editsNamed, "more edit", "more edits")
	count(size(merged(e.Leave)), "node leaves", "nodes leave")
	count(size(merged(e.Join)), "node joins", "nodes join")
	add(e.X0.given(), "start %s", e.X0.name())
	count(e.Blocks, "block", "blocks")
	add(e.Rebalance, "rebalance")
	count(e.Workers, "worker", "workers")
	add(len(parts) == 0, "no change")
	return strings.Join(parts, ", ")
}

// merged returns ranges that do not overlap, so that a short list never stands for
// more nodes than there are.
func merged(ranges []Range) []Range {
	var apart []Range
	for _, r := range slices.SortedFunc(slices.Values(ranges), func(a, b Range) int { return a.First - b.First }) {
		if last := len(apart) - 1; last >= 0 && r.First <= apart[last].Last {
			apart[last].Last = max(apart[last].Last, r.Last)
		} else {
			apart = append(apart, r)
		}
	}
	return apart
}

func size(ranges []Range) (nodes int) {
	for _, r := range ranges {
		nodes += r.Last - r.First + 1
	}
	return nodes
}
