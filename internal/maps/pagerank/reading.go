package pagerank

import (
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/base/halo"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/maps/nodewise"
)

// A reading holds sums over some rows, where r = v − (I − dP)y.
type reading struct {
	rows             int
	damping          float64
	absolute, signed float64 // of |r| and of r
	steps            float64 // the Euclidean norm of r over the diagonal
	mass             float64 // of y
	size             float64 // of |y|
	noise            float64 // the rounding errors that sweeps may make
}

var errNoRestart = errors.New("every node that has a restart weight has left")

// Measure implements [problem.Problem].
func (s *Problem) Measure(own halo.Nodes, roster problem.Roster, y []float64) (problem.Reading, error) {
	if s.restartNodes == 0 && roster.Absent() < s.graph.Len() {
		return nil, errNoRestart
	}
	return s.measure(nil, own, roster, y), nil
}

// measure also puts the participants' residuals at their places in dst, unless that is nil.
func (s *Problem) measure(dst []float64, own halo.Nodes, roster problem.Roster, y []float64) reading {
	r, v := reading{damping: s.damping}, s.system.RHS()
	room := products.Get().(*[]float64)
	defer products.Put(room)
	for k, rows := 0, 0; k < own.Len(); k += rows {
		// A batch is consecutive rows of one page.
		first := own.At(k)
		for rows = 1; k+rows < own.Len() && (first+rows)%batch != 0 && own.At(k+rows) == first+rows; {
			rows++
		}
		start, col, val, _ := s.system.Matrix().Span(first, first+rows)
		terms := multiply(*room, col[start[0]:start[rows]], val[start[0]:], y)
		*room = terms
		for n := range rows {
			i, row := first+n, terms[start[n]-start[0]:start[n+1]-start[0]]
			if !roster.Has(i) {
				continue
			}
			residual, size := v.At(i)-total(row), math.Abs(y[i])
			if dst != nil {
				dst[i] = residual
			}
			r.rows++
			r.absolute += math.Abs(residual)
			r.signed += residual
			r.steps += residual * residual
			r.mass += y[i]
			r.size += size
			r.noise += float64(len(row)+4) * size
		}
	}
	r.steps, r.noise = math.Sqrt(r.steps), nodewise.Epsilon*r.noise
	return r
}

// batch is the most rows that are multiplied at a time. It is a page.
const batch = paged.PageLen

// products lends the memory for those of a batch.
var products = sync.Pool{New: func() any { return new([]float64) }}

// multiply returns the products of some entries with y, in the memory of dst. Apart from the
// sums, whose lengths the processor cannot predict, the scattered reads of y overlap.
func multiply(dst []float64, cols []int32, vals, y []float64) []float64 {
	dst, vals = slices.Grow(dst[:0], len(cols))[:len(cols)], vals[:len(cols)]
	for k, j := range cols {
		dst[k] = vals[k] * y[j]
	}
	return dst
}

// Plus implements [problem.Reading].
func (r reading) Plus(other problem.Reading) problem.Reading {
	o := other.(reading)
	return reading{
		rows: r.rows + o.rows, damping: r.damping, absolute: r.absolute + o.absolute, signed: r.signed + o.signed,
		steps: math.Hypot(r.steps, o.steps), mass: r.mass + o.mass, size: r.size + o.size, noise: r.noise + o.noise,
	}
}

// Step implements [problem.Reading].
func (r reading) Step() float64 { return r.steps / math.Sqrt(float64(max(1, r.rows))) }

// Verdict implements [problem.Reading]. One step of the surfer moves x = y/Σy by
// (r − v Σr/Σv)/Σy, and shrinks L1 distances by d. The bound follows from Banach's.
func (r reading) Verdict(tolerance float64) problem.Verdict {
	if r.rows == 0 {
		return problem.Verdict{Scale: 1}
	}
	const allowance = 8 * nodewise.Epsilon // for rounding the matrix and the residual
	v := problem.Verdict{
		Residual: 2 / (1 - r.damping), ErrorBound: math.Inf(1), Excess: math.Inf(1),
		Scale:   min(max(r.size/float64(r.rows), 1e-100), 1e100),
		AtFloor: r.absolute <= r.noise, Patience: nodewise.PatienceAt(r.damping),
		// Below 2/(1 + d), over-relaxation converges under every schedule.
		Omega: 1 + 0.9*(1-r.damping)/(1+r.damping)*min(1, r.damping*r.damping/0.7),
	}
	if r.mass > 0 {
		v.ErrorBound = (r.absolute + math.Abs(r.signed) + allowance*r.size) / (r.mass * (1 - r.damping))
		v.Residual, v.Excess = v.ErrorBound, v.ErrorBound/tolerance
	}
	return v
}

// A sum is compensated, as in Knuth's TwoSum.
type sum struct{ high, low float64 }

func (s *sum) add(v float64) {
	high := s.high + v
	part := high - s.high
	s.high, s.low = high, s.low+((s.high-(high-part))+(v-part))
}

func (s *sum) value() float64 { return s.high + s.low }

// total adds in short pieces, so that its error does not grow with the number of terms.
func total(terms []float64) float64 {
	const piece = 16
	if len(terms) <= piece {
		return plainSum(terms)
	}
	var all sum
	for part := range slices.Chunk(terms, piece) {
		all.add(plainSum(part))
	}
	return all.value()
}

func plainSum(terms []float64) (total float64) {
	for _, v := range terms {
		total += v
	}
	return total
}
