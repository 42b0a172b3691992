package driver

import "github.com/asolve/asolve/internal/async/problem"

// Grown implements [problem.Grower].
func (p Linear) Grown(n int) (problem.Problem[float64], error) {
	s, err := p.Enlarged(n)
	return Linear{s}, err
}
