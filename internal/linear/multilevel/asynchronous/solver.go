package asynchronous

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/base/rowwise"
	"github.com/asolve/asolve/internal/linear/multilevel"
	"github.com/asolve/asolve/solver/spec"
)

// Options say how a system is divided and scheduled.
type Options struct {
	// Symmetric says that the matrix is.
	Symmetric bool
	// Sync puts barriers between levels, and between neighbouring blocks of each.
	// The answer is then the same bytes for any number of workers.
	Sync bool
	// Layout, if not nil, gives the blocks of the finest level. Otherwise Blocks, if
	// positive, says how many there are.
	Layout *halo.Layout
	Blocks int
}

// Solver is the levels and blocks of one matrix. It serves one call at a time.
type Solver struct {
	team   *par.Team
	opts   Options
	chain  *multilevel.Chain
	levels []*level
	blocks []*block
	coarse *coarseSolver // nil if the last level is too large for one
	layout *halo.Layout  // of the pool's nodes
	inputs []inputs

	patched    int  // rows of the matrix that have changed since the levels were made
	plain      bool // the interpolation is not smoothed
	form       form
	failed     bool // no form has converged on the present matrix
	workers    int  // that the blocks were made for
	workspaces sync.Pool

	// For tests, which put a faulty network between the pool and the sweepers.
	wrap func(block int, s *sweeper) pool.Sweeper[float64]
}

// A coarseSolver solves the last level, which is one block.
type coarseSolver struct {
	sync.Mutex
	*multilevel.Hierarchy
}

// New builds the levels of a square matrix, and divides them into blocks.
func New(ctx context.Context, team *par.Team, a *paged.Matrix, opts Options) (*Solver, error) {
	s := &Solver{team: team, opts: opts}
	s.workspaces.New = func() any { return new(workspace) }
	if err := s.coarsen(ctx, a); err != nil {
		return nil, err
	}
	return s, nil
}

// coarsen does the whole set-up.
func (s *Solver) coarsen(ctx context.Context, a *paged.Matrix) (err error) {
	s.levels, s.blocks, s.patched, s.form, s.failed = nil, nil, 0, undamped, false
	if s.chain, err = multilevel.NewChain(ctx, s.team, a, multilevel.ChainOptions{Smoothed: !s.plain}); err != nil {
		return err
	}
	for _, l := range s.chain.Levels {
		s.levels = append(s.levels, &level{ChainLevel: l, transposed: s.transpose(l.A)})
	}
	return s.divide(ctx)
}

func (s *Solver) transpose(a *rowwise.Matrix) *rowwise.Matrix {
	if s.opts.Symmetric {
		return a
	}
	return a.Transpose(s.team, a.Rows)
}

// newCoarseSolver returns nil if the last level cannot be solved. It is then swept like the others.
func (s *Solver) newCoarseSolver(ctx context.Context) *coarseSolver {
	a, err := s.chain.Last()
	if err != nil {
		return nil
	}
	h, err := multilevel.New(ctx, nil, paged.MatrixOf(a), multilevel.Options{Symmetric: s.opts.Symmetric, Fixed: true})
	if err != nil {
		return nil
	}
	return &coarseSolver{Hierarchy: h}
}

// divide partitions the levels and builds all blocks.
func (s *Solver) divide(ctx context.Context) error {
	s.workers = s.plannedWorkers()
	partition(s.team, s.levels, s.blockCount, s.opts.Layout)
	last := s.levels[len(s.levels)-1]
	s.blocks, s.coarse = make([]*block, last.first+last.layout.Blocks()), nil
	return s.buildMissing(ctx)
}

const (
	// blockEntries is the matrix entries in a block. Larger blocks have less halo to
	// interpolate to. Smaller ones stay in cache through an activation, and are sooner taken
	// from a held worker. From 80K to 192K the time of BenchmarkSolve is the same.
	blockEntries = 96 << 10
	// minBlockEntries bounds how far levels are divided to keep many workers busy. Below
	// it the halo costs as much as the block.
	minBlockEntries = 32 << 10
	// maxBlocks bounds the blocks of a level, since the pool scans all between stages.
	maxBlocks = 4096
	// blocksEach is how many blocks of a level a worker should have, so that others can take some.
	blocksEach = 4
	// syncWorkers stands in for the team's size where the answer must not depend on it.
	syncWorkers = 8
)

