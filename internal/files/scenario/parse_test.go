package scenario

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// outline writes all of a scenario but its places, with paths from its folder.
func outline(s *Scenario) string {
	path := func(f File) string { return strings.TrimPrefix(f.Path, s.folder) }
	text := path(s.Matrix) + " " + path(s.RHS) + "\n"
	for _, e := range s.Epochs {
		words := []string{e.Summary() + ":", path(e.Matrix), path(e.RHS)}
		for _, v := range append(e.Set, e.SetRHS...) {
			words = append(words, fmt.Sprintf("(%d,%d)=%g", v.Row, v.Col, real(v.Value)))
		}
		for _, r := range append(e.Leave, e.Join...) {
			words = append(words, fmt.Sprintf("%d..%d", r.First, r.Last))
		}
		if e.After != nil {
			words = append(words, e.After.String())
		}
		text += strings.Join(strings.Fields(strings.Join(words, " ")), " ") + "\n"
	}
	return text
}

const version1 = `A.mtx b.mtx
matrix A2.mtx, rhs b2.mtx: later/A2.mtx b2.mtx
2 entries set, 1 value of b set: (3,3)=5 (1,2)=0 (3,0)=-1500
a fault: 7..7 100..200
101 nodes join, 16 blocks, 1 worker: 100..200 2ms
1 value of b set, rebalance: (3,0)=-1500
no change:
`

func fixture(t testing.TB, name string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// save writes files into a new folder, and returns the path of the one called s.yaml.
func save(t *testing.T, files map[string]string) string {
	t.Helper()
	dir := t.TempDir()
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return filepath.Join(dir, "s.yaml")
}

func readText(t *testing.T, text string) (*Scenario, error) {
	t.Helper()
	return Read(save(t, map[string]string{"s.yaml": text}), nil)
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want an error with %q", err, want)
	}
}

func utf16(order unicode.Endianness, mark unicode.BOMPolicy, text string) string {
	wide, _ := unicode.UTF16(order, mark).NewEncoder().String(text) // any valid text can be encoded
	return wide
}

