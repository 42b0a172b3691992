package scenario

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

func parse(input string, text []byte) (*Scenario, error) {
	return parseAs((*parser).scenario, input, "", text)
}

// longList returns count items, in which %d is the item's number.
func longList(item, separator string, count int) string {
	items := make([]string, count)
	for k := range items {
		items[k] = fmt.Sprintf(item, k+1)
	}
	return strings.Join(items, separator)
}

func allCases(t testing.TB, text string) (c *Cases, epochs []Epoch, err error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "cases")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	c, err = ReadCases(path, nil)
	if err != nil {
		return nil, nil, err
	}
	for e, err := range c.All() {
		if err != nil {
			return c, epochs, err
		}
		epochs = append(epochs, *e)
	}
	return c, epochs, nil
}

func TestALongListOfCasesIsReadInPieces(t *testing.T) {
	const count, padding = 400, "a label that makes the file long enough to be read in a few pieces, and some more"
	block := longList("- label: "+padding+"\n  # a comment\n\n  set_rhs:\n  - [%d, 1]", "\n", count)
	objects := longList(`{"label": "`+padding+`", "set_rhs": [[%d, 1]]}`, ",\n", count)
	for name, test := range map[string]struct {
		text     string
		inPieces bool
	}{
		"a list":           {"# cases\n---\n" + block, true},
		"a scenario":       {"version: 1\ncases: # all\n\n" + block + "\nrhs: b.mtx\n", true},
		"an indented list": {"epochs:\n  " + strings.ReplaceAll(block, "\n", "\n  ") + "\nrhs: b.mtx", true},
		"a JSON array":     {"[\n" + objects + "\n]", true},
		"a JSON scenario":  {"{\"version\": 1,\n\"cases\": [" + objects + "],\n\"rhs\": \"b.mtx\"}", true},
		"an alias":         {"- &first {leave: [1]}\n" + block + "\n- *first\n", false},
		"a flow list":      {"cases: [" + objects + "]", false},
	} {
		c, got, err := allCases(t, test.text)
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		whole, err := parseAs((*parser).cases, c.input, c.folder, []byte(test.text))
		if err != nil {
			t.Fatal(err)
		}
		if !reflect.DeepEqual(got, whole.Epochs) || c.RHS != whole.RHS || (len(c.pieces) > 1) != test.inPieces {
			t.Errorf("%s: %d cases in %d pieces, which are not the %d of the whole", name, len(got), len(c.pieces), len(whole.Epochs))
		}
	}
	for _, last := range []string{"- leave: [0]", "- label: \x01"} {
		_, _, err := allCases(t, block+"\n"+last+"\n")
		if line := fmt.Sprintf(":%d: ", 5*count+1); err == nil || !strings.Contains(err.Error(), line) {
			t.Errorf("the error is %v, want one in line%s", err, line)
		}
	}
}

func TestLinesThatAreNotAllJSON(t *testing.T) {
	for _, first := range []string{`{"set_rhs": [[1, NaN]]}`, "# outages"} {
		_, _, err := allCases(t, first+"\n{}\n{}\n")
		if err == nil || !strings.Contains(err.Error(), "one JSON object a line") {
			t.Errorf("after %s the error is %v", first, err)
		}
	}
}

func FuzzCutList(f *testing.F) {
	f.Add([]byte("cases:\n  - leave: [1]\n  - {}\nrhs: b"))
	f.Add([]byte(`{"cases": [{"leave": [1]}, {}]}`))
	f.Fuzz(func(t *testing.T, text []byte) {
		end := 0
		for _, p := range cutList(text) {
			if p.from < end || p.to <= p.from || p.to > len(text) || p.line != lineOf(text, p.from) {
				t.Fatalf("the piece %+v after %d of %d bytes", p, end, len(text))
			}
			end = p.to
		}
	})
}
