//go:build !purego

package dense

// baseline is what every processor of this architecture can run.
const baseline = neon

//go:noescape
func stripNEON(c, a, b *float64, cStride, aStride, aStep, bStride, m, n, depth int)

// subMulVecNEON takes a multiple of 8 rows.
//
//go:noescape
func subMulVecNEON(dst, src, a, x *float64, m, columns, stride, xStride int)
