package pool

import (
	"cmp"
	"math"
	"sync/atomic"
	"time"

	"github.com/asolve/asolve/internal/base/halo"
)

// A block is a set of rows with their sweeper. An epoch that changes the rows retires
// the block and makes a new one with the same mailbox, even while a worker is still
// sweeping the old one: that worker's commit then fails.
type block[T any] struct {
	number  int32
	own     halo.Nodes
	mailbox *mailbox[T]

	busy    atomic.Bool // a worker has claimed the block, and with it the private fields below
	retired atomic.Bool
	turn    atomic.Uint64                 // the last in which it was claimed
	budget  atomic.Int64                  // sweeps that it may still take
	since   atomic.Int64                  // when the present activation gathered, in nanoseconds after Iteration.origin; or 0
	built   atomic.Pointer[builtBlock[T]] // nil until the first activation
	fault   atomic.Pointer[error]

	// Results of the last activation, and totals over all.
	step        atomic.Uint64    // the bits of a float64
	peaks       [2]atomic.Uint64 // see notePeak
	fixedAt     atomic.Uint64    // versionsRead when a sweep last changed nothing, or 0
	round       atomic.Uint64    // one more than the round in which the activation began
	pseudocycle atomic.Uint64    // likewise, but only for an activation that counts towards one
	activations atomic.Int64
	sweeps      atomic.Int64
	sweepNanos  atomic.Int64
	buildNanos  atomic.Int64

	// Private to the worker that has the claim.
	previous Sweeper[T] // the retired block's sweeper, for Plan.Build to reuse
	links    []link[T]
	base     *version[T] // the commit that was loaded into the sweeper
	loaded   bool        // the sweeper's values still equal base
	quick    int64       // the nanoseconds of its quickest recent activation
	spare    *version[T] // memory for the next commit
	gathered gatherPoint
}

// builtBlock is the part of a block that is made at its first activation. Any
// goroutine may read all but the sweeper.
type builtBlock[T any] struct {
	sweeper     Sweeper[T]
	sources     []int32 // the blocks that own its halo
	isNeighbour []bool  // by source; see maxNeighbours
}

// A gatherPoint records the clocks and counters at the start of an activation.
type gatherPoint struct {
	time                     time.Time
	round, pseudocycle, pass uint64
	entries                  int // the length of the journal
	late                     []LateRead
}

// claim takes an awake block for the calling worker, unless another has it.
func (b *block[T]) claim() bool {
	return b.mailbox.awake.Load() && !b.busy.Load() && b.busy.CompareAndSwap(false, true)
}

// ensureBuilt builds the sweeper if this is its first use. The caller has the claim.
func (e *Epoch[T]) ensureBuilt(b *block[T]) Sweeper[T] {
	if built := b.built.Load(); built != nil {
		return built.sweeper
	}
	begin := time.Now()
	built := &builtBlock[T]{sweeper: e.build(b.own, b.previous)}
	b.previous = nil
	b.links = linksFor[T](built.sweeper.Reads(), e.layout)
	for _, l := range b.links {
		built.sources = append(built.sources, l.source)
		built.isNeighbour = append(built.isNeighbour, maxNeighbours*len(l.from) >= len(built.sweeper.Reads()))
		e.mailboxes[l.source].addReader(b.number)
	}
	b.mailbox.linked.Store(true)
	b.built.Store(built)
	b.buildNanos.Add(int64(time.Since(begin)))
	return built.sweeper
}

