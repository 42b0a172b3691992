package scenario

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/solver/spec"
)

const (
	nullTag  = "!!null"
	mergeTag = "!!merge"
)

var (
	scenarioKeys = slices.Concat([]string{"version", "matrix", "rhs", "epochs"}, networkKeys)
	epochKeys    = slices.Concat([]string{"matrix", "grow", "rhs", "set", "add", "set_rhs", "leave", "join", "x0", "blocks", "rebalance", "workers", "after", "label"}, editKeys)
	lineKeys     = slices.Concat(epochKeys, []string{"id", "x", "watch"}) // of an epoch in a [Stream]
)

// A parser walks a tree no deeper than the format goes. It keeps the first fault,
// after which its methods return zero values.
type parser struct {
	input, folder string
	legacy        bool // the text had bytes that are not UTF-8
	values        int  // visited so far, counting each use of an alias
	err           error
}

// parseAs reads the text as the kind of document that the given method walks.
func parseAs(document func(*parser, *yaml.Node) *Scenario, input, folder string, text []byte) (*Scenario, error) {
	return parseAt(document, Place{input, 1}, folder, text)
}

// parseAt is parseAs for a text that begins at a later line of its file.
func parseAt(document func(*parser, *yaml.Node) *Scenario, start Place, folder string, text []byte) (*Scenario, error) {
	text, legacy := asUTF8(text)
	root, err := tree(start, text)
	if err != nil && legacy {
		return nil, fmt.Errorf("%w (the text is not UTF-8, which may be the cause)", err)
	} else if err != nil {
		return nil, err
	}
	p := &parser{input: start.Input, folder: folder, legacy: legacy}
	s := document(p, root)
	if p.err != nil {
		return nil, p.err
	}
	return s, nil
}

func (p *parser) place(n *yaml.Node) Place { return Place{p.input, n.Line} }

func (p *parser) failf(n *yaml.Node, format string, args ...any) {
	if p.err == nil {
		p.err = p.place(n).Errorf(format, args...)
	}
}

// visit follows an alias and counts the value, a long one as several.
func (p *parser) visit(n *yaml.Node) *yaml.Node {
	target := n
	if n.Kind == yaml.AliasNode {
		target = n.Alias
	}
	if p.values += 1 + len(target.Value)/64; p.values > maxValues {
		p.failf(n, "%w", errTooLarge)
	}
	return target
}

// A field is a key with its value, which has been visited.
type field struct{ key, value *yaml.Node }

// fields returns a mapping's own fields, then those that its merge keys add.
func (p *parser) fields(n *yaml.Node, what string, depth int) []field {
	if n = p.visit(n); n.Kind != yaml.MappingNode {
		p.failf(n, "%s must be keys with values, such as \"matrix: A.mtx\", not %s", what, shown(n))
	} else if depth > maxDepth {
		p.failf(n, "%w", errTooDeep)
	}
	var own, inherited []field
	for k := 0; k+1 < len(n.Content) && p.err == nil; k += 2 {
		f := field{p.visit(n.Content[k]), p.visit(n.Content[k+1])}
		if len(own) == maxKeys {
			break // one of them is unknown or repeated, and will be named
		}
		if f.key.Tag != mergeTag {
			own = append(own, f)
			continue
		}
		for _, source := range oneOrMany(f.value) {
			inherited = append(inherited, p.fields(source, "what << merges", depth+1)...)
		}
	}
	lines := map[string]int{}
	for _, f := range own {
		if line, repeated := lines[f.key.Value]; repeated {
			p.failf(f.key, "the key %s is repeated from line %d; each epoch begins with \"- \"", shown(f.key), line)
		}
		lines[f.key.Value] = f.key.Line
	}
	for _, f := range inherited {
		if _, overridden := lines[f.key.Value]; !overridden {
			own, lines[f.key.Value] = append(own, f), f.key.Line
		}
	}
	return own
}

// known checks the keys, and drops the fields that are written as null.
func (p *parser) known(fields []field, what string, keys []string) []field {
	for _, f := range fields {
		if p.err == nil && !slices.Contains(keys, f.key.Value) {
			p.failf(f.key, "unknown key %s; %s has %s", shown(f.key), what, strings.Join(keys, ", "))
		}
	}
	if p.err != nil {
		return nil
	}
	return slices.DeleteFunc(fields, func(f field) bool { return f.value.Tag == nullTag && f.value.Value != "" })
}

func (p *parser) scenario(root *yaml.Node) *Scenario {
	s := p.keys(p.fields(root, "a scenario", 0), "a scenario", scenarioKeys)
	switch net := s.Network; {
	case !net.Named() && s.Matrix.Path == "":
		p.failf(root, "the scenario names no starting matrix; add \"matrix: FILE\"")
	case !net.Named():
	case s.Matrix.Path != "" || s.RHS.Path != "":
		p.failf(root, "the scenario names both a matrix and a network; keep one of them")
	case net.Links.Path == "" || net.Injections.Path == "" || net.Grounds == nil:
		p.failf(root, "a network needs all of links, injections and ground")
	}
	return s
}

