package multilevel

import (
	"context"
	"slices"
	"sync"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/par"
)

// relaxRounds is how often a block is swept forwards and then backwards.
const relaxRounds = 2

// Relax is a preconditioner of a few block sweeps. It serves one call at a time.
type Relax struct {
	opts    Options
	port    port
	history history
	peers   []peer // by block, unless the preconditioner is fixed
}

// A peer is what a block needs to exchange values without a barrier.
type peer struct {
	mu     sync.RWMutex // guards the block's x and visits
	visits int
	feeds  []feed
}

// A feed is the part of a halo that one other block owns.
type feed struct {
	owner  int
	places []int32 // in the halo
}

// NewRelax prepares the sweeps of a square matrix.
func NewRelax(ctx context.Context, team *par.Team, a *paged.Matrix, opts Options) (*Relax, error) {
	s, err := newSetup(ctx, team, opts)
	if err != nil {
		return nil, err
	}
	m := newMatrix(a.Len())
	if err := s.view(m, a); err != nil {
		return nil, err
	}
	var by scaling
	s.scale(m, a, &by)
	sm, err := s.newSmoother(m)
	if err != nil {
		return nil, err
	}
	p := &Relax{opts: opts, port: newPort(a, sm, by)}
	if !opts.Fixed {
		p.peers = make([]peer, len(sm.blocks))
	}
	s.Ranges(len(p.peers), 1, func(_ *scratch, k, _ int) { p.peers[k].feeds = sm.feeds(&sm.blocks[k]) })
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return p, nil
}

func (sm *smoother) feeds(b *block) []feed {
	feeds := make([]feed, len(sm.blocks))
	for h, j := range b.reads {
		owner := int(j) / len(b.b)
		feeds[owner] = feed{owner, append(feeds[owner].places, int32(h))}
	}
	return slices.DeleteFunc(feeds, func(f feed) bool { return f.places == nil })
}

// Update is as [Hierarchy.Update].
func (p *Relax) Update(ctx context.Context, a *paged.Matrix, c paged.Change) (Update, error) {
	return update(ctx, p, &p.port, &p.history, p.opts, a, c)
}

func (p *Relax) patch(s *setup, rows []int32) (bool, error) {
	var grown []int
	for _, i := range rows {
		if !s.patchRow(p.port.smoother, i, func(b *block, _ int32) { grown = append(grown, b.lo/len(b.b)) }) {
			return false, nil
		}
	}
	if p.peers != nil {
		for _, k := range slices.Compact(grown) {
			p.peers[k].feeds = p.port.feeds(&p.port.blocks[k])
		}
	}
	return true, nil
}

func (p *Relax) refresh(s *setup) (bool, error) {
	s.refill(p.port.smoother)
	s.work += smootherCost * float64(p.port.m.size())
	return true, nil
}

func (p *Relax) rebuild(s *setup, a *paged.Matrix) error {
	fresh, err := NewRelax(s.Ctx, s.Team, a, p.opts)
	if err == nil {
		*p = *fresh
		s.work += 2 * smootherCost * float64(p.port.m.size())
	}
	return err
}

// Apply sets dst to what the sweeps make of A⁻¹r, starting from zero.
func (p *Relax) Apply(dst, r []float64) {
	if p.opts.Fixed {
		p.applyInStep(dst, r)
		return
	}
	p.port.enter(r, func(b *block) { clear(b.x) })
	n, team := len(p.peers), p.port.team
	if n == 1 {
		team = nil // visits to one block could only wait for each other
	}
	team.Each(relaxRounds*n, func(_, task int) {
		// There and back, which keeps the map nearly symmetric.
		if task/n%2 == 0 {
			p.visit(dst, task%n)
		} else {
			p.visit(dst, n-1-task%n)
		}
	})
}

func (p *Relax) applyInStep(dst, r []float64) {
	p.port.enter(r, func(b *block) {
		clear(b.x)
		b.sweepBothWays()
	})
	for round := 2; round <= relaxRounds; round++ {
		p.port.each(func(_ int, b *block) { p.port.gather(b) })
		p.port.each(func(_ int, b *block) {
			b.sweepBothWays()
			if round == relaxRounds {
				p.port.leave(dst, b)
			}
		})
	}
}

// visit sweeps block k from its neighbours' newest values. A neighbour that is
// being swept is not waited for: the halo keeps its older values.
func (p *Relax) visit(dst []float64, k int) {
	b, own := &p.port.blocks[k], &p.peers[k]
	own.mu.Lock()
	defer own.mu.Unlock()
	halo, x := b.x[len(b.b):], p.port.x
	for _, f := range own.feeds {
		if owner := &p.peers[f.owner]; owner.mu.TryRLock() {
			for _, h := range f.places {
				halo[h] = x[b.source[h]]
			}
			owner.mu.RUnlock()
		}
	}
	b.sweepBothWays()
	own.visits = (own.visits + 1) % relaxRounds
	if own.visits == 0 {
		p.port.leave(dst, b)
	}
}
