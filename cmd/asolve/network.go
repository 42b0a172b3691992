package main

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/asolve/asolve/internal/files/scenario"
	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/matfile"
	"github.com/asolve/asolve/solver"
)

// networkFlags say that a command's system is a network, given by two tables.
type networkFlags struct {
	wanted  bool
	grounds []string
	flows   string
}

func (f *networkFlags) add(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&f.wanted, "network", false, "read a table of links and one of injections, in place of a matrix and b")
	cmd.Flags().StringArrayVar(&f.grounds, "ground", nil, "a network's `NODE` whose potential is 0, such as the slack bus; there may be several")
	setGroup(cmd, networkGroup, "network", "ground")
}

// addWithFlows is add for a command that has one answer to write.
func (f *networkFlags) addWithFlows(cmd *cobra.Command) {
	f.add(cmd)
	cmd.Flags().Var(outputTo(&f.flows, matfile.CheckTablePath), "flows", "write a network's flows and loadings, by link: .csv, .tsv or .txt")
	setGroup(cmd, networkGroup, "flows")
}

// check takes the operand that should be the injections.
func (f *networkFlags) check(injections string) error {
	switch {
	case !f.wanted && (f.grounds != nil || f.flows != ""):
		return usagef("--ground and --flows need --network LINKS INJECTIONS")
	case f.wanted && injections == "":
		return usagef("--network needs two tables: the links, and the injections")
	case f.wanted && f.grounds == nil:
		return usagef("--network needs --ground NODE, whose potential is 0 and which supplies what the injections lack")
	}
	return nil
}

func (f *networkFlags) files(links, injections string) scenario.NetworkFiles {
	return scenario.NetworkFiles{Links: scenario.File{Path: links}, Injections: scenario.File{Path: injections}, Grounds: names(f.grounds)}
}

// names returns those that a flag gave.
func names(texts []string) (names []scenario.Name) {
	for _, text := range texts {
		names = append(names, scenario.Name{Text: text})
	}
	return names
}

// readNetwork returns the system of a network.
func readNetwork(files scenario.NetworkFiles, options []matfile.Option) (*system, error) {
	net, err := files.Read(options...)
	if err != nil {
		return nil, err
	}
	a, b, err := net.System()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", inputName(files.Links.Path), err)
	}
	return &system{System: stored.System{A: a, B: [][]float64{b}}, source: scenario.Given, matrix: scenario.Matrix{Real: a}, network: net}, nil
}

// readNetwork returns the system of a network, with what the other flags add to it.
func (f *linearFlags) readNetwork(files scenario.NetworkFiles, settings *solver.Settings) (*system, error) {
	options := f.format.options(&f.console)
	s, err := readNetwork(files, options)
	if err == nil && f.x0 != "" {
		err = s.readPotentials(f.x0, options)
	}
	if err != nil {
		return nil, err
	}
	f.checkpoints.inputs.AddGrounds(s.network.Grounds)
	return s, f.modes.read(s, settings, options)
}

// readPotentials reads a starting guess: a table as -o writes it, or a vector in the order of the nodes.
func (s *system) readPotentials(path string, options []matfile.Option) (err error) {
	if !isTable(path) {
		s.X0, err = matfile.ReadVectors(path, s.rows(), options...)
		return err
	}
	x, err := s.network.ReadValues(path, options...)
	s.X0 = [][]float64{x}
	return err
}

// describeNetwork prints the report's lines about a network.
func describeNetwork(c *console, net *scenario.Network, links, injections string) {
	c.field("network", "%s, %s, %s, ground %s", inputName(links), plural(net.Nodes(), "node"), plural(net.Links(), "link"), net.List(net.Grounds))
	c.field("injected", "%s", inputName(injections))
	c.describeTables()
}

func islandText(names *scenario.Names, nodes []int, lostInjection float64) string {
	return fmt.Sprintf("%s cut off, with an injection of %.6g: %s", plural(len(nodes), "node"), lostInjection, names.List(nodes))
}

func percentText(loading float64) string { return strconv.FormatFloat(100*loading, 'f', 1, 64) + "%" }