func TestVersion1OpensHoweverItWasSaved(t *testing.T) {
	for _, name := range []string{"version1.yaml", "version1.json"} {
		text := fixture(t, name)
		windows := strings.ReplaceAll(text, "\n", "\r\n")
		for form, saved := range map[string]string{
			"as it is":            text,
			"CRLF":                windows,
			"CR":                  strings.ReplaceAll(text, "\n", "\r"),
			"no final newline":    strings.TrimSpace(text),
			"byte-order mark":     "\ufeff" + windows,
			"UTF-16LE":            utf16(unicode.LittleEndian, unicode.UseBOM, windows),
			"backslashes":         strings.ReplaceAll(strings.Replace(text, `"later/`, `"later//`, 1), "/", `\`),
			"typographic dashes":  strings.NewReplacer("100-200", "100–200", "-1.5e3", `"−1.5e3"`).Replace(text),
			"a Shift JIS comment": text + "# \x8d\x73\x97\xf1\n",
		} {
			if s, err := readText(t, saved); err != nil {
				t.Errorf("%s, %s: %v", name, form, err)
			} else if got := outline(s); got != version1 {
				t.Errorf("%s, %s: got\n%swant\n%s", name, form, got, version1)
			}
		}
	}
}

// epochs begins a scenario whose first epoch is on line 3.
const epochs = "matrix: A.mtx\nepochs:\n"

// faults pairs texts with what their errors must say, from the line number on.
var faults = [][2]string{
	{"", `1: the scenario is empty`},
	{"rhs: b.mtx", `1: the scenario names no starting matrix`},
	{"matrix:", `1: matrix must be the name of a file, not nothing`},
	{"matrix: [a, b]", `1: matrix must be the name of a file, not a list of 2`},
	{"- matrix: A.mtx", `1: a scenario must be keys with values`},
	{"matrix: A.mtx\n\nepoch: []", `3: unknown key "epoch"; a scenario has version, matrix, rhs, epochs`},
	{"{\"matrix\": \"A\",\n\"epochs\": [{},\n{\"levae\": 1}]}", `3: unknown key "levae"`},
	{"matrix: A.mtx\nnovelty: 1\nversion: 2", `3: this scenario has version 2, but this asolve reads only version 1`},
	{"version: 0\nmatrix: A.mtx", `1: version must be a whole number`},
	{"matrix: A.mtx\n---\nmatrix: B.mtx", `2: a second YAML document`},
	{"matrix: A.mtx\n\x01", `2: the control character U+0001`},
	{"```yaml\nmatrix: A.mtx\n```", `1: not valid YAML or JSON: found character that cannot start any token (line 1: remove the Markdown fence)`},
	{"matrix:\u00a0A.mtx\nrhs: b", `2: not valid YAML or JSON: mapping values are not allowed in this context (line 1: replace the no-break space`},
	{epochs + "\t- leave: 1", `3: not valid YAML or JSON: found character that cannot start any token (line 3: YAML is indented with spaces`},
	{epochs + "  leave: 1", `3: epochs must be a list`},
	{epochs + "- leave: 1\n  jion: 1", `4: unknown key "jion"; an epoch has matrix,`},
	{epochs + "- leave: 1\n  leave: 2", `4: the key "leave" is repeated from line 3`},
	{epochs + "- set: [1, 1, 5]", `3: set must be a list of [row, column, value]`},
	{epochs + "- set_rhs: [[1, 1, 5]]", `3: set_rhs must be a list of [row, value]`},
	{epochs + "- set:\n  - [1, 1, 5]\n  - [1, 0, 5]", `5: column 0: a scenario counts from 1`},
	{epochs + "- set: [[1.5, 1, 5]]", `3: a row must be a whole number`},
	{epochs + "- set: [[1, 1, .nan]]", `3: a value must be a finite number`},
	{epochs + "- set: [[1, 1, 1e999]]", `3: a value must be a finite number`},
	{epochs + "- leave: 0-3", `3: node 0: a scenario counts from 1`},
	{epochs + "- leave: [-1]", `3: expected a node from 1`},
	{epochs + "- join: 9-3", `3: the range "9-3" runs backwards`},
	{epochs + "- grow: 1e9", `3: grow is more than the limit`},
	{epochs + "- blocks: 0", `3: blocks must be a whole number from 1`},
	{epochs + "- workers: 1e9", `3: 1000000000 workers are too many`},
	{epochs + "- rebalance: maybe", `3: rebalance must be true or false`},
	{epochs + "- {rebalance: true, blocks: 2}", `3: blocks makes new blocks`},
	{epochs + "- after: 2", `3: after must be a time with its unit`},
	{epochs + "- after: -1s", `3: after must be a time with its unit`},
	{epochs + "- label: \xf1\xe5\xf2\xfc", `3: the label is not UTF-8; name its encoding, as in --encoding`},
}

func TestAVersionDirectiveIsRead(t *testing.T) {
	for _, directive := range []string{"%YAML 1.2\n---\n", "# saved by a tool\r\n%YAML 1.2\r\n---\r\n", "%YAML 1.1\n---\n", "%YAML 1.2\n"} {
		if s, err := readText(t, directive+fixture(t, "version1.yaml")); err != nil || outline(s) != version1 {
			t.Errorf("%q: got %v", directive, err)
		}
	}
}

// Package json must find the same values.
func FuzzJSONTree(f *testing.F) {
	f.Add(fixture(f, "version1.json"))
	f.Add(`[{"a\"]": "\\", "b" :null},-1.5e3 ,true,[ ],"\ud835\udefd"]`)
	f.Fuzz(func(t *testing.T, text string) {
		if !json.Valid([]byte(text)) {
			return
		}
		root, err := jsonTree(Place{}, []byte(text))
		if errors.Is(err, errTooDeep) {
			return
		}
		tokens := json.NewDecoder(strings.NewReader(text))
		tokens.UseNumber()
		var compare func(n *yaml.Node)
		compare = func(n *yaml.Node) {
			token, _ := tokens.Token()
			_, opens := token.(json.Delim)
			if opens != (n.Kind != yaml.ScalarNode) || (token == nil) != (n.Tag == nullTag) || !opens && token != nil && fmt.Sprint(token) != n.Value {
				t.Fatalf("got %+v for %v", n, token)
			}
			for _, child := range n.Content {
				compare(child)
			}
			if opens {
				if end, _ := tokens.Token(); end != json.Delim(']') && end != json.Delim('}') {
					t.Fatalf("%v is missing", end)
				}
			}
		}
		compare(root)
	})
}

func TestANamedEncodingServesTheFileAndItsStream(t *testing.T) {
	s, err := Read(save(t, map[string]string{"s.yaml": epochs + "- label: Gda\xf1sk"}), charmap.Windows1250)
	if err != nil || s.Epochs[0].Label != "Gdańsk" {
		t.Fatalf("got %+v and %v", s, err)
	}
	all, errs := drain(s.Follow("in", strings.NewReader("{\"label\": \"Wroc\xb3aw\"}\n{\"label\": \"Wrocław\"}")))
	if errs != nil || all[0].Label != "Wrocław" || all[1].Label != "Wrocław" {
		t.Errorf("got %+v and %v", all, errs)
	}
}

func TestAFaultIsNamedWithItsLine(t *testing.T) {
	for _, fault := range faults {
		_, err := parse("s.yaml", []byte(fault[0]))
		wantError(t, err, "s.yaml:"+fault[1])
	}
}

func TestValuesMeanWhatPeopleExpect(t *testing.T) {
	for text, want := range map[string]string{
		"leave: 010":                "1 node leaves: 10..10",
		"leave: [1-5, 3-9, 4]":      "9 nodes leave: 1..5 3..9 4..4",
		"after: 0":                  "no change: 0s",
		"after: 1.5 ms":             "no change: 1.5ms",
		"label: сеть":               "сеть:",
		"label:":                    "no change:",
		`label: "red\e[31m\n line"`: "red [31m line:",
		"rhs: '-'":                  "rhs -: ./-",
	} {
		if s, err := parse("s.yaml", []byte(epochs+"- "+text)); err != nil {
			t.Errorf("%q: %v", text, err)
		} else if got := strings.Split(outline(s), "\n")[1]; got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}
