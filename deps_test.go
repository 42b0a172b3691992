package asolve_test

import (
	"go/parser"
	"go/token"
	"io/fs"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const module = "github.com/asolve/asolve/"

// layers is the import order. A package may import those of its own row and of the
// rows above it. A name covers the packages below it too, and the longest one counts.
// Tests may import anything.
var layers = [][]string{
	{"internal/base", "internal/testenv"},
	{"sparse", "blockpart"},
	{"solver/spec", "internal/base/paged", "internal/gallery"},
	{"internal/kernel"},
	{"internal/async"},
	{"internal/linear"},
	{"internal/maps"},
	{"operators", "solver", "dynamic", "network"},
	{"internal/cluster", "cluster"},
	{"internal/files", "matfile", "plots"},
	{"cmd", "bench", "capi"},
}

// restricted names the only packages that may import some heavy dependencies, so
// that a program that does not use them does not link them.
var restricted = map[string][]string{
	"github.com/nats-io":        {"internal/cluster", "cluster", "cmd", "bench"},
	"gonum.org/v1/plot":         {"plots", "bench"},
	"github.com/spf13":          {"cmd"},
	module + "cluster":          {"cmd", "bench"},
	module + "internal/cluster": {"internal/cluster", "cluster", "cmd", "bench"},
}

func within(pkg, root string) bool { return pkg == root || strings.HasPrefix(pkg, root+"/") }

// layerOf returns the row of layers that covers pkg, or -1.
func layerOf(pkg string) int {
	layer, longest := -1, 0
	for row, roots := range layers {
		for _, root := range roots {
			if within(pkg, root) && len(root) > longest {
				layer, longest = row, len(root)
			}
		}
	}
	return layer
}

func checkImport(t *testing.T, file, imported string) {
	pkg := path.Dir(file)
	if own, ok := strings.CutPrefix(imported, module); ok && layerOf(own) > layerOf(pkg) {
		t.Errorf("%s imports %s, which comes later in the order, or is itself not in it", file, own)
	}
	for root, allowed := range restricted {
		if within(imported, root) && !slices.ContainsFunc(allowed, func(a string) bool { return within(pkg, a) }) {
			t.Errorf("%s imports %s, which only %v may", file, imported, allowed)
		}
	}
}

func TestImportOrder(t *testing.T) {
	err := filepath.WalkDir(".", func(file string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && (entry.Name() == "testdata" || file != "." && entry.Name()[0] == '.'):
			return filepath.SkipDir
		case !strings.HasSuffix(file, ".go") || strings.HasSuffix(file, "_test.go"):
			return nil
		}
		parsed, err := parser.ParseFile(token.NewFileSet(), file, nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		for _, spec := range parsed.Imports {
			imported, _ := strconv.Unquote(spec.Path.Value) // the parser has checked it
			checkImport(t, filepath.ToSlash(file), imported)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}
