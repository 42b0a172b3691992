package projected

import "math"

// Reads implements [problem.Local].
func (s *System) Reads(i int) []int32 { return s.free.Reads(i) }

// Next implements [problem.Local].
func (s *System) Next(i int, omega float64, x []float64) (next, step float64) {
	cols, r := s.row(i)
	correction := r.correction(cols, x)
	return r.relaxed(x[i], correction, omega), math.Abs(r.step(x[i], correction))
}
