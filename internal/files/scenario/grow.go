package scenario

import (
	"fmt"
	"math"
	"slices"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/internal/base/memory"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/sparse"
)

// replaceAndGrow adds the changes of the epoch's matrix, grow and rhs, in that order.
func (s *Step) replaceAndGrow(e *Epoch, files *Loader) error {
	if e.Grow == 0 {
		return s.replace(e, files)
	}
	if err := s.replace(&Epoch{Matrix: e.Matrix, SetRHS: e.SetRHS}, files); err != nil {
		return err
	}
	if err := s.Problem.grow(e.Grow); err != nil {
		return e.Errorf("%w", err)
	}
	s.Changes = append(s.Changes, dynamic.Grow(e.Grow*s.Problem.start.Form.Width()))
	if e.RHS.given() {
		s.Warning = "" // it was about a b that is now replaced
	}
	return s.replace(&Epoch{RHS: e.RHS}, files)
}

// grow adds empty rows, in which b is 0. It takes them from the spare ones, and when those
// run out makes an eighth more than it needs, so that the matrix is seldom copied.
func (p *Problem) grow(nodes int) error {
	const bytesPerUnknown = 200 // the solver's vectors and the tables of its rows
	old, width := p.Unknowns(), p.start.Form.Width()
	if nodes*width > math.MaxInt32/2-old {
		return fmt.Errorf("%d new nodes beside %d are too many", nodes, p.rows)
	}
	unknowns := old + nodes*width
	if err := memory.Check(bytesPerUnknown * float64(unknowns-old)); err != nil {
		return fmt.Errorf("growing by %d nodes %w", nodes, err)
	}
	room := unknowns + unknowns/8
	if unknowns > p.a.Len() {
		a, err := resized(p.a, room)
		if err != nil {
			return err
		}
		p.a = paged.MatrixOf(a)
	}
	if unknowns > p.b.Len() {
		p.b = paged.VectorOf(slices.Concat(p.b.Flat(), make([]float64, room-p.b.Len())))
	}
	zeros := map[int]float64{}
	for i := old; i < min(unknowns, p.held); i++ {
		zeros[i] = 0 // a node that a smaller matrix had dropped does not come back
	}
	p.b, p.held, p.rows = p.b.With(zeros), max(p.held, unknowns), p.rows+nodes
	return nil
}

// resized returns a with n rows and columns. Those that it adds or drops are empty.
func resized(a *paged.Matrix, n int) (*sparse.CSR, error) {
	whole, err := a.CSR()
	if err != nil || n == a.Len() {
		return whole, err
	}
	start, col, val := whole.Raw()
	added := slices.Repeat([]int{len(col)}, max(0, n-a.Len()))
	return sparse.NewCSR(n, n, slices.Concat(start, added)[:n+1], col, val)
}
