//go:build unix

package main

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/asolve/asolve/matfile"
)

// The failures in mid-solve are tested in internal/cluster, which can hold a solve still.
// Here they fall between the epochs of --follow, where a test decides what comes next.

const (
	clusterSecret = "s3cret"
	// chainMatrix times (1, 2, 3, 4) is chainRHS.
	chainMatrix = "4,-1,0,0\n-1,4,-1,0\n0,-1,4,-1\n0,0,-1,4\n"
	chainRHS    = "2\n4\n6\n13\n"
)

// A clusterSite is a folder in which processes are started. They must leave no
// temporary file there, and never show the secret.
type clusterSite struct {
	*testing.T
	dir string
}

func newClusterSite(t *testing.T) clusterSite {
	t.Parallel()
	s := clusterSite{t, t.TempDir()}
	for name, text := range map[string]string{
		"A.csv": chainMatrix, "b.csv": chainRHS, "chain.yaml": "matrix: A.csv\nrhs: b.csv\n",
		"divergent.csv": "1,3\n2,1\n", "hollow.csv": "0,3\n2,1\n", "token": clusterSecret + "\n",
	} {
		s.must(os.WriteFile(filepath.Join(s.dir, name), []byte(text), 0o600))
	}
	t.Cleanup(func() {
		if left, _ := filepath.Glob(filepath.Join(s.dir, "asolve-*")); len(left) > 0 && !t.Failed() {
			t.Errorf("left behind: %v", left)
		}
	})
	return s
}

func (s clusterSite) must(err error) {
	if s.Helper(); err != nil {
		s.Fatal(err)
	}
}

func (s clusterSite) expectVector(name string, want ...float64) {
	s.Helper()
	got, err := matfile.ReadVectors(filepath.Join(s.dir, name), len(want))
	s.must(err)
	if !slices.EqualFunc(got[0], want, func(a, b float64) bool { return math.Abs(a-b) < 1e-6 }) {
		s.Errorf("%s holds %v, want %v", name, got[0], want)
	}
}

type clusterProcess struct {
	clusterSite
	cmd               *exec.Cmd
	input             io.WriteCloser
	results, messages *bufio.Scanner
	said              string // as far as it has been read
}

// start takes a command line with no quoting. Its deadline only turns a hang into a failure.
func (s clusterSite) start(line string, env ...string) *clusterProcess {
	ctx, cancel := context.WithTimeout(s.Context(), 2*time.Minute)
	p := &clusterProcess{clusterSite: s, cmd: exec.CommandContext(ctx, "asolve", strings.Fields(line)...)}
	p.cmd.Dir, p.cmd.Env = s.dir, slices.Concat(os.Environ(), []string{"TMPDIR=" + s.dir, "HOME=" + s.dir, "XDG_CACHE_HOME=" + s.dir, "ASOLVE_TOKEN="}, env)
	results, err := p.cmd.StdoutPipe()
	s.must(err)
	messages, err := p.cmd.StderrPipe()
	s.must(err)
	p.input, err = p.cmd.StdinPipe()
	s.must(err)
	p.results, p.messages = bufio.NewScanner(results), bufio.NewScanner(messages)
	s.must(p.cmd.Start())
	s.Cleanup(func() {
		cancel()
		if p.finish(); strings.Contains(p.said, clusterSecret) || strings.Contains(p.said, "DATA RACE") {
			s.Error("a process showed the secret, or had a race")
		}
		if s.Failed() {
			s.Logf("asolve %s\n%s", line, p.said)
		}
	})
	return p
}

// listen starts a coordinator with a server of its own.
func (s clusterSite) listen(line string, env ...string) (p *clusterProcess, url string) {
	p = s.start(line+" --listen 127.0.0.1:0", env...)
	return p, p.await("listening for workers on ")
}

func (p *clusterProcess) read(from *bufio.Scanner) bool {
	more := from.Scan()
	if more {
		p.said += from.Text() + "\n"
	}
	return more
}

// await returns the rest of the next message that has the words.
func (p *clusterProcess) await(words string) string {
	p.Helper()
	for p.read(p.messages) {
		if _, rest, found := strings.Cut(p.messages.Text(), words); found {
			return rest
		}
	}
	p.Fatalf("the process ended before it said %q", words)
	return ""
}

// expectJSON checks the next line of results, as json does in a script.
func (p *clusterProcess) expectJSON(claims string) {
	p.Helper()
	p.read(p.results)
	var record map[string]any
	p.must(json.Unmarshal(p.results.Bytes(), &record))
	for claim := range strings.FieldsSeq(claims) {
		if !jsonHolds(record, claim) {
			p.Fatalf("the last line does not have %s", claim)
		}
	}
}

