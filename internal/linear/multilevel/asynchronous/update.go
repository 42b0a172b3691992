package asynchronous

import (
	"context"
	"slices"

	"github.com/asolve/asolve/internal/base/paged"
)

// Reuse says how much of a solver an update kept.
type Reuse int

// The degrees of reuse, from the most to the least.
const (
	// Kept means that nothing had changed.
	Kept Reuse = iota
	// Patched means that only the blocks over the changed rows were built again.
	Patched
	// Repartitioned means that the levels were kept, and all blocks built again.
	Repartitioned
	// Rebuilt means that nothing was kept.
	Rebuilt
)

const (
	// A change is patched in if it has at most one row in patchShare, or minPatchRows.
	// Changes that are scattered more thickly touch every block anyway.
	patchShare   = 1000
	minPatchRows = 32
	// The levels are made again after this many such changes, or their worth in rows,
	// because the interpolation still suits the old matrix.
	maxPatches = 16
)

// Follows reports whether the blocks are those that the options and the team's size call for.
func (s *Solver) Follows(opts Options) bool { return opts == s.opts && s.workers == s.plannedWorkers() }

// Update brings the solver up to date with a new matrix and new options. After an error
// it must not be used until an update succeeds.
func (s *Solver) Update(ctx context.Context, a *paged.Matrix, opts Options) (reuse Reuse, err error) {
	defer func() {
		if err != nil {
			s.levels = nil
		}
	}()
	old, repartition := s.opts, !s.Follows(opts)
	s.opts, s.plain = opts, s.plain && !opts.Symmetric
	if s.levels == nil || opts.Symmetric != old.Symmetric {
		return Rebuilt, s.coarsen(ctx, a)
	}
	change, ok := a.Since(s.chain.Matrix())
	if limit := max(minPatchRows, a.Len()/patchShare); !ok || s.failed && len(change.Rows) > 0 ||
		len(change.Rows) > limit || s.patched+len(change.Rows) > maxPatches*limit {
		return Rebuilt, s.coarsen(ctx, a)
	}
	if err := s.patch(ctx, a, change.Rows); err != nil {
		return Patched, err
	}
	switch {
	case repartition:
		return Repartitioned, s.divide(ctx)
	case slices.Contains(s.blocks, nil):
		return Patched, s.buildMissing(ctx)
	}
	return Kept, nil
}

// patch keeps the interpolation, and drops the blocks that hold an entry of a changed row.
func (s *Solver) patch(ctx context.Context, a *paged.Matrix, rows []int32) error {
	changed, err := s.chain.Patch(ctx, a, rows)
	if err != nil {
		return err
	}
	s.blocks, s.patched = slices.Clone(s.blocks), s.patched+len(rows) // a stuck worker may read the old slice
	for l, lv := range s.levels {
		for _, i := range changed[l] {
			s.blocks[lv.first+int(lv.owner[i])] = nil
			cols, _ := lv.A.Row(int(i))
			for _, j := range cols {
				s.blocks[lv.first+int(lv.owner[j])] = nil
			}
		}
		// A block with one of the rows in its halo may also hold an entry that has been removed.
		blocks := s.blocks[lv.first:][:lv.layout.Blocks()]
		for k, b := range blocks {
			if b != nil && slices.ContainsFunc(changed[l], b.hasInHalo) {
				blocks[k] = nil
			}
		}
		if len(changed[l]) > 0 {
			lv.transposed = s.transpose(lv.A)
		}
	}
	return nil
}

func (b *block) hasInHalo(row int32) bool {
	_, found := slices.BinarySearch(b.reads[0], row)
	return found
}
