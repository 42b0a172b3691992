//go:build !purego

package dense

//go:noescape
func stripAVX2(c, a, b *float64, cStride, aStride, aStep, bStride, m, n, depth int)

//go:noescape
func subMulVecAVX2(dst, src, a, x *float64, m, columns, stride, xStride int)

//go:noescape
func combineAVX2(dst, x, y *float64, m int, alpha, beta float64)

//go:noescape
func maxAbsAVX2(x *float64, m int) float64

//go:noescape
func stripAVX512(c, a, b *float64, cStride, aStride, aStep, bStride, m, n, depth int)

//go:noescape
func subMulVecAVX512(dst, src, a, x *float64, m, columns, stride, xStride int)

//go:noescape
func combineAVX512(dst, x, y *float64, m int, alpha, beta float64)

//go:noescape
func maxAbsAVX512(x *float64, m int) float64

//go:noescape
func forwardLanesAVX2(val *float64, index *int32, y *Lanes, m, pivots int, divide bool)

//go:noescape
func backwardLanesAVX2(last *float64, index, from *int32, x, y *Lanes, m, pivots int)

//go:noescape
func forwardAVX2(val *float64, index *int32, y *float64, m, pivots int, divide bool)

//go:noescape
func backwardAVX2(last *float64, index, from *int32, x, y *float64, m, pivots int)