func (p *clusterProcess) send(epoch string) {
	_, err := fmt.Fprintln(p.input, epoch)
	p.must(err)
}

func (p *clusterProcess) signal(s syscall.Signal) { p.must(p.cmd.Process.Signal(s)) }

func (p *clusterProcess) finish() {
	_ = p.input.Close() // it may be closed already
	for more := true; more; {
		more = p.read(p.messages) || p.read(p.results)
	}
	_ = p.cmd.Wait() // the status is in ProcessState
}

func (p *clusterProcess) expectExit(status int, words string) {
	p.Helper()
	p.finish()
	if got := p.cmd.ProcessState.ExitCode(); got != status || !strings.Contains(p.said, words) {
		p.Errorf("%v ended with status %d, want %d and %q", p.cmd.Args, got, status, words)
	}
}

func TestClusterSolveWithAToken(t *testing.T) {
	s := newClusterSite(t)
	solve, url := s.listen("A.csv b.csv -o x.mtx --json --wait-for 2", "ASOLVE_TOKEN="+clusterSecret)
	with := func(token string) string { return strings.Replace(url, "//", "//"+token+"@", 1) }
	s.start("worker --cluster "+url).expectExit(exitBadInput, "refused")
	s.start("worker --cluster "+url+" --token not-"+clusterSecret).expectExit(exitBadInput, "refused")
	s.start("A.csv --cluster "+with("not-"+clusterSecret)).expectExit(exitBadInput, "refused")

	first, second := s.start("worker --token-file token --cluster "+url), s.start("worker --cluster "+with(clusterSecret))
	solve.expectJSON("status=converged schedule=async remote_workers=2 workers_lost=0 residual<1e-8")
	solve.expectExit(exitOK, "")
	first.expectExit(exitOK, "the job has finished")
	second.expectExit(exitOK, "the job has finished")
	s.expectVector("x.mtx", 1, 2, 3, 4)
}

func TestClusterRunThroughAKill(t *testing.T) {
	s := newClusterSite(t)
	run, url := s.listen("run chain.yaml --follow --json --out-dir . --wait-for 1 --lease 5m")
	worker := s.start("worker --cluster " + url)
	run.expectJSON("epoch=0 status=converged remote_workers=1 workers_lost=0")

	worker.signal(syscall.SIGKILL)
	worker.finish()
	run.send(`{"leave": [4], "set_rhs": [[1, 3], [2, 2], [3, 3]]}`)
	run.expectJSON("epoch=1 status=converged participants=3 remote_workers=1 workers_lost=1")

	late := s.start("worker --cluster " + url)
	run.await("is lost")
	run.await("joined")
	run.send(`{"join": [4], "set": [[4, 4, 7]], "set_rhs": [[3, 1]], "blocks": 3}`)
	run.expectJSON("epoch=2 status=converged participants=4 remote_workers=2 workers_lost=1")
	run.await("processes sweeping: 2")
	run.expectExit(exitOK, "")
	late.expectExit(exitOK, "the job has finished")
	s.expectVector("epoch-0.mtx", 1, 2, 3, 4)
	s.expectVector("epoch-1.mtx", 1, 1, 1, 0)
	s.expectVector("epoch-2.mtx", 1, 1, 1, 2)
}

func TestClusterRunThroughAPause(t *testing.T) {
	s := newClusterSite(t)
	run, url := s.listen("run chain.yaml --follow --json -o x.mtx --wait-for 1 --lease 1500ms")
	worker := s.start("worker --cluster " + url)
	run.expectJSON("epoch=0 status=converged")

	worker.signal(syscall.SIGSTOP)
	run.await("is lost")
	run.send(`{"set_rhs": [[1, 6], [2, 3]]}`)
	run.expectJSON("epoch=1 status=converged workers_lost>0")

	worker.signal(syscall.SIGCONT)
	run.await("joined")
	run.send(`{"set_rhs": [[3, 5], [4, 17]]}`)
	run.expectJSON("epoch=2 status=converged remote_workers=1")
	run.expectExit(exitOK, "")
	s.expectVector("x.mtx", 2, 2, 3, 5)
}

