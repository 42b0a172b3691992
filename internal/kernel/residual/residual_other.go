//go:build !amd64 || purego

package residual

// Only the portable kernel is available, so these are never called.

func largestAVX2(*[Width]float64, []float64)                                       {}
func fillAVX2([]slice, []entry, []float64)                                         {}
func measureAVX2(*Sums, *Scale, []slice, []entry, []float64, []float64)            {}
func measureBlockAVX2(*[2]Sums, *[2]Scale, []slice, []entry, []float64, []float64) {}
