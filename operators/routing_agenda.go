package operators

// An agenda is a binary heap of a block's nodes, best offer first. Unlike one on
// container/heap, it allocates nothing for an entry.
type agenda[C comparable] struct {
	router  *router[C]
	entries []appointment[C]
	place   []int32 // by node, its index in entries plus 1, or 0
}

type appointment[C comparable] struct {
	offer[C]
	node int32
}

func (a *agenda[C]) reset(nodes int, r *router[C]) {
	*a = agenda[C]{router: r, place: make([]int32, nodes)}
}

func (a *agenda[C]) waiting() bool { return len(a.entries) > 0 }

// offer adds a node, or moves it forward if this is its best offer so far.
func (a *agenda[C]) offer(node int32, o offer[C]) {
	at := int(a.place[node]) - 1
	if at < 0 {
		at, a.entries = len(a.entries), append(a.entries, appointment[C]{})
	} else if a.router.compare(o, a.entries[at].offer) >= 0 {
		return
	}
	a.raise(at, appointment[C]{o, node})
}

// raise puts an entry in the gap at the given index, or as far above it as it belongs.
func (a *agenda[C]) raise(at int, entry appointment[C]) {
	for ; at > 0 && a.router.compare(entry.offer, a.entries[(at-1)/2].offer) < 0; at = (at - 1) / 2 {
		a.put(at, a.entries[(at-1)/2])
	}
	a.put(at, entry)
}

func (a *agenda[C]) put(at int, entry appointment[C]) {
	a.entries[at], a.place[entry.node] = entry, int32(at+1)
}

// pop sinks the gap to a leaf before it fills it, which halves the comparisons.
func (a *agenda[C]) pop() int32 {
	first, n := a.entries[0].node, len(a.entries)-1
	at := 0
	for child := 1; child < n; child = 2*at + 1 {
		if child+1 < n && a.router.compare(a.entries[child+1].offer, a.entries[child].offer) < 0 {
			child++
		}
		a.put(at, a.entries[child])
		at = child
	}
	a.raise(at, a.entries[n])
	a.entries[n], a.place[first] = appointment[C]{}, 0
	a.entries = a.entries[:n]
	return first
}
