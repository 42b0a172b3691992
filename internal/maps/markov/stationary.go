package markov

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/linear/order"
	"github.com/asolve/asolve/internal/maps/nodewise"
	"github.com/asolve/asolve/sparse"
)

// Method names a way to solve an irreducible chain.
type Method string

// The methods. The empty one chooses.
const (
	Elimination Method = "direct"
	Aggregation Method = "multigrid"
	Sweeps      Method = "gauss-seidel" // is only chosen, and cannot be asked for
)

// Options say how to solve, and when to stop.
type Options struct {
	Method      Method
	Tolerance   float64 // for the L1 error
	MaxCycles   int     // of aggregation; 0 is no limit
	MemoryLimit int64   // for elimination, in bytes
	// Progress is told the estimated error after each cycle. An error ends the solve.
	Progress func(cycle int, estimate float64) error
}

// Result is a distribution, and what is known of it.
type Result struct {
	X      []float64
	Method Method
	// Residual is the sum of each state's |inflow − outflow|, over the total flow.
	Residual float64
	// Error estimates the L1 error.
	Error     float64
	Cycles    int
	Transient int // states outside the closed class
	Setup     time.Duration
}

// The errors of a solve that has a result wrap one of these, or come from the context or
// from [Options.Progress].
var (
	ErrStalled    = errors.New("the solve stalled")
	ErrCycleLimit = errors.New("the iteration limit was reached")
)

// ReducibleError lists the closed classes of a chain that has several.
type ReducibleError struct{ Classes [][]int }

func (e *ReducibleError) Error() string { return fmt.Sprintf("%d closed classes", len(e.Classes)) }

// Elimination is chosen up to freeFlops, which take a fraction of a second, or up to
// flopsPerRate for each transition, which is about what aggregation takes on a grid.
const freeFlops, flopsPerRate = 3e8, 1000

// Stationary solves the chain with the given transition matrix or generator. The result
// is nil if that is refused.
func Stationary(ctx context.Context, team *par.Team, a *sparse.CSR, opts Options) (*Result, error) {
	began := time.Now()
	c, exit, err := newChain(a)
	if err != nil {
		return nil, err
	}
	if opts.Method == "" && c.states() >= minSweptStates {
		res := &Result{Setup: time.Since(began)}
		if c.solveBySweeps(ctx, team, exit, opts, res) {
			res.Residual = c.imbalance(res.X, exit)
			if res.Residual <= opts.Tolerance {
				return res, opts.Progress(res.Cycles, res.Error)
			}
		}
	}
	classes := c.closedClasses()
	if len(classes) > 1 {
		reducible := &ReducibleError{make([][]int, len(classes))}
		for k, class := range classes {
			for _, i := range class {
				reducible.Classes[k] = append(reducible.Classes[k], int(i))
			}
		}
		return nil, reducible
	}
	states, x := classes[0], make([]float64, c.states())
	res := &Result{Transient: len(x) - len(states), Error: 2, X: slices.Repeat([]float64{1 / float64(len(states))}, len(states))}
	if res.Transient > 0 {
		c, exit = c.restricted(states), exit[:len(states)]
		c.exitRates(exit)
	}
	res.Setup = time.Since(began)
	err = solveIrreducible(ctx, team, c, opts, res)
	res.Residual = c.imbalance(res.X, exit)
	if err == nil && !(max(res.Residual, res.Error) <= opts.Tolerance) {
		err = fmt.Errorf("%w at %.1e, where rounding errors set a floor; the tolerance is too small for float64", ErrStalled, max(res.Residual, res.Error))
	}
	for k, i := range states {
		x[i] = res.X[k]
	}
	res.X = x
	return res, err
}

func solveIrreducible(ctx context.Context, team *par.Team, c *chain, opts Options, res *Result) error {
	limits := order.Options{MaxEntries: float64(opts.MemoryLimit) / bytesPerEntry, Factorizations: 20}
	var tooLarge *order.TooLargeError
	if opts.Method != Aggregation {
		cheap := limits
		if opts.Method == "" {
			cheap.MaxFlops = max(freeFlops, flopsPerRate*float64(len(c.from)))
		}
		err := solveDirectly(ctx, team, c, cheap, res)
		if !errors.As(err, &tooLarge) {
			return err
		}
		if opts.Method == Elimination {
			return fmt.Errorf("%w: elimination needs about %.3g bytes, which is over the memory limit", ErrStalled, bytesPerEntry*tooLarge.Entries)
		}
	}
	res.Method = Aggregation
	err := iterate(ctx, team, c, opts, res)
	if errors.Is(err, ErrStalled) && opts.Method == "" {
		if second := solveDirectly(ctx, team, c, limits, res); !errors.As(second, &tooLarge) {
			return second
		}
		res.Method = Aggregation
	}
	return err
}

// solveDirectly eliminates the states in an order that keeps the chain sparse.
func solveDirectly(ctx context.Context, team *par.Team, c *chain, limits order.Options, res *Result) error {
	res.Method = Elimination
	began := time.Now()
	graph := order.NewGraph(c.states(), c.start, c.from, order.Identity(c.states()), order.Identity(c.states()))
	// The forecast is good to a small factor, and spares ordering a large mesh in vain.
	const doubt = 4
	if p := order.Forecast(team, graph); limits.MaxFlops > 0 && !p.Uncertain && p.Flops > doubt*limits.MaxFlops {
		return &order.TooLargeError{Cost: p.Cost}
	}
	ordering, err := order.FillReducing(ctx, team, graph, limits)
	res.Setup += time.Since(began)
	if err != nil {
		return err
	}
	x, err := eliminate(ctx, c.restricted(ordering.Order))
	if err != nil {
		return err
	}
	for k, i := range ordering.Order {
		res.X[i] = x[k]
	}
	// Each state adds a few rounding errors, which tend to cancel.
	res.Error = nodewise.Epsilon * math.Sqrt(float64(len(x)-1))
	return nil
}

// imbalance returns [Result.Residual].
func (c *chain) imbalance(x, exit []float64) float64 {
	off, total := 0.0, math.SmallestNonzeroFloat64
	for i, v := range x {
		from, rates := c.into(i)
		inflow := 0.0
		for k, j := range from {
			inflow += x[j] * rates[k]
		}
		off, total = off+math.Abs(inflow-v*exit[i]), total+v*exit[i]
	}
	return off / total
}
