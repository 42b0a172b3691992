package matfile

import (
	"errors"
	"fmt"
	"os"

	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/files/table"
	"github.com/asolve/asolve/internal/files/textio"
	"github.com/asolve/asolve/sparse"
)

// System is a matrix with the vectors that its file stores beside it.
type System struct {
	A *sparse.CSR
	// B holds the stored right-hand sides, or is nil.
	B [][]float64
	// X0 holds the stored starting guesses, or is nil.
	X0 [][]float64
}

// Graph is a directed graph with named nodes.
type Graph struct {
	// Nodes holds the ids, in numeric order if all are integers and in byte order otherwise.
	Nodes []string
	// Edges has an entry (i, j, w) for each edge from Nodes[i] to Nodes[j], in
	// the order of the file. Repeated edges and zero weights are entries of their own.
	Edges *sparse.Triplets
	// Lengths holds a second number for each edge, in the same order, if
	// [EdgeLengths] asks for one and the file has it. Otherwise it is nil.
	Lengths []float64
}

// ReadMatrix reads a matrix of any shape. Repeated entries add up.
func ReadMatrix(path string, opts ...Option) (*sparse.CSR, error) {
	return stored.Load(path, stored.Request{Goal: stored.WantMatrix}, opts, parsed((*stored.Contents).ToMatrix))
}

// ReadSystem reads a square matrix, with the right-hand sides and starting
// guesses that Harwell-Boeing, PETSc and MATLAB files and archives may store with it.
func ReadSystem(path string, opts ...Option) (*System, error) {
	s, err := stored.Load(path, stored.Request{Goal: stored.WantMatrix, MayDivert: isRegularFile(path)}, opts, parsed((*stored.Contents).ToSystem))
	if errors.Is(err, stored.ErrKeepWhole) {
		s, err = stored.Load(path, stored.Request{Goal: stored.WantMatrix}, opts, parsed((*stored.Contents).ToSystem))
	}
	return (*System)(s), err
}

// ReadVectors reads one or more columns of length n, or of any length if n is 0.
// A single row counts as a column. Of a file that holds a whole system, it reads
// the right-hand sides.
func ReadVectors(path string, n int, opts ...Option) ([][]float64, error) {
	if n < 0 || n > stored.MaxDim {
		return nil, fmt.Errorf("%s: cannot read vectors of length %d", path, n)
	}
	return stored.Load(path, stored.Request{Goal: stored.WantVectors, Length: n}, opts, parsed((*stored.Contents).ToVectors))
}

// ReadGraph reads an edge list, a DIMACS file or a square matrix, whose entry
// (i, j) is an edge from i to j. A missing weight is 1, and a weight that is
// negative or not finite is an error. Matrices and DIMACS files name their nodes
// "1" to "n", isolated ones included.
func ReadGraph(path string, opts ...Option) (*Graph, error) {
	g, err := stored.Load(path, stored.Request{Goal: stored.WantGraph}, opts, parsed((*stored.Contents).ToGraph))
	return (*Graph)(g), err
}

// parsed returns a reader of any format that ends with convert.
func parsed[T any](convert func(*stored.Contents, stored.Request) (T, error)) func(*textio.Input, stored.Request) (T, error) {
	return func(in *textio.Input, req stored.Request) (result T, err error) {
		c, err := parse(in, req)
		if err != nil {
			return result, err
		}
		deliverImaginary := c.SplitComplex(req)
		if result, err = convert(c, req); err == nil {
			err = deliverImaginary()
		}
		return result, err
	}
}

func isRegularFile(path string) bool {
	info, err := os.Stat(path)
	return path != "-" && err == nil && info.Mode().IsRegular()
}

// ReadNodeValues reads lines of "node weight" into a map from the node's id, as
// in [Graph.Nodes], to its weight. A node alone has weight 1, repeats add up, and
// a weight that is negative or not finite is an error.
func ReadNodeValues(path string, opts ...Option) (map[string]float64, error) {
	return stored.Load(path, stored.Request{Goal: stored.WantNodeValues}, opts, table.ReadNodeWeights)
}
