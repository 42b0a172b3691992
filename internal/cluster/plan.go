package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/asolve/asolve/internal/base/memory"
	"github.com/asolve/asolve/internal/linear/driver"
)

const (
	// probeInterval is how often the coordinator asks for a sign of life while it waits.
	// That is what finds a dead worker: the server then says that nobody is listening.
	probeInterval = 100 * time.Millisecond
	// silentLeases is how long a worker may ignore probes while it renews its lease.
	silentLeases = 3
	// batchEntries is the entries after which a batch of rows is sent. A worker unpacks
	// one while the next is read.
	batchEntries = 64 << 10
	// bytesPerEntry is about the peak memory of a share, with its hierarchy, on poisson3d.
	bytesPerEntry = 60
)

// errReplan says that the plan's ranks are no longer the job's members.
var errReplan = errors.New("the members have changed")

// An endpoint is a share as the coordinator reaches it: a member's, or its own. Apart
// from replies, its fields belong to the solve whose turn it is.
type endpoint struct {
	send    func(envelope)
	replies mailbox
	member  *member // nil for the coordinator's own share
	cores   int
	tag     uint64         // of the last request that has a reply
	holds   map[int]uint64 // the blocks whose rows it has, with their checksums
}

// A rank is an endpoint's place in one plan.
type rank struct {
	*endpoint
	own, ghosts []int32
	reply       any // to the last request, once it has come
}

// request sends a message that has a reply, and forgets all earlier replies.
func (r *rank) request(body any) {
	r.tag, r.reply = r.tag+1, nil
	r.send(envelope{r.tag, body})
}

// tell sends a message that has no reply.
func (r *rank) tell(body any) { r.send(envelope{Body: body}) }

func (r *rank) lost() bool { return r.member != nil && r.member.ctx.Err() != nil }

func (r *rank) replied() bool { return r.reply != nil }

// hasRoom reports whether more can be sent without piling up.
func (r *rank) hasRoom() bool {
	if r.member == nil || r.lost() {
		return true
	}
	_, congested := r.member.link.backlog()
	return !congested
}

// A plan is the blocks of one matrix, dealt out to ranks. It serves one solve after
// another, until the matrix or the members change. It belongs to the solve whose turn it is.
type plan struct {
	job      *Job
	changes  uint64   // the job's count of them when the plan was made
	session  *session // nil if there is none
	blocks   *blocks
	owner    []int // by block: its rank
	ranks    []*rank
	streamed bool
	coarse   *coarseSystem // nil until multigrid needs it

	probeAt time.Time
	fault   error // of the coordinator's own share
}

// outdated reports whether a member has come or gone since the plan was made.
func (p *plan) outdated() bool {
	return p.changes != p.job.changes.Load() || slices.ContainsFunc(p.ranks, (*rank).lost)
}

// deploy returns a plan for the task whose shares have their rows and borders. That is
// the last plan, if it still fits.
func (j *Job) deploy(ctx context.Context, task *task) (*plan, error) {
	last := j.plan
	j.plan = nil
	blocks, err := divide(ctx, task.matrix, j.blocks, 1+len(j.currentMembers()))
	if err != nil {
		return nil, err
	}
	j.blocks = blocks
	if blocks.zeroDiagonal >= 0 {
		return nil, driver.ZeroDiagonalOnCluster(blocks.zeroDiagonal)
	}
	if last != nil && !last.outdated() && last.streamed == task.streamed && slices.Equal(last.blocks.checksums, blocks.checksums) {
		j.plan, last.blocks = last, blocks
		return last, nil
	}
	if task.streamed && bytesPerEntry*int64(blocks.totalEntries()) > memory.Available() {
		if len(j.currentMembers()) == 0 {
			j.options.Log("the system is too large for this process alone")
		}
		if err := j.awaitMembers(ctx, 1); err != nil {
			return nil, err
		}
	}
	p := j.newPlan(blocks, task)
	if err := p.sendRows(ctx); err != nil {
		return nil, err
	}
	if err := p.sendBorders(ctx); err != nil {
		return nil, err
	}
	j.plan = p
	if p.changes != j.announced {
		j.announced = p.changes
		j.options.Log("the blocks are in place (processes sweeping: %d)", len(p.ranks))
	}
	return p, nil
}

