package main

import (
	"fmt"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/linear/driver"
	"github.com/asolve/asolve/internal/linear/realform"
	"github.com/asolve/asolve/matfile"
	"github.com/asolve/asolve/solver"
)

// modeFlags name the file that tells multigrid which vectors the matrix nearly annihilates.
type modeFlags struct{ coordinates, nearNullspace string }

func (f *modeFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.Var((*fileName)(&f.coordinates), "coordinates", "read an elastic body's nodes, a row for each, so that multigrid knows its rigid motions")
	flags.Var((*fileName)(&f.nearNullspace), "near-nullspace", "read vectors that the matrix nearly annihilates, a column for each, for multigrid")
}

// path returns the file that was named, or "".
func (f *modeFlags) path() string { return f.coordinates + f.nearNullspace }

// check refuses flags that contradict each other.
func (f *modeFlags) check() error {
	if f.coordinates != "" && f.nearNullspace != "" {
		return usagef("give --coordinates or --near-nullspace, and not both")
	}
	return nil
}

// read puts the file's contents into the settings, if they suit the system.
func (f *modeFlags) read(s *system, settings *solver.Settings, options []matfile.Option) error {
	if f.path() == "" {
		return nil
	}
	if s.matrix.Form != realform.Real {
		return usagef("--coordinates and --near-nullspace are for real systems, and this one is complex")
	}
	field, rows := &settings.NearNullspace, s.rows()
	if f.coordinates != "" {
		field, rows = &settings.Coordinates, 0
	}
	columns, err := matfile.ReadVectors(f.path(), rows, options...)
	if err != nil {
		return err
	}
	if len(columns) == 0 || len(columns[0]) == 0 {
		return fmt.Errorf("%s: the file holds no values", inputName(f.path()))
	}
	table := mat.NewDense(len(columns[0]), len(columns), nil)
	for k, column := range columns {
		table.SetCol(k, column)
	}
	*field = table
	if err := driver.CheckModes(settings, s.rows()); err != nil {
		return fmt.Errorf("%s: %w", inputName(f.path()), err)
	}
	return nil
}
