// Package atomicfile writes files whole or not at all.
//
// The content goes to a hidden file beside the target, which then takes the
// target's place. Symbolic links are followed and an existing file keeps its
// permissions. What cannot be replaced (a device, a pipe, "-" for standard
// output) is written directly. A file that cannot be replaced, such as a mount point,
// gets a copy of the finished content, and is the one case that a crash can leave half written.
package atomicfile

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
)

const maxLinks = 40

// Write replaces the file at path with what fill writes, which it buffers.
// If anything fails, the old file is as it was and nothing is left behind.
func Write(path string, fill func(io.Writer) error) error {
	return explain(path, write(path, fill))
}

// Check reports whether [Write] could create or replace path. It changes nothing.
func Check(path string) error {
	if IsStream(path) {
		return nil // opening a pipe would block, and closing it would end its reader
	}
	draft, _, err := createDraft(path)
	if err == nil {
		err = discard(draft)
	}
	return explain(path, err)
}

// IsStream reports whether path is written directly: "-", a device, a pipe or
// an open descriptor.
func IsStream(path string) bool {
	if path == "-" || path == "/dev/stdout" || path == "/dev/stderr" {
		return true
	}
	info, err := os.Stat(path)
	if err != nil || info.IsDir() {
		return false
	}
	return !info.Mode().IsRegular() || strings.HasPrefix(path, "/dev/fd/") || strings.HasPrefix(path, "/proc/self/fd/")
}

func write(path string, fill func(io.Writer) error) error {
	switch {
	case path == "-" || path == "/dev/stdout":
		err := buffered(os.Stdout, fill)
		if errors.Is(err, syscall.EPIPE) {
			return nil // the reader, such as head, has had enough
		}
		return err
	case path == "/dev/stderr":
		return buffered(os.Stderr, fill)
	case IsStream(path):
		f, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
		if err != nil {
			return err
		}
		return errors.Join(buffered(f, fill), f.Close())
	}
	draft, target, err := createDraft(path)
	if err != nil {
		return err
	}
	defer func() { _ = discard(draft) }() // fails harmlessly after a rename, and runs after a panic too
	if err := buffered(draft, fill); err != nil {
		return err
	}
	if err := errors.Join(draft.Sync(), draft.Close()); err != nil {
		return err
	}
	if rename(draft.Name(), target) == nil {
		return nil
	}
	return overwrite(target, draft.Name())
}

// rename is a variable so that tests can make it fail.
var rename = os.Rename

// overwrite copies the draft into a target that can be written but not replaced: a mount
// point, or another user's file in a folder such as /tmp.
func overwrite(target, draft string) error {
	from, err := os.Open(draft)
	if err != nil {
		return err
	}
	defer from.Close() //nolint:errcheck // it was only read
	to, err := os.OpenFile(target, os.O_WRONLY|os.O_TRUNC, 0)
	if err != nil {
		return err
	}
	_, err = io.Copy(to, from)
	return errors.Join(err, to.Sync(), to.Close())
}

func buffered(w io.Writer, fill func(io.Writer) error) error {
	b := bufio.NewWriterSize(w, 64<<10)
	if err := fill(b); err != nil {
		return err
	}
	return b.Flush()
}

// createDraft opens an empty file that can be renamed to the file that path leads to.
func createDraft(path string) (draft *os.File, target string, err error) {
	if path == "" {
		return nil, "", errors.New("the file name is empty")
	}
	if target, err = followLinks(path); err != nil {
		return nil, "", err
	}
	old, err := existing(target)
	if err != nil {
		return nil, "", err
	}
	mode := fs.FileMode(0o666)
	if old != nil {
		mode = old.Mode().Perm()
	}
	dir, _ := filepath.Split(target)
	draft, err = openDraft(dir+".asolve-"+rand.Text()[:12]+".tmp", mode)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, "", missingFolder(filepath.Clean(dir))
	}
	if err == nil && old != nil {
		_ = draft.Chmod(mode) // undoes the umask, where the file system has permissions
	}
	return draft, target, err
}

// existing returns the file that would be replaced, if any. Renaming ignores
// that file's permissions, so they are tried here.
func existing(target string) (fs.FileInfo, error) {
	info, err := os.Stat(target)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, nil
	case err != nil:
		return nil, err
	case info.IsDir():
		return nil, errors.New("it is a folder")
	}
	f, err := os.OpenFile(target, os.O_WRONLY, 0)
	if err != nil {
		return nil, err
	}
	return info, f.Close()
}

// followLinks differs from filepath.EvalSymlinks in that the last target need not exist.
func followLinks(path string) (string, error) {
	for range maxLinks {
		next, err := os.Readlink(path)
		if err != nil {
			return path, nil //nolint:nilerr // not a link
		}
		if !filepath.IsAbs(next) {
			dir, _ := filepath.Split(path) // not Join, which would fold ".." across a linked folder
			next = dir + next
		}
		path = next
	}
	return "", errors.New("too many symbolic links")
}

type missingFolder string

func (f missingFolder) Error() string { return "the folder " + string(f) + " does not exist" }
func (missingFolder) Unwrap() error   { return fs.ErrNotExist }

// explain names the caller's path in place of the draft's.
func explain(path string, err error) error {
	if err == nil {
		return nil
	}
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		err = e.Err
	} else if e, ok := errors.AsType[*os.LinkError](err); ok {
		err = e.Err
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}
