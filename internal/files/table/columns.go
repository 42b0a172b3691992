package table

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/files/textio"
)

// hasChosenName reports whether cells hold a name that the options give a role.
func (t *table) hasChosenName(cells [][]byte) bool {
	return slices.ContainsFunc(t.req.Columns, func(c stored.ColumnChoice) bool { return c.Name != "" && findName(cells, c.Name) != none })
}

// chosen returns the position of the column that the options give a role, or else otherwise.
func (t *table) chosen(role string, otherwise int) int {
	if positions := t.roles[role]; len(positions) > 0 {
		return positions[0]
	}
	return otherwise
}

// columns spells the option that gives roles to columns.
func (t *table) columns(format string, args ...any) string {
	return t.req.Spell("Columns", fmt.Sprintf(format, args...))
}

// locateColumns finds the columns that the options give, whose roles must be keys or among the others.
func (t *table) locateColumns(others ...string) error {
	t.roles = map[string][]int{}
	roles, option := slices.Concat(t.keys, others), t.req.Spell("Columns", nil)
	taken := map[int]bool{}
	for _, c := range t.req.Columns {
		k := c.Number - 1 - t.indent
		if c.Name != "" {
			k = findName(t.header.cells, c.Name)
		}
		isAttribute := c.Name != "" && k == none && !slices.Contains(t.keys, c.Role) && slices.ContainsFunc(t.sample, row.hasAttributes)
		switch {
		case !slices.Contains(roles, c.Role):
			return fmt.Errorf("%s gives a %s, but the roles in this table are %s", option, c.Role, strings.Join(roles, ", "))
		case c.Number == 0 && c.Name == "", isAttribute:
			k = none
		case c.Name != "" && t.header.cells == nil:
			return fmt.Errorf("%s names the column %q, but no header has that name; give the column's number", option, c.Name)
		case c.Name != "" && k == none:
			return textio.ErrorAt(t.header.line, "%s names the column %q, but the header has only %s", option, c.Name, textio.Quote(bytes.Join(t.header.cells, []byte(", "))))
		case k < 0 || k >= t.widest():
			return fmt.Errorf("%s gives column %d, which holds nothing", option, c.Number)
		case taken[k]:
			return fmt.Errorf("%s gives column %d two roles", option, t.numberOf(k))
		}
		t.roles[c.Role], taken[k] = append(t.roles[c.Role], k), true
	}
	return nil
}

// widest returns the most cells that the header or a row of the sample has.
func (t *table) widest() int {
	width := len(t.header.cells)
	for _, r := range t.sample {
		width = max(width, len(r.cells))
	}
	return width
}

// countLabels returns how many columns at the left only label the rows, leaving at least so many others.
func (t *table) countLabels(others int) (count int) {
	if t.chosen("name", none) == 0 {
		return 1
	}
	if t.req.Chose("index", "label") {
		return max(t.chosen("index", none), t.chosen("label", none)) + 1
	}
	for count < len(t.header.cells)-others && (len(t.name(count)) == 0 || isNamed(t.name(count), frameIndexNames)) {
		count++
	}
	return count
}

// placeKeys returns the positions of the keys: by the options, else by name, else after the labels.
func (t *table) placeKeys(labels int) ([]int, error) {
	keys, named := make([]int, len(t.keys)), t.findKeys(t.header.cells)
	next := labels
	for k, role := range t.keys {
		if named != nil {
			next = named[k]
		}
		keys[k] = t.chosen(role, next)
		next = keys[k] + 1
		t.noteColumn(role, keys[k])
	}
	if len(keys) == 2 && keys[0] == keys[1] {
		return nil, fmt.Errorf("%s must give both the %s and the %s", t.req.Spell("Columns", nil), t.keys[0], t.keys[1])
	}
	return keys, nil
}

// A field is a named column or attribute that could hold values. The zero field cannot.
type field struct {
	name    []byte
	numeric bool
}

