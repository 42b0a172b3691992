//go:build !amd64 || purego

package multivec

import "github.com/asolve/asolve/internal/kernel"

func measure(_ kernel.Kind, m *measurement) { measurePortable(m) }

func step(_ kernel.Kind, block, from []float64, length *Vector, e *Extremes) {
	stepPortable(block, from, length, e)
}
