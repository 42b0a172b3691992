//go:build unix

package main

import (
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/asolve/asolve/internal/files/checkpoint"
)

const epochsOfChain = `matrix: A.csv
rhs: b.csv
epochs:
  - {leave: [4], set_rhs: [[1, 3], [2, 2], [3, 3]]}
  - {join: [4], set: [[4, 4, 7]], set_rhs: [[3, 1]], after: `

func (s clusterSite) write(name, text string) {
	s.must(os.WriteFile(filepath.Join(s.dir, name), []byte(text), 0o600))
}

func (p *clusterProcess) kill() {
	p.signal(syscall.SIGKILL)
	p.finish()
}

func TestResumeAfterTheCoordinatorIsKilled(t *testing.T) {
	s := newClusterSite(t)
	s.write("epochs.yaml", epochsOfChain+"1h}\n")
	const line = "run epochs.yaml --json --out-dir . --checkpoint state --checkpoint-every 1h"
	first, url := s.listen(line+" --wait-for 1", "TMPDIR="+t.TempDir()) // a kill leaves the server's folder
	worker := s.start("worker --cluster " + url)
	first.expectJSON("epoch=0 status=converged")
	first.expectJSON("epoch=1 status=converged")
	worker.kill()
	first.kill()

	s.write("epochs.yaml", epochsOfChain+"1s}\n  - {label: again}\n")
	second, url := s.listen(line+" --resume state --wait-for 1 --follow", "TMPDIR="+t.TempDir())
	worker = s.start("worker --cluster " + url)
	second.expectJSON("epoch=1 status=converged participants=3 iterations=0")
	second.expectJSON("epoch=2 status=converged participants=4 remote_workers=1")
	second.expectJSON("epoch=3 status=converged")
	second.send(`{"leave": [1], "set_rhs": [[2, 3]]}`)
	second.expectJSON("epoch=4 status=converged participants=3")
	worker.kill()
	second.kill()

	alone := s.start(line + " --resume state --follow")
	alone.expectJSON("epoch=4 status=converged participants=3")
	alone.send(`{"join": [1], "set_rhs": [[1, 7], [2, 1]]}`)
	alone.expectJSON("epoch=5 status=converged participants=4")
	alone.expectExit(exitOK, "")
	s.expectVector("epoch-0.mtx", 1, 2, 3, 4)
	s.expectVector("epoch-1.mtx", 1, 1, 1, 0)
	s.expectVector("epoch-2.mtx", 1, 1, 1, 2)
	s.expectVector("epoch-4.mtx", 0, 1, 1, 2)
	s.expectVector("epoch-5.mtx", 2, 1, 1, 2)
}

func TestResumeInMidSolve(t *testing.T) {
	s := newClusterSite(t)
	s.write("two.txt", "2 3\n4 2\n6 2\n13 3\n")
	s.start("A.csv two.txt --method jacobi --omega 0.1 --max-iterations 3 --checkpoint columns").expectExit(exitNotConverged, "")
	s.start("A.csv two.txt --resume columns --checkpoint columns").expectExit(exitOK, "")
	again := s.start("A.csv two.txt --resume columns --method jacobi --json -o x.mtx")
	again.expectJSON("column=1 status=converged iterations=0")
	again.expectJSON("column=2 status=converged iterations=0")
	again.expectExit(exitOK, "")
	s.expectVector("x.mtx", 1, 2, 3, 4)

	slow := s.start("A.csv b.csv --method jacobi --omega 1e-7 --max-iterations 1000000000 --checkpoint slow --checkpoint-every 10ms")
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(5 * time.Millisecond) {
		if state, err := checkpoint.Read(filepath.Join(s.dir, "slow")); err == nil && state.Vectors[0][3] > 0 {
			break
		} else if time.Now().After(deadline) {
			t.Fatal("no checkpoint shows any progress")
		}
	}
	slow.kill()
	s.start("A.csv b.csv --resume slow -o x.csv").expectExit(exitOK, "")
	s.expectVector("x.csv", 1, 2, 3, 4)
}

