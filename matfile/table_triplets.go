package matfile

const tableName = "a table of entries"

// tripletColumns says which cell holds what.
type tripletColumns struct{ row, col, val int }

func readTriplets(t *table, h *heading, c *tripletColumns, req request) (*entries, error) {
	e := new(entries)
	var size *sizeLine
	if first := t.sample[0]; req.layout == anyLayout && h.names == nil {
		if size = asSizeLine(first); size != nil {
			t.next()
		}
	}
	add := func(i, j int32, v float64) {
		e.add(i, j, v)
		e.rows, e.cols = max(e.rows, int(i)+1), max(e.cols, int(j)+1)
	}
	for r := t.next(); r != nil; r = t.next() {
		cells := h.numbers(r)
		if len(r.cells) > h.width || len(cells) <= max(c.row, c.col, c.val) {
			return nil, errorAt(r.line, "the line %s does not have one row, one column and one value", quote(trim(r.text)))
		}
		i, err := parseIndex(tableName, "row", cells[c.row], req.base, maxDim)
		if err != nil {
			return nil, atLine(r.line, err)
		}
		j, err := parseIndex(tableName, "column", cells[c.col], req.base, maxDim)
		if err != nil {
			return nil, atLine(r.line, err)
		}
		v, err := t.numerals.finite(cells[c.val], r.line)
		if err != nil {
			return nil, err
		}
		if int(max(i, j)) >= max(e.rows, e.cols) {
			e.sizeLine = r.line
		}
		if size != nil {
			size.observe(int(i), int(j))
		}
		add(i, j, v)
	}
	if size != nil && t.err == nil {
		switch isSize, err := size.decide(e); {
		case err != nil:
			return nil, err
		case isSize:
			e.rows, e.cols, e.sizeLine = size.rows, size.cols, size.line
		default:
			add(int32(size.rows-req.base), int32(size.cols-req.base), float64(size.count))
		}
	}
	if req.goal == wantVectors && e.rows < req.length {
		e.rows = req.length // triplets leave out the zeros at the end
	}
	return e, nil
}

// A sizeLine is a first line that may be the "rows columns entries" of a Matrix
// Market file that has lost its banner. Read as an entry, it would silently
// change the last diagonal value.
type sizeLine struct {
	line, rows, cols, count int

	seen           int
	corner         bool // another entry stands where this one would
	beginsAtOrigin bool
}

func asSizeLine(r row) *sizeLine {
	if len(r.cells) != 3 || !isDigits(r.cells[0]) || !isDigits(r.cells[1]) || !isDigits(r.cells[2]) {
		return nil
	}
	s := &sizeLine{line: r.line}
	s.rows, _ = parseWhole(r.cells[0])
	s.cols, _ = parseWhole(r.cells[1])
	s.count, _ = parseWhole(r.cells[2])
	if min(s.rows, s.cols) < 2 || max(s.rows, s.cols) >= maxDim || s.count < 2 {
		return nil
	}
	return s
}

func (s *sizeLine) observe(i, j int) {
	s.corner = s.corner || i == s.rows-1 && j == s.cols-1
	s.beginsAtOrigin = s.beginsAtOrigin || s.seen == 0 && i == 0 && j == 0
	s.seen++
}

// decide takes the entries that followed the line.
func (s *sizeLine) decide(e *entries) (isSize bool, err error) {
	const beyondChance = 100 // entries that an entry's value would have to count exactly
	switch {
	case e.rows > s.rows || e.cols > s.cols:
		return false, nil
	case s.seen == s.count && (s.corner || s.count >= beyondChance):
		return true, nil
	case s.seen == s.count, s.count >= s.rows && (s.corner || s.count > s.seen && s.beginsAtOrigin && s.rows > 2):
		return false, errorAt(s.line, "this line could be an entry, or the size of a matrix with %d entries (%d follow); use --layout triplets if it is an entry, or else put %q above it",
			s.count, s.seen, exampleBanner)
	}
	return false, nil
}
