// Compare measures asolve against PETSc with hypre, CHOLMOD, KLU, UMFPACK, PARDISO, SciPy with
// SuperLU, and itself. It prints Markdown tables and draws charts:
//
//	go run ./bench/compare -python peers/bin/python -matrices FOLDER > comparison.md
//	go run ./bench/compare -sections relaxation,auto -workloads heat3d -n 100000
//	go run ./bench/compare -sections builds,scenarios -other ./asolve-released
//
// The peers are timed by peers.py, in a Python such as this one:
//
//	micromamba create -p ./peers -c conda-forge python=3.13 scipy petsc4py "petsc=*=real*" mpi4py "scikit-sparse<0.5" pypardiso
//
// The report gives their versions, and says which are missing and so not measured.
//
// The systems come from asolve's own generators and from the folder of -matrices, which holds
// NAME.mtx, NAME.npz or the like, each perhaps with a right-hand side NAME_b.mtx or NAME_b.npy.
// A file that is named like a workload takes the place of its generator, at whatever size it has.
// The workloads tets3d, social, stokes2d and helmholtz2d have no generator, and need such a file.
// All other real matrices make up the section "matrices".
//
// The exit status is 1 if a measurement failed, and 2 for bad usage. A missed
// target is reported, and is no failure.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/asolve/asolve/solver"
)

type section struct {
	name, title string
	run         func(*comparison)
}

var sections = []section{
	{"kernels", "Kernels and memory bandwidth", (*comparison).kernels},
	{"relaxation", "Relaxation against PETSc's best Richardson", (*comparison).relaxation},
	{"auto", "No flags against PETSc's best configuration", (*comparison).auto},
	{"matrices", "Fresh and repeated steps on real matrices, against the best direct solver", (*comparison).matrices},
	{"direct", "Complete factors against the best direct solver", (*comparison).direct},
	{"choice", "No flags against asolve's best forced choice", (*comparison).choice},
	{"engineering", "No flags on finite elements and networks, against the best peer", (*comparison).engineering},
	{"coordinates", "Multigrid with a body's coordinates", (*comparison).coordinates},
	{"builds", "This build against another", (*comparison).builds},
	{"scenarios", "The cost of an epoch", (*comparison).scenarios},
	{"whatif", "Every outage of a power grid", (*comparison).whatIf},
	{"update", "A change to 100 rows against PETSc's warm restart", (*comparison).update},
	{"schedule", "Asynchronous against synchronous", (*comparison).schedule},
	{"busy", "Three busy processes on one core", (*comparison).busy},
	{"workers", "One, two and 64 workers", (*comparison).workers},
	{"scale", "Time and memory for each unknown", (*comparison).scale},
	{"memory", "Peak memory, reading included", (*comparison).memory},
	{"reading", "Reading against scipy.io.mmread", (*comparison).reading},
}

type options struct {
	sections, workloads  []string
	n, repeats           int
	seed                 uint64
	budget, limit        time.Duration
	method               solver.Method
	python, build, other string
	files                matrixFiles
	data, charts         string
}

func main() {
	if os.Getenv(childVariable) != "" {
		os.Exit(serve())
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	status := run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	stop()
	os.Exit(status)
}

func run(ctx context.Context, args []string, stdout, stderr io.Writer) (status int) {
	o, err := parseOptions(args, stderr)
	if errors.Is(err, flag.ErrHelp) {
		return 0
	} else if err != nil {
		return 2
	}
	if err := compare(ctx, o, stdout, stderr); err != nil {
		fmt.Fprintln(stderr, "compare:", err)
		return 1
	}
	return 0
}

// parseOptions prints any error that it returns.
func parseOptions(args []string, stderr io.Writer) (options, error) {
	o := options{method: solver.SOR}
	for _, s := range sections {
		o.sections = append(o.sections, s.name)
	}
	flags := flag.NewFlagSet("compare", flag.ContinueOnError)
	flags.SetOutput(stderr)
	sectionList := flags.String("sections", "", "some of "+strings.Join(o.sections, ",")+" (default all)")
	workloadList := flags.String("workloads", "", "some of "+strings.Join(workloadNames(), ",")+" and the names in -matrices (default all)")
	matrices := flags.String("matrices", "", "folder of matrix files")
	flags.IntVar(&o.n, "n", 1_000_000, "unknowns, of which beam3d has an eighth, and sheet2d and rotated2d half; the scale section also takes a tenth and ten times as many")
	flags.Uint64Var(&o.seed, "seed", 1, "seed of the workloads")
	flags.IntVar(&o.repeats, "repeats", 3, "processes for each figure")
	flags.DurationVar(&o.budget, "budget", 12*time.Second, "stop repeating a figure that has taken this long; 0 for no limit")
	flags.StringVar((*string)(&o.method), "method", string(o.method), "the relaxation: jacobi, gauss-seidel or sor")
	flags.DurationVar(&o.limit, "limit", 3*time.Minute, "stop a peer's process, or a solve by a command, after this long")
	flags.StringVar(&o.python, "python", "python3", "the Python that has the peers")
	flags.StringVar(&o.build, "asolve", "", "the command to measure, where a section needs one (default built from this source)")
	flags.StringVar(&o.other, "other", "", "another build of the command, to measure beside it")
	flags.StringVar(&o.data, "data", "", "folder in which to keep the systems for later runs (default a temporary one)")
	flags.StringVar(&o.charts, "charts", "charts", "folder for the charts")
	err := flags.Parse(args)
	switch {
	case err != nil:
		return o, err
	case flags.NArg() > 0:
		err = fmt.Errorf("unexpected argument %q", flags.Arg(0))
	case o.n < 1000 || o.n > 100_000_000:
		err = errors.New("-n must be from 1000 to 100000000")
	case o.repeats < 1 || o.limit <= 0 || o.budget < 0:
		err = errors.New("-repeats and -limit must be positive, and -budget not negative")
	case !slices.Contains([]solver.Method{solver.Jacobi, solver.GaussSeidel, solver.SOR}, o.method):
		err = errors.New("-method must be jacobi, gauss-seidel or sor")
	default:
		err = o.selectWork(*sectionList, *workloadList, *matrices)
	}
	if err != nil {
		fmt.Fprintln(stderr, "compare:", err)
	}
	return o, err
}

// selectWork finds the systems that there are, and narrows them and the sections to the given lists.
func (o *options) selectWork(sections, workloads, folder string) (err error) {
	if o.files, err = listMatrices(folder); err != nil {
		return err
	}
	o.workloads = slices.DeleteFunc(workloadNames(), func(name string) bool { return slices.Contains(ungenerated, name) && o.files[name] == "" })
	o.workloads = append(o.workloads, o.files.others()...)
	return errors.Join(narrow(&o.sections, sections), narrow(&o.workloads, workloads))
}

// narrow replaces names by a list of some of them, unless that is empty.
func narrow(names *[]string, list string) error {
	if list == "" {
		return nil
	}
	chosen := strings.Split(list, ",")
	for _, name := range chosen {
		if !slices.Contains(*names, name) {
			return fmt.Errorf("%q is not one of %s", name, strings.Join(*names, ","))
		}
	}
	*names = chosen
	return nil
}