// gather begins an activation of a claimed block with the newest values of its
// halo. If the block cannot be swept, it gives up the claim and returns false.
func (e *Epoch[T]) gather(b *block[T]) bool {
	if b.budget.Load() <= 0 || b.fault.Load() != nil || b.retired.Load() {
		b.mailbox.awake.Store(false)
		e.release(b)
		return false
	}
	sweeper := e.ensureBuilt(b)
	b.gathered = gatherPoint{time: time.Now(), round: e.rounds.Load(), pseudocycle: e.pseudocycles.Load(), pass: e.it.passes.Load()}
	now := int64(b.gathered.time.Sub(e.it.origin))
	b.since.Store(now)
	if now < e.expiry.Load() { // it may read what is older than the pseudocycle, so it counts for the last
		b.gathered.pseudocycle--
	}
	if journal := e.it.journal; journal != nil {
		journal.mu.Lock()
		defer journal.mu.Unlock()
		b.gathered.entries = len(journal.entries)
	}
	// Whoever publishes from here on wakes the block again.
	b.mailbox.awake.Store(false)
	head := b.mailbox.hold()
	defer head.release()
	// Install retires a block before it overwrites the head. Checking in the opposite
	// order means that a retired block never sweeps its successor's values.
	if b.retired.Load() {
		e.release(b)
		return false
	}
	// Likewise the driver pauses before it calls Put, whose values must not be swept.
	if e.it.tuning.Load() == nil {
		b.mailbox.awake.Store(true)
		e.release(b)
		return false
	}
	if head != b.base || !b.loaded {
		sweeper.Load(head.values)
		b.base = head
	}
	e.refreshHalo(b, sweeper)
	return true
}

// refreshHalo copies in the sources that have new versions, and reports whether any had.
func (e *Epoch[T]) refreshHalo(b *block[T], sweeper Sweeper[T]) (changed bool) {
	into := sweeper.Halo()
	for k := range b.links {
		l := &b.links[k]
		source := &e.mailboxes[l.source]
		var v *version[T]
		switch {
		case source.head.Load().number.Load() == l.seen:
			continue
		case e.it.network != nil:
			v = e.receive(b, l)
		default:
			v = source.hold()
		}
		changed = l.gather(v, into) || changed
		v.release()
	}
	return changed
}

// sweepAndPublish ends an activation: it sweeps, publishes and gives up the claim.
func (e *Epoch[T]) sweepAndPublish(b *block[T], tuning *Tuning, worker int) {
	defer e.release(b)
	sweeper := b.built.Load().sweeper
	threshold, limit := tuning.Threshold, min(int64(tuning.Sweeps), b.budget.Load())
	if tuning.Sync && tuning.Jacobi {
		threshold = -1 // the textbook iteration leaves no row out
	}
	begin := b.gathered.time
	if tuning.Sync && e.it.slowdown > 1 {
		begin = time.Now() // other blocks have been gathered and swept since
	}
	b.loaded = false
	first, err := sweeper.Sweep(tuning.Rule)
	last, sweeps := first, int64(1)
	for err == nil && sweeps < limit && last > max(threshold, tuning.Reduction*first) {
		last, err = sweeper.Sweep(tuning.Rule)
		sweeps++
	}
	if err == nil && !(last <= math.MaxFloat64) {
		err = ErrNotFinite
	}
	e.dawdle(b, worker, begin)

	if reviser, ok := sweeper.(Reviser); ok && err == nil && first > threshold &&
		!tuning.Sync && e.it.journal == nil && e.refreshHalo(b, sweeper) {
		reviser.Revise()
	}

	// An activation counts towards a pseudocycle if it commits, or would change nothing.
	counts := last == 0
	switch {
	case err != nil && b.mailbox.head.Load() != b.base:
		// The values that failed have been replaced meanwhile.
		counts = false
		b.mailbox.awake.Store(true)
	case err != nil:
		fault := err
		b.fault.Store(&fault)
		counts = false
	case first <= threshold:
		// The step is too small to publish. The version stays, so no reader wakes.
		if journal := e.it.journal; journal != nil && counts {
			journal.mu.Lock()
			e.noteIdle(b, b.gathered)
			journal.mu.Unlock()
		}
	case e.publish(b, sweeper, tuning.Rule, int(sweeps)):
		counts = true
		if last > threshold {
			b.mailbox.awake.Store(true)
		}
	default:
		counts = false
		b.mailbox.awake.Store(true)
	}
	if e.it.network != nil && !tuning.Sync {
		b.notePeak(first)
	}
	if counts {
		b.pseudocycle.Store(b.gathered.pseudocycle + 1)
	}
	b.round.Store(b.gathered.round + 1)
	if counts && last == 0 {
		b.fixedAt.Store(b.versionsRead())
	}
	b.setStep(first)
	b.sweeps.Add(sweeps)
	b.budget.Add(-sweeps) // after the count, so that sweeps counted after SetBudget are charged to it
	end := time.Now()
	took := int64(end.Sub(b.gathered.time))
	b.sweepNanos.Add(took)
	b.quick = min(took, cmp.Or(b.quick+b.quick/8, took))
	e.it.notePace(worker, took, b.quick, e.it.passes.Load()-b.gathered.pass)
	b.mailbox.usualNanos.Store(max(took, b.mailbox.usualNanos.Load()*3/4))
	if observe := e.it.observe; observe != nil {
		observe(worker, int(b.number), b.gathered.time, end)
	}
}

