package direct

import (
	"errors"
	"slices"
)

var (
	// ErrSingular says that a change makes the matrix singular, or so nearly singular
	// that only new factors can tell.
	ErrSingular = errors.New("the change makes the matrix singular")
	// ErrRank says that a change is too large to be served without new factors.
	ErrRank = errors.New("the change is not of low rank")
)

// A View solves with a matrix that differs from that of some [Factors] by a change of low rank.
// It only reads them, so each goroutine may have a view of its own while they are not updated.
// Its solves run on the caller alone.
//
// If the factors have null pivots, the view keeps those unknowns at 0, which is right for
// changes that keep the null vectors.
type View struct{ solver }

// NewView returns a view with no change. It lasts until the factors are updated.
func (f *Factors) NewView() *View {
	v := &View{solver{factors: f}}
	if v.propose(f.deltas) {
		v.correct(0)
	}
	return v
}

// Change replaces the view's change. It fails with [ErrSingular] or [ErrRank], and then keeps
// the previous one.
func (v *View) Change(deltas []Delta) error {
	// Cutting a bridge of a network leaves a pivot of rounding error, which grows with the part
	// that is cut off and with the range of the weights.
	const leastPivot = 1e-9
	if !v.propose(slices.Concat(v.factors.deltas, deltas)) {
		return ErrRank
	}
	if !v.correct(leastPivot) {
		return ErrSingular
	}
	return nil
}