// placeValues returns the positions of the columns with the given roles, or none for those
// that the table lacks, and the most cells that a row may have. Without names they follow the keys.
func (t *table) placeValues(labels int, keys []int, roles ...string) (values []int, width int, err error) {
	names := t.header.cells
	if len(names) > labels+len(keys) {
		fields := make([]field, len(names))
		for k, name := range names {
			cells := columnOf(t.sample, k)
			// Before the keys, a column that counts is an index by another name.
			isIndex := k < labels || k < slices.Min(keys) && len(cells) > 1 && isCounting(cells) && !isNamed(name, namesOf[roles[0]])
			if !isIndex && !slices.Contains(keys, k) {
				fields[k] = field{name, slices.ContainsFunc(cells, isNumberLike)}
			}
		}
		values, err = t.pickFields(t.header.line, fields, roles, t.roles, func(k int) any { return t.numberOf(k) })
		width = len(names)
	} else {
		next := slices.Max(keys) + 1
		if roles[0] == "value" && next == t.width {
			next = labels // a triplet's value may come first
		}
		for _, role := range roles {
			for slices.Contains(keys, next) && role == "value" || slices.Contains(values, next) {
				next++
			}
			values = append(values, t.chosen(role, next))
			next++
		}
		width = max(next, slices.Max(keys)+1)
		if t.req.Chose(roles...) {
			width = max(width, t.widest())
		}
	}
	if slices.ContainsFunc(values, func(k int) bool { return slices.Contains(keys, k) }) {
		return nil, 0, fmt.Errorf("%s gives a column two roles; give the %s too", t.req.Spell("Columns", nil), strings.Join(t.keys, " and the "))
	}
	return values, width, err
}

// pickFields returns the field for each role, or none: the chosen one, else one with the role's
// name, else the only one of numbers that is left. spell says how the options would give a field.
func (t *table) pickFields(line int, fields []field, roles []string, chosen map[string][]int, spell func(k int) any) ([]int, error) {
	picked := map[string]int{}
	free := make([][]byte, len(fields)) // the names of the fields that have no role yet
	for k, f := range fields {
		free[k] = f.name
	}
	pick := func(role string, k int) {
		if _, done := picked[role]; k != none && !done && slices.Contains(roles, role) {
			picked[role], free[k] = k, nil
		}
	}
	numeric := func() (left []int) {
		for k, name := range free {
			if len(name) > 0 && fields[k].numeric && !isNamed(name, otherNames) {
				left = append(left, k)
			}
		}
		return left
	}
	as := func(k int) reading {
		return reading{textio.Quote(fields[k].name), t.columns("%s=%v", roles[0], spell(k))}
	}

	for role, positions := range chosen {
		k := positions[0]
		if k != none && k < len(free) {
			free[k] = nil
		}
		if slices.Contains(roles, role) {
			picked[role] = k
		}
	}
	pick("limit", findColumn(free, namesOf["limit"]))
	if slices.Contains(roles, "length") && len(numeric())+len(picked) > 1 { // the weights are then capacities
		pick("weight", findColumn(free, "capacity bandwidth width"))
		pick("length", findColumn(free, namesOf["length"]))
	}
	_, isSettled := picked[roles[0]]
	named := findColumn(free, namesOf[roles[0]])
	pick(roles[0], named)
	left := numeric()
	wantsLength := slices.Contains(roles, "length") && !has(picked, "length")
	switch {
	case isSettled || len(left) == 0:
	case named != none:
		rival := findColumn(free, namesOf[roles[0]])
		if rival != none && fields[rival].numeric && !wantsLength && !isNamed(fields[named].name, "weight weights value") {
			t.warn(line, "the "+roles[0], as(named), as(rival))
		}
	case len(left) == 1 || len(left) == 2 && wantsLength:
		pick(roles[0], left[0])
	default:
		return nil, doubt(line, "the "+roles[0], as(left[0]), as(left[1]))
	}
	if left = numeric(); len(left) == 1 {
		pick("length", left[0])
	}
	positions := slices.Repeat([]int{none}, len(roles))
	for k, role := range roles {
		if has(picked, role) {
			positions[k] = picked[role]
		}
	}
	return positions, nil
}

func has[V any](m map[string]V, key string) bool {
	_, found := m[key]
	return found
}

// numberOf returns the number by which users know the column at position k of a row's cells.
func (t *table) numberOf(k int) int { return k + t.indent + 1 }

// noteColumn records for the report what the column at position k was taken for.
func (t *table) noteColumn(role string, k int) {
	if k != none {
		t.noted.Columns = append(t.noted.Columns, stored.Column{Role: role, First: t.numberOf(k), Last: t.numberOf(k), Name: strings.ToValidUTF8(string(t.name(k)), "?")})
	}
}
