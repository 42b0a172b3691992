package asolve_test

import (
	"flag"
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

var (
	apiOf = flag.String("api-of", ".", "the `folder` of the checkout whose API is listed")
	apiTo = flag.String("api-to", "", "write the listing to this `file`, as for a new release")
)

// TestReleasedAPI checks that every line of every listing in api/ is still true of the
// public packages. A line is one fact that a program may rely on; api/README.md has the rules.
func TestReleasedAPI(t *testing.T) {
	if testing.Short() {
		t.Skip("runs the compiler")
	}
	var facts []string
	for _, pkg := range publicPackages(t, *apiOf) {
		facts = append(facts, describePackage(pkg)...)
	}
	slices.Sort(facts)
	if *apiTo != "" {
		if err := os.WriteFile(*apiTo, []byte(strings.Join(facts, "\n")+"\n"), 0o666); err != nil {
			t.Fatal(err)
		}
		return
	}
	listings, _ := filepath.Glob("api/*.txt") // the pattern is well formed
	if len(listings) == 0 {
		t.Fatal("api/ holds no listing")
	}
	for _, listing := range listings {
		text, err := os.ReadFile(listing)
		if err != nil {
			t.Fatal(err)
		}
		for line := range strings.Lines(string(text)) {
			if _, found := slices.BinarySearch(facts, strings.TrimSpace(line)); !found {
				t.Errorf("%s no longer holds: %s", listing, line)
			}
		}
	}
}

// publicPackages loads the packages that another module can import, from the compiler's export data.
func publicPackages(t *testing.T, dir string) (packages []*types.Package) {
	goList := func(args ...string) []string {
		cmd := exec.CommandContext(t.Context(), "go", append([]string{"list"}, args...)...)
		cmd.Dir, cmd.Stderr = dir, os.Stderr
		out, err := cmd.Output()
		if err != nil {
			t.Fatal(err)
		}
		return strings.Split(strings.TrimSpace(string(out)), "\n")
	}
	paths := slices.DeleteFunc(goList("-f", `{{if and .GoFiles (ne .Name "main")}}{{.ImportPath}}{{end}}`, "./..."),
		func(path string) bool { return path == "" || strings.Contains(path+"/", "/internal/") })
	exports := goList(append([]string{"-export", "-f", "{{.Export}}"}, paths...)...)
	loader := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) {
		return os.Open(exports[slices.Index(paths, path)])
	})
	for _, path := range paths {
		pkg, err := loader.Import(path)
		if err != nil {
			t.Fatal(err)
		}
		packages = append(packages, pkg)
	}
	return packages
}

func describePackage(pkg *types.Package) (facts []string) {
	for _, name := range pkg.Scope().Names() {
		if !token.IsExported(name) {
			continue
		}
		state := func(format string, args ...any) {
			facts = append(facts, packageName(pkg)+"."+name+fmt.Sprintf(format, args...))
		}
		switch object := pkg.Scope().Lookup(name).(type) {
		case *types.Const:
			state(" const %s = %s", spell(object.Type()), object.Val().ExactString())
		case *types.Var:
			state(" var %s", spell(object.Type()))
		case *types.Func:
			state(" %s", spell(object.Type()))
		case *types.TypeName:
			describeType(object.Type(), state)
		}
	}
	return facts
}

// describeType says the same of an alias as of a defined type with the same fields and methods.
func describeType(t types.Type, state func(format string, args ...any)) {
	kind := "type"
	if generic, ok := t.(interface{ TypeParams() *types.TypeParamList }); ok {
		kind += spellTypeParams(generic.TypeParams())
	}
	receivers := map[string]types.Type{"method": t, "pointer method": types.NewPointer(t)}
	switch underlying := t.Underlying().(type) {
	case *types.Struct:
		state(" %s struct", kind)
		for field := range underlying.Fields() {
			if field.Exported() {
				state(".%s field %s", field.Name(), spell(field.Type()))
			}
			if field.Exported() && field.Embedded() {
				state(".%s is embedded", field.Name())
			}
		}
		if types.Comparable(t) {
			state(" is comparable")
		}
	case *types.Interface:
		state(" %s interface", kind)
		// If users can implement it, a further method would break them.
		if methods := slices.Collect(underlying.Methods()); !slices.ContainsFunc(methods, func(m *types.Func) bool { return !m.Exported() }) {
			state(" has only %s", spellAll(methods, (*types.Func).Name))
		}
	default:
		state(" %s %s", kind, spell(underlying))
	}
	for receiver, t := range receivers {
		for method := range types.NewMethodSet(t).Methods() {
			if method.Obj().Exported() {
				state(".%s %s %s", method.Obj().Name(), receiver, spell(method.Type()))
			}
		}
	}
}

func packageName(pkg *types.Package) string { return strings.TrimPrefix(pkg.Path(), module) }

// typePackage names the package of a type as users know it: solver has an alias for each type of spec.
func typePackage(pkg *types.Package) string { return strings.TrimSuffix(packageName(pkg), "/spec") }

// spell writes a type without the names of parameters, which callers cannot depend on.
func spell(t types.Type) string {
	switch t := t.(type) {
	case *types.TypeParam:
		return fmt.Sprint("T", t.Index())
	case *types.Pointer:
		return "*" + spell(t.Elem())
	case *types.Slice:
		return "[]" + spell(t.Elem())
	case *types.Map:
		return "map[" + spell(t.Key()) + "]" + spell(t.Elem())
	case *types.Tuple:
		return "(" + spellAll(slices.Collect(t.Variables()), func(v *types.Var) string { return spell(v.Type()) }) + ")"
	case *types.Signature:
		params := spell(t.Params())
		if t.Variadic() {
			params += "..."
		}
		return strings.TrimSuffix("func"+spellTypeParams(t.TypeParams())+params+" "+spell(t.Results()), " ()")
	case interface { // a defined type or an alias
		Obj() *types.TypeName
		TypeArgs() *types.TypeList
	}:
		name := t.Obj().Name()
		if pkg := t.Obj().Pkg(); pkg != nil {
			name = typePackage(pkg) + "." + name
		}
		if t.TypeArgs().Len() > 0 {
			name += "[" + spellAll(slices.Collect(t.TypeArgs().Types()), spell) + "]"
		}
		return name
	}
	return types.TypeString(t, packageName)
}

func spellTypeParams(params *types.TypeParamList) string {
	if params.Len() == 0 {
		return ""
	}
	return "[" + spellAll(slices.Collect(params.TypeParams()), func(p *types.TypeParam) string { return spell(p.Constraint()) }) + "]"
}

func spellAll[T any](items []T, spellOne func(T) string) string {
	words := make([]string, len(items))
	for k, item := range items {
		words[k] = spellOne(item)
	}
	return strings.Join(words, ", ")
}
