package matfile

import "github.com/asolve/asolve/internal/files/stored"

// Imaginary is [stored.Imaginary].
func Imaginary(parts *System) Option { return stored.Imaginary((*stored.System)(parts)) }

// Divert is [stored.Divert].
func Divert(open func(n, entries int) func(i, j int, value float64)) Option {
	return stored.Divert(open)
}

// InfiniteWeights is [stored.InfiniteWeights].
func InfiniteWeights() Option { return stored.InfiniteWeights }

// AmbiguityError is [stored.Doubt].
type AmbiguityError = stored.Doubt
