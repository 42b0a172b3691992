package main

import (
	"cmp"
	"context"
	"fmt"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/internal/files/scenario"
	"github.com/asolve/asolve/solver"
)

// nameTables takes the operands that --network puts before the scenario.
func (c *runCommand) nameTables(args []string) error {
	switch {
	case c.network.wanted && len(args) == 3:
		c.tables = c.network.files(args[0], args[1])
		return c.network.check(args[1])
	case c.network.wanted:
		return usagef("--network needs the links, the injections and then the scenario")
	case len(args) > 1:
		return usagef("expected a scenario file, but got %s", plural(len(args), "argument"))
	}
	return nil
}

// readScenario returns the scenario, with the network that the command line gives in place of its own.
func (c *runCommand) readScenario() (*scenario.Scenario, error) {
	named, err := c.format.namedEncoding()
	if err != nil {
		return nil, err
	}
	if !c.network.wanted {
		return scenario.Read(c.path, named)
	}
	s, err := scenario.ReadEpochs(c.path, named)
	if err != nil {
		return nil, err
	}
	if matrix, _ := s.Start(); matrix != "" {
		c.console.warn(fmt.Sprintf("%s is not read, since --network gives the system", matrix))
	}
	s.Matrix, s.RHS, s.Network = scenario.File{}, scenario.File{}, scenario.NetworkFiles{}
	return s, nil
}

// loadNetwork is the rest of load for a network.
func (c *runCommand) loadNetwork(ctx context.Context, settings *solver.Settings) (*system, error) {
	s := c.scenario
	if c.watched != nil {
		return nil, usagef("--watch takes the rows of a matrix; --out-dir writes a network's potentials and flows")
	}
	if c.network.grounds != nil {
		s.Network.Grounds = names(c.network.grounds)
	}
	if err := cmp.Or(s.CheckFiles(), c.writeTablesToFolder()); err != nil {
		return nil, err
	}
	start, err := interruptible(ctx, func() (*system, error) { return c.readNetwork(s.Network, settings) })
	if err != nil {
		return nil, err
	}
	for k := range s.Epochs {
		if _, err := start.network.Edits(&s.Epochs[k]); err != nil {
			return nil, err
		}
	}
	c.console.warnOfTrivialAnswers(start, c.solver.Tolerance)
	return start, c.resumeFirstEpoch(start)
}

// writeTablesToFolder gives the files of --out-dir the extension of a table, and checks them again.
func (c *runCommand) writeTablesToFolder() error {
	if c.owner.folder == nil {
		return nil
	}
	c.folder.extension = ".csv"
	if err := c.owner.checkOutputs(); err != nil {
		return err
	}
	for _, path := range append(c.scenario.Files(), c.path, c.x0) {
		if _, taken := c.folder.epochAt(placeOfInput(path)); taken {
			return inputFile{path: path}.errOverwritten("--out-dir")
		}
	}
	return nil
}

// addNetwork adds to the reply what only a network has. An epoch that leaves an island has an
// answer for the other nodes.
func (p *player) addNetwork(line *epochRecord, e *epoch) {
	net, x := e.problem.Network, e.snapshot.X()
	line.flowRecord = newFlowRecord(net, x, e.failure == nil)
	if e.failure != nil {
		return
	}
	if island, lost := net.Island(); len(island) > 0 {
		line.Status, line.Message = dynamic.CutOff, new(islandText(net.Names, island, lost))
		p.console.warnf("epoch %d: %s", line.Epoch, *line.Message)
	}
	if line.X != nil {
		byName := make(map[string]number, len(x))
		for i, v := range potentialsOf(net, x) {
			byName[net.NodeNames[i]] = number(v)
		}
		*line.X, line.Flows = byName, net.Flows(nil, x)
	}
}
