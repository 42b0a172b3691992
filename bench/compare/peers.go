package main

import (
	"bytes"
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/asolve/asolve/bench/internal/measure"
)

//go:embed peers.py
var peerScript string

// The peers' configurations that can win, by workload: the best known, and then its closest rivals.
var (
	directConfigs      = []string{"cholmod", "pardiso", "superlu"}
	refactoringConfigs = []string{"cholmod", "pardiso", "umfpack", "klu"}
	richardsonConfigs  = []string{"richardson+ssor", "richardson+gs"}
	bestConfigs        = map[string][]string{
		"heat3d":       {"cg+ssor", "cg+jacobi", "cg+ilu"},
		"mesh2d":       {"cg+jacobi", "cg+ssor", "cg+ilu"},
		"web":          {"gmres+ssor", "bcgs+ssor", "bcgs+jacobi"},
		"poisson2d":    {"cg+hypreagg", "cg+hypre"},
		"poisson3d":    {"cg+hypreagg"},
		"porous3d":     {"cg+hypreagg"},
		"convection2d": {"gmres+hypre", "bcgs+hypre"},
		"beam3d":       {"cg+hypre3", "cg+icc", "cg+gamg", "pardiso"},
		"sheet2d":      {"cholmod", "pardiso", "cg+hypre2"},
		"rotated2d":    {"cg+hypre", "cg+hypreagg", "cholmod", "pardiso"},
		"tets3d":       {"cg+icc", "cg+hypre", "cg+hypreagg", "cg+jacobi"},
		"network":      {"cholmod", "pardiso", "cg+hypre"},
		"social":       {"cg+hypre"},
	}
)

// peerNames are the keys of "peers.py versions", in the order of the report.
var peerNames = []string{"petsc", "cholmod", "klu", "umfpack", "pardiso", "scipy", "superlu"}

// A peer has either a version or the reason why it cannot be used.
type peer struct{ Version, Missing string }

// peerOf returns the name of the peer that runs a configuration.
func peerOf(config string) string {
	if strings.Contains(config, "+") {
		return "petsc"
	}
	return config
}

// findPeers sets c.peers and c.mpirun.
func (c *comparison) findPeers() {
	c.peers = map[string]peer{}
	if err := lastLine(command(c.ctx, c.python, "-c", peerScript, "versions"), &c.peers); err != nil {
		for _, name := range peerNames {
			c.peers[name] = peer{Missing: fmt.Sprintf("it needs a -python that has SciPy (%v)", err)}
		}
		return
	}
	// A conda environment has its own MPI, which is the one that its PETSc was built with.
	python, _ := exec.LookPath(c.python) // it has just run
	var err error
	if c.mpirun, err = exec.LookPath(filepath.Join(filepath.Dir(python), "mpirun")); err != nil {
		c.mpirun, err = exec.LookPath("mpirun")
	}
	if err != nil && c.has("petsc") {
		c.peers["petsc"] = peer{Missing: err.Error()}
	}
}

func (c *comparison) has(name string) bool { return c.peers[name].Version != "" }

// command prepares an outside tool. Open MPI is kept on shared memory and loopback,
// and may run as root, as it must in most containers. OpenBLAS picks its own kernels.
func command(ctx context.Context, name string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.Env = slices.DeleteFunc(os.Environ(), func(setting string) bool { return strings.HasPrefix(setting, "OPENBLAS_") })
	cmd.Env = append(cmd.Env, "OMPI_ALLOW_RUN_AS_ROOT=1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1",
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

// lastLine runs a command, and decodes the last JSON object that it prints. Libraries may print warnings beside it.
func lastLine(cmd *exec.Cmd, into any) error {
	out, err := output(cmd)
	if err != nil {
		return err
	}
	for _, line := range slices.Backward(slices.Collect(bytes.Lines(out))) {
		if bytes.HasPrefix(line, []byte("{")) {
			return json.Unmarshal(line, into)
		}
	}
	return errors.New("it printed no result")
}

// peer is the fastest of some configurations for a job's task and system. The first trial tries
// them all, and the others only its winner, unless each kind of step may have its own.
func (c *comparison) peer(j job, configs ...string) subject {
	configs = slices.DeleteFunc(slices.Clone(configs), func(config string) bool { return !c.has(peerOf(config)) })
	if len(configs) == 0 {
		return subject{}
	}
	return subject{"peers, " + j.System.Name, func() (outcome, error) {
		best, err := fastestConfig(configs, c.limit, func(config string, limit time.Duration) (outcome, error) { return c.runPeer(j, config, limit) })
		if err == nil && j.Task != stepsTask {
			configs = []string{best.Method}
		}
		return best, err
	}}
}

func (c *comparison) runPeer(j job, config string, limit time.Duration) (o outcome, err error) {
	ctx, cancel := context.WithTimeout(c.ctx, limit)
	defer cancel()
	args := []string{"-c", peerScript, string(j.Task), config, j.System.Matrix, j.System.RHS}
	cmd := command(ctx, c.python, args...)
	if peerOf(config) == "petsc" {
		cmd = command(ctx, c.mpirun, append([]string{"-n", fmt.Sprint(c.cores), "--use-hwthread-cpus", c.python}, args...)...)
		cmd.Env = append(cmd.Env, "OMP_NUM_THREADS=1")
	}
	if err = lastLine(cmd, &o); err != nil && ctx.Err() != nil {
		err = ctx.Err()
	}
	return o, err
}

// fastestConfig returns the fastest outcome that has a true answer, with a note on every
// configuration, and the least time of each step. One that is far behind the best so far is stopped.
func fastestConfig(configs []string, limit time.Duration, run func(config string, limit time.Duration) (outcome, error)) (best outcome, err error) {
	// PETSc stops on a recurrence, which the true residual may miss by a little.
	const allowed = 1.1 * measure.Tolerance
	var notes []string
	var faults []error
	steps := measure.Steps{Fresh: math.Inf(1), Again: math.Inf(1), Refactor: math.Inf(1), Block: math.Inf(1)}
	for _, config := range configs {
		began := time.Now()
		o, err := run(config, limit)
		note := sample{o.Seconds}.asTime()
		switch {
		case errors.Is(err, context.DeadlineExceeded):
			note = fmt.Sprintf("stopped after %.0f s", limit.Seconds())
		case err != nil:
			note, faults = "failed", append(faults, err)
		case !(o.Residual <= allowed):
			note = "no answer"
		default:
			steps = steps.Least(o.Steps)
			if best.Method == "" || o.Seconds < best.Seconds {
				best, best.Method = o, config
				limit = min(limit, 10*time.Second+3*time.Since(began))
			}
		}
		notes = append(notes, config+" "+note)
	}
	best.Steps, best.Rivals = steps, strings.Join(notes, ", ")
	if best.Method == "" {
		return best, errors.Join(append(faults, fmt.Errorf("no configuration converged: %s", best.Rivals))...)
	}
	return best, nil
}

// scipy reads a Matrix Market file into CSR form, once for each trial.
func (c *comparison) scipy(path string) subject {
	if !c.has("scipy") {
		return subject{}
	}
	return subject{"SciPy", func() (o outcome, err error) {
		err = lastLine(command(c.ctx, c.python, "-c", peerScript, "read", path), &o)
		return o, err
	}}
}
