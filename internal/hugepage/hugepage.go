// Package hugepage allocates large slices that the system may back with huge
// pages. First touches of small pages otherwise dominate set-up time.
package hugepage

import "unsafe"

const (
	pageBytes = 2 << 20
	// Below this size the advice costs more than the faults it saves.
	minBytes = 128 << 10
)

// Make is make([]T, n) for slices that are about to be filled.
func Make[T any](n int) []T {
	s := make([]T, n)
	var element T
	if bytes := uintptr(n) * unsafe.Sizeof(element); bytes >= minBytes {
		// Rounding outwards lets neighbouring slices share a page.
		at := uintptr(unsafe.Pointer(unsafe.SliceData(s)))
		lo, hi := at&^(pageBytes-1), (at+bytes+pageBytes-1)&^(pageBytes-1)
		advise(lo, hi-lo)
	}
	return s
}
