//go:build !purego

package multivec

import "github.com/asolve/asolve/internal/kernel"

// The loops wait for the second cache, so AVX2 serves processors with AVX-512 too.

func measure(kind kernel.Kind, m *measurement) {
	if kind == kernel.Portable {
		measurePortable(m)
	} else {
		measureAVX2(m)
	}
}

func step(kind kernel.Kind, block, from []float64, length *Vector, e *Extremes) {
	if kind == kernel.Portable {
		stepPortable(block, from, length, e)
	} else {
		stepAVX2(block, from, length, e)
	}
}

//go:noescape
func measureAVX2(m *measurement)

//go:noescape
func stepAVX2(block, from []float64, length *Vector, e *Extremes)