func TestResumeRefusals(t *testing.T) {
	s := newClusterSite(t)
	s.write("epochs.yaml", epochsOfChain+"1ms}\n")
	s.write("other.yaml", "matrix: A.csv\nrhs: b.csv\nepochs: [{leave: [3]}, {join: [3]}]\n")
	s.start("A.csv b.csv --checkpoint solved").expectExit(exitOK, "")
	s.start("run epochs.yaml --checkpoint ran").expectExit(exitOK, "")
	s.start("A.csv b.csv --method jacobi --max-iterations 1 --layout dense --checkpoint unfinished").expectExit(exitNotConverged, "")
	follower := s.start("run chain.yaml --follow --checkpoint followed")
	follower.send("{}")
	follower.expectExit(exitOK, "")
	for line, words := range map[string]string{
		"A.csv --resume solved":                               "other inputs",
		"run other.yaml --resume ran":                         "other inputs",
		"run chain.yaml --resume ran":                         "other inputs",
		"A.csv b.csv --resume ran":                            "of asolve run",
		"A.csv b.csv --resume b.csv":                          "not a checkpoint",
		"A.csv b.csv --resume missing":                        "missing",
		"A.csv b.csv --checkpoint b.csv":                      "would overwrite",
		"A.csv b.csv --checkpoint other.yaml":                 "not a checkpoint",
		"A.csv b.csv --checkpoint unfinished":                 "--resume unfinished",
		"A.csv b.csv --resume solved --checkpoint unfinished": "--resume unfinished",
		"run epochs.yaml --checkpoint followed":               "--resume followed",
		"run epochs.yaml --resume ran --symmetric":            "with no reading flags, and now with --symmetric=true",
		"A.csv b.csv --resume unfinished":                     "with --layout=dense, and now with no reading flags",
		"A.csv b.csv --checkpoint -":                          "regular file",
		"A.csv --checkpoint-every 1s":                         "needs --checkpoint",
		"A.csv --resume solved --checkpoint solved":           "other inputs",
	} {
		s.start(line).expectExit(exitBadInput, words)
	}
	s.start("A.csv b.csv --resume solved").expectExit(exitOK, "") // no refusal has replaced it
	s.start("A.csv b.csv --resume unfinished --layout dense --index-base 1").expectExit(exitOK, "")
	s.start("A.csv --checkpoint solved").expectExit(exitOK, "") // a finished one may go
}

func TestResumeSaysWhyAnEarlierEpochFailed(t *testing.T) {
	s := newClusterSite(t)
	s.write("epochs.yaml", "{matrix: A.csv, rhs: b.csv, epochs: [{set: [[1, 2, 500]]}, {set: [[1, 2, -1]]}]}")
	s.start("run epochs.yaml --method jacobi --checkpoint state").expectExit(exitNotConverged, "")
	s.start("run epochs.yaml --resume state").expectExit(exitNotConverged, "epoch 1 failed: jacobi diverges")
}

// So short an interval leaves little time for the iterates, and most epochs are only in the log.
func TestResumeFromTheLog(t *testing.T) {
	s := newClusterSite(t)
	first := s.start("run chain.yaml --follow --json --checkpoint state --checkpoint-every 1ms")
	first.expectJSON("epoch=0")
	const lines = 40
	for k := 1; k <= lines; k++ {
		first.send(fmt.Sprintf(`{"id": %d, "rhs": [3, 2, 2, %d], "add": [[4, 4, 1]], "watch": 4}`, k, 3+k))
		first.expectJSON(fmt.Sprintf("epoch=%d id=%[1]d", k))
	}
	first.kill()
	second := s.start("run chain.yaml --json --resume state -o x.csv")
	second.expectJSON(fmt.Sprintf("epoch=%d id=%[1]d status=converged watch.4>0.999999 watch.4<1.000001", lines))
	second.expectExit(exitOK, "")
	s.expectVector("x.csv", 1, 1, 1, 1)
}

func TestCheckpointsOfARelease(t *testing.T) {
	s := newClusterSite(t)
	s.must(os.CopyFS(filepath.Join(s.dir, "old"), os.DirFS("testdata/5ed105b")))
	s.start("old/A.csv old/columns.txt --checkpoint old/solve.checkpoint").expectExit(exitBadInput, "--resume")
	s.start("old/A.csv old/columns.txt --resume old/solve.checkpoint -o x.mtx").expectExit(exitOK, "")
	s.expectVector("x.mtx", 1, 2, 3, 4)

	run := s.start("run old/scenario.yaml --json --follow --resume old/run.checkpoint --checkpoint old/run.checkpoint --out-dir .")
	run.expectJSON("epoch=3 status=converged participants=3")
	run.send(`{"join": [4], "set_rhs": [[3, 2]]}`)
	run.expectExit(exitNotConverged, "an earlier epoch ended without an answer")
	s.expectVector("epoch-3.mtx", 1, 1, 1, 0)
	s.expectVector("epoch-4.mtx", 1, 1, 1, 1)
	s.start("run old/scenario.yaml --json --resume old/run.checkpoint").expectJSON("epoch=4 status=converged")
}
