package scenario

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"slices"

	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/files/textio"
	"github.com/asolve/asolve/internal/linear/realform"
	"github.com/asolve/asolve/matfile"
)

// aheadBytes bounds the memory of the files that are read before the solve starts.
const aheadBytes = 128 << 20

// A Loader reads the files that epochs name. It is not safe for concurrent use.
type Loader struct {
	options []matfile.Option

	// What Check has read, by the place that names it: a stream may rewrite a file
	// between two of its lines, and must then get the new content.
	systems map[File]*systemFile
	vectors map[File]*vectorFile
	bytes   int64
	complex bool
}

// systemFile and vectorFile hold what was read. Imaginary parts are nil if it is real.
type (
	systemFile struct{ re, im stored.System }
	vectorFile struct{ re, im []float64 }
)

// NewLoader returns a loader that reads text files with the given options.
func NewLoader(options ...matfile.Option) *Loader {
	return &Loader{options: slices.Clip(options), systems: map[File]*systemFile{}, vectors: map[File]*vectorFile{}}
}

// Check finds the faults that the epochs would meet after a start with the given
// number of rows. It reads their files while those fit in a modest amount of memory,
// and keeps them for [Problem.Next]. The others, and what depends on their size,
// are checked in their turn.
func (l *Loader) Check(epochs []Epoch, rows int) error {
	byPath := map[string]*systemFile{}
	for k := range epochs {
		e := &epochs[k]
		if len(e.Edits) > 0 {
			return e.Edits[0].Errorf("%w", errNoNetwork)
		}
		if _, found := e.complexEntry(); found {
			l.complex = true
		}
		if f := e.Matrix; f.Path != "" {
			system, err := l.systemAhead(f, byPath[f.Path])
			if err != nil {
				return err
			}
			rows = 0
			if system != nil {
				byPath[f.Path], l.systems[f] = system, system
				rows, _ = system.re.A.Dims()
			}
		}
		if rows > 0 {
			rows += e.Grow
		}
		for _, f := range []File{e.RHS, e.X0} {
			if rows == 0 || f.listed == nil && !l.fits(f) {
				continue
			}
			v, err := l.vector(f, rows)
			if err != nil {
				return err
			}
			l.vectors[f], l.bytes = v, l.bytes+8*int64(len(v.re)+len(v.im))
		}
		if rows > 0 {
			if err := e.checkRanges(rows); err != nil {
				return err
			}
		}
	}
	return nil
}

// SawComplex reports whether [Loader.Check] has met a complex value or file. A run that
// is to take one must be complex from its start.
func (l *Loader) SawComplex() bool { return l.complex }

// systemAhead returns nil if the file must wait for its turn.
func (l *Loader) systemAhead(f File, known *systemFile) (*systemFile, error) {
	if known != nil || !l.fits(f) {
		return known, nil
	}
	system, err := l.system(f)
	if err != nil {
		return nil, err
	}
	for _, part := range []stored.System{system.re, system.im} {
		if part.A != nil {
			rows, _ := part.A.Dims()
			l.bytes += 12*int64(part.A.NNZ()) + 8*int64(rows)*int64(1+len(part.B)+len(part.X0))
		}
	}
	return system, nil
}

// fits reports whether to read a file ahead. A pipe can be read only once.
func (l *Loader) fits(f File) bool {
	path, _ := textio.SplitVariable(f.Path)
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular() && l.bytes+info.Size() <= aheadBytes
}

func (l *Loader) system(f File) (*systemFile, error) {
	if system, ok := l.systems[f]; ok {
		return system, nil
	}
	var im stored.System
	re, err := matfile.ReadSystem(f.Path, append(l.options, stored.Imaginary(&im))...)
	if err != nil {
		return nil, f.Errorf("%w", err)
	}
	if rows, _ := re.A.Dims(); rows == 0 {
		return nil, f.Errorf("%s: the matrix has no rows", f.Path)
	}
	l.complex = l.complex || im.A != nil || im.B != nil
	return &systemFile{stored.System(*re), im}, nil
}

func (l *Loader) vector(f File, rows int) (*vectorFile, error) {
	if v := f.listed; v != nil {
		if len(v.re) != rows {
			return nil, f.Errorf("the list has %d values, but the matrix has %d rows", len(v.re), rows)
		}
		l.complex = l.complex || v.im != nil
		return v, nil
	}
	if v, ok := l.vectors[f]; ok && len(v.re) == rows {
		return v, nil
	}
	var im stored.System
	columns, err := matfile.ReadVectors(f.Path, rows, append(l.options, stored.Imaginary(&im))...)
	if err != nil {
		return nil, f.Errorf("%w", err)
	}
	if len(columns) != 1 {
		return nil, f.Errorf("%s has %d columns, but an epoch takes one", f.Path, len(columns))
	}
	l.complex = l.complex || im.B != nil
	return &vectorFile{columns[0], first(im.B)}, nil
}

func first(columns [][]float64) []float64 {
	if len(columns) == 0 {
		return nil
	}
	return columns[0]
}

// matrixLike reads a matrix to replace the old one, and is complex if that is. It also
// returns any right-hand side that is stored with it, laid out like the unknowns.
func (l *Loader) matrixLike(old Matrix, f File) (m Matrix, b []float64, err error) {
	system, err := l.system(f)
	switch {
	case err != nil:
		return m, nil, err
	case old.Form != realform.Real:
		m, err = ComplexMatrix(system.re.A, system.im.A, old.mayConjugate)
	case system.im.A != nil || system.im.B != nil:
		err = errRealRun
	default:
		m.Real = system.re.A
	}
	if err != nil {
		return m, nil, f.Errorf("%s: %w", f.Path, err)
	}
	return m, m.Form.Vector(first(system.re.B), first(system.im.B)), nil
}

// vectorIn reads a vector, and lays it out like the unknowns of the form.
func (l *Loader) vectorIn(form realform.Form, f File, rows int) ([]float64, error) {
	v, err := l.vector(f, rows)
	if err != nil {
		return nil, err
	} else if form == realform.Real && v.im != nil {
		return nil, f.Errorf("%s: %w", cmp.Or(f.Path, "the list"), errRealRun)
	}
	return form.Vector(v.re, v.im), nil
}

// CheckFiles returns an error if a file that the scenario names cannot be opened.
func (s *Scenario) CheckFiles() error {
	files := []File{s.Matrix, s.RHS, s.Network.Links, s.Network.Injections}
	for k := range s.Epochs {
		files = append(files, s.Epochs[k].Matrix, s.Epochs[k].RHS, s.Epochs[k].X0)
	}
	checked := map[string]bool{"": true}
	for _, f := range files {
		if checked[f.Path] {
			continue
		}
		checked[f.Path] = true
		err := readable(f.Path)
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
			err = pathErr.Err
		}
		if err != nil {
			return f.Errorf("%s: %w", printable(f.Path), err)
		}
	}
	return nil
}

func readable(path string) error {
	path, _ = textio.SplitVariable(path)
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return err
	case info.IsDir():
		return errors.New("it is a folder")
	case !info.Mode().IsRegular():
		return nil // opening a pipe would block, and closing it would end its writer
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	return file.Close()
}
