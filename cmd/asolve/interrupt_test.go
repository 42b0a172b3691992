//go:build unix

package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
)

// A dialogue is a running asolve, with its standard input and output at hand.
type dialogue struct {
	*testing.T
	cmd     *exec.Cmd
	lines   io.Writer
	reports *bufio.Scanner
}

func converse(t *testing.T, commandLine string) dialogue {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "asolve", strings.Fields(commandLine)...)
	lines, err := cmd.StdinPipe()
	if err != nil {
		t.Fatal(err)
	}
	reports, err := cmd.StdoutPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	return dialogue{t, cmd, lines, bufio.NewScanner(reports)}
}

// expect waits for the next line of JSON, and checks it as a script would.
func (d dialogue) expect(claims ...string) {
	d.Helper()
	var record map[string]any
	d.reports.Scan()
	if err := json.Unmarshal(d.reports.Bytes(), &record); err != nil {
		d.Fatalf("no report with %v: %v", claims, err)
	}
	for _, claim := range claims {
		if !jsonHolds(record, claim) {
			d.Errorf("%s does not have %s", d.reports.Text(), claim)
		}
	}
}

func (d dialogue) send(line string) {
	d.Helper()
	if _, err := io.WriteString(d.lines, line+"\n"); err != nil {
		d.Fatal(err)
	}
}

func (d dialogue) signal(s os.Signal) {
	d.Helper()
	if err := d.cmd.Process.Signal(s); err != nil {
		d.Fatal(err)
	}
}

// interrupted checks the exit status, and all the files in the working folder.
func (d dialogue) interrupted(files ...string) {
	d.Helper()
	if err := d.cmd.Wait(); d.cmd.ProcessState.ExitCode() != exitInterrupted {
		d.Errorf("got %v, want exit status %d", err, exitInterrupted)
	}
	if got, _ := filepath.Glob("*"); !slices.Equal(got, files) {
		d.Errorf("the folder holds %v, want %v", got, files)
	}
}

func inFolderWithT(t *testing.T, files map[string]string) {
	t.Helper()
	t.Chdir(t.TempDir())
	files["T.txt"] = "2 -1 0\n-1 2 -1\n0 -1 2\n"
	for name, text := range files {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

func TestAnInterruptedSolveReportsAndWritesNoAnswer(t *testing.T) {
	for _, s := range []os.Signal{os.Interrupt, syscall.SIGTERM} {
		inFolderWithT(t, map[string]string{"B.mtx": fmt.Sprintf("%%%%MatrixMarket matrix coordinate real general\n10000 %d 1\n5050 %[1]d 1\n", batchColumns+1)})
		runLine(t, exitOK, strings.Fields("gen poisson2d --n 10000 -o A.npz")...)
		// The first batch of columns is zero, and the last column would take minutes.
		d := converse(t, "A.npz B.mtx -o x.txt --history h.csv --json --method jacobi --omega 0.001 --max-iterations 1e9")
		for range batchColumns {
			d.expect("status=converged")
		}
		d.signal(s)
		d.expect(fmt.Sprintf("column=%d", batchColumns+1), "status=canceled")
		d.interrupted("A.npz", "B.mtx", "T.txt", "h.csv")
	}
}

func TestAnInterruptEndsAReadThatWouldNot(t *testing.T) {
	t.Chdir(t.TempDir())
	d := converse(t, "- --json -o x.txt")
	d.send("%%MatrixMarket matrix coordinate real general")
	d.send(strings.Repeat("% more than a pipe holds, so asolve has begun to read\n", 1<<15))
	d.signal(os.Interrupt)
	d.expect("status=canceled", "residual=null")
	d.interrupted()
}

func TestAnInterruptedRunKeepsItsEpochsAndWritesNoAnswer(t *testing.T) {
	inFolderWithT(t, map[string]string{"s.yaml": "{matrix: T.txt, epochs: [{after: 1h}]}"})
	d := converse(t, "run s.yaml --json --out-dir . -o x.txt")
	d.expect("epoch=0", "status=converged")
	d.signal(os.Interrupt)
	d.interrupted("T.txt", "epoch-0.mtx", "s.yaml")
}

func TestAFollowerGetsEachReportBeforeItSendsTheNextLine(t *testing.T) {
	inFolderWithT(t, map[string]string{"s.yaml": "matrix: T.txt"})
	d := converse(t, "run s.yaml --follow --json --out-dir . -o x.txt")
	d.expect("epoch=0")
	d.send(`{"leave": [1]}`)
	d.expect("epoch=1", "participants=2")
	d.send(`{"join": [1], "rhs": "epoch-1.mtx"}`)
	d.expect("epoch=2", "status=converged")
	d.signal(os.Interrupt)
	d.interrupted("T.txt", "epoch-0.mtx", "epoch-1.mtx", "epoch-2.mtx", "s.yaml", "x.txt")
}