// newPlan deals the blocks out to the members. The coordinator takes a share too, unless
// the point of the cluster is that it need not hold rows.
func (j *Job) newPlan(blocks *blocks, task *task) *plan {
	// A count that lagged behind the members would outdate the plan at once.
	j.mu.Lock()
	p, members := &plan{job: j, changes: j.changes.Load(), session: j.session, blocks: blocks, streamed: task.streamed}, slices.Clone(j.members)
	j.mu.Unlock()
	if task.streamed && len(members) > 0 {
		j.closeOwnShare()
	} else {
		p.ranks = append(p.ranks, &rank{endpoint: j.ownShare(task.Settings.Workers)})
	}
	for _, m := range members[:min(len(members), len(blocks.rows)-len(p.ranks))] {
		p.ranks = append(p.ranks, &rank{endpoint: &m.endpoint})
	}

	work, holder, cores := make([]int, len(blocks.rows)), slices.Repeat([]int{-1}, len(blocks.rows)), make([]int, len(p.ranks))
	for k, r := range p.ranks {
		cores[k] = r.cores
		for b := range r.holds {
			if b < len(holder) {
				holder[b] = k
			}
		}
	}
	for b := range work {
		work[b] = blocks.rows[b] + blocks.entries[b]
	}
	p.owner = dealBlocks(work, holder, cores)

	sizes := make([]int, len(p.ranks))
	for b, k := range p.owner {
		sizes[k] += blocks.rows[b]
	}
	for k, r := range p.ranks {
		r.own = make([]int32, 0, sizes[k])
	}
	for i, b := range blocks.of {
		r := p.ranks[p.owner[b]]
		r.own = append(r.own, int32(i))
	}
	return p
}

func (p *plan) rankOf(node int32) int { return p.owner[p.blocks.of[node]] }

// sendRows reads the rows that their ranks do not have yet, in one pass, and sends them
// as fast as the links take them. Each rank then replies with its ghosts.
func (p *plan) sendRows(ctx context.Context) error {
	missing, entries, holds := make([]bool, len(p.owner)), make([]int, len(p.ranks)), make([]map[int]uint64, len(p.ranks))
	for k := range holds {
		holds[k] = map[int]uint64{}
	}
	for b, k := range p.owner {
		sum, held := p.ranks[k].holds[b]
		holds[k][b], entries[k] = p.blocks.checksums[b], entries[k]+p.blocks.entries[b]
		missing[b] = !held || sum != p.blocks.checksums[b]
		if missing[b] {
			p.job.rowsSent += p.blocks.rows[b]
		}
	}
	for k, r := range p.ranks {
		r.tell(assignRows{Nodes: len(p.blocks.of), Own: r.own, Entries: entries[k]})
	}
	wanted := func(lo, hi int) bool {
		return slices.ContainsFunc(p.blocks.of[lo:hi], func(b int32) bool { return missing[b] })
	}
	batches := make([]rowBatch, len(p.ranks))
	err := p.blocks.matrix.Scan(ctx, wanted, func(i int, cols []int32, values []float64) {
		if !missing[p.blocks.of[i]] {
			return
		}
		k := p.rankOf(int32(i))
		if r, batch := p.ranks[k], &batches[k]; batch.add(i, cols, values) {
			// The others still get their rows if one is lost, and keep them for the next plan.
			_ = p.wait(ctx, time.Time{}, r.hasRoom)
			r.tell(*batch)
			if r.member == nil {
				*batch = rowBatch{} // the coordinator's own share gets the slices themselves
			} else {
				*batch = rowBatch{Nodes: batch.Nodes[:0], Lengths: batch.Lengths[:0], Offsets: batch.Offsets[:0], Values: batch.Values[:0]}
			}
		}
	})
	if err != nil {
		return err
	}
	for k, r := range p.ranks {
		batches[k].Last, r.holds = true, holds[k]
		r.request(batches[k])
	}
	return nil
}

// add appends a row, and reports whether the batch is full.
func (b *rowBatch) add(i int, cols []int32, values []float64) (full bool) {
	b.Nodes, b.Lengths, b.Values = append(b.Nodes, int32(i)), append(b.Lengths, int32(len(cols))), append(b.Values, values...)
	for _, j := range cols {
		b.Offsets = append(b.Offsets, j-int32(i))
	}
	return len(b.Values) >= batchEntries
}

