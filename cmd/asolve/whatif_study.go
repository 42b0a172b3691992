package main

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"slices"
	"strings"
	"sync"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/internal/files/scenario"
	"github.com/asolve/asolve/matfile"
	"github.com/asolve/asolve/network"
	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/solver"
	"github.com/asolve/asolve/sparse"
)

// load reads the system and the cases, and checks all that can be checked before the study.
func (c *whatIfCommand) load(files *fileOwner, settings *solver.Settings) (s *studyReport, err error) {
	options := c.format.options(&c.console)
	s = &studyReport{whatIfCommand: c, loader: scenario.NewLoader(options...), counts: map[solver.Status]int{}}
	if c.casesPath != "" {
		named, err := c.format.namedEncoding()
		if err != nil {
			return nil, err
		}
		s.cases.file, err = scenario.ReadCases(c.casesPath, named)
		if err != nil {
			return nil, err
		}
	}
	if c.network.wanted {
		err = s.loadNetwork(files, options)
	} else {
		err = s.loadMatrix(files, settings, options)
	}
	if err != nil {
		return nil, err
	}
	return s, c.modes.read(s.system, settings, options)
}

func (s *studyReport) loadNetwork(files *fileOwner, options []matfile.Option) (err error) {
	s.system, err = readNetwork(s.network.files(s.matrix, s.rhs), options)
	if err != nil {
		return err
	}
	net := s.system.network
	nodes, err := net.FindNodes(names(s.watch), "the node")
	if err != nil {
		return usagef("--watch: %w", err)
	}
	s.watched = fromOne(nodes)
	s.watchedLinks, err = net.FindLinks(names(s.watchLinks))
	if err != nil {
		return usagef("--watch-link: %w", err)
	}
	if err := s.factors.choose(net); err != nil {
		return err
	}
	if s.eachLink {
		s.cases.count = net.Links()
	}
	if s.cases.file == nil {
		return nil
	}
	s.cases.noteOverruled(s.cases.file.Network.Links, s.matrix)
	s.cases.noteOverruled(s.cases.file.Network.Injections, s.rhs)
	return s.cases.checkFile(s.casesPath, files, func(e *scenario.Epoch) error {
		_, err := net.Edits(e)
		return err
	})
}

func (s *studyReport) loadMatrix(files *fileOwner, settings *solver.Settings, options []matfile.Option) (err error) {
	if file := s.cases.file; file != nil {
		if err := files.addInputs((&scenario.Scenario{Matrix: file.Matrix, RHS: file.RHS}).Files()...); err != nil {
			return err
		}
		s.rhs = cmp.Or(s.rhs, file.RHS.Path)
		s.cases.noteOverruled(file.Matrix, s.matrix)
		s.cases.noteOverruled(file.RHS, s.rhs)
	}
	s.system, err = readParts(s.matrix, s.rhs, "", options)
	if err != nil {
		return err
	}
	if columns := len(s.system.B); columns > 1 {
		return fmt.Errorf("%s has %d right-hand sides, but a study has one", inputName(cmp.Or(s.rhs, s.matrix)), columns)
	}
	s.system.X0, s.system.imag.X0 = nil, nil // a study takes no starting guess
	rows := s.system.rows()
	var list rowList
	if s.watch != nil {
		err = list.Set(strings.Join(s.watch, ","))
	}
	if err == nil {
		s.watched, err = list.rows(rows)
	}
	if err != nil {
		return usagef("--watch: %w", err)
	}
	if s.cases.file != nil {
		err := s.cases.checkFile(s.casesPath, files, func(e *scenario.Epoch) error { return s.loader.Check([]scenario.Epoch{*e}, rows) })
		if err != nil {
			return err
		}
	}
	if err := s.system.complete(s.matrix, s.system.isComplex() || s.loader.SawComplex(), settings); err != nil {
		return err
	}
	if s.eachLink {
		err = s.cases.listLinks(s.system, s.matrix)
	}
	if err == nil && s.watchMatrix != "" {
		err = s.readOutputs(rows)
	}
	return err
}

