package multilevel

import (
	"context"

	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/base/rowwise"
	"github.com/asolve/asolve/internal/kernel"
)

// rowGrain is the rows in one task of a set-up pass.
const rowGrain = 4096

// A setup is one run of building or refreshing.
type setup struct {
	Options
	rowwise.Builder[scratch]
	kind kernel.Kind
	work float64 // of the patches so far, as in [Update]
}

// scratch is the room of one worker.
type scratch struct {
	table, second rowwise.Table
	items         []rowwise.Item
	sums          [2]blockSums
	block         blockRoom
	lengths       []int32
	index         []int32
	double        []float64
}

type rowMaker = rowwise.Maker[scratch]

func newSetup(ctx context.Context, team *par.Team, opts Options) (*setup, error) {
	kind, err := kernel.Choose()
	return &setup{Options: opts, Builder: rowwise.NewBuilder[scratch](ctx, team), kind: kind}, err
}

// total adds up a pass over n rows, in an order that no team changes.
func (s *setup) total(n int, part func(lo, hi int) float64) (sum float64) {
	parts := make([]float64, rowwise.Pieces(n, rowGrain))
	s.Ranges(n, rowGrain, func(_ *scratch, lo, hi int) { parts[lo/rowGrain] = part(lo, hi) })
	for _, v := range parts {
		sum += v
	}
	return sum
}

// sized returns n elements of a scratch slice, with arbitrary contents.
func sized[T any](room *[]T, n int) []T {
	if n > cap(*room) {
		*room = make([]T, n+n/4)
	}
	return (*room)[:n]
}
