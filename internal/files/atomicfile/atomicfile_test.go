package atomicfile

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
)

func text(s string) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := io.WriteString(w, s)
		return err
	}
}

func expect(t *testing.T, path, content string, files int) {
	t.Helper()
	got, err := os.ReadFile(path)
	all, _ := os.ReadDir(filepath.Dir(path))
	if string(got) != content || len(all) != files {
		t.Errorf("got %.20q, %v among %v; want %q among %d files", got, err, all, content, files)
	}
}

func TestFailureKeepsTheOldFile(t *testing.T) {
	path, failure := filepath.Join(t.TempDir(), "x"), errors.New("disk full")
	if err := errors.Join(Write(path, text("old")), Check(path)); err != nil {
		t.Fatal(err)
	}
	err := Write(path, func(w io.Writer) error { return errors.Join(text(strings.Repeat("new", 1e5))(w), failure) })
	if !errors.Is(err, failure) {
		t.Errorf("got %v", err)
	}
	expect(t, path, "old", 1)
}

func TestLinksAndPermissionsSurvive(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs Unix permissions")
	}
	dir := t.TempDir()
	target, link := filepath.Join(dir, "target"), filepath.Join(dir, "link")
	if err := errors.Join(os.WriteFile(target, nil, 0o600), os.Symlink("target", link), Write(link, text("new"))); err != nil {
		t.Fatal(err)
	}
	expect(t, target, "new", 2)
	if info, err := os.Stat(target); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("got %v, %v", info, err)
	}
}

func TestMountPointIsWrittenInPlace(t *testing.T) {
	path := filepath.Join(t.TempDir(), "x")
	if err := Write(path, text("the longer old")); err != nil {
		t.Fatal(err)
	}
	rename = func(string, string) error { return syscall.EBUSY }
	defer func() { rename = os.Rename }()
	if err := Write(path, text("new")); err != nil {
		t.Fatal(err)
	}
	expect(t, path, "new", 1)
}

func TestCheckExplains(t *testing.T) {
	dir := t.TempDir()
	if err := Check(filepath.Join(dir, "missing", "x")); !errors.Is(err, fs.ErrNotExist) || !strings.Contains(err.Error(), "the folder") {
		t.Errorf("a missing folder gave %v", err)
	}
	if err := Check(dir); err == nil || !strings.Contains(err.Error(), "is a folder") {
		t.Errorf("a folder gave %v", err)
	}
	if !IsStream("-") || IsStream(dir) || Check("") == nil {
		t.Error("a special name was mistaken")
	}
}

func TestAbandonLeavesOnlyTheOldFile(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "x")
	if err := os.WriteFile(path, []byte("old"), 0o600); err != nil {
		t.Fatal(err)
	}
	var atExit []os.DirEntry
	err := Write(path, func(w io.Writer) error {
		Abandon(func() { atExit, _ = os.ReadDir(dir) })
		_, err := io.WriteString(w, "new")
		return err
	})
	if kept, _ := os.ReadFile(path); err == nil || len(atExit) != 1 || string(kept) != "old" {
		t.Errorf("got the error %v, the files %v and the content %q", err, atExit, kept)
	}
}
