package checkpoint

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/asolve/asolve/internal/files/scenario"
	"github.com/asolve/asolve/internal/files/textio"
)

// A Fingerprint tells whether a checkpoint belongs to some inputs. It follows their
// content and not their names, so a job can move to another folder or machine. It
// guards against mistakes, not against forgery. The zero value is ready.
type Fingerprint struct {
	edits  uint32         // the checksum of all epochs' edits, in order
	places map[string]int // of each path among the sums
	sums   []uint32       // of each path's latest content
	// listed is the checksum of the first inListed sums, written as "[1 2 3". It keeps the cost of
	// an epoch from growing with the number of files before it.
	listed   uint32
	inListed int
}

// AddFiles takes in the content of files. It passes over empty paths, and over pipes,
// which cannot be read twice.
func (f *Fingerprint) AddFiles(paths ...string) error {
	for _, path := range paths {
		name, variable := textio.SplitVariable(path)
		if info, err := os.Stat(name); name == "-" || err != nil || !info.Mode().IsRegular() {
			continue
		}
		file, err := os.Open(name)
		if err != nil {
			return err
		}
		sum := crc32.New(castagnoli)
		_, err = io.Copy(sum, io.MultiReader(strings.NewReader(variable), file))
		if _ = file.Close(); err != nil {
			return err
		}
		f.setSum(path, sum.Sum32())
	}
	return nil
}

// setSum replaces an earlier sum of the path. A program that feeds epochs may rewrite one
// file for each, and only the last content is still there to compare with.
func (f *Fingerprint) setSum(path string, sum uint32) {
	k, known := f.places[path]
	switch {
	case !known:
		if f.places == nil {
			f.places = map[string]int{}
		}
		f.places[path], f.sums = len(f.sums), append(f.sums, sum)
	case f.sums[k] != sum:
		f.sums[k], f.listed, f.inListed = sum, 0, 0
	}
}

// AddGrounds takes in the grounds of a network.
func (f *Fingerprint) AddGrounds(nodes []int) {
	f.edits = crc32.Update(f.edits, castagnoli, fmt.Append(nil, "grounds", slices.Sorted(slices.Values(nodes))))
}

// AddEpoch takes in all of an epoch that bears on its answer.
func (f *Fingerprint) AddEpoch(e *scenario.Epoch) error {
	text := fmt.Appendf(nil, "epoch %t %t", e.Matrix.Path != "", e.RHS.Path != "")
	for k, entry := range slices.Concat(e.Set, e.SetRHS, e.Add) {
		verb := "set"
		if k >= len(e.Set)+len(e.SetRHS) {
			verb = "add"
		}
		text = fmt.Appendf(text, " %s %d %d %x", verb, entry.Row, entry.Col, real(entry.Value))
		if imag(entry.Value) != 0 {
			text = fmt.Appendf(text, " %xi", imag(entry.Value))
		}
	}
	for _, edit := range e.Edits {
		text = fmt.Appendf(text, " %s %q %x", edit.Key, edit.Text, edit.Value)
	}
	for k, r := range slices.Concat(e.Leave, e.Join) {
		text = fmt.Appendf(text, " leave %t %d %d", k < len(e.Leave), r.First, r.Last)
	}
	if e.Grow > 0 {
		text = fmt.Appendf(text, " grow %d", e.Grow)
	}
	for k, file := range []scenario.File{e.RHS, e.X0} {
		if re, im := file.Values(); re != nil {
			text = fmt.Appendf(text, " values %d ", k)
			text, _ = binary.Append(text, binary.LittleEndian, slices.Concat(re, im)) // floats have a fixed size
		}
	}
	f.edits = crc32.Update(f.edits, castagnoli, text)
	return f.AddFiles(e.Files()...)
}

// String returns the fingerprint of all that has been added.
func (f *Fingerprint) String() string {
	if f.inListed == 0 {
		f.listed = crc32.Checksum([]byte("["), castagnoli)
	}
	for ; f.inListed < len(f.sums); f.inListed++ {
		format := " %d"
		if f.inListed == 0 {
			format = "%d"
		}
		f.listed = crc32.Update(f.listed, castagnoli, fmt.Appendf(nil, format, f.sums[f.inListed]))
	}
	return fmt.Sprintf("%08x%08x", f.edits, crc32.Update(f.listed, castagnoli, []byte("]")))
}
