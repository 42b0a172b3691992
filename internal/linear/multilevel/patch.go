package multilevel

import "slices"

// patch follows a change in some rows of the finest matrix. On each level it stores those
// rows anew, and recomputes the rows of the next level that they add to.
func (h *Hierarchy) patch(s *setup, rows []int32) (bool, error) {
	var finer *level
	room := s.Room()
	for l := h.finest; len(rows) > 0; finer, l = l, l.coarser {
		var touched []int32
		if l.coarser != nil {
			touched = h.aggregateNewcomers(l, rows)
		}
		for _, i := range rows {
			if !s.patchRow(l.smoother, i, l.extendHalo) || h.tooManyUnaggregated() {
				return false, nil
			}
			if finer != nil {
				finer.weighRow(room, int(i)/l.span, int(i))
			} else {
				h.single.weigh(l.smoother, int(i))
			}
		}
		if l.coarser == nil {
			return true, l.factorise()
		}
		rows = s.follow(l.coarser.m, l.m, l.coarsening, rows, touched)
		if err := s.Ctx.Err(); err != nil {
			return false, err
		}
	}
	return true, nil
}

// aggregateNewcomers finds aggregates for changed rows that need one and have none, such as nodes that
// were away at the set-up. Each joins its strongest neighbour that has one. It returns the
// aggregates of their neighbours, whose entries have moved to another column.
func (h *Hierarchy) aggregateNewcomers(l *level, rows []int32) (touched []int32) {
	waiting := slices.DeleteFunc(slices.Clone(rows), func(i int32) bool { return !l.isUnaggregated(i) })
	for before := 0; len(waiting) != before && l.p == nil; {
		before = len(waiting)
		waiting = slices.DeleteFunc(waiting, func(i int32) bool {
			host, pull := int32(none), 0.0
			cols, vals := l.m.Row(int(i))
			for k, j := range cols {
				if l.agg.of[j] != none && -vals[k] > pull {
					host, pull = j, -vals[k]
				}
			}
			if host == none {
				return false
			}
			l.join(i, host)
			h.history.reshaped = true
			for _, j := range cols {
				touched = append(touched, l.agg.of[j])
			}
			return true
		})
	}
	h.history.unaggregated += len(waiting)
	return touched
}

// join puts row i into the aggregate of row host.
func (l *level) join(i, host int32) {
	l.agg.of[i], l.agg.next[i], l.agg.next[host] = l.agg.of[host], l.agg.next[host], i
	l.parent[l.place(i)] = l.parentSlot(i)
	for k := range l.blocks {
		b := &l.blocks[k]
		if h, found := b.findInHalo(i); found {
			l.parent[b.at+len(b.b)+int(h)] = l.parentSlot(i)
		}
	}
}
