//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

// Available lists the kernels that can run here, slowest first.
func Available() []Kind {
	kinds := []Kind{Portable}
	if cpu.X86.HasAVX2 {
		kinds = append(kinds, AVX2)
		if cpu.X86.HasAVX512F && cpu.X86.HasAVX512VL && cpu.X86.HasBMI2 {
			kinds = append(kinds, AVX512)
		}
	}
	return kinds
}

func sweepVector(kind Kind, j *job) {
	switch wide := j.wide != nil; {
	case kind == AVX512 && wide:
		sweepWideAVX512(j)
	case kind == AVX512:
		sweepNarrowAVX512(j)
	case wide:
		sweepWideAVX2(j)
	default:
		sweepNarrowAVX2(j)
	}
}

//go:noescape
func scanAVX512(sums []Sums, nodes []int32, start []int, col []int32, val, x []float64)

//go:noescape
func sweepNarrowAVX512(j *job)

//go:noescape
func sweepWideAVX512(j *job)

//go:noescape
func sweepNarrowAVX2(j *job)

//go:noescape
func sweepWideAVX2(j *job)
