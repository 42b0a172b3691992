package engine

import (
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/callback"
	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/solver/spec"
)

// After a small change to a solved problem, single nodes are updated on a [pool.Frontier] until the
// disturbance has died out, and only the tiles that it reached are measured again. If so many
// nodes wake that sweeps of their blocks are cheaper, those take over.

// These were set on BenchmarkScatteredChanges and BenchmarkNewEdge of package bench.
const (
	// A visit to a node costs as much as sweeping this many, on one worker's vector kernels or in plain Go.
	vectorVisitCost, scalarVisitCost = 12, 2
	// Beside the kernels, visits are that much dearer once more than cachedVisits rows are awake.
	uncachedVisitCost, cachedVisits = 32, 20_000
	// The visits of one epoch are at most the nodes over this, or fewVisits.
	vectorVisitShare, scalarVisitShare = 2, 8
	fewVisits                          = 128
	// A replaced problem is corrected locally if at most one node in seedShare has a step of
	// seedSteps times the threshold.
	seedShare, seedSteps = 128, 4
	// minIterations is a limit on them that the visits cannot reach.
	minIterations = 4
)

// A touchLog lists the nodes that epochs have touched, newest first, back to the last one that
// may have changed what any node reads. It never changes.
type touchLog struct {
	nodes   []int
	earlier *touchLog
	length  int
}

// with returns the log after an epoch. It starts a new one when following this would cost more
// than finding the readers of n nodes anew.
func (log *touchLog) with(nodes []int, n int) *touchLog {
	if log == nil || log.length > fewVisits+n/16 {
		return new(touchLog)
	}
	return &touchLog{nodes, log, log.length + len(nodes) + 1}
}

// localMemory is what local corrections keep from epoch to epoch, under the engine's lock.
type localMemory struct {
	frontier pool.Frontier
	readers  *halo.Readers
	followed *touchLog // by readers
}

// follow drops the readers if a new log has begun, since they keep an old problem alive.
func (m *localMemory) follow(log *touchLog) {
	if log.earlier == nil && log != m.followed {
		m.readers, m.followed = nil, nil
	}
}

// A correction is one call of [Run.RelaxLocally].
type correction[T any] struct {
	*Run[T]
	*localMemory
	local     problem.Local[T]
	x         []T
	threshold float64
	visits    int
	renewed   []bool // blocks of a replaced problem whose rows may differ
}

// RelaxLocally is [Run.FirstCheckpoint] for a driver that goes on to [Run.Relax]. If the change is
// local, it first corrects the last answer around it, with the relaxation factor omega.
func (r *Run[T]) RelaxLocally(omega float64) (*Checkpoint[T], error) {
	var c *Checkpoint[T]
	local, isLocal := r.Problem.(problem.Local[T])
	warm := r.WarmStart()
	if !isLocal || !warm.Verified || !r.allowsLocalWork() {
		return r.FirstCheckpoint()
	}
	r.epoch.Pause()
	// An error only says that the epoch is over, which the next step finds too.
	_ = r.Exclusively(func() error {
		if v := &r.engine.verifier; r.epoch.Follows(v.epoch) && v.holdsAll(r.Layout()) {
			w := correction[T]{Run: r, localMemory: &r.engine.local, local: local, x: v.x}
			c = w.run(warm.Answer, omega)
		}
		return nil
	})
	if c == nil {
		return r.FirstCheckpoint()
	}
	c.local = true
	if c.growth == 0 {
		r.record(c)
	}
	return c, nil
}

func (r *Run[T]) allowsLocalWork() bool {
	switch s := &r.engine.settings; {
	case r.tileSize() == 0:
		return false
	case r.engine.OnlySweeps(), s.Acceleration == spec.Anderson:
		return false // sweeps were asked for
	case s.Method == spec.Jacobi:
		return false // a visit reads the newest values
	case r.Replaced && r.callsUser():
		return false // any component may differ
	default:
		return s.MaxIterations == 0 || s.MaxIterations >= minIterations
	}
}

// holdsAll reports whether x is all of the last state that was measured, and that has the given layout.
func (v *verifier[T]) holdsAll(layout *halo.Layout) bool {
	return v.state.Layout() == layout && (v.stored || !slices.Contains(v.readings, nil))
}

