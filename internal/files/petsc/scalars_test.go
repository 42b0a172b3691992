package petsc

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"testing"
)

func bytesOf(values any) []byte {
	b, _ := binary.Append(nil, binary.BigEndian, values) // they have a fixed size
	return b
}

func TestPETScScalarsAreToldApart(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for trial := range 3000 {
		values := make([]float64, 2*(12+rng.IntN(20)))
		singles := make([]float32, len(values))
		for k := range values {
			v := rng.NormFloat64() * 100
			values[k], singles[k] = []float64{v, float64(float32(v)), math.Round(v) / 100, math.Round(v)}[trial%4], float32(v)
		}
		doubles := bytesOf(values)
		if areComplexSingles(doubles) || mayBeRealSingles(doubles) || areQuads(doubles) || !areComplexSingles(bytesOf(singles)) || areHalvedDoubles(bytesOf(singles)) {
			t.Fatalf("a type was mistaken for %v", values)
		}
	}
}

func TestScaledRealsAreNotComplex(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for exponent := -20; exponent <= 20; exponent++ {
		for digits := 1.0; digits < 300; digits++ {
			v := digits * math.Pow10(exponent)
			values := []float64{2 * v, -v, -v, 2 * v}
			if int(digits)%10 == 0 { // as an assembly rounds them
				for range 30 {
					values = append(values, v*(1+1e-14*rng.Float64()))
				}
			}
			if areComplexSingles(bytesOf(values)) || mayBeRealSingles(bytesOf(values)) {
				t.Errorf("multiples of %v were taken for complex", v)
			}
		}
	}
}

func TestRealValuesOfAComplexSingleBuildAreNoticed(t *testing.T) {
	for _, values := range [][]complex64{{2, 4, 6, 20}, {4, -1, 1}, {2, -1}, {0.1, 0.3}, {1e6, -5e5, 1}, {10, 20, 30}} {
		if !mayBeRealSingles(bytesOf(values)) {
			t.Errorf("%v pass for reals", values)
		}
	}
	for scale := 0x1p-16; scale <= 0x1p24; scale *= 2 { // Laplacians on grids of 2ᵏ cells
		for _, values := range [][]float64{{2 * scale, -scale}, {4 * scale, -scale, 1}, {6 * scale, -scale}} {
			if mayBeRealSingles(bytesOf(values)) {
				t.Errorf("%v are in doubt", values)
			}
		}
	}
}