// readOutputs reads --watch-matrix and --limits for a system with so many rows. The flags for
// reading text are meant for the system's own files, so only those that hold for all apply.
func (s *studyReport) readOutputs(rows int) error {
	options := []matfile.Option{matfile.IndexBase(s.format.indexBase), matfile.Decimal(s.format.decimal), matfile.OnRead(s.console.notes.addReading)}
	c, err := matfile.ReadMatrix(s.watchMatrix, options...)
	if err != nil {
		return err
	}
	outputs, cols := c.Dims()
	if cols != rows {
		return fmt.Errorf("%s has %s, but needs one for each of the %s of %s", inputName(s.watchMatrix), plural(cols, "column"), plural(rows, "row"), inputName(s.matrix))
	}
	limits := [][]float64{slices.Repeat([]float64{1}, outputs)}
	if s.limits != "" {
		limits, err = matfile.ReadVectors(s.limits, outputs, options...)
		if err != nil {
			return err
		}
	}
	if len(limits) != 1 {
		return fmt.Errorf("%s has %d columns, but an output has one limit", inputName(s.limits), len(limits))
	}
	if s.isComplex() { // each part of an output comes from the same part of x
		parts := sparse.NewTriplets(2*outputs, 2*cols)
		c.DoNonZero(func(i, j int, v float64) {
			parts.Add(2*i, 2*j, v)
			parts.Add(2*i+1, 2*j+1, v)
		})
		c, err = parts.CSR()
	}
	s.outputs = dynamic.Watch{Outputs: c, Limits: limits[0], Complex: s.isComplex()}
	return err
}

// solveNetwork runs the study of a network.
func (s *studyReport) solveNetwork(ctx context.Context, settings *solver.Settings) error {
	net := s.system.network
	feed := caseFeed[network.Edit]{convert: func(c *studyCase) ([]network.Edit, error) {
		if c.epoch == nil {
			return []network.Edit{network.TakeOut(c.number - 1)}, nil
		}
		return net.Edits(c.epoch)
	}}
	study := net.WhatIf
	if len(s.watched)+len(s.watchedLinks) == 0 {
		study = net.Screen
	}
	err := study(ctx, feed.from(s.cases.all()), settings, func(c *network.Case) error {
		row := s.rowOf(feed.visit(c.Number), c.Case)
		s.addNetwork(row, c)
		return s.add(row, c.Case)
	})
	return cmp.Or(err, feed.err)
}

// solveMatrix runs the study of any other system.
func (s *studyReport) solveMatrix(ctx context.Context, settings *solver.Settings) error {
	op, err := operators.Linear(s.system.A, s.system.B[0])
	if err != nil {
		return err
	}
	form, base := s.system.matrix.Form, scenario.NewProblem(s.system.matrix, s.system.B[0], s.system.source)
	feed := caseFeed[dynamic.Change]{convert: func(c *studyCase) ([]dynamic.Change, error) {
		if c.epoch == nil {
			return linkChanges(s.system.A, form.Width(), s.cases.pairs[c.number-1]), nil
		}
		return epochChanges(ctx, c, base, s.loader)
	}}
	s.outputs.OmitX = len(s.watched) == 0 && !s.isComplex()
	err = s.outputs.WhatIf(ctx, op, feed.from(s.cases.all()), settings, func(c *dynamic.Case) error {
		return s.add(s.rowOf(feed.visit(c.Number), c), c)
	})
	return form.Renumber(cmp.Or(err, feed.err))
}

// A caseFeed gives cases to a study in the form that it takes, and remembers them until their visits.
type caseFeed[Change any] struct {
	convert func(*studyCase) ([]Change, error)
	err     error // that ended the cases early

	mu      sync.Mutex
	pending []studyCase
}

func (f *caseFeed[Change]) from(cases iter.Seq[studyCase]) iter.Seq[[]Change] {
	return func(yield func([]Change) bool) {
		for c := range cases {
			var changes []Change
			changes, f.err = f.convert(&c)
			if f.err != nil {
				return
			}
			f.mu.Lock()
			f.pending = append(f.pending, c)
			f.mu.Unlock()
			if !yield(changes) {
				return
			}
		}
	}
}

// visit returns the case whose turn it is.
func (f *caseFeed[Change]) visit(number int) (c studyCase) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if number > 0 {
		c, f.pending = f.pending[0], f.pending[1:]
	}
	return c
}