// run makes the correction on the verifier's vector, given the reading of that.
func (w *correction[T]) run(answer problem.Reading, omega float64) *Checkpoint[T] {
	test, v := w.Criterion(), &w.engine.verifier
	verdict := test.verdict(answer)
	w.threshold = w.thresholdFor(answer.Step(), verdict.Excess)
	w.frontier.Reset(w.shape.Nodes)
	w.EndSetup()

	var reach pool.Reach
	seeds, isLocal := 0, false
	// A fault in a user's function is left for verification to report.
	err := callback.Call("the operator", func() {
		if isLocal = w.wakeChanged(); isLocal {
			seeds = len(w.frontier.Awake())
			reach = w.spread(omega)
		}
	})
	moved := w.blocksOf(w.frontier.Seen(), w.frontier.Moved)
	if err != nil || !isLocal || !reach.Settled && !(reach.Last <= min(surge*reach.First, math.MaxFloat64)) {
		if err != nil {
			moved = w.blocksOf(w.frontier.Seen(), nil)
		}
		v.forget(moved)
		return nil
	}
	state, ok := w.epoch.PutBlocks(v.state, w.x, moved)
	if !ok {
		v.forget(moved)
		return nil
	}
	w.AddUpdates(w.visits)
	w.ReportRelaxation(w.PlanRelaxation(omega, fmt.Sprintf("the change is local, and took %d updates of single nodes", w.visits)))

	// Verification of most blocks costs as much as five sweeps on the vector kernels. It is left out if
	// it is sure to fail, and if the change is too small beside x to have moved the goal.
	const sure, small = 30, 0.01
	if w.shape.Vector && !reach.Settled && reach.Last > sure*w.threshold && answer.Step() > 0 &&
		reach.First*math.Sqrt(float64(seeds)) < small*verdict.Scale*math.Sqrt(float64(w.shape.Nodes)) {
		c := w.estimate(answer, verdict, reach.Last)
		v.forget(moved)
		return c
	}
	return v.measureAround(test, w.epoch, state, w.frontier.Seen(), w.renewed)
}

// thresholdFor returns the step that a node may be left with, given the last answer's.
func (w *correction[T]) thresholdFor(step, excess float64) float64 {
	if !(step > 0 && excess > 0) {
		return 0
	}
	allowed := 0.9 * step / excess
	if w.shape.Vector {
		// The step is a mean. Below the largest that the answer has, every node would wake the next.
		return max(allowed, 3*step)
	}
	return max(allowed, step)
}

// wakeChanged wakes the nodes that the epoch's changes concern, and reports whether they are few.
func (w *correction[T]) wakeChanged() bool {
	if len(w.Touched) > w.maxVisits() || w.Replaced && !w.wakeUnstable() {
		return false
	}
	for _, i := range w.Touched {
		w.frontier.Wake(int32(i))
		_, joined := slices.BinarySearch(w.Joined, i)
		switch {
		case !w.Roster.Has(i):
			w.x[i] = w.Problem.Bottom(i)
		case joined:
			w.x[i] = w.Start(i)
		default:
			continue
		}
		w.frontier.WakeReaders(int32(i), w.readersOf)
	}
	return true
}

// wakeUnstable searches the blocks in which a replacement differs, and reports whether it found few nodes.
func (w *correction[T]) wakeUnstable() bool {
	layout, v := w.Layout(), &w.engine.verifier
	w.renewed = make([]bool, layout.Blocks())
	found, most := make([][]int32, layout.Blocks()), int64(w.shape.Nodes/seedShare)
	var count atomic.Int64
	w.engine.teamFor(w.shape).Each(len(found), func(_, b int) {
		w.renewed[b] = !w.epoch.Unchanged(v.epoch, b)
		own := layout.Block(b)
		for k := 0; w.renewed[b] && k < own.Len() && count.Load() <= most; k++ {
			i := own.At(k)
			if !w.Roster.Has(i) {
				continue
			}
			if _, step := w.local.Next(i, 1, w.x); !(step <= seedSteps*w.threshold) {
				found[b] = append(found[b], int32(i))
				count.Add(1)
			}
		}
	})
	if count.Load() > most {
		return false
	}
	w.frontier.Wake(slices.Concat(found...)...)
	return true
}

// spread runs the frontier, in up to three stages.
func (w *correction[T]) spread(omega float64) pool.Reach {
	f := &w.frontier
	// What rested on something that is gone is withdrawn first, as in KickStarter (Vora, Gupta and
	// Xu, 2017). Otherwise those nodes would try each other's stale values, one after another.
	if pruner, prunes := w.Problem.(problem.Pruner[T]); prunes {
		reach := w.runStage(0, func(i int) float64 {
			if pruner.Supported(i, w.x) {
				return 0
			}
			w.x[i] = w.Problem.Bottom(i)
			return 1
		})
		f.Wake(f.Seen()...)
		if !reach.Settled {
			return reach
		}
	}
	visit := func(i int) float64 {
		next, step := w.local.Next(i, omega, w.x)
		if step > w.threshold {
			w.x[i] = next
		}
		return step
	}
	reach := w.runStage(w.threshold, visit)
	if omega == 1 || !reach.Settled {
		return reach
	}
	// An over-relaxed node has overshot, and is put right only if a neighbour answered it.
	for _, i := range f.Seen() {
		if f.Moved(i) {
			f.Wake(i)
		}
	}
	omega = 1
	last := w.runStage(w.threshold, visit)
	last.First = reach.First
	return last
}

