package bellman

import "math"

// Reads implements [problem.Local].
func (p *Process) Reads(i int) []int32 { return p.next.Of(i) }

// Next implements [problem.Local].
func (p *Process) Next(i int, _ float64, x []float64) (next, step float64) {
	next, _ = p.states[i].best(p.discount, p.next.Of(i), x)
	return next, math.Abs(next - x[i])
}
