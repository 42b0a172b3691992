package main

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"

	"github.com/asolve/asolve/bench/internal/measure"
	"github.com/asolve/asolve/internal/gallery"
	"github.com/asolve/asolve/matfile"
)

// relaxable are the workloads that relaxation alone solves quickly.
var relaxable = []string{"heat3d", "mesh2d", "web"}

// A system is a workload on disk.
type system struct {
	Name        string
	N           int
	Seed        uint64
	Matrix, RHS string
}

func (s system) load() (measure.System, error) {
	a, err := matfile.ReadMatrix(s.Matrix)
	if err != nil {
		return measure.System{}, err
	}
	rows, _ := a.Dims()
	b, err := matfile.ReadVectors(s.RHS, rows)
	if err != nil {
		return measure.System{}, err
	}
	return measure.System{A: a, B: b[0]}, nil
}

func (s system) store(from measure.System, err error) error {
	if err != nil {
		return err
	}
	if err := matfile.WriteMatrix(s.Matrix, from.A); err != nil {
		return err
	}
	return matfile.WriteVectors(s.RHS, from.B)
}

// provide returns a system in a folder named after its origin, and has it written
// unless it is there. Writers finish with the right-hand side.
func (c *comparison) provide(origin, name string, n int, extension string, write func(system) error) system {
	base := filepath.Join(c.data, fmt.Sprintf("%s-%d-%d", origin, n, c.seed), name)
	s := system{name, n, c.seed, base + extension, base + "_b.npy"}
	if _, err := os.Stat(s.RHS); err != nil && c.ctx.Err() == nil {
		if err = os.MkdirAll(filepath.Dir(base), 0o777); err == nil {
			err = write(s)
		}
		c.fail("writing "+name, err)
		debug.FreeOSMemory() // now, and not in the background of a timing
	}
	return s
}

// origin names the generator of the systems that [comparison.system] gives.
func (c *comparison) origin() string {
	if c.peers.noGenerator != nil {
		return "gallery"
	}
	return "workloads"
}

// system returns a workload as the files that both asolve and PETSc read.
func (c *comparison) system(name string) system {
	if c.peers.noGenerator != nil {
		return c.generated(name, c.n)
	}
	return c.provide(c.origin(), name, c.n, ".npz", func(s system) error {
		_, err := output(command(c.ctx, c.python, filepath.Join(c.tools, "workloads.py"),
			filepath.Dir(s.Matrix), name, "--n", fmt.Sprint(c.n), "--seed", fmt.Sprint(c.seed), "--no-mtx"))
		return err
	})
}

// generated returns a workload of any size from asolve's own generators.
func (c *comparison) generated(name string, n int) system {
	return c.provide("gallery", name, n, ".npz", func(s system) error {
		a, b, err := gallery.Generate(name, n, c.seed)
		return s.store(measure.System{A: a, B: b}, err)
	})
}

// market returns a workload with its matrix in Matrix Market text.
func (c *comparison) market(name string) system {
	return c.provide(c.origin()+"-text", name, c.n, ".mtx", func(s system) error { return s.store(c.system(name).load()) })
}
