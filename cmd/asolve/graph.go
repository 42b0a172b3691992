package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/spf13/cobra"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/matfile"
	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/plots"
	"github.com/asolve/asolve/solver"
)

// graphHelp is the part of the help that pagerank and route share.
const graphHelp = `A GRAPH is an edge list, whose line "u v" or "u v weight" is an edge from u to v; a
DIMACS file; or a matrix, whose entry (i, j) is an edge from i to j. A missing weight is 1.

Each further GRAPH is the next epoch of one running system. Nodes are matched by their
ids, and one that is absent has left. Limits such as --timeout are for each epoch.`

var graphOperands = operands(1, math.MaxInt, "one or more graph files")

// A graphProblem is what pagerank and route do not share. T is the state of a node.
type graphProblem[T any] interface {
	// first reads and checks whatever else the problem needs, and returns epoch 0.
	first(graphs *graphSeries) (*graphEpoch, error)
	operator(e *graphEpoch) (operators.Operator[T], error)
	// notice returns a warning about an epoch, if there is anything to say.
	notice(e *graphEpoch) string

	// settings says in a few words which problem it is.
	settings() string
	// verdict says how good a measured state is.
	verdict(a *graphAnswer[T]) string
	// record adds the problem's own keys to a line of JSON.
	record(line graphRecord, a *graphAnswer[T]) any
	// table returns the header of the output, and a function that fills the row of a node.
	table(a *graphAnswer[T]) (header []string, fill func(row []string, node int))
	// preview returns the rows that the report shows, with a header first.
	preview(a *graphAnswer[T]) [][]string
	draw(path string, a *graphAnswer[T]) error
}

// A standaloneProblem is a [graphProblem] that solves each graph afresh, with no operator.
// The result is nil if the graph is refused.
type standaloneProblem[T any] interface {
	solve(ctx context.Context, e *graphEpoch, settings *solver.Settings) (*solver.Result[T], error)
}

// A graphAnswer is how an epoch ended. If it never began, it has only an outcome.
type graphAnswer[T any] struct {
	*graphEpoch
	outcome
	x []T // by number
}

// graphRecord is what the JSON lines of pagerank and route share.
type graphRecord struct {
	Epoch int `json:"epoch"`
	record
	Participants int    `json:"participants"`
	Change       string `json:"change"`
	Graph        string `json:"graph"`
}

// graphFlags are the flags that pagerank and route share.
type graphFlags struct {
	solver  solverFlags
	format  formatFlags
	console console
	charts  charts
	folder  epochFolder

	extraOptions []matfile.Option // for the reader, from the problem rather than from a flag

	undirected, keepUnconverged bool
	output                      string
	picture                     string // of the answer; each command has a flag of its own for it
}

// addGraph registers the flags about the graph and the answer, which the help lists first.
func (f *graphFlags) addGraph(cmd *cobra.Command, answer string) {
	flags := cmd.Flags()
	f.folder.extension = ".tsv"
	flags.BoolVar(&f.undirected, "undirected", false, "read each edge both ways")
	flags.VarP(outputTo(&f.output, matfile.CheckTablePath), "output", "o", "write the last epoch's "+answer+": .tsv, .csv or .txt, or - for standard output")
	flags.Var(&f.folder, "out-dir", "write epoch-N.tsv in this `FOLDER` for each epoch that converged")
	flags.BoolVar(&f.keepUnconverged, "keep-unconverged", false, "let -o write the best "+answer+" even if they are not an answer")
	setGroup(cmd, limitGroup, "keep-unconverged")
}

// addRest registers the other flags, among them one that draws the answer.
func (f *graphFlags) addRest(cmd *cobra.Command, tolerance, pictureFlag, pictureUsage string) {
	f.solver.add(cmd, tolerance)
	addGroup(cmd, readingGroup, f.format.addForGraphs)
	f.charts.add(cmd)
	cmd.Flags().Var(outputTo(&f.picture, plots.CheckPath), pictureFlag, pictureUsage)
	f.console.add(cmd)
}

// A graphRun solves a series of graphs as the epochs of one system.
type graphRun[T any] struct {
	*graphFlags
	problem graphProblem[T]
	graphs  *graphSeries
	table   epochTable

	sys    *dynamic.System[T] // nil before epoch 0
	last   *graphAnswer[T]    // likewise
	missed bool               // some epoch did not converge
}

// solveGraphs is the body of pagerank and route.
func solveGraphs[T any](cmd *cobra.Command, f *graphFlags, problem graphProblem[T], paths []string) (err error) {
	settings, err := f.solver.settings()
	if err != nil {
		return err
	}
	r := &graphRun[T]{
		graphFlags: f, problem: problem, table: epochTable{console: &f.console},
		graphs: &graphSeries{paths: paths, options: append(f.format.options(&f.console), f.extraOptions...), undirected: f.undirected},
	}
	if err := r.graphs.checkFiles(); err != nil {
		return err
	}
	f.console.open(cmd)
	defer f.console.close(&err)
	defer f.folder.end(&f.console)
	watch(settings, &f.console, &f.charts)
	for epoch := 0; epoch < len(paths) && err == nil; epoch++ {
		if err = r.play(cmd.Context(), epoch, settings); err == nil {
			err = r.report(r.last)
		}
		if cmd.Context().Err() != nil {
			break
		}
	}
	if r.sys != nil {
		r.sys.Close()
	}
	if r.last == nil {
		return err
	}
	return r.finish(err)
}

