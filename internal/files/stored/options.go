package stored

// These options serve the command. They can stand in a list of matfile's.

// Spelling has messages spell options by s. It must come first in the list.
func Spelling(s Speller) func(*Request) error {
	return func(r *Request) error {
		r.Speller = s
		return nil
	}
}

// Imaginary lets the readers of matrices, systems and vectors read a complex file. They
// return its real parts, and set *parts to its imaginary parts: those of a matrix in A, and
// those of vectors in B and X0. A field is nil if the file stores that item as real.
func Imaginary(parts *System) func(*Request) error {
	return func(r *Request) error {
		r.Imaginary = parts
		return nil
	}
}

// InfiniteWeights lets an edge list give an edge the weight or the length inf.
func InfiniteWeights(r *Request) error {
	r.InfiniteWeights = true
	return nil
}

// Divert lets the reader of systems read a matrix that memory has no room for. Where the file
// allows, it calls open with the order of the matrix and the number of stored entries.
// Unless that returns nil, each entry is then passed to add and not kept, and System.A is
// nil. Entries come in any order, with their mirror images, and repeats are to be added up.
//
// The file must be a regular one with a real matrix: Matrix Market coordinates, or a .npz
// of format csr, csc or coo. Others are read as usual. So is a file that proves unsuitable
// on the way: if System.A is not nil, whatever add has been given is to be discarded.
func Divert(open func(n, entries int) (add func(i, j int, value float64))) func(*Request) error {
	return func(r *Request) error {
		r.Divert = open
		return nil
	}
}
