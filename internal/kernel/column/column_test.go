package column

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/kernel"
	"github.com/asolve/asolve/internal/kernel/dense"
)

// denseProgram eliminates a dense matrix whose slots are by rows.
func denseProgram(n int32, symmetric bool) *Program {
	p := &Program{Symmetric: symmetric, Triangles: [2]Triangle{{Start: []int32{0}}, {Start: []int32{0}}}}
	l, u := &p.Triangles[0], &p.Triangles[1]
	for k := range n {
		for i := k; i < n; i++ {
			l.Index, l.Slot = append(l.Index, i), append(l.Slot, i*n+k)
			u.Index, u.Slot = append(u.Index, i), append(u.Slot, k*n+i)
			for j := k + 1; i > k && j < n && (j <= i || !symmetric); j++ {
				p.Targets = append(p.Targets, i*n+j)
			}
		}
		l.Start, u.Start = append(l.Start, int32(len(l.Index))), append(u.Start, int32(len(u.Index)))
	}
	if symmetric {
		*u = *l
	}
	return p
}

func TestProgramsSolveAndKeepLimits(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, kind := range kernel.Available() {
		for trial := range 60 {
			k, n, symmetric := For(kind), 1+trial/6, trial%2 == 0
			a := mat.NewDense(n, n, nil)
			for i := range n {
				for j := range n {
					a.Set(i, j, 0.1+rng.Float64())
					if symmetric && j < i {
						a.Set(i, j, a.At(j, i))
					}
				}
				a.Set(i, i, float64(n+1))
			}
			p := denseProgram(int32(n), symmetric)
			l, u := &p.Triangles[0], &p.Triangles[1]
			v := &Numbers{Slots: slices.Clone(a.RawMatrix().Data)}
			for side := range v.Values {
				v.Values[side], v.Limits[side] = make([]float64, len(l.Index)), slices.Repeat([]float64{1}, len(l.Index))
			}
			side := rng.IntN(2)
			if symmetric {
				v.Values[1], v.Limits[1], side = v.Values[0], v.Limits[0], 0
			}

			// One limit is broken, and the program goes on without limits from where it stops.
			bad := rng.IntN(n)
			if at := l.Start[bad]; bad == n-1 || trial%3 == 0 {
				v.Limits[0][at] = []float64{100, 1 / PivotRange}[rng.IntN(2)]
			} else {
				v.Limits[side][at+1] = 0
			}
			stop := k.Eliminate(p, v, Cursor{})
			v.Limits = [2][]float64{}
			if end := k.Eliminate(p, v, stop); stop.Pivot != bad || end != (Cursor{n, len(p.Targets)}) {
				t.Fatalf("%s, trial %d: stops at %v and %v, want pivots %d and %d", kind, trial, stop, end, bad, n)
			}

			want, x, lanes := make([]float64, n), make([]float64, n), make([]dense.Lanes, n)
			for i := range want {
				want[i] = rng.NormFloat64()
			}
			for i := range x {
				x[i] = floats.Dot(a.RawRowView(i), want)
				lanes[i][trial%dense.Width] = x[i]
			}
			k.Forward(l, v.Values[0], x)
			k.Backward(u, l, v.Values[1], x, x)
			k.ForwardLanes(l, v.Values[0], lanes)
			k.BackwardLanes(u, l, v.Values[1], lanes, lanes)
			for i := range want {
				if got := []float64{x[i], lanes[i][trial%dense.Width]}; !floats.EqualApprox(got, []float64{want[i], want[i]}, 1e-13) {
					t.Fatalf("%s, trial %d: element %d is %v, want %v", kind, trial, i, got, want[i])
				}
			}
		}
	}
}