func (s *Solver) blockCount(lv *level) int {
	if lv == s.levels[0] && s.opts.Blocks > 0 {
		return min(s.opts.Blocks, lv.A.Rows)
	}
	entries := max(lv.A.Entries, lv.A.Rows)
	return max(1, min(maxBlocks, max(entries/blockEntries, min(blocksEach*s.workers, entries/minBlockEntries))))
}

// plannedWorkers returns the number of workers that the blocks should keep busy.
func (s *Solver) plannedWorkers() int {
	if s.opts.Sync {
		return syncWorkers
	}
	return min(s.team.Size(), s.team.Threads())
}

// buildMissing builds the blocks that are nil, and connects all.
func (s *Solver) buildMissing(ctx context.Context) error {
	builders := make([]builder, s.team.Threads())
	last := s.levels[len(s.levels)-1]
	if s.blocks[last.first] == nil && last.layout.Blocks() == 1 {
		s.coarse = s.newCoarseSolver(ctx)
	}
	s.team.Each(len(s.blocks), func(thread, k int) {
		if l := s.levelOf(k); s.blocks[k] == nil && ctx.Err() == nil {
			s.blocks[k] = builders[thread].build(s.levels, l, k-s.levels[l].first)
		}
	})
	if err := ctx.Err(); err != nil {
		return err
	}
	s.layout, s.inputs = wire(s.team, s.levels, s.blocks)
	return nil
}

func (s *Solver) levelOf(block int) (l int) {
	for l+1 < len(s.levels) && s.levels[l+1].first <= block {
		l++
	}
	return l
}

const (
	// A level is visited twice for each visit of the one before if its share of a cycle
	// then stays below this power of its depth. Such visits cost little, and they keep the
	// number of cycles from growing with the number of levels (BenchmarkSolve).
	workDecay = 0.9
	// maxVisits bounds the visits to a level in one cycle. Small levels keep only one
	// worker busy, so the time of more would show.
	maxVisits = 4
)

// stages returns the order in which a cycle visits the levels: each after the coarser ones.
// A visit is a sweep forwards and one backwards, so this is a W-cycle, or in part a V-cycle,
// whose smoothing all comes after the coarse correction.
func (s *Solver) stages() (stages []pool.Stage) {
	repeats, visits, allowed := make([]int, len(s.levels)), 1, float64(s.levels[0].A.Entries)
	first := 2 // below smoothed aggregates, a second visit to level 1 saves no cycle
	if s.plain {
		first = 1
	}
	for l, lv := range s.levels {
		repeats[l] = 1
		if l >= first && l < len(s.levels)-1 && visits < maxVisits && float64(2*visits*lv.A.Entries) <= allowed {
			repeats[l], visits = 2, 2*visits
		}
		allowed *= workDecay
	}
	for l, lv := range slices.Backward(s.levels) {
		stages = slices.Repeat(append(stages, pool.Stage{Lo: lv.first, Hi: lv.first + lv.layout.Blocks()}), repeats[l])
	}
	return stages
}

// Levels returns the size of each level, from the finest.
func (s *Solver) Levels() (sizes []spec.Level) {
	for _, lv := range s.levels {
		sizes = append(sizes, spec.Level{Rows: lv.A.Rows, Entries: lv.A.Entries, Blocks: lv.layout.Blocks()})
	}
	return sizes
}

// Describe says in a line what the iteration is, and whether it has fallen back.
func (s *Solver) Describe() string {
	entries := 0
	for _, lv := range s.levels {
		entries += lv.A.Entries
	}
	return fmt.Sprintf("%s, %d levels down to %d rows in %d blocks, complexity %.2f", s.describeForm(),
		len(s.levels), s.levels[len(s.levels)-1].A.Rows, len(s.blocks), float64(entries)/float64(max(1, s.levels[0].A.Entries)))
}