func (w *correction[T]) runStage(threshold float64, visit func(i int) float64) pool.Reach {
	checked := fewVisits / 2 // the size of the frontier when sweeps were last found dearer
	reach := w.frontier.Run(pool.Spread{
		Threshold: threshold, Readers: w.readersOf,
		Visit: func(i int32) float64 {
			if !w.Roster.Has(int(i)) {
				return 0
			}
			return visit(int(i))
		},
		GoOn: func(awake []int32, visits int) bool {
			if visits > 0 && len(awake) > checked+checked/8 {
				checked = len(awake)
				if w.sweepsAreCheaper(awake) {
					return false
				}
			}
			return visits == 0 || w.visits+visits+len(awake) <= w.maxVisits() && w.ctx.Err() == nil
		},
	})
	w.visits += reach.Visits
	return reach
}

func (w *correction[T]) maxVisits() int {
	if w.shape.Vector {
		return max(fewVisits, w.shape.Nodes/vectorVisitShare)
	}
	return max(fewVisits, w.shape.Nodes/scalarVisitShare)
}

// sweepsAreCheaper compares visits to some nodes with a sweep of their blocks by the whole team.
func (w *correction[T]) sweepsAreCheaper(awake []int32) bool {
	nodes, blocks := 0, 0
	for b, holds := range w.blocksOf(awake, nil) {
		if holds {
			nodes, blocks = nodes+w.Layout().Block(b).Len(), blocks+1
		}
	}
	cost := scalarVisitCost
	switch {
	case w.shape.Vector && len(awake) > cachedVisits:
		cost = uncachedVisitCost
	case w.shape.Vector:
		cost = vectorVisitCost
	}
	return len(awake)*cost > nodes/min(blocks, w.engine.plannedWorkers())
}

// blocksOf marks the blocks of those nodes that pass the filter, which may be nil.
func (w *correction[T]) blocksOf(nodes []int32, filter func(i int32) bool) []bool {
	layout, last := w.Layout(), 0
	marked := make([]bool, layout.Blocks())
	for _, i := range nodes {
		if filter != nil && !filter(i) {
			continue
		}
		if lo, hi := layout.Block(last).Span(); int(i) < lo || int(i) >= hi {
			last = layout.Owner(int(i))
		}
		marked[last] = true
	}
	return marked
}

// readersOf is [pool.Spread.Readers]. The index is made, or brought up to date, when it is first needed.
func (w *correction[T]) readersOf(j int32) (some, more []int32) {
	if w.followed == w.touches {
		return w.readers.Of(j)
	}
	if known, ok := w.local.(problem.ReadersKnower); ok {
		return known.Readers(int(j)), nil
	}
	log := w.touches
	for log != nil && log != w.followed {
		log = log.earlier
	}
	if log == nil {
		w.readers = halo.NewReaders(w.engine.teamFor(w.shape), w.shape.Nodes, w.local.Reads)
	} else {
		for log = w.touches; log != w.followed; log = log.earlier {
			for _, i := range log.nodes {
				w.readers.Note(i, w.local.Reads(i))
			}
		}
	}
	w.followed = w.touches
	return w.readers.Of(j)
}

// estimate returns a stand-in for a checkpoint, in which the blocks with awake nodes have the given
// step. It guides the first sweeps, and is never the epoch's result.
func (w *correction[T]) estimate(answer problem.Reading, verdict problem.Verdict, step float64) *Checkpoint[T] {
	c := &Checkpoint[T]{Verdict: verdict, Total: answer, growth: step / answer.Step(), disturbed: w.blocksOf(w.frontier.Seen(), nil)}
	c.Residual, c.Excess, c.ErrorBound, c.AtFloor = c.growth*c.Residual, c.growth*c.Excess, math.Inf(1), false
	for _, isAwake := range w.blocksOf(w.frontier.Awake(), nil) {
		reading := guess{answer, 0}
		if isAwake {
			reading.step = step
		}
		c.Readings = append(c.Readings, reading)
	}
	return c
}

// A guess is a block's reading of which only the step is known.
type guess struct {
	problem.Reading
	step float64
}

func (g guess) Step() float64 { return g.step }

// measureAround judges a state, which x holds, if only the given nodes and blocks can have other
// readings than in the last. After a fault it returns nil, and an ordinary measurement will report it.
func (v *verifier[T]) measureAround(test Criterion[T], epoch *pool.Epoch[T], state pool.State[T], nodes []int32, blocks []bool) *Checkpoint[T] {
	before := v.readings
	v.forget(blocks)
	readings := slices.Clone(v.readings)
	test = v.tiled(test)
	test.remeasure(readings, nodes, v.x)
	c, err := test.complete(readings, v.x)
	v.epoch, v.roster, v.state, v.readings, v.stored = epoch, test.Roster, state, readings, false
	if err != nil {
		return nil
	}
	c.state, c.disturbed = state, make([]bool, len(readings))
	for b, reading := range readings {
		c.disturbed[b] = before[b] == nil || reading.Step() != before[b].Step() || blocks != nil && blocks[b]
	}
	return c
}
