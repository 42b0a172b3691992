package scenario

import (
	"fmt"
	"regexp"
	"runtime"
	"strings"
	"testing"
)

// doubling returns epochs that each merge the one before them twice.
func doubling(levels int) string {
	var text strings.Builder
	text.WriteString(epochs + "- &e0 {label: " + strings.Repeat("x", 1<<12) + "}\n")
	for k := range levels {
		fmt.Fprintf(&text, "- &e%d {<<: [*e%d, *e%[2]d]}\n", k+1, k)
	}
	return text.String()
}

// Memory stands in for time, which a busy machine would make flaky.
func TestLimitsAreRefusedInLittleMemory(t *testing.T) {
	const mostBytes = 256 << 20
	nested := func(depth int) string { return strings.Repeat("[", depth) + strings.Repeat("]", depth) }
	for name, c := range map[string]struct{ text, want string }{
		"JSON nesting":      {`{"epochs": ` + nested(maxDepth) + "}", "1: nested deeper than the limit of 32"},
		"runaway nesting":   {epochs + "- set: " + nested(100_000), "3: nested deeper than the limit"},
		"a merge of itself": {epochs + "- &e {<<: *e}", "3: nested deeper than the limit"},
		"a list in itself":  {epochs + "- set: &s [*s]", "3: set must be a list of [row, column, value]"},
		"doubling aliases":  {doubling(30), "more than the limit of 2000000 values"},
		"values":            {epochs + "- leave: [" + strings.Repeat("1,", maxValues) + "]", "more than the limit of 2000000 values"},
		"epochs":            {`{"epochs": [` + strings.Repeat("0,", maxEpochs) + "0]}", "1: more than the limit of 500000 epochs"},
		"keys":              {epochs + "- {" + strings.Repeat("label: x,", 2*maxKeys) + "}", `3: the key "label" is repeated`},
		"size":              {epochs + strings.Repeat(" ", maxBytes), "longer than the limit of 33554432 bytes"},
		"a range past int":  {epochs + "- leave: 1-99999999999999", "3: expected a node from 1 to 2147483647"},
		"a huge range":      {epochs + "- leave: 1-2000000000", "3: there is no node 2000000000; the last is 3"},
	} {
		t.Run(name, func(t *testing.T) {
			if testing.Short() && len(c.text) > 1<<19 {
				t.Skip("large")
			}
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			s, err := readText(t, c.text)
			if err == nil {
				err = NewLoader().Check(s.Epochs, 3)
			}
			runtime.ReadMemStats(&after)
			wantError(t, err, c.want)
			if spent := after.TotalAlloc - before.TotalAlloc; spent > mostBytes {
				t.Errorf("the refusal took %d MB", spent>>20)
			}
		})
	}
}

func TestRepeatedRangesListEachNodeOnce(t *testing.T) {
	s, err := parse("s.yaml", []byte(epochs+"- leave: ["+strings.Repeat("1-1000,", 1000)+"]"))
	if err != nil {
		t.Fatal(err)
	}
	if got := nodes(s.Epochs[0].Leave, 1); len(got) != 1000 || got[0] != 0 || got[999] != 999 {
		t.Errorf("got %d nodes, want 0 to 999", len(got))
	}
}

var placed = regexp.MustCompile(`^in:[1-9][0-9]*: [^\n]+$`)

// FuzzParse reads any text as a file and as a stream. An error must be one line with
// a place, and an epoch that fits a small problem must apply to it.
func FuzzParse(f *testing.F) {
	f.Add(fixture(f, "version1.yaml"))
	f.Add(fixture(f, "version1.json"))
	f.Add(epochs + "- &a {set: [[1, 2, 0]], leave: 1-2}\n- {<<: [*a, *a], join: [2]}")
	f.Add(streamed)
	for _, fault := range faults {
		f.Add(fault[0])
	}
	start := problemT(f, Given)
	f.Fuzz(func(t *testing.T, text string) {
		all, errs := drain((&Scenario{}).Follow("in", strings.NewReader(text)))
		if s, err := parse("in", []byte(text)); err != nil {
			errs = append(errs, err)
		} else {
			all = append(all, s.Epochs...)
		}
		for _, e := range all {
			e.Matrix, e.RHS = File{}, File{} // a name could be any file on this machine
			if step, err := start.Next(&e, nil); err != nil {
				errs = append(errs, err)
			} else if _, err := step.Problem.Matrix(); err != nil {
				t.Errorf("%s leaves a bad matrix: %v", e.Summary(), err)
			}
		}
		for _, err := range errs {
			if !placed.MatchString(err.Error()) {
				t.Errorf("the error %q is not one line with a place", err)
			}
		}
	})
}
