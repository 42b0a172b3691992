package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/asolve/asolve/internal/files/atomicfile"
)

// An epochFolder is the value of --out-dir, and holds a file for each epoch that converged.
// Without the flag, its methods do nothing.
//
// No file of an earlier run may pass for one of this run, even after a kill, and none is
// destroyed unless an answer replaces it. So they all move to a subfolder when the run begins,
// and each comes back only to be replaced.
type epochFolder struct {
	fileName
	extension string // such as ".mtx"

	info    os.FileInfo         // of the folder
	earlier map[int]os.FileInfo // the files that were there at the start, by epoch, until they are replaced
	aside   string              // the subfolder, once they have moved
	spared  map[int]string      // the paths of the epochs whose own file is an input
}

func (f *epochFolder) name(epoch int) string { return fmt.Sprintf("epoch-%d%s", epoch, f.extension) }

func (f *epochFolder) path(epoch int) string {
	if path, ok := f.spared[epoch]; ok {
		return path
	}
	return filepath.Join(f.String(), f.name(epoch))
}

func (f *epochFolder) epochNamed(name string) (epoch int, ok bool) {
	_, err := fmt.Sscanf(name, "epoch-%d", &epoch)
	return epoch, err == nil && epoch >= 0 && name == f.name(epoch)
}

// epochAt returns the epoch that would write to a place. f may be nil.
func (f *epochFolder) epochAt(p place) (epoch int, ok bool) {
	if f == nil {
		return 0, false
	}
	if epoch, ok := f.epochNamed(p.name); ok && os.SameFile(p.folder, f.info) {
		return epoch, true
	}
	for epoch, file := range f.earlier { // by way of a link
		if os.SameFile(p.file, file) {
			return epoch, true
		}
	}
	return 0, false
}

// create makes the folder, and checks that the epochs could be written.
func (f *epochFolder) create() (err error) {
	if err := os.MkdirAll(f.String(), 0o777); err != nil {
		return fmt.Errorf("cannot make the folder %s: %w", f, err)
	}
	if f.info, err = os.Stat(f.String()); err != nil {
		return err
	}
	f.earlier, f.spared = map[int]os.FileInfo{}, map[int]string{}
	entries, _ := os.ReadDir(f.String()) // a folder that cannot be listed may still be written
	for _, entry := range entries {
		if epoch, ok := f.epochNamed(entry.Name()); ok && !atomicfile.IsStream(f.path(epoch)) {
			if err := atomicfile.Check(f.path(epoch)); err != nil {
				return err
			}
			f.earlier[epoch], _ = os.Stat(f.path(epoch))
		}
	}
	return atomicfile.Check(f.path(0))
}

// begin moves the files of an earlier run aside. Those before the first epoch stay: they belong
// to the run that this one resumes. It comes once the inputs are known to be good, and end must follow.
func (f *epochFolder) begin(first int) error {
	for epoch := range f.earlier {
		if epoch < first {
			delete(f.earlier, epoch)
		}
	}
	for number := 1; f.aside == "" && len(f.earlier) > 0; number++ {
		aside := filepath.Join(f.String(), fmt.Sprintf("earlier-%d", number))
		if err := os.Mkdir(aside, 0o777); err == nil {
			f.aside = aside
		} else if !errors.Is(err, fs.ErrExist) {
			return err
		}
	}
	for epoch := range f.earlier {
		if err := os.Rename(f.path(epoch), filepath.Join(f.aside, f.name(epoch))); err != nil {
			return fmt.Errorf("cannot move the answers of an earlier run aside; choose an empty --out-dir: %w", err)
		}
	}
	return nil
}

// bringBack returns an earlier file to its place, where a link or its permissions count again.
func (f *epochFolder) bringBack(epoch int) error {
	if _, moved := f.earlier[epoch]; !moved {
		return nil
	}
	delete(f.earlier, epoch)
	return os.Rename(filepath.Join(f.aside, f.name(epoch)), f.path(epoch))
}

// spare gives an epoch's answer another name, if a file has its own, and reports whether it did.
func (f *epochFolder) spare(epoch int) bool {
	_ = f.bringBack(epoch) // or it stays aside, which is as safe
	if _, err := os.Stat(f.path(epoch)); err != nil {
		return false
	}
	f.spared[epoch] = spareName(f.path(epoch))
	return true
}

// write has an epoch's answer written to its file.
func (f *epochFolder) write(epoch int, write func(path string) error) error {
	if f.fileName == "" {
		return nil
	}
	if err := f.bringBack(epoch); err != nil {
		return err
	}
	return write(f.path(epoch))
}

// end says where the earlier files are that no answer has replaced.
func (f *epochFolder) end(c *console) {
	switch {
	case f.aside == "":
	case len(f.earlier) == 0:
		_ = os.Remove(f.aside) // an empty folder does no harm
	default:
		c.warnf("moved %s of an earlier run, which this one did not replace, to %s", plural(len(f.earlier), "file"), f.aside)
	}
}