// play reads the graph of an epoch, and waits for its answer.
func (r *graphRun[T]) play(ctx context.Context, epoch int, settings *solver.Settings) error {
	if r.last != nil && !r.keepUnconverged {
		r.last.links, r.last.lengths = nil, nil // its answer is no longer needed, and the next graph may be large
	}
	path := r.graphs.paths[epoch]
	e, read, err := timedRead(ctx, &r.console, path, func() (*graphEpoch, error) {
		if epoch == 0 {
			return r.problem.first(r.graphs)
		}
		return r.graphs.next(epoch)
	})
	if errors.Is(err, context.Canceled) {
		a := &graphAnswer[T]{outcome: outcome{Report: r.solver.unstarted(), read: read, failure: errors.New("canceled while reading")}}
		r.console.printf("%v\n", a.failure)
		r.console.emit(r.problem.record(graphRecord{Epoch: epoch, record: a.record(), Graph: path}, a))
	}
	if err != nil {
		return err
	}
	r.console.warn() // those of the reader, before a solve that may be long
	if notice := r.problem.notice(e); notice != "" {
		r.console.warn(notice)
	}

	r.console.progress.begin(fmt.Sprintf("epoch %d", epoch))
	o := outcome{rows: len(e.ids), entries: e.links.NNZ(), read: read}
	if problem, ok := r.problem.(standaloneProblem[T]); ok {
		res, failure := problem.solve(ctx, e, settings)
		if res == nil {
			return failure
		}
		o.Report, o.failure = res.Report, failure
		r.last = &graphAnswer[T]{graphEpoch: e, outcome: o, x: res.X}
		return nil
	}
	began := time.Now()
	op, err := r.problem.operator(e)
	if err != nil {
		return err
	}
	built := time.Since(began)
	if epoch == 0 {
		r.sys, err = dynamic.Start(ctx, op, nil, settings)
	} else {
		_, err = r.sys.Apply(dynamic.Replace(op), dynamic.Leave(e.left...), dynamic.Join(e.joined...))
	}
	if err != nil {
		return err
	}
	// Ctrl-C ends the epoch too, and leaves a state to report.
	snap, failure := r.sys.Epoch().Wait(context.WithoutCancel(ctx))
	o.Report, o.failure = snap.Report, e.named(failure)
	o.Setup += built
	r.last = &graphAnswer[T]{graphEpoch: e, outcome: o, x: snap.X()}
	return nil
}

// report prints an epoch's line once its file is complete.
func (r *graphRun[T]) report(a *graphAnswer[T]) (err error) {
	if a.number == 0 {
		err = r.folder.begin(0)
	}
	if err == nil && a.failure == nil {
		err = r.folder.write(a.number, func(path string) error { return r.write(path, a) })
	}
	line := graphRecord{Epoch: a.number, record: a.record(), Participants: len(a.nodes), Change: a.change(), Graph: a.path}
	r.console.emit(r.problem.record(line, a))
	r.charts.note(a.change(), a.Report)
	prefix := ""
	if len(r.graphs.paths) == 1 {
		r.describe(a)
	} else {
		prefix = fmt.Sprintf("epoch %d: ", a.number)
		if a.number == 0 {
			r.console.printf("%s\n", r.problem.settings())
		}
		r.table.row(a.number, len(a.nodes), a.outcome, a.change())
		r.console.describeTables()
	}
	if a.failure != nil {
		r.missed = true
		r.console.warnf("%s%v", prefix, a.failure)
	}
	return err
}

// describe prints the report of a run that has only one graph.
func (r *graphRun[T]) describe(a *graphAnswer[T]) {
	if isFinite(a.Residual) {
		r.console.printf("%s: %s after %s\n", a.Status, r.problem.verdict(a), plural(a.Iterations, "iteration"))
	} else {
		r.console.printf("%s\n", a.Status)
	}
	r.console.field("graph", "%s, %s, %s", inputName(a.path), plural(len(a.nodes), "node"), plural(a.entries, "directed edge"))
	r.console.describeTables()
	r.console.field("problem", "%s", r.problem.settings())
	r.console.details(a.outcome)
}

// finish writes the outputs of the whole run. failure is what ended it early, if anything.
func (r *graphRun[T]) finish(failure error) error {
	if errors.Is(failure, context.Canceled) {
		failure = nil // the exit status tells
	}
	a := r.last
	lack := ""
	if a.number < len(r.graphs.paths)-1 {
		lack = "the last epoch was not reached"
	} else if a.failure != nil {
		lack = "there is no verified answer"
	}
	failure = errors.Join(failure, r.writeOutput(lack))
	if r.picture != "" && lack != "" {
		r.console.warnf("%s was not drawn, since %s", r.picture, lack)
	} else if r.picture != "" {
		failure = errors.Join(failure, r.problem.draw(r.picture, a))
	}
	if lack == "" && !isStdout(r.output) {
		r.showPreview(a)
	}
	failure = errors.Join(failure, r.charts.writeEpochs(r.title(), r.solver.Tolerance))
	return verdict(failure, !r.missed)
}

func (r *graphRun[T]) title() string {
	title := plotTitle(r.graphs.paths[0])
	if r.last.number > 0 {
		title += " to " + plotTitle(r.last.path)
	}
	return title
}
