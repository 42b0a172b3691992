// Package multivec has the loops that work on eight vectors at once. The vectors are the
// columns, or lanes, of an n×8 block that is stored by rows, so that one entry of a sparse
// matrix serves them all.
//
// Unlike package residual, it takes right-hand sides that differ in only a few rows, and finds no
// backward error. That halves the time of a pass, and the same pass can screen outputs against limits.
//
// No loop fuses a product with a sum, and no lane affects another. So a lane's result is
// the same to the bit in every kernel, in every lane, and in [Dot].
package multivec

import (
	"math"

	"github.com/asolve/asolve/internal/kernel"
)

// Lanes is the number of vectors in a block.
const Lanes = 8

// A Vector has a value for each lane.
type Vector = [Lanes]float64

// Rows is a sparse matrix in CSR form, with a scale for each row.
type Rows struct {
	Start []int
	Col   []int32
	Val   []float64
	Scale []float64
}

// Append adds a row.
func (a *Rows) Append(cols []int32, values []float64, scale float64) {
	if a.Start == nil {
		a.Start = []int{0}
	}
	a.Col, a.Val = append(a.Col, cols...), append(a.Val, values...)
	a.Start, a.Scale = append(a.Start, len(a.Col)), append(a.Scale, scale)
}

// Dot returns the product of a row with the vector whose element j is x[j·stride].
func Dot(cols []int32, values, x []float64, stride int) (sum float64) {
	for k, j := range cols {
		sum += float64(values[k] * x[int(j)*stride])
	}
	return sum
}

// Norms are those of r = b − Ax, where S is the scales of the rows.
type Norms struct {
	Squares       Vector // ‖r‖₂²
	ScaledSquares Vector // ‖Sr‖₂²
	ScaledLargest Vector // ‖Sr‖∞, which need not show a NaN
}

// An RHS is a block of right-hand sides, whose lanes are all the same in most rows. It spares
// a pass most of the memory of a whole block.
type RHS struct {
	common []float64
	// The rows in which lanes differ are listed in rows, with their values in own. slot holds
	// each row's place in those lists plus 1, or 0.
	slot []int32
	rows []int32
	own  []Vector
}

// NewRHS returns the block that has b, which it keeps, in every lane.
func NewRHS(b []float64) *RHS { return &RHS{common: b, slot: make([]int32, len(b))} }

// Set changes an element until the next [RHS.Reset].
func (b *RHS) Set(row, lane int, value float64) {
	if b.slot[row] == 0 {
		b.rows, b.own = append(b.rows, int32(row)), append(b.own, broadcast(b.common[row]))
		b.slot[row] = int32(len(b.own))
	}
	b.own[b.slot[row]-1][lane] = value
}

// Reset takes back all changes.
func (b *RHS) Reset() {
	for _, row := range b.rows {
		b.slot[row] = 0
	}
	b.rows, b.own = b.rows[:0], b.own[:0]
}

func broadcast(v float64) Vector { return Vector{v, v, v, v, v, v, v, v} }

// A measurement is one pass over some rows. The assembly knows its layout.
type measurement struct {
	Rows
	b RHS // the zero value stands for 0
	x []float64
	// reaching receives the rows in which |Sr| reaches the threshold in some lane.
	threshold Vector
	reaching  []int32
	found     int
	Norms
}

// Residual measures b − Ax. It needs a scratch space with an element for each row.
func (a *Rows) Residual(kind kernel.Kind, b *RHS, x []float64, scratch []int32) Norms {
	m := measurement{Rows: *a, b: *b, x: x, threshold: broadcast(math.Inf(1)), reaching: scratch[:len(a.Scale)]}
	m.b.slot = b.slot[:len(a.Scale)]
	measure(kind, &m)
	return m.Norms
}

// Reaching lists in dst, which has room for all, the rows in which |SAx| reaches the
// threshold in some lane.
func (a *Rows) Reaching(kind kernel.Kind, dst []int32, x []float64, threshold Vector) []int32 {
	m := measurement{Rows: *a, x: x, threshold: threshold, reaching: dst[:len(a.Scale)]}
	measure(kind, &m)
	return dst[:m.found]
}

func measurePortable(m *measurement) {
	for i, scale := range m.Scale {
		var s0, s1, s2, s3, s4, s5, s6, s7 float64
		values := m.Val[m.Start[i]:m.Start[i+1]]
		for k, j := range m.Col[m.Start[i]:m.Start[i+1]] {
			v, x := values[k], (*Vector)(m.x[int(j)*Lanes:])
			s0, s1, s2, s3 = s0+float64(v*x[0]), s1+float64(v*x[1]), s2+float64(v*x[2]), s3+float64(v*x[3])
			s4, s5, s6, s7 = s4+float64(v*x[4]), s5+float64(v*x[5]), s6+float64(v*x[6]), s7+float64(v*x[7])
		}
		var b Vector
		switch {
		case m.b.slot == nil:
		case m.b.slot[i] == 0:
			b = broadcast(m.b.common[i])
		default:
			b = m.b.own[m.b.slot[i]-1]
		}
		reaches := false
		for lane, product := range &(Vector{s0, s1, s2, s3, s4, s5, s6, s7}) {
			r := b[lane] - product
			scaled := math.Abs(r * scale)
			m.Squares[lane] += float64(r * r)
			m.ScaledSquares[lane] += float64(scaled * scaled)
			if scaled > m.ScaledLargest[lane] {
				m.ScaledLargest[lane] = scaled
			}
			if scaled >= m.threshold[lane] {
				reaches = true
			}
		}
		if reaches {
			m.reaching[m.found] = int32(i)
			m.found++
		}
	}
}

// Extremes are what [Step] learns of each lane.
type Extremes struct {
	Direction   Vector // ‖z‖∞
	DirectionAt Vector // the first row that has it
	Result      Vector // ‖x‖∞
}

// Step overwrites each lane z of the block with x = from + length·z.
func Step(kind kernel.Kind, block, from []float64, length Vector) (e Extremes) {
	step(kind, block[:len(from)*Lanes], from, &length, &e)
	return e
}

func stepPortable(block, from []float64, length *Vector, e *Extremes) {
	for i, start := range from {
		row := (*Vector)(block[i*Lanes:])
		for lane, z := range row {
			if math.Abs(z) > e.Direction[lane] {
				e.Direction[lane], e.DirectionAt[lane] = math.Abs(z), float64(i)
			}
			x := start + float64(length[lane]*z)
			if math.Abs(x) > e.Result[lane] {
				e.Result[lane] = math.Abs(x)
			}
			row[lane] = x
		}
	}
}

// Unpack copies each lane of the block to its vector, unless that is nil.
func Unpack(dst *[Lanes][]float64, block []float64) {
	const tileRows = 128 // which stay in the first cache while the lanes take turns
	for first := 0; first*Lanes < len(block); first += tileRows {
		tile := block[first*Lanes : min(len(block), (first+tileRows)*Lanes)]
		for lane, x := range dst {
			if x == nil {
				continue
			}
			x = x[first:][:len(tile)/Lanes]
			for i := range x {
				x[i] = tile[i*Lanes+lane]
			}
		}
	}
}
