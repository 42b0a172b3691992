package scalar

import (
	"math/bits"

	"github.com/asolve/asolve/internal/base/hugepage"
)

// maxScanned is the length of the longest line in which an entry is found by reading all of it.
// Longer ones are hubs, such as the supply of a circuit. Entries that join two hubs are hashed.
const maxScanned = 64

// A link is an entry of a row or of a column: its place along that, and its slot.
type link struct{ at, slot int32 }

// A line is a row or a column. Its links are pool[start:start+length]. Those that lead to
// eliminated lines stay until it is next read.
type line struct {
	start, length, room int32
	live                int32 // the links that lead to lines which remain
	round               int32 // the last one in which it changed
	// choice is the best pivot of a row, and cost counts its updates as in an unsymmetric matrix. In a
	// symmetric one the choice is the slot of the diagonal, which has no link, and otherwise a column.
	choice, cost int32
	hub          bool
}

// An activeMatrix is the pattern of the rows and columns that have not been eliminated. In a
// symmetric one they are the same.
type activeMatrix struct {
	symmetric bool
	lines     [2][]line  // the rows and the columns
	alive     [2][]uint8 // 1 for a line that has not been eliminated, and else 0
	pool      []link
	// seen has, by column, a row that has an entry there, plus one, and the slot of that entry.
	seen []link
	hubs table
	fill [][2]int32 // the rows and columns of the slots that the present pivot adds
}

// load takes the row and the column of each slot. It ignores a slot whose row is none, and in a
// symmetric matrix one above the diagonal.
func (m *activeMatrix) load(n int, rows, cols []int32, symmetric bool) {
	m.symmetric, m.seen, m.hubs = symmetric, zeroed(m.seen, n), table{}
	lines, alive, sides := m.lines[byRow], m.alive[byRow], 2
	if symmetric {
		sides = 1
	}
	lines, alive = zeroed(lines, sides*n), zeroed(alive, sides*n)
	rowLines, colLines := lines[:n], lines[len(lines)-n:]
	m.lines, m.alive = [2][]line{rowLines, colLines}, [2][]uint8{alive[:n], alive[len(alive)-n:]}
	for slot, i := range rows {
		if j := cols[slot]; i != none && (j < i || !symmetric) {
			rowLines[i].live++
			colLines[j].live++
		}
	}
	used := int32(0)
	for i := range lines {
		l := &lines[i]
		l.start, l.room, l.choice, l.cost, alive[i] = used, 2*l.live+2, none, unknown, 1
		used += l.room
	}
	pool := hugepage.Resize(m.pool, int(used+used/4))[:used]
	for slot, i := range rows {
		switch j := cols[slot]; {
		case i == none:
		case j < i || !symmetric:
			row, col := &rowLines[i], &colLines[j]
			pool[row.start+row.length], pool[col.start+col.length] = link{j, int32(slot)}, link{i, int32(slot)}
			row.length++
			col.length++
		case j == i:
			rowLines[i].choice = int32(slot)
		}
	}
	m.pool = pool
}

// all returns the links of a line, the dead ones too. They last until any line is given room.
func (m *activeMatrix) all(l *line) []link { return m.pool[l.start : l.start+l.length] }

// links returns the live links of a line.
func (m *activeMatrix) links(side int, l *line) []link {
	list := m.all(l)
	if l.length == l.live {
		return list
	}
	alive, kept := m.alive[1-side], 0
	for _, e := range list {
		list[kept] = e
		kept += int(alive[e.at])
	}
	l.length = int32(kept)
	return list[:kept]
}

// makeRoom lets a line take more links. It drops the dead ones, and moves to the end of the pool if
// they were few.
func (m *activeMatrix) makeRoom(side int, l *line) {
	list := m.links(side, l)
	if l.length+l.length/4 < l.room {
		return
	}
	l.start, l.room = int32(len(m.pool)), 2*l.length+4
	m.pool = extend(m.pool, int(l.room))
	copy(m.pool[l.start:], list)
}

