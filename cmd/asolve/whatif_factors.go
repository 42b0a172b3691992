package main

import (
	"context"
	"errors"
	"strconv"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/files/scenario"
	"github.com/asolve/asolve/matfile"
	"github.com/asolve/asolve/solver"
)

// distributionFlags ask for the sensitivities of a network's flows.
type distributionFlags struct {
	ptdf, lodf           string
	nodeNames, linkNames []string
	nodes, links         []int // once they have been looked up
}

func (f *distributionFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.Var(outputTo(&f.ptdf, matfile.CheckVectorPath), "ptdf", "write each flow's change for a unit injected at each node: .csv, .tsv, .npy, .mat or .mtx")
	flags.StringArrayVar(&f.nodeNames, "ptdf-nodes", nil, "the `NODES` that get a column of --ptdf (default all)")
	flags.Var(outputTo(&f.lodf, matfile.CheckVectorPath), "lodf", "write each flow's change for a unit that each link carried before its outage")
	flags.StringArrayVar(&f.linkNames, "lodf-links", nil, "the `LINKS` that get a column of --lodf (default all)")
}

func (f *distributionFlags) wanted() bool { return f.ptdf != "" || f.lodf != "" }

func (f *distributionFlags) check() error {
	if f.nodeNames != nil && f.ptdf == "" || f.linkNames != nil && f.lodf == "" {
		return usagef("--ptdf-nodes needs --ptdf FILE, and --lodf-links needs --lodf FILE")
	}
	return nil
}

// choose looks up the nodes and the links.
func (f *distributionFlags) choose(net *scenario.Network) (err error) {
	f.nodes, err = net.FindNodes(names(f.nodeNames), "the node")
	if err != nil {
		return usagef("--ptdf-nodes: %w", err)
	}
	f.links, err = net.FindLinks(names(f.linkNames))
	if err != nil {
		return usagef("--lodf-links: %w", err)
	}
	return nil
}

func orAll(chosen []int, count int) []int {
	if chosen != nil {
		return chosen
	}
	all := make([]int, count)
	for k := range all {
		all[k] = k
	}
	return all
}

// write computes and writes the factors that were asked for.
func (f *distributionFlags) write(ctx context.Context, net *scenario.Network, settings *solver.Settings, c *console) error {
	var ptdf, lodf error
	if f.ptdf != "" {
		c.progress.begin("computing " + f.ptdf)
		nodes := orAll(f.nodes, net.Nodes())
		var factors *mat.Dense
		factors, ptdf = net.PTDF(ctx, nodes, settings)
		if ptdf == nil {
			ptdf = writeByLink(f.ptdf, net, net.Of(nodes), factors, c)
		}
	}
	if f.lodf != "" {
		c.progress.begin("computing " + f.lodf)
		links := orAll(f.links, net.Links())
		header := make([]string, len(links))
		for column, k := range links {
			header[column] = "link_" + strconv.Itoa(k+1)
		}
		var factors *mat.Dense
		factors, lodf = net.LODF(ctx, links, settings)
		if lodf == nil {
			lodf = writeByLink(f.lodf, net, header, factors, c)
		}
	}
	return errors.Join(ptdf, lodf)
}

// writeByLink writes a matrix that has a row for each link. In a table, rows and columns have labels.
func writeByLink(path string, net *scenario.Network, header []string, m *mat.Dense, c *console) (err error) {
	if isTable(path) {
		err = matfile.WriteTable(path, append([]string{"link_number"}, header...), func(yield func([]string) bool) {
			var cells []string
			for k := range net.Links() {
				cells = append(cells[:0], strconv.Itoa(k+1))
				for _, v := range m.RawRowView(k) {
					cells = append(cells, cellText(v))
				}
				if !yield(cells) {
					return
				}
			}
		})
	} else {
		columns := make([][]float64, len(header))
		for j := range columns {
			columns[j] = mat.Col(nil, j, m)
		}
		err = matfile.WriteVectors(path, columns...)
	}
	if err == nil && !isStdout(path) {
		c.field("factors", "%s written to %s", plural(len(header), "column"), path)
	}
	return err
}
