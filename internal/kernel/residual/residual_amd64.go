//go:build !purego

package residual

//go:noescape
func largestAVX2(largest *[Width]float64, x []float64)

//go:noescape
func fillAVX2(rows []slice, entries []entry, val []float64)

//go:noescape
func measureAVX2(sums *Sums, scale *Scale, rows []slice, entries []entry, x, b []float64)

//go:noescape
func measureBlockAVX2(sums *[2]Sums, scale *[2]Scale, rows []slice, entries []entry, x, b []float64)
