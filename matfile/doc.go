// Package matfile reads and writes matrices, vectors and graphs.
//
// Readers recognise a file by its content: Matrix Market, Harwell-Boeing and
// Rutherford-Boeing, SciPy .npz, NumPy .npy, PETSc binary, MATLAB and Octave .mat, dense or
// triplet text, edge lists and DIMACS, each plain or compressed, or in a SuiteSparse
// archive. The path "-" is standard input, and "FILE.mat:NAME" is one variable of a
// MATLAB file. Complex values have readers and writers of their own, such as
// [ReadComplexSystem]; the others refuse them with [ErrComplex].
//
//	a, err := matfile.ReadMatrix("A.mtx")
//	rows, _ := a.Dims()
//	b, err := matfile.ReadVectors("b.csv", rows)
//	err = matfile.WriteVectors("x.npy", x)
//
// Errors begin with the file and the line, as in "A.mtx:4: ". A file that can be
// read in two ways is refused, and the message names the [Option] that settles it.
// Lesser doubts are warnings, which [OnRead] delivers. A file that does not fit in
// memory is refused before it fills it.
//
// Writers pick the format by the extension, keep every bit of every value, and
// replace a file whole or not at all. The path "-" is standard output.
//
// All functions may be called from several goroutines at once. docs/formats.md
// lists the conventions and the limits.
package matfile
