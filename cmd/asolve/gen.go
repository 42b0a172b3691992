package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/gallery"
	"github.com/asolve/asolve/matfile"
)

type genCommand struct {
	unknowns    int
	seed        uint64
	output, rhs string
	coordinates string
	console     console
}

func newGenCommand() *cobra.Command {
	c := &genCommand{unknowns: 10_000}
	var long strings.Builder
	long.WriteString("Write a model problem. One on a grid has only about --n unknowns. The names are:\n")
	for _, name := range gallery.Names() {
		fmt.Fprintf(&long, "\n  %-13s %s", name, gallery.Describe(name))
	}
	cmd := &cobra.Command{
		Use:       "gen NAME --n UNKNOWNS -o FILE",
		Short:     "Write a model problem",
		Long:      long.String(),
		Example:   "  asolve gen heat3d --n 100000 -o A.mtx\n  asolve gen poisson2d --n 1e6 -o A.npz --rhs b.npy\n  asolve gen beam3d -o K.mtx --coordinates nodes.csv",
		Args:      operands(1, 1, "one of "+strings.Join(gallery.Names(), ", ")),
		ValidArgs: gallery.Names(),
		RunE:      c.run,
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.VarP((*positiveInt)(&c.unknowns), "n", "n", "number of unknowns")
	flags.VarP(outputTo(&c.output, matfile.CheckMatrixPath), "output", "o", "write the matrix: .mtx, .npz, .mat, .csv, .tsv or .txt, or - for standard output")
	flags.Var(outputTo(&c.rhs, matfile.CheckVectorPath), "rhs", "also write a random right-hand side: .mtx, .csv, .tsv, .txt, .npy or .mat")
	flags.Var(outputTo(&c.coordinates, matfile.CheckVectorPath), "coordinates", "also write an elastic problem's nodes, one a row, in a format of --rhs")
	flags.Uint64Var(&c.seed, "seed", 1, "seed of the random parts")
	return cmd
}

func (c *genCommand) run(cmd *cobra.Command, args []string) (err error) {
	if c.output == "" {
		return usagef("say where to write the matrix, as in -o A.mtx")
	}
	if c.coordinates != "" && gallery.Describe(args[0]) != "" && gallery.Coordinates(args[0], 1) == nil {
		return usagef("%s has no coordinates; beam3d and sheet2d do", args[0])
	}
	c.console.open(cmd)
	defer c.console.close(&err)

	c.console.progress.begin("generating " + args[0])
	s, err := interruptible(cmd.Context(), func() (*system, error) {
		a, b, err := gallery.Generate(args[0], c.unknowns, c.seed)
		return &system{System: stored.System{A: a, B: [][]float64{b}}}, err
	})
	if err != nil {
		return err
	}
	c.console.progress.clear()
	if err := matfile.WriteMatrix(c.output, s.A); err != nil {
		return err
	}
	if c.rhs != "" {
		if err := matfile.WriteVectors(c.rhs, s.B...); err != nil {
			return err
		}
	}
	if c.coordinates != "" {
		if err := matfile.WriteVectors(c.coordinates, gallery.Coordinates(args[0], c.unknowns)...); err != nil {
			return err
		}
	}
	c.console.printf("wrote %s: %s, %s\n", args[0], plural(s.rows(), "row"), plural(s.A.NNZ(), "entry"))
	return nil
}
