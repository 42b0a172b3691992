package engine

import (
	"errors"
	"math"
	"slices"
)

// A map such as x ← min(x, G(x)), which propagates least labels or distances, has a fixed
// point wherever extrapolation overshoots, and only the plain iteration finds the one that is
// meant. This test recognises such a map. It is for a user's that is not known to contract.

var errOvershot = errors.New("the map does not undo an overshoot")

// checkOvershoot returns errOvershot if a component stays wherever extrapolation puts it. The
// last step took x to next. If the plain iteration's value was left for one that has stayed,
// that may be luck, so the component is moved further and swept once more.
func (e *extrapolation) checkOvershoot(next, x []float64) error {
	// noticeable is a relative move that rounding errors do not hide from a slow map.
	const noticeable = 0x1p-26
	suspect, jump := -1, 0.0
	for i, plain := range e.plain {
		if move := x[i] - plain; next[i] == x[i] && math.Abs(move) > max(math.Abs(jump), noticeable*math.Abs(plain)) {
			suspect, jump = i, move
		}
	}
	copy(e.plain, next)
	if suspect < 0 {
		return nil
	}
	trial := slices.Clone(x)
	trial[suspect] += jump / 2
	further := trial[suspect]
	if e.sweep(trial, trial, 1) == nil && trial[suspect] == further {
		return errOvershot
	}
	e.epoch.Put(next)
	return nil
}
