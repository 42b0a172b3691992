package matfile

import (
	"slices"

	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/sparse"
)

// ErrComplex is wrapped by the error of a reader of real values that meets a complex file.
// Imaginary parts are never dropped.
var ErrComplex = stored.ErrComplex

// ComplexSystem is [System] for complex values.
type ComplexSystem struct {
	A     *sparse.Complex
	B, X0 [][]complex128
}

// ReadComplexMatrix is [ReadMatrix] for a file that may be complex.
func ReadComplexMatrix(path string, opts ...Option) (*sparse.Complex, error) {
	var im stored.System
	re, err := ReadMatrix(path, append(slices.Clip(opts), stored.Imaginary(&im))...)
	if err != nil {
		return nil, err
	}
	return sparse.NewComplex(re, im.A)
}

// ReadComplexSystem is [ReadSystem] for a file that may be complex.
func ReadComplexSystem(path string, opts ...Option) (*ComplexSystem, error) {
	var im stored.System
	re, err := ReadSystem(path, append(slices.Clip(opts), stored.Imaginary(&im))...)
	if err != nil {
		return nil, err
	}
	a, err := sparse.NewComplex(re.A, im.A)
	if err != nil {
		return nil, err
	}
	return &ComplexSystem{A: a, B: stored.JoinParts(re.B, im.B), X0: stored.JoinParts(re.X0, im.X0)}, nil
}

// ReadComplexVectors is [ReadVectors] for a file that may be complex.
func ReadComplexVectors(path string, n int, opts ...Option) ([][]complex128, error) {
	var im stored.System
	re, err := ReadVectors(path, n, append(slices.Clip(opts), stored.Imaginary(&im))...)
	return stored.JoinParts(re, im.B), err
}
