package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/asolve/asolve/internal/atomicfile"
)

// An output is a file that a flag asks for. Its path is empty if the flag was not given.
type output struct {
	flag, path string
	check      func(path string) error // whether it has a known format and could be written
	// renews is an input that the output may replace, because that is what the user means.
	renews string
}

// checkOutputs finds, before any work is done, the outputs that could not be
// written, or that would overwrite an input or each other.
func checkOutputs(inputs []string, outputs ...output) error {
	outputs = slices.DeleteFunc(slices.Clone(outputs), func(o output) bool { return o.path == "" })
	for k, o := range outputs {
		if err := o.check(o.path); err != nil {
			return err
		}
		for _, other := range outputs[:k] {
			if isStdout(o.path) && isStdout(other.path) || sameFile(o.path, other.path) {
				return usagef("%s and %s would both write %s", other.flag, o.flag, o.path)
			}
		}
		renewed := false
		for _, input := range inputs {
			switch {
			case input == o.renews && !renewed:
				renewed = true // the same file in a second role is still protected
			case sameFile(o.path, input):
				return fmt.Errorf("%s would overwrite the input %s; choose another name", o.flag, input)
			}
		}
	}
	return nil
}

// checkInputs refuses an empty argument, and a second input from standard input.
func checkInputs(args, inputs []string) error {
	if slices.Contains(args, "") {
		return usagef("a file name is empty")
	}
	if first := slices.Index(inputs, "-"); first >= 0 && slices.Contains(inputs[first+1:], "-") {
		return usagef("only one input can come from standard input")
	}
	return nil
}

func isStdout(path string) bool { return path == "-" || path == "/dev/stdout" }

// sameFile reports whether writing path would replace other, which need not exist yet.
func sameFile(path, other string) bool {
	if other == "" || atomicfile.IsStream(path) {
		return false
	}
	a, errA := os.Stat(path)
	b, errB := os.Stat(other)
	if other == "-" {
		b, errB = os.Stdin.Stat()
	}
	if errA == nil && errB == nil {
		return os.SameFile(a, b)
	}
	a, errA = os.Stat(filepath.Dir(path))
	b, errB = os.Stat(filepath.Dir(other))
	return errA == nil && errB == nil && os.SameFile(a, b) && filepath.Base(path) == filepath.Base(other)
}

// An epochFolder is the value of --out-dir, and holds a file for each epoch.
type epochFolder struct {
	dir       string // empty if the flag was not given
	extension string // such as ".mtx"
}

func (f epochFolder) path(epoch int) string {
	return filepath.Join(f.dir, fmt.Sprintf("epoch-%d%s", epoch, f.extension))
}

// create makes the folder, so that other outputs may lie in it.
func (f epochFolder) create() error {
	if f.dir == "" {
		return nil
	}
	if err := os.MkdirAll(f.dir, 0o777); err != nil {
		return fmt.Errorf("cannot make the folder %s: %w", f.dir, err)
	}
	return nil
}

// outputs lists for [checkOutputs] the first epoch's file and those of an earlier run.
func (f epochFolder) outputs() []output {
	if f.dir == "" {
		return nil
	}
	outputs := []output{{flag: "--out-dir", path: f.path(0), check: atomicfile.Check}}
	later := regexp.MustCompile(`^epoch-[1-9][0-9]*` + regexp.QuoteMeta(f.extension) + `$`)
	entries, _ := os.ReadDir(f.dir) // a folder that cannot be listed may still be written
	for _, entry := range entries {
		if later.MatchString(entry.Name()) {
			outputs = append(outputs, output{flag: "--out-dir", path: filepath.Join(f.dir, entry.Name()), check: atomicfile.Check})
		}
	}
	return outputs
}
