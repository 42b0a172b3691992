package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/asolve/asolve/matfile"
)

// TestMain puts this program on the PATH as asolve, for scripts and for [exec.Command].
func TestMain(m *testing.M) {
	// A program built with -race otherwise sleeps for a second as it exits.
	_ = os.Setenv("GORACE", os.Getenv("GORACE")+" atexit_sleep_ms=0")
	testscript.Main(m, map[string]func(){"asolve": main})
}

// TestScripts runs testdata/script. Beside testscript's own commands, a script has
// exits, json and vector.
func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir:                 "testdata/script",
		RequireExplicitExec: true,
		RequireUniqueNames:  true,
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"exits": affirmed(scriptExits), "json": affirmed(scriptJSON), "vector": affirmed(scriptVector),
		},
	})
}

// affirmed makes a command that needs two arguments and cannot be negated.
func affirmed(command func(*testscript.TestScript, []string)) func(*testscript.TestScript, bool, []string) {
	return func(ts *testscript.TestScript, negated bool, args []string) {
		if negated || len(args) < 2 {
			ts.Fatalf("this command takes no ! and at least two arguments")
		}
		command(ts, args)
	}
}

// scriptExits is exec with an exact exit status: exits 2 asolve missing.mtx
func scriptExits(ts *testscript.TestScript, args []string) {
	status := 0
	err := ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		status, err = exit.ExitCode(), nil
	}
	ts.Check(err)
	if strconv.Itoa(status) != args[0] {
		ts.Fatalf("exit status %d, want %s", status, args[0])
	}
}

// scriptJSON checks a line of standard output, all of which must be JSON objects:
// json 1 status=converged residual<1e-8 seconds.solve>0 omega=null
// A key alone must be present, and !key absent.
func scriptJSON(ts *testscript.TestScript, args []string) {
	var records []map[string]any
	for line := range strings.Lines(ts.ReadFile("stdout")) {
		var record map[string]any
		ts.Check(json.Unmarshal([]byte(line), &record))
		records = append(records, record)
	}
	line, err := strconv.Atoi(args[0])
	if err != nil || line < 1 || line > len(records) {
		ts.Fatalf("no line %s among %d", args[0], len(records))
	}
	for _, claim := range args[1:] {
		if !jsonHolds(records[line-1], claim) {
			ts.Fatalf("line %d does not have %s", line, claim)
		}
	}
}

func jsonHolds(record map[string]any, claim string) bool {
	at := strings.IndexAny(claim, "=<>")
	if at < 0 {
		key, negated := strings.CutPrefix(claim, "!")
		_, found := jsonLookUp(record, key)
		return found != negated
	}
	value, found := jsonLookUp(record, claim[:at])
	relation, want := claim[at], claim[at+1:]
	if relation == '=' {
		return found && (fmt.Sprint(value) == want || value == nil && want == "null")
	}
	got, numeric := value.(float64)
	limit, err := strconv.ParseFloat(want, 64)
	return numeric && err == nil && (relation == '<' && got < limit || relation == '>' && got > limit)
}

func jsonLookUp(record map[string]any, path string) (value any, found bool) {
	for key := range strings.SplitSeq(path, ".") {
		value, found = record[key]
		record, _ = value.(map[string]any)
	}
	return value, found
}

// scriptVector compares a file with values or fractions, to six digits of each, so
// a zero is exact. A bar starts the next column: vector x.mtx 1 2/3 | 0 1e-12
func scriptVector(ts *testscript.TestScript, args []string) {
	want := strings.Split(strings.Join(args[1:], " "), "|")
	got, err := matfile.ReadVectors(ts.MkAbs(args[0]), len(strings.Fields(want[0])))
	ts.Check(err)
	if len(got) != len(want) {
		ts.Fatalf("%s has %d columns, want %d", args[0], len(got), len(want))
	}
	for k, column := range want {
		for i, text := range strings.Fields(column) {
			numerator, denominator, _ := strings.Cut(text+"/1", "/")
			p, err := strconv.ParseFloat(numerator, 64)
			ts.Check(err)
			q, err := strconv.ParseFloat(strings.TrimSuffix(denominator, "/1"), 64)
			ts.Check(err)
			if !(math.Abs(got[k][i]-p/q) <= 1e-6*math.Abs(p/q)) {
				ts.Fatalf("%s has %v in row %d of column %d, want %s", args[0], got[k][i], i+1, k+1, text)
			}
		}
	}
}