// sendBorders waits for each rank's ghosts, and tells it whose they are, and which of its
// own nodes the others read.
func (p *plan) sendBorders(ctx context.Context) error {
	between := make([]map[int]border, len(p.ranks))
	for k := range between {
		between[k] = map[int]border{}
	}
	err := awaitReplies(ctx, p, p.ranks, func(reader int, list ghostList) bool {
		reads := map[int]int32s{}
		for _, node := range list.Nodes {
			if node < 0 || int(node) >= len(p.blocks.of) {
				return false
			}
			reads[p.rankOf(node)] = append(reads[p.rankOf(node)], node)
		}
		for source, nodes := range reads {
			between[reader][source] = border{Rank: source, Sends: between[reader][source].Sends, Reads: nodes}
			between[source][reader] = border{Rank: reader, Sends: nodes, Reads: between[source][reader].Reads}
		}
		p.ranks[reader].ghosts = list.Nodes
		return true
	})
	if err != nil {
		return err
	}
	for k, r := range p.ranks {
		borders := slices.SortedFunc(maps.Values(between[k]), func(a, b border) int { return a.Rank - b.Rank })
		r.tell(setBorders{Rank: k, Borders: borders})
	}
	return nil
}

// ask sends each rank its request, and passes the replies to use as [awaitReplies] does.
func ask[R any](ctx context.Context, p *plan, ranks []*rank, request func(*rank) any, use func(k int, reply R) (valid bool)) error {
	for _, r := range ranks {
		r.request(request(r))
	}
	return awaitReplies(ctx, p, ranks, use)
}

// awaitReplies waits until each of the ranks has replied or is lost, or until ctx ends.
// It passes the replies that have come to use, with their places in ranks. It returns
// nil only if all have come and are valid.
func awaitReplies[R any](ctx context.Context, p *plan, ranks []*rank, use func(k int, reply R) (valid bool)) error {
	err := p.wait(ctx, time.Time{}, func() bool {
		return !slices.ContainsFunc(ranks, func(r *rank) bool { return !r.replied() && !r.lost() })
	})
	for k, r := range ranks {
		reply, ok := r.reply.(R)
		ok = ok && use(k, reply)
		if !ok && r.replied() {
			p.giveUp(r, shareFailure(errDamaged.Error()))
		}
		r.reply = nil
		if !ok {
			err = cmp.Or(err, p.fault, errReplan)
		}
	}
	return err
}

// wait takes in replies and watches over the members, until done reports true or a
// deadline that is not zero has passed. It fails if ctx ends or the coordinator's share does.
func (p *plan) wait(ctx context.Context, deadline time.Time, done func() bool) error {
	for remindAt := time.Now().Add(reminderInterval); ; {
		now := time.Now()
		for _, r := range p.ranks {
			p.takeReplies(r)
			p.checkHealth(r)
		}
		switch {
		case p.fault != nil:
			return p.fault
		case done() || !deadline.IsZero() && now.After(deadline):
			return nil
		case ctx.Err() != nil:
			return ctx.Err()
		case now.After(remindAt):
			p.job.options.Log("waiting for workers that are still moving data or setting up")
			remindAt = now.Add(reminderInterval)
		}
		if now.After(p.probeAt) {
			p.probeAt = now.Add(probeInterval)
			for _, r := range p.ranks {
				if r.member != nil && !r.lost() {
					r.member.link.probe()
				}
			}
		}
		next := p.probeAt
		if !deadline.IsZero() && deadline.Before(next) {
			next = deadline
		}
		select {
		case <-p.job.wake:
		case <-time.After(next.Sub(now)):
		case <-ctx.Done():
		}
	}
}

// takeReplies empties a rank's mailbox, and keeps only the reply to its last request.
func (p *plan) takeReplies(r *rank) {
	for l, found := r.replies.take(); found; l, found = r.replies.take() {
		if f, ok := l.Body.(failed); ok {
			p.giveUp(r, shareFailure(f.Reason))
		} else if l.Tag == r.tag {
			r.reply = l.Body
		}
	}
}

// checkHealth gives up a member whose link is dead, though its lease has not ended.
func (p *plan) checkHealth(r *rank) {
	if r.member == nil || r.lost() {
		return
	}
	if silence, gone := r.member.link.health(); gone {
		p.giveUp(r, errors.New("its connection closed"))
	} else if silence > silentLeases*p.job.options.Lease {
		p.giveUp(r, fmt.Errorf("it has not answered for %v", silence.Round(time.Second)))
	}
}

// giveUp expels a rank's member. If the rank is the coordinator, the solve fails.
func (p *plan) giveUp(r *rank, why error) {
	if r.member == nil {
		p.fault, r.holds, p.job.plan = why, nil, nil
	} else if !r.lost() {
		p.session.expel(r.member, why)
	}
}
