//go:build !amd64 || purego

package single

// No kind that is available here selects these.

func combineAVX2([]float32, float32, []float32, float32, []float32) { panic("no assembly") }
func dotAVX2(_, _, _ []float32) float64                             { panic("no assembly") }
func squaresAVX2(_, _ []float32) float64                            { panic("no assembly") }
func accumulateAVX2([]float64, float64, []float32)                  { panic("no assembly") }
func addPickedAVX2([]float32, float32, []float32, []int32)          { panic("no assembly") }