// findSlots sets each target to the slot of the entry of row i in the same place of cols. An entry that
// is missing joins the row and the fill, whose slots are numbered from firstFill on.
func (m *activeMatrix) findSlots(targets []int32, i int32, cols []int32, firstFill int) {
	l, seen := &m.lines[byRow][i], m.seen
	if l.live > maxScanned {
		m.showHub(i, cols)
	} else {
		if l.length > 2*l.live {
			m.links(byRow, l) // drops the dead ones
		}
		for _, e := range m.all(l) {
			seen[e.at] = link{i + 1, e.slot}
		}
	}
	for e, j := range cols {
		if found := seen[j]; found.at == i+1 {
			targets[e] = found.slot
			continue
		}
		targets[e] = int32(firstFill + len(m.fill))
		m.fill = append(m.fill, [2]int32{i, j})
		m.add(byRow, l, link{j, targets[e]})
	}
}

func (m *activeMatrix) add(side int, l *line, e link) {
	if l.length == l.room {
		m.makeRoom(side, l)
	}
	m.pool[l.start+l.length] = e
	l.length++
	l.live++
}

// linkFill adds the fill to its columns, and empties it.
func (m *activeMatrix) linkFill(firstFill int) {
	for k, place := range m.fill {
		i, j, slot := place[0], place[1], int32(firstFill+k)
		l := &m.lines[byColumn][j]
		m.add(byColumn, l, link{i, slot})
		if l.hub && m.lines[byRow][i].hub {
			m.hash(i, j, slot)
		}
	}
	m.fill = m.fill[:0]
}

// showHub makes [activeMatrix.seen] right for a long row in the given columns.
func (m *activeMatrix) showHub(i int32, cols []int32) {
	for _, j := range cols {
		col := &m.lines[byColumn][j]
		if col.live > maxScanned {
			m.makeHub(byRow, i)
			m.makeHub(byColumn, j)
			m.seen[j] = m.hubs.find(i, j)
			continue
		}
		for _, e := range m.links(byColumn, col) {
			if e.at == i {
				m.seen[j] = link{i + 1, e.slot}
			}
		}
	}
}

// makeHub hashes the entries that a line shares with the hubs so far, unless it is one.
func (m *activeMatrix) makeHub(side int, own int32) {
	l := &m.lines[side][own]
	if l.hub {
		return
	}
	l.hub = true
	for _, e := range m.links(side, l) {
		if m.lines[1-side][e.at].hub {
			var place [2]int32
			place[side], place[1-side] = own, e.at
			m.hash(place[byRow], place[byColumn], e.slot)
		}
	}
}

func (m *activeMatrix) hash(i, j, slot int32) {
	m.hubs.insert(i, j, slot)
	if m.symmetric {
		m.hubs.insert(j, i, slot)
	}
}

// A table finds entries by row and column, by hashing with linear probes. It takes a quarter of the time of a map.
type table struct {
	cells []cell
	count int
}

type cell struct {
	col   int32
	found link // as in [activeMatrix.seen], and 0 in an empty cell
}

// place returns the cell of an entry, or the empty one where it belongs.
func (t *table) place(i, j int32) *cell {
	const golden = 0x9e3779b97f4a7c15
	at, _ := bits.Mul64((uint64(i)*golden>>32<<32|uint64(j))*golden, uint64(len(t.cells)))
	for {
		c := &t.cells[at]
		if c.found.at == 0 || c.found.at == i+1 && c.col == j {
			return c
		}
		at = (at + 1) & uint64(len(t.cells)-1)
	}
}

func (t *table) find(i, j int32) link {
	if t.count == 0 {
		return link{}
	}
	return t.place(i, j).found
}

func (t *table) insert(i, j, slot int32) {
	t.count++
	if 2*t.count > len(t.cells) {
		old := t.cells
		t.cells = hugepage.Make[cell](max(256, 4*len(old)))
		for _, c := range old {
			if c.found.at != 0 {
				*t.place(c.found.at-1, c.col) = c
			}
		}
	}
	*t.place(i, j) = cell{j, link{i + 1, slot}}
}

// extend lengthens s, and doubles its capacity if need be. append would copy more often.
func extend[T any](s []T, more int) []T {
	if len(s)+more > cap(s) {
		s = doubled(s, more)
	}
	return s[:len(s)+more]
}

func doubled[T any](s []T, more int) []T { return append(hugepage.Make[T](2*len(s) + more)[:0], s...) }

// zeroed returns n zeros, in the memory of s if that has room.
func zeroed[T any](s []T, n int) []T {
	if n > cap(s) {
		return hugepage.Make[T](n)
	}
	clear(s[:n])
	return s[:n]
}
