package stored

import (
	"errors"
	"fmt"

	"github.com/asolve/asolve/internal/files/textio"
	"github.com/asolve/asolve/sparse"
)

// System is matfile's type of that name.
type System struct {
	A     *sparse.CSR
	B, X0 [][]float64
}

// Graph is matfile's type of that name.
type Graph struct {
	Nodes   []string
	Edges   *sparse.Triplets
	Lengths []float64
}

// Contents is what a file holds: a graph, or a matrix, vectors or both.
type Contents struct {
	Graph      *Graph
	Matrix     *Entries
	RHS, Guess *Entries

	MarksSymmetry bool // whether the format would say so if the file held one triangle
	MaxBlock      int  // the largest diagonal blocks that such a triangle may hold whole, if more than 1
}

// MatrixOnly wraps the result of a reader whose format holds nothing else.
func MatrixOnly(e *Entries, err error) (*Contents, error) { return &Contents{Matrix: e}, err }

var errNoMatrix = errors.New("the file holds vectors but no matrix; give the matrix file first")

// ToMatrix assembles the matrix. Like the other conversions, it uses c up.
func (c *Contents) ToMatrix(req Request) (*sparse.CSR, error) {
	if c.Matrix == nil {
		return nil, errNoMatrix
	}
	isWhole := c.Matrix.Symmetry != General
	a, err := c.Matrix.csr()
	if err != nil || req.Symmetric != Yes || isWhole {
		return a, err
	}
	return withMirrorImages(a, req)
}

// ToSystem assembles the matrix and the vectors beside it.
func (c *Contents) ToSystem(req Request) (s *System, err error) {
	if e := c.Matrix; e != nil && e.Rows != e.Cols && !req.AnyShape {
		advice := "only square systems can be solved; for least squares, use "
		switch {
		case min(e.Rows, e.Cols) == 1:
			advice = "this is a vector; give the square matrix first and the right-hand side after it"
		case req.Speller == nil:
			advice += "the option AnyShape"
		default:
			advice += "asolve lstsq, which also takes epochs and cases"
		}
		return nil, textio.ErrorAt(e.SizeLine, "the matrix is rectangular, %d×%d: %s", e.Rows, e.Cols, advice)
	}
	s = new(System)
	triangle := func() string { return storedTriangle(s.A, max(c.MaxBlock, 1)) }
	if c.Matrix != nil && c.Matrix.Diversion != nil {
		triangle = c.Matrix.Diversion.triangle
	} else if s.A, err = c.ToMatrix(req); err != nil {
		return nil, err
	}
	if req.Symmetric == Unstated && !c.MarksSymmetry && c.Matrix.Rows == c.Matrix.Cols {
		if side := triangle(); side != "" {
			req.Reading.Warnf(0, "the matrix is %s triangular, and the format cannot say whether it is half of a symmetric one; %s mirrors it, and %s confirms it as it is",
				side, req.Spell("Symmetric", true), req.Spell("Symmetric", false))
		}
	}
	if c.Matrix.Rows == 0 {
		return s, nil
	}
	if c.RHS != nil {
		if s.B, err = c.RHS.vectors(c.Matrix.Rows); err != nil {
			return nil, errStored("right-hand side", err)
		}
	}
	if c.Guess != nil {
		if s.X0, err = c.Guess.vectors(c.Matrix.Cols); err != nil {
			return nil, errStored("starting guess", err)
		}
	}
	return s, nil
}

// errStored drops the line of err, which may be that of another file in an archive.
func errStored(what string, err error) error {
	if f, ok := errors.AsType[*textio.Fault](err); ok {
		err = f.Err
	}
	return fmt.Errorf("the stored %s: %w", what, err)
}

// ToVectors returns the columns of [Contents.Vectors].
func (c *Contents) ToVectors(req Request) ([][]float64, error) {
	return c.Vectors().vectors(req.Length)
}

// Vectors returns the right-hand sides, or else the matrix as columns.
func (c *Contents) Vectors() *Entries {
	if c.RHS != nil {
		return c.RHS
	}
	return c.Matrix
}

// ToGraph returns the graph, or that of the matrix.
func (c *Contents) ToGraph(Request) (*Graph, error) {
	switch {
	case c.Graph != nil:
		return c.Graph, nil
	case c.Matrix == nil:
		return nil, errors.New("the file holds vectors but no graph")
	}
	return c.Matrix.Graph()
}