// versionsRead adds up the numbers of the versions in a claimed block's sweeper.
func (b *block[T]) versionsRead() uint64 {
	sum := b.base.number.Load()
	for k := range b.links {
		sum += b.links[k].seen
	}
	return sum
}

// atFixedPoint reports whether b sleeps and a sweep would change nothing. Versions only
// rise, so an equal sum shows that none has moved, even if the wake-up is on its way.
func (e *Epoch[T]) atFixedPoint(b *block[T]) bool {
	fixedAt := b.fixedAt.Load()
	if fixedAt == 0 || b.mailbox.awake.Load() || b.busy.Load() {
		return false
	}
	sum := b.mailbox.head.Load().number.Load()
	for _, source := range b.built.Load().sources {
		sum += e.mailboxes[source].head.Load().number.Load()
	}
	return sum == fixedAt
}

// publish commits the sweeper's values and wakes their readers. It returns false if
// the block was retired or overwritten during the sweep, whose result is then lost.
func (e *Epoch[T]) publish(b *block[T], sweeper Sweeper[T], rule Rule, sweeps int) bool {
	if b.spare == nil || b.spare.holders.Load() > 0 {
		b.spare = b.mailbox.newVersion(b.own.Len())
	}
	sweeper.Store(b.spare.values)
	journal, entries := e.it.journal, 0
	if journal != nil {
		journal.mu.Lock()
		defer journal.mu.Unlock()
		entries = len(journal.entries)
	}
	switch {
	case b.retired.Load():
		return false
	case e.it.network != nil:
		if !e.send(b, entries) {
			return false
		}
	case b.mailbox.commit(b.base, b.spare):
		b.base, b.spare = b.spare, b.base
		e.wakeReaders(b.mailbox)
	default:
		return false
	}
	b.loaded = true
	if journal != nil {
		journal.entries = append(journal.entries, Entry[T]{Activation: &Activation{
			Own: b.own, Order: sweeper.Order(), Rule: rule, Sweeps: sweeps, Gathered: b.gathered.entries, Late: b.gathered.late,
		}})
	}
	// A block that has never been built cannot have said what it reads. Patterns
	// tend to be symmetric, and verification finds any block that this misses.
	for _, l := range b.links {
		if source := &e.mailboxes[l.source]; !source.linked.Load() {
			e.wake(source)
		}
	}
	return true
}

// release gives up the claim on b.
func (e *Epoch[T]) release(b *block[T]) {
	b.activations.Add(1)
	b.since.Store(0)
	b.busy.Store(false)
	if b.retired.Load() {
		e.wake(b.mailbox) // this worker may have taken a wake-up that was meant for the successor
	}
	e.it.notifyDriver()
}

func (e *Epoch[T]) wakeReaders(m *mailbox[T]) {
	if readers := m.readers.Load(); readers != nil {
		for _, r := range *readers {
			e.wake(&e.mailboxes[r])
		}
	}
}

// wake marks a block as having new input, and sends an idle worker to it.
func (e *Epoch[T]) wake(m *mailbox[T]) {
	if m.awake.Load() {
		return
	}
	m.awake.Store(true)
	if tuning := e.it.tuning.Load(); tuning != nil && !tuning.Sync && len(e.mailboxes) > 1 {
		e.it.team.Wake(1)
	}
}
