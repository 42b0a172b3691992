package planner

import "github.com/asolve/asolve/internal/linear/system"

// A nullSpace is that of the solver's matrix, as far as it has been searched for.
type nullSpace struct {
	system.NullSpace
	// searched says that it is complete for the present matrix. If not, it is empty.
	searched bool
	// news says that it has been found since the present job began.
	news bool
}

// follow brings z up to date with the solver's new matrix. After a small change to a matrix that
// had no null space, it searches only if a ground has gone. A part that was cut off shows itself
// later: by a null pivot, a solve that fails, or as a weak spot.
func (z *nullSpace) follow(s *Solver, smallChange bool) {
	hadOne := !z.Empty()
	*z = nullSpace{}
	switch {
	case s.a == nil:
	case hadOne, !smallChange && s.facts.MayFloat, smallChange && system.LostAGround(s.a, s.change):
		z.discover(s)
	}
}

// discover searches the solver's matrix unless that has been done, and reports whether
// it has just found something.
func (z *nullSpace) discover(s *Solver) bool {
	if z.searched || s.a == nil {
		return false
	}
	z.NullSpace, z.searched = system.FindNullSpace(s.n, system.ScanOf(s.a), s.facts.Symmetric), true
	z.news = !z.Empty()
	return z.news
}
