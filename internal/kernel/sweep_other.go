//go:build !amd64 || purego

package kernel

// Available lists the kernels that can run here, slowest first.
func Available() []Kind { return []Kind{Portable} }

func scanAVX512([]Sums, []int32, []int, []int32, []float64, []float64) { sweepVector(AVX512, nil) }

func sweepVector(kind Kind, _ *job) { panic("kernel: " + kind + " is not in this build") }
