package table

import (
	"bytes"
	"slices"
	"strconv"

	"github.com/asolve/asolve/internal/files/decimal"
)

// columnOf returns the cells at position k, with nil for a row that has none there.
func columnOf(rows []row, k int) [][]byte {
	cells := make([][]byte, len(rows))
	for i := range rows {
		cells[i] = rows[i].cell(k)
	}
	return cells
}

func every[T any](items []T, holds func(T) bool) bool {
	return !slices.ContainsFunc(items, func(item T) bool { return !holds(item) })
}

func contains(cells [][]byte, cell []byte) bool {
	return slices.ContainsFunc(cells, func(other []byte) bool { return bytes.Equal(other, cell) })
}

func areDistinct(cells [][]byte) bool {
	sorted := slices.SortedFunc(slices.Values(cells), bytes.Compare)
	return len(slices.CompactFunc(sorted, bytes.Equal)) == len(cells)
}

// isCounting is true of 0, 1, 2, ... and of 1, 2, 3, ...
func isCounting(cells [][]byte) bool {
	if len(cells) == 0 {
		return false
	}
	from, _ := decimal.ParseWhole(cells[0])
	for k, cell := range cells {
		if n, ok := decimal.ParseWhole(cell); !ok || n != from+k {
			return false
		}
	}
	return from == 0 || from == 1
}

// isNumbering is true of exactly 0, 1, 2, ..., which pandas calls columns that have no names.
func isNumbering(cells [][]byte) bool {
	for k, cell := range cells {
		if string(cell) != strconv.Itoa(k) {
			return false
		}
	}
	return len(cells) > 0
}

// isFloatText is true of a number that is not written as an integer. Programs write a
// whole column one way, so a cell or a column that differs is probably of another kind.
func isFloatText(cell []byte) bool {
	return bytes.ContainsAny(cell, ".,eE") && isNumber(cell) || decimal.IsComplex(cell)
}

// usualWidth returns the commonest number of cells, and of equally common ones the largest.
func usualWidth(rows []row) (width int) {
	count := map[int]int{}
	for _, r := range rows {
		n := len(r.cells)
		if count[n]++; count[n] > count[width] || count[n] == count[width] && n > width {
			width = n
		}
	}
	return width
}
