package direct

import (
	"context"
	"errors"
	"sort"
	"sync/atomic"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/linear/match"
	"github.com/asolve/asolve/internal/linear/order"
)

// A symbolic factorization is the order of elimination and the pattern of the fronts. It never changes.
type symbolic struct {
	Kind     Kind
	Ordering string
	Cost     Cost // on one worker

	opts Options
	n    int
	// graph joins row i to the row that is matched with column j, for each entry (i, j).
	graph *order.Graph
	// scattered says that rows which are eliminated together lie far apart in memory.
	scattered bool
	// matching is nil if each row is matched with its own column.
	matching *match.Result
	// at[lower] is the row at each position and at[upper] the column; position is the inverse.
	at, position [2][]int32

	supernodes   []supernode
	rows         []int32 // of all the supernodes
	largestFront int
	schedule
}

// A side is one of the two triangles. Positions in L are rows, and those in Uᵀ are columns.
type side int

const (
	lower side = iota
	upper
)

func (s side) other() side { return 1 - s }

// analyzeFronts orders a, whose kind in opts is not Detect, and finds the pattern of its fronts.
func analyzeFronts(ctx context.Context, team *par.Team, a *paged.Matrix, opts Options) (*symbolic, error) {
	an := &symbolic{Kind: opts.Kind, opts: opts, n: a.Len(), graph: opts.Graph}
	an.opts.Graph = nil
	if an.Kind != LU {
		an.Kind = symmetricKind(team, a)
	} else if !diagonalServes(team, a) {
		whole, err := a.CSR()
		if err != nil {
			return nil, err
		}
		if an.matching, err = match.Find(ctx, whole); err != nil {
			return nil, err
		}
		an.graph = nil
	}
	if an.graph == nil {
		if err := an.buildGraph(team, a); err != nil {
			return nil, err
		}
	}
	sides := float64(an.Kind.sides())
	// Factors that nearly fit are still ordered to the end, so that the refusal names their true size.
	const nearly = 16
	ordering, err := an.findOrder(ctx, team, a, order.Options{
		MaxEntries:     nearly * float64(max(opts.MemoryLimit, 0)) / 8 / sides,
		MaxFlops:       max(opts.MaxFlops, 0) / sides,
		Factorizations: max(opts.Factorizations, 1) * sides,
	})
	if refusal, ok := errors.AsType[*order.TooLargeError](err); ok {
		return nil, opts.tooLarge(Predict(an.n, refusal.Cost, an.Kind))
	}
	if err != nil {
		return nil, err
	}
	an.Ordering = ordering.Method
	if err := an.findPattern(ctx, team, ordering.Tree); err != nil {
		return nil, err
	}
	return an, nil
}

func (an *symbolic) findOrder(ctx context.Context, team *par.Team, a *paged.Matrix, opts order.Options) (*order.Ordering, error) {
	if an.Kind == LDL {
		if partner := pairWeakRows(a); partner != nil {
			return an.orderPairs(ctx, team, partner, opts)
		}
	}
	return order.FillReducing(ctx, team, an.graph, opts)
}

// reanalyze returns the analysis of a matrix with new entries, in the same order.
func (an *symbolic) reanalyze(ctx context.Context, team *par.Team, a *paged.Matrix) (*symbolic, error) {
	next := &symbolic{Kind: an.Kind, Ordering: an.Ordering, opts: an.opts, n: an.n, matching: an.matching}
	next.opts.MaxFlops = 0
	if err := next.buildGraph(team, a); err != nil {
		return nil, err
	}
	tree, err := order.NewTree(ctx, next.graph, an.at[lower])
	if err != nil {
		return nil, err
	}
	return next, next.findPattern(ctx, team, tree)
}

func (an *symbolic) buildGraph(team *par.Team, a *paged.Matrix) error {
	if an.matching == nil {
		an.graph = order.FromRows(team, an.n, patternRows(a))
		return nil
	}
	whole, err := a.CSR()
	if err != nil {
		return err
	}
	start, col, _ := whole.Raw()
	an.graph = order.NewGraph(an.n, start, col, order.Identity(an.n), order.Inverse(an.matching.Column))
	return nil
}

// findPattern is the symbolic factorization of the graph, given its tree.
func (an *symbolic) findPattern(ctx context.Context, team *par.Team, tree *order.Tree) error {
	var rows []int32
	an.scattered = order.Scattered(an.n, func(i int) []int32 { return an.graph.Neighbours(int32(i)) })
	an.supernodes, rows = findSupernodes(tree)
	entries, flops := 0, 0.0
	for _, sn := range an.supernodes {
		entries += sn.entries()
		flops += eliminationFlops(int(sn.height), int(sn.width))
		an.largestFront = max(an.largestFront, int(sn.height))
	}
	if an.Cost = newCost(float64(an.n), float64(entries), flops, float64(an.largestFront), an.Kind); !an.opts.allow(an.Cost) {
		return an.opts.tooLarge(an.Cost)
	}
	position := order.Inverse(rows)
	an.at, an.position = [2][]int32{rows, rows}, [2][]int32{position, position}
	if an.matching != nil {
		cols := make([]int32, an.n)
		for k, i := range rows {
			cols[k] = an.matching.Column[i]
		}
		an.at[upper], an.position[upper] = cols, order.Inverse(cols)
	}
	an.cutSegments()
	if err := an.listRows(ctx, team); err != nil {
		return err
	}
	an.assignSlots(team)
	return nil
}

// supernodeAt returns the supernode that owns a position.
func (an *symbolic) supernodeAt(position int32) int32 {
	return int32(sort.Search(len(an.supernodes), func(s int) bool { return an.supernodes[s].end() > position }))
}

// everyRow reports whether a test holds for all of n rows.
func everyRow(team *par.Team, n int, holds func(thread, i int) bool) bool {
	var failed atomic.Bool
	team.Ranges(n, rowGrain, func(thread, lo, hi int) {
		for i := lo; i < hi && !failed.Load(); i++ {
			if !holds(thread, i) {
				failed.Store(true)
			}
		}
	})
	return !failed.Load()
}

// covers reports whether the graph has an edge for every nonzero entry in the given
// rows of a, or in all of them if rows is nil.
func (an *symbolic) covers(team *par.Team, a *paged.Matrix, rows []int32) bool {
	count := len(rows)
	if rows == nil {
		count = an.n
	}
	marks := make([][]int32, team.Threads())
	return everyRow(team, count, func(thread, i int) bool {
		if rows != nil {
			i = int(rows[i])
		}
		if marks[thread] == nil {
			marks[thread] = make([]int32, an.n)
		}
		joinedTo, mark := marks[thread], int32(i+1)
		joinedTo[i] = mark
		for _, w := range an.graph.Neighbours(int32(i)) {
			joinedTo[w] = mark
		}
		cols, vals := a.Row(i)
		for k, j := range cols {
			if an.matching != nil {
				j = an.at[lower][an.position[upper][j]]
			}
			if joinedTo[j] != mark && vals[k] != 0 {
				return false
			}
		}
		return true
	})
}
