package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/asolve/asolve/bench/internal/measure"
)

// PETSc's configurations that can win, by workload: the best known and its closest rivals.
var (
	richardsonConfigs = []string{"richardson+ssor", "richardson+gs"}
	bestConfigs       = map[string][]string{
		"heat3d":       {"cg+ssor", "cg+jacobi", "cg+ilu"},
		"mesh2d":       {"cg+jacobi", "cg+ssor", "cg+ilu"},
		"web":          {"gmres+ssor", "bcgs+ssor", "bcgs+jacobi"},
		"poisson2d":    {"cg+hypreagg", "cg+hypre"},
		"poisson3d":    {"cg+hypreagg"},
		"porous3d":     {"cg+hypreagg"},
		"convection2d": {"gmres+hypre", "bcgs+hypre"},
	}
)

// peers holds the reason why each outside tool cannot be used, or nil.
type peers struct{ noSciPy, noGenerator, noPETSc error }

func findPeers(ctx context.Context, o options) (p peers) {
	try := func(needs string, args ...string) error {
		if _, err := output(command(ctx, o.python, args...)); err != nil {
			return fmt.Errorf("it needs %s (%w)", needs, err)
		}
		return nil
	}
	script := func(name, needs string) error {
		if o.tools == "" {
			return fmt.Errorf("set ASOLVE_SHARED or -tools to say where %s is", name)
		}
		path := filepath.Join(o.tools, name)
		if _, err := os.Stat(path); err != nil {
			return err
		}
		return try(needs, path, "--help")
	}
	p.noSciPy = try("python3-scipy", "-c", "import scipy.io")
	p.noGenerator = script("workloads.py", "python3-scipy")
	if p.noPETSc = script("petsc_peer.py", "python3-petsc4py and petsc-dev"); p.noPETSc == nil {
		_, p.noPETSc = exec.LookPath("mpirun")
	}
	return p
}

// command prepares an outside tool. Open MPI is kept on shared memory and loopback,
// and may run as root, as it must in most containers.
func command(ctx context.Context, name string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.Env = append(os.Environ(), "OMPI_ALLOW_RUN_AS_ROOT=1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1",
		"OMPI_MCA_pml=ob1", "OMPI_MCA_btl=self,vader", "OMPI_MCA_oob_tcp_if_include=lo")
	// A killed mpirun would leave its ranks running.
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	cmd.WaitDelay = 5 * time.Second
	return cmd
}

// output runs a command. Its error quotes the end of the command's complaint.
func output(cmd *exec.Cmd) ([]byte, error) {
	out, err := cmd.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok && len(exit.Stderr) > 0 {
		words := strings.Fields(string(exit.Stderr))
		return nil, fmt.Errorf("%w: %s", err, strings.Join(words[max(0, len(words)-40):], " "))
	}
	return out, err
}

// petsc is the fastest of some configurations for a job's task and system.
// The first trial tries them all, and the others only its winner.
func (c *comparison) petsc(j job, configs ...string) subject {
	if c.peers.noPETSc != nil || len(configs) == 0 {
		return subject{}
	}
	return subject{"PETSc, " + j.System.Name, func() (outcome, error) {
		args := []string{"-n", fmt.Sprint(c.cores), "--use-hwthread-cpus", c.python, filepath.Join(c.tools, "petsc_peer.py")}
		if j.Task == localTask {
			args = append(args, "--update")
		}
		args = append(append(args, strings.TrimSuffix(j.System.Matrix, ".npz")), configs...)
		lines, err := output(command(c.ctx, "mpirun", args...))
		if err != nil {
			return outcome{}, err
		}
		best, err := fastestConfig(lines)
		if err == nil {
			configs = []string{best.Method}
		}
		return best, err
	}}
}

// fastestConfig picks from petsc_peer.py's lines the fastest that has a true answer.
func fastestConfig(lines []byte) (best outcome, err error) {
	// PETSc stops on a recurrence, which the true residual may miss by a little.
	const allowed = 1.1 * measure.Tolerance
	for line := range bytes.Lines(lines) {
		var result struct {
			Config            string
			Seconds, Residual float64
		}
		// A line that does not parse is a warning, or has a residual of NaN.
		if json.Unmarshal(line, &result) == nil && result.Config != "" && result.Residual <= allowed &&
			(best.Method == "" || result.Seconds < best.Seconds) {
			best = outcome{Method: result.Config, Seconds: result.Seconds, Residual: result.Residual}
		}
	}
	if best.Method == "" {
		return best, fmt.Errorf("no configuration converged: %s", strings.Join(strings.Fields(string(lines)), " "))
	}
	return best, nil
}

const mmread = `
import json, sys, time, scipy, scipy.io
start = time.perf_counter()
a = scipy.io.mmread(sys.argv[1]).tocsr()
print(json.dumps(dict(Seconds=time.perf_counter() - start, Entries=int(a.nnz), Method="SciPy " + scipy.__version__)))
`

// scipy reads a Matrix Market file into CSR form, once for each trial.
func (c *comparison) scipy(path string) subject {
	if c.peers.noSciPy != nil {
		return subject{}
	}
	return subject{"SciPy", func() (o outcome, err error) {
		line, err := output(command(c.ctx, c.python, "-c", mmread, path))
		if err == nil {
			err = json.Unmarshal(line, &o)
		}
		return o, err
	}}
}
