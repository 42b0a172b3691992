package order

import (
	"context"
	"errors"

	"github.com/asolve/asolve/internal/base/par"
)

// Options tell [FillReducing] what its order is for.
type Options struct {
	// MaxEntries and MaxFlops bound the [Cost] that is of any use. Zero is no bound.
	MaxEntries, MaxFlops float64
	// Factorizations is how many times the work of one Cholesky factorization will
	// be done in this order; an LU counts as two. Zero means one.
	Factorizations float64
}

func (o Options) allow(c Cost) bool {
	return (o.MaxEntries == 0 || c.Entries <= o.MaxEntries) && (o.MaxFlops == 0 || c.Flops <= o.MaxFlops)
}

// An Ordering is an order of elimination, with its exact tree and a close estimate of its cost.
type Ordering struct {
	*Tree
	Method string
	Cost
}

// The methods of an [Ordering].
const (
	MethodMinimumDegree = "minimum degree"
	MethodDissection    = "nested dissection"
)

// FillReducing returns an order that keeps the factors of g sparse, with as much effort
// as the factorizations will repay. The result does not depend on the team. It fails with
// a [*TooLargeError] as soon as that is certain, or if ctx is cancelled.
//
// Leaves and chains go first and dense vertices last. What remains is dissected if it looks
// like a mesh, and ordered by minimum degree if not; both are tried if the factors are dear.
func FillReducing(ctx context.Context, team *par.Team, g *Graph, opts Options) (*Ordering, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	r := surveyOf(team, g)
	o, err := newDissection(team, r, opts).choose(ctx, r)
	if tooLarge, ok := errors.AsType[*TooLargeError](err); ok {
		tooLarge.add(r.cost)
	}
	if err != nil {
		return nil, err
	}
	o.add(r.cost)
	if !opts.allow(o.Cost) {
		return nil, &TooLargeError{o.Cost}
	}
	o.Tree = r.expand(g, o.Tree).inPostorder()
	return o, nil
}

// orderSeconds is the time of ordering a planar mesh on two cores, from BenchmarkFillReducing.
func (g *Graph) orderSeconds() float64 { return 200e-9*float64(g.Len()) + 30e-9*float64(g.Edges()) }

// Dissection takes this many times as long on a mesh in space, and on a graph that is no mesh.
const spaceEffort, irregularEffort = 2, 3

// choose orders the graph by the method, or the better of the methods, that suits it.
func (d *dissection) choose(ctx context.Context, s *survey) (*Ordering, error) {
	// Smaller graphs take minimum degree less time than it takes to start a second worker.
	const minDissected = 1000
	if d.g.Len() < minDissected {
		return d.byMinimumDegree(ctx)
	}
	if !d.g.uneven() {
		s.findMain()
		if !s.shallow {
			return d.byDissection(ctx, s, true)
		}
	}
	quick, _ := d.byMinimumDegree(ctx) // dissection may yet meet the bounds, and reports if not
	if quick != nil {
		// Where dissection wins on such a graph, it saves about a third.
		if max(d.opts.Factorizations, 1)*quick.seconds()/3 < irregularEffort*d.g.orderSeconds() {
			return quick, nil
		}
		d.opts.MaxFlops = quick.Flops
	}
	dissected, failure := d.byDissection(ctx, s, false)
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case quick != nil && (dissected == nil || quick.seconds() < dissected.seconds()):
		return quick, nil
	}
	return dissected, failure
}

func (d *dissection) byMinimumDegree(ctx context.Context) (*Ordering, error) {
	var q quotient
	cost, err := q.minimumDegree(ctx, &subgraph{weighted: *d.g}, d.opts)
	if err != nil {
		return nil, err
	}
	tree := q.tree
	return &Ordering{&tree, MethodMinimumDegree, cost}, nil
}

func (d *dissection) byDissection(ctx context.Context, s *survey, mesh bool) (*Ordering, error) {
	s.cutMain()
	first := s.first
	if s.main != nil {
		first = d.improve(ctx, s.worker, first)
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	separator := float64(first.weight[between])
	tree, cost, err := d.run(ctx, first)
	if tooLarge, ok := errors.AsType[*TooLargeError](err); ok {
		// The columns so far are a small part of the whole. Outside meshes, the factor is
		// mostly one dense triangle, which is somewhat larger than the first separator.
		whole := denseCost(int32(min(1.4*separator, float64(d.g.total))), 0)
		if mesh {
			whole = meshCost(float64(d.g.total), separator, 3, 1)
		}
		tooLarge.Cost = tooLarge.atLeast(whole)
	}
	if err != nil {
		return nil, err
	}
	return &Ordering{tree, MethodDissection, cost}, nil
}
