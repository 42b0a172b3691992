package cluster

import (
	"github.com/asolve/asolve/internal/async/pool"
)

// maxPassesAhead is the passes that a share takes with no word from a neighbour. More sweeps
// against a stale border would only use up the iteration limit.
const maxPassesAhead = 8

// A neighbour is one share's end of a border during relaxation. Each message on its link is
// a version of all the border's values. The next is gathered when the last has arrived, so a
// slow line gets fewer versions, and none grows stale in a queue.
type neighbour struct {
	link  *link
	epoch *pool.Epoch[float64]

	sources     []source
	outgoing    []float64 // the values of the last version
	commits     uint64    // to the sources, when outgoing was gathered
	sent        uint64    // versions
	passesAhead int       // while the last was on its way

	ghost    int    // the pool's block for the incoming values, or -1 if there are none
	received uint64 // versions
}

// A source is a block with values that the neighbour reads: value from[k] of the block
// is value to[k] of the border.
type source struct {
	block    int
	from, to []int32
}

// setSends names the nodes that the neighbour reads, by their local numbers. It has
// their first values already.
func (n *neighbour) setSends(nodes []int32) {
	layout, place := n.epoch.Layout(), map[int]int{}
	for to, node := range nodes {
		block := layout.Owner(int(node))
		k, found := place[block]
		if !found {
			k, place[block], n.sources = len(n.sources), len(n.sources), append(n.sources, source{block: block})
		}
		from, _ := layout.Block(block).Find(int(node))
		s := &n.sources[k]
		s.from, s.to = append(s.from, int32(from)), append(s.to, int32(to))
	}
	n.outgoing, n.commits = make([]float64, len(nodes)), n.countCommits()
}

func (n *neighbour) countCommits() (commits uint64) {
	for _, s := range n.sources {
		commits += n.epoch.Version(s.block)
	}
	return commits
}

// hasUnsent reports whether a block that the neighbour reads has committed values since
// the last version for it was gathered.
func (n *neighbour) hasUnsent() bool { return n.countCommits() != n.commits }

// receive puts a version into the ghost block.
func (n *neighbour) receive(values []byte) {
	if n.ghost >= 0 && len(values) == 8*n.epoch.Layout().Block(n.ghost).Len() {
		n.epoch.PutBlock(n.ghost, func(dst []float64) { parseFloats(dst, values) })
	}
	n.received++
}

// sendNews sends a version if there are new values and the last has arrived. It reports whether
// the share is now too far ahead of the neighbour.
func (n *neighbour) sendNews(afterPass, quiescent bool) (tooFarAhead bool) {
	if arriving, _ := n.link.backlog(); arriving {
		if afterPass {
			n.passesAhead++
		}
		return n.passesAhead >= maxPassesAhead
	}
	// A share that was held has not yet used what came meanwhile, so it sweeps first.
	wasHeld := n.passesAhead >= maxPassesAhead
	n.passesAhead = 0
	if n.hasUnsent() && (!wasHeld || quiescent) {
		n.gatherVersion()
		n.link.send(appendFloats(nil, n.outgoing))
	}
	return false
}

// gatherVersion copies the sources' newest values into outgoing, as the next version.
func (n *neighbour) gatherVersion() {
	n.commits = n.countCommits()
	n.sent++
	for _, s := range n.sources {
		n.epoch.Peek(s.block, func(values []float64) {
			for k, from := range s.from {
				n.outgoing[s.to[k]] = values[from]
			}
		})
	}
}