// keys reads the top level of a document, which messages call what.
func (p *parser) keys(fields []field, what string, allowed []string) *Scenario {
	s := &Scenario{folder: p.folder}
	// The version comes first, since a newer one explains any unknown key.
	for _, f := range fields {
		if f.key.Value == "version" {
			if v := p.count(f.value, "version"); v > version {
				p.failf(f.value, "this scenario has version %d, but this asolve reads only version %d; use a newer asolve", v, version)
			}
		}
	}
	for _, f := range p.known(fields, what, allowed) {
		switch f.key.Value {
		case "matrix":
			s.Matrix = p.file(f)
		case "rhs":
			s.RHS = p.file(f)
		case "links", "injections", "ground":
			p.network(f, &s.Network)
		case "epochs", "cases":
			if s.Epochs != nil {
				p.failf(f.key, "cases is another name for epochs; give only one of them")
			}
			s.Epochs = p.epochs(f.value, p.place(f.key), f.key.Value)
		}
	}
	return s
}

// epochs reads a list that begins at the given place, and that messages call what.
func (p *parser) epochs(n *yaml.Node, at Place, what string) []Epoch {
	if len(n.Content) > maxEpochs && p.err == nil {
		p.err = at.Errorf("more than the limit of %d %s; one JSON object a line, as for --follow, takes any number", maxEpochs, what)
		return nil
	}
	epochs := make([]Epoch, 0, len(n.Content))
	for item := range p.list(n, what+" must be a list, each item beginning with \"- \"") {
		epochs = append(epochs, p.epoch(item, epochKeys))
	}
	return epochs
}

func (p *parser) epoch(n *yaml.Node, keys []string) Epoch {
	e := Epoch{Place: p.place(n)}
	for _, f := range p.known(p.fields(n, "an epoch", 0), "an epoch", keys) {
		switch f.key.Value {
		case "matrix":
			e.Matrix = p.file(f)
		case "rhs":
			e.RHS = p.vector(f)
		case "grow":
			e.Grow = p.count(f.value, "grow")
			if e.Grow > maxGrowth {
				p.failf(f.value, "grow is more than the limit of %d nodes for one epoch", maxGrowth)
			}
		case "set":
			e.Set = p.entries(f.value, 3, "set must be a list of [row, column, value], such as [[3, 3, 5.0]]")
		case "add":
			e.Add = p.entries(f.value, 3, "add must be a list of [row, column, value], such as [[3, 3, 0.5]]")
		case "x0":
			e.X0 = p.vector(f)
		case "set_rhs":
			e.SetRHS = p.entries(f.value, 2, "set_rhs must be a list of [row, value], such as [[3, 1.0]]")
		case "link_out", "link_in", "set_weight", "set_injection":
			e.Edits = p.edits(f, e.Edits)
		case "leave":
			e.Leave = p.ranges(f.value)
		case "join":
			e.Join = p.ranges(f.value)
		case "blocks":
			e.Blocks = p.count(f.value, "blocks")
		case "rebalance":
			e.Rebalance = p.flag(f)
		case "workers":
			e.Workers = p.count(f.value, "workers")
			if _, err := engine.Resolve(&spec.Settings{Workers: e.Workers}); err != nil {
				p.failf(f.value, "%d workers are too many", e.Workers)
			}
		case "after":
			e.After = p.duration(f.value)
		case "label":
			e.Label = printable(p.text(f, "some text"))
		case "x":
			e.WantsX = p.flag(f)
		case "watch":
			e.Watch = p.ranges(f.value)
		}
	}
	if e.Blocks > 0 && e.Rebalance {
		p.failf(n, "blocks makes new blocks and rebalance adjusts the present ones; give them in separate epochs")
	}
	return e
}

// vector reads the name of a file, or a list of values.
func (p *parser) vector(f field) File {
	if f.value.Kind != yaml.SequenceNode {
		return p.file(f)
	}
	v := &vectorFile{re: make([]float64, len(f.value.Content))}
	for k := 0; k < len(v.re) && p.err == nil; k++ {
		z := p.value(p.visit(f.value.Content[k]))
		v.re[k] = real(z)
		if imag(z) == 0 {
			continue
		}
		if v.im == nil {
			v.im = make([]float64, len(v.re))
		}
		v.im[k] = imag(z)
	}
	return File{Place: p.place(f.value), listed: v}
}

// file resolves a path against the scenario's folder. It never yields "-".
func (p *parser) file(f field) File {
	path := p.text(f, "the name of a file")
	if path == "" {
		p.failf(f.key, "%s must be the name of a file, not nothing", f.key.Value)
		return File{}
	}
	resolve := func(path string) string {
		switch {
		case filepath.IsAbs(path):
			return path
		case p.folder == "" && path == "-":
			return "./-"
		}
		return p.folder + path
	}
	if strings.Contains(path, `\`) {
		if _, err := os.Stat(resolve(path)); err != nil {
			path = strings.ReplaceAll(path, `\`, "/") // written on Windows
		}
	}
	return File{Path: resolve(path), Place: p.place(f.value)}
}