// The server belongs to a job that waits, under a name that the worker does not ask for.
func TestClusterOnAnotherServer(t *testing.T) {
	s := newClusterSite(t)
	host, url := s.listen("A.csv --json --wait-for 1")
	worker := s.start("worker --job guest --cluster " + url)
	guest := " --job guest --wait-for 1 --lease 5m --cluster " + url

	s.start("A.csv b.csv -o x.mtx"+guest).expectExit(exitOK, "1 remote worker joined, 0 lost")
	s.expectVector("x.mtx", 1, 2, 3, 4)
	s.start("run chain.yaml -o y.mtx"+guest).expectExit(exitOK, "converged")
	s.expectVector("y.mtx", 1, 2, 3, 4)
	s.start("divergent.csv"+guest).expectExit(exitNotConverged, "needs a Krylov method")
	s.start("hollow.csv"+guest).expectExit(exitBadInput, "needs a Krylov method")

	worker.signal(syscall.SIGINT)
	worker.expectExit(exitInterrupted, "interrupted")
	host.await("waiting for workers")
	host.signal(syscall.SIGINT)
	host.expectJSON("status=canceled remote_workers=0")
	host.expectExit(exitInterrupted, "stopped waiting for workers: 0 of 1")
}

func TestClusterRefusals(t *testing.T) {
	s := newClusterSite(t)
	// This takes connections and never answers. No server could have its port, should a guard fail.
	mute, err := net.Listen("tcp", "127.0.0.1:0")
	s.must(err)
	t.Cleanup(func() { _ = mute.Close() })
	address, port := mute.Addr().String(), mute.Addr().(*net.TCPAddr).Port

	unheard := s.start("worker --cluster nats://" + clusterSecret + "@" + address)
	for line, words := range map[string]string{
		fmt.Sprint("A.csv --listen 0.0.0.0:", port):                      "needs credentials",
		"A.csv --listen " + address:                                      "cannot start the server",
		"A.csv --listen " + address + " --cluster " + address:            "not both",
		"A.csv --method cg --listen " + address:                          "one machine only",
		"run chain.yaml --schedule sync --cluster " + address:            "one machine only",
		"run chain.yaml --wait-for 1":                                    "needs --listen or --cluster",
		"A.csv --token= --listen " + address:                             "the token is empty",
		"worker":                                                         "say which server",
		"worker --cluster " + address + " --token-file " + clusterSecret: "cannot read --token-file",
	} {
		s.start(line).expectExit(exitBadInput, words)
	}
	unheard.expectExit(exitBadInput, "cannot reach a NATS server at nats://"+address)
}

func TestClusterStreamsTheMatrix(t *testing.T) {
	s := newClusterSite(t)
	s.start("gen poisson2d --n 20000 -o P.mtx").expectExit(exitOK, "")
	s.must(os.WriteFile(filepath.Join(s.dir, "B.csv"), []byte("2,3\n4,2\n6,2\n13,3\n"), 0o600))
	s.must(os.WriteFile(filepath.Join(s.dir, "A.mtx"), []byte("%%MatrixMarket matrix coordinate real symmetric\n4 4 7\n"+
		"1 1 4\n2 2 4\n3 3 4\n4 4 4\n2 1 -1\n3 2 -1\n4 3 -1\n"), 0o600))
	host, url := s.listen("A.csv --job host --wait-for 1")
	for range 2 {
		s.start("worker --job guest --cluster " + url)
	}
	guest := " --stream --job guest --wait-for 2 --lease 5m --cluster " + url

	solve := s.start("P.mtx -o x.npy --tol 1e-12" + guest)
	solve.expectExit(exitOK, "streamed")
	if !strings.Contains(solve.said, "processes sweeping: 2") || !strings.Contains(solve.said, "multigrid") {
		t.Error("the coordinator took a share, or did not choose multigrid")
	}
	rows, err := matfile.ReadVectors(filepath.Join(s.dir, "x.npy"), 0)
	s.must(err)
	s.expectVector("x.npy", slices.Repeat([]float64{1}, len(rows[0]))...)

	s.start("A.mtx B.csv --layout dense -o X.mtx --checkpoint saved"+guest).expectExit(exitOK, "streamed")
	s.expectVector("X.mtx", 1, 2, 3, 4)
	s.start("A.mtx B.csv --layout dense -o Y.mtx --resume saved"+guest).expectExit(exitOK, "streamed")
	s.expectVector("Y.mtx", 1, 2, 3, 4)
	s.start("A.csv b.csv"+guest).expectExit(exitOK, "held in memory")
	s.start("A.mtx --stream").expectExit(exitBadInput, "needs --listen")
	host.signal(syscall.SIGINT)
	host.expectExit(exitInterrupted, "")
}

func TestClusterWaitsWithASystemTooLargeForTheCoordinator(t *testing.T) {
	s := newClusterSite(t)
	s.start("gen poisson2d --n 100000 -o P.npz").expectExit(exitOK, "")
	solve, url := s.listen("P.npz --stream --json --lease 5m", "GOMEMLIMIT=32MiB")
	solve.await("too large for this process")
	s.start("worker --cluster " + url)
	solve.expectJSON("status=converged method=multigrid remote_workers=1")
	solve.expectExit(exitOK, "")
}
