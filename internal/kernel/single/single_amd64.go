//go:build !purego

package single

//go:noescape
func combineAVX2(dst []float32, a float32, x []float32, b float32, y []float32)

//go:noescape
func dotAVX2(x, weight, y []float32) (sum float64)

//go:noescape
func squaresAVX2(x, weight []float32) (sum float64)

//go:noescape
func accumulateAVX2(dst []float64, a float64, x []float32)

//go:noescape
func addPickedAVX2(dst []float32, a float32, x []float32, index []int32)
