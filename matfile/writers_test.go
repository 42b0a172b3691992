package matfile

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"

	"github.com/asolve/asolve/internal/files/stored"
)

// optionsOf turns flags of the command, each spelled --name=value, into options.
func optionsOf(flags ...string) (opts []Option) {
	number := func(option func(int) Option) func(string) Option {
		return func(text string) Option { n, _ := strconv.Atoi(text); return option(n) }
	}
	for _, flag := range flags {
		name, value, _ := strings.Cut(strings.NewReplacer("--rhs-", "", "--personalize-", "", "--", "", "'", "").Replace(flag), "=")
		opts = append(opts, map[string]func(string) Option{
			"columns": Columns, "header": Header, "layout": Layout, "separator": Separator, "comments": Comments, "decimal": Decimal,
			"index-base": number(IndexBase), "skip-lines": number(SkipLines),
			"symmetric":      func(text string) Option { return Symmetric(text == "true") },
			"missing-weight": number(func(n int) Option { return MissingWeight(float64(n)) }),
		}[name](value))
	}
	return opts
}

// asFlags has messages spell options as optionsOf takes them.
var asFlags = stored.Spelling(func(option string, value any, _ bool) string {
	return fmt.Sprintf("--%s=%v", strings.ToLower(regexp.MustCompile(`\B[A-Z]`).ReplaceAllString(option, "-$0")), value)
})

// withWarnings returns a reader's result with its warnings.
func withWarnings(read reader, path string, opts ...Option) (got string, warnings []string, err error) {
	got, err = read(path, append(opts, asFlags, OnRead(func(r Reading) { warnings = r.Warnings }))...)
	return got, warnings, err
}

// asEdgeSet is asGraph for files that give the edges in different orders.
func asEdgeSet(path string, opts ...Option) (string, error) {
	text, err := asGraph(path, opts...)
	nodes, edges, _ := strings.Cut(text, "]")
	return fmt.Sprint(nodes, "] ", slices.Sorted(strings.FieldsSeq(edges))), err
}

// TestFilesOfCommonWriters reads what testdata/writers/write.py wrote; see there.
// ASOLVE_WRITERS may name another archive of that kind.
func TestFilesOfCommonWriters(t *testing.T) {
	archive, err := txtar.ParseFile(cmp.Or(os.Getenv("ASOLVE_WRITERS"), "testdata/writers/files.txtar"))
	must(t, err)
	path := filepath.Join(t.TempDir(), "f")
	var read reader
	var clean string
	for _, file := range archive.Files {
		must(t, os.WriteFile(path, file.Data, 0o600))
		name, flags := strings.Fields(file.Name)[0], strings.Fields(file.Name)[1:]
		if strings.HasSuffix(name, "/clean") {
			read = map[byte]reader{'g': asEdgeSet, 'm': asSystem, 'v': asVectors(strings.Count(string(file.Data), "\n"))}[name[0]]
			clean, err = read(path)
			must(t, err)
		}
		got, warnings, err := withWarnings(read, path)
		if slices.Contains(flags, "refused") {
			if err == nil {
				t.Errorf("%s was read as %s", name, got)
			}
			continue
		}
		if err != nil {
			warnings = []string{err.Error()}
		}
		namesFlag := slices.ContainsFunc(flags, func(flag string) bool {
			flag, _, _ = strings.Cut(flag, "=")
			return strings.Contains(fmt.Sprint(warnings), strings.Replace(flag, "rhs-", "", 1))
		})
		if !namesFlag && (got != clean || len(warnings) > 0) {
			t.Errorf("%s: got %s, %q; want %s", name, got, warnings, clean)
		}
		if got, warnings, err := withWarnings(read, path, optionsOf(flags...)...); len(flags) > 0 && (got != clean || len(warnings) > 0) {
			t.Errorf("%s with %v: got %s, %q, %v; want %s", name, flags, got, warnings, err, clean)
		}
	}
}

func TestSystemsOfCommonWriters(t *testing.T) {
	const want = "4 -1 0 0; -2 5 -1 0; 0 -1 6 0.5; 0 0 -3 7 [[3 -1.5 0 2]] []"
	paths, _ := filepath.Glob("testdata/writers/*.npz")
	if len(paths) == 0 {
		t.Fatal("no files")
	}
	for _, path := range paths {
		if got, err := asSystem(path); got != want {
			t.Errorf("%s: got %s, %v; want %s", path, got, err, want)
		}
	}
}
