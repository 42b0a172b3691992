package pool

import (
	"math"
	"slices"
	"testing"
)

// averaging is x[i] = source[i] + q·(x[i−1] + x[i+1])/2 on a ring.
type averaging struct {
	x, source []float64
	q         float64
}

func (a averaging) neighbours(i int32) (some, more []int32) {
	n := int32(len(a.x))
	return []int32{(i + 1) % n}, []int32{(i + n - 1) % n}
}

func (a averaging) step(i int32) float64 {
	right, left := a.neighbours(i)
	return a.source[i] + a.q*(a.x[left[0]]+a.x[right[0]])/2 - a.x[i]
}

func (a averaging) spread(threshold float64, maxVisits int) Spread {
	return Spread{
		Threshold: threshold, Readers: a.neighbours,
		GoOn: func(_ []int32, visits int) bool { return visits < maxVisits },
		Visit: func(i int32) float64 {
			step := a.step(i)
			if math.Abs(step) > threshold {
				a.x[i] += step
			}
			return math.Abs(step)
		},
	}
}

func TestAFrontierCostsWhatItDisturbs(t *testing.T) {
	const threshold = 1e-9
	var f Frontier
	var visits []int
	for _, n := range []int{200, 20_000, 200} {
		a := averaging{make([]float64, n), make([]float64, n), 0.8}
		a.source[0], a.source[100] = 1, 1e-6
		f.Reset(n)
		f.Wake(0, 100)
		reach := f.Run(a.spread(threshold, math.MaxInt))
		for i := range int32(n) {
			if math.Abs(a.step(i)) > threshold || !reach.Settled {
				t.Fatalf("node %d is left with the step %g, after %+v", i, a.step(i), reach)
			}
		}
		// On a line x[i] = 2^−|i| / √(1 − q²).
		if want := 1 / 0.6 / 8; math.Abs(a.x[3]-want) > 10*threshold {
			t.Errorf("x[3] = %v, want %v", a.x[3], want)
		}
		visits = append(visits, reach.Visits)
	}
	if slices.Min(visits) != slices.Max(visits) {
		t.Errorf("visits by size: %v", visits)
	}
}

func TestAFrontierThatIsCutShortHasSeenAllThatItDisturbed(t *testing.T) {
	var f Frontier
	for maxVisits := 1; maxVisits < 400; maxVisits += 7 {
		a := averaging{make([]float64, 100), make([]float64, 100), 0.9}
		a.source[50] = 1
		f.Reset(100)
		f.Wake(50)
		if f.Run(a.spread(0, maxVisits)).Settled {
			t.Fatal("it settled")
		}
		for i := range int32(100) {
			if f.Moved(i) != (a.x[i] != 0) || math.Abs(a.step(i)) > 1e-15 && !slices.Contains(f.Awake(), i) {
				t.Fatalf("after %d visits, node %d has the value %g and the step %g", maxVisits, i, a.x[i], a.step(i))
			}
		}
	}
}

func TestAFrontierStopsAtAStepThatIsNotFinite(t *testing.T) {
	a := averaging{make([]float64, 9), make([]float64, 9), 0.5}
	a.source[0], a.source[2] = 1, math.NaN()
	var f Frontier
	f.Reset(9)
	f.Wake(0)
	if reach := f.Run(a.spread(0, math.MaxInt)); reach.Settled || !math.IsInf(reach.Last, 1) {
		t.Errorf("got %+v", reach)
	}
}