// isTable reports whether a file's name asks for a table, and not for an array of numbers.
func isTable(path string) bool {
	path = strings.TrimSuffix(strings.TrimSuffix(strings.ToLower(path), ".gz"), ".zst")
	return isStdout(path) || hasExtension(path, ".csv", ".tsv", ".txt")
}

// flowRecord has the JSON keys of a network's answer.
type flowRecord struct {
	MaxLoading     number   `json:"max_loading"`
	MaxLoadingLink *int     `json:"max_loading_link"`
	Overloaded     []int    `json:"overloaded"`
	CutOff         []string `json:"cut_off"`
	LostInjection  number   `json:"lost_injection"`
}

// newFlowRecord returns nil if there is no network.
func newFlowRecord(net *scenario.Network, x []float64, isAnswer bool) *flowRecord {
	if net == nil {
		return nil
	}
	r := &flowRecord{MaxLoading: number(nan), LostInjection: number(nan)}
	if island, lost := net.Island(); len(island) > 0 {
		r.CutOff, r.LostInjection = net.Of(island), number(lost)
	}
	if !isAnswer {
		return r
	}
	r.Overloaded = []int{}
	for k, flow := range net.Flows(nil, x) {
		link, _ := net.Link(k)
		if loading := link.Loading(flow); !math.IsNaN(loading) && !(number(loading) <= r.MaxLoading) {
			r.MaxLoading, r.MaxLoadingLink = number(loading), new(k+1)
		}
		if link.Overloaded(flow) {
			r.Overloaded = append(r.Overloaded, k+1)
		}
	}
	return r
}

// print adds the largest loading to the report, if there is one.
func (r *flowRecord) print(c *console, net *scenario.Network) {
	if r != nil && r.MaxLoadingLink != nil {
		c.field("loading", "%s of %s; %s over the limit", percentText(float64(r.MaxLoading)), net.LinkLabel(*r.MaxLoadingLink-1), plural(len(r.Overloaded), "link"))
	}
}

// potentialsOf returns x with NaN at the nodes that are cut off.
func potentialsOf(net *scenario.Network, x []float64) []float64 {
	x = slices.Clone(x)
	island, _ := net.Island()
	for _, i := range island {
		x[i] = nan
	}
	return x
}

// writePotentials writes a table by node, or else x in the order of the nodes.
func writePotentials(path string, net *scenario.Network, x []float64) error {
	if !isTable(path) {
		return matfile.WriteVectors(path, x)
	}
	return matfile.WriteTable(path, []string{"node", "potential"}, func(yield func([]string) bool) {
		for i, v := range potentialsOf(net, x) {
			if !yield([]string{net.NodeNames[i], cellText(v)}) {
				return
			}
		}
	})
}

// writeFlows writes a table with a row for each link.
func writeFlows(path string, net *scenario.Network, x []float64) error {
	header := []string{"link_number", "name", "source", "target", "status", "flow", "limit", "loading", "source_potential", "target_potential"}
	flows, potentials := net.Flows(nil, x), potentialsOf(net, x)
	return matfile.WriteTable(path, header, func(yield func([]string) bool) {
		for k, flow := range flows {
			link, out := net.Link(k)
			status, limit := "in", ""
			switch {
			case out:
				status = "out"
			case math.IsNaN(potentials[link.Source]):
				status = "cut-off"
			case link.Overloaded(flow):
				status = "overloaded"
			}
			if link.Limit > 0 {
				limit = cellText(link.Limit)
			}
			source, target := net.Ends(k)
			if !yield([]string{
				strconv.Itoa(k + 1), net.LinkName(k), source, target, status, cellText(flow), limit, cellText(link.Loading(flow)),
				cellText(potentials[link.Source]), cellText(potentials[link.Target]),
			}) {
				return
			}
		}
	})
}

// writeNetwork writes -o and --flows, but what is not an answer only if the user has asked for that.
func (f *linearFlags) writeNetwork(converged bool, net *scenario.Network, x []float64, flows string) error {
	for _, output := range []struct {
		what, path string
		write      func(string, *scenario.Network, []float64) error
	}{{"x", f.output, writePotentials}, {"flows", flows, writeFlows}} {
		if err := f.writeAnswer(output.what, output.path, converged, func() error { return output.write(output.path, net, x) }); err != nil {
			return err
		}
	}
	return nil
}
