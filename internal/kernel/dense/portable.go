package dense

import "math"

func subMulVecPortable(dst, src, a []float64, stride int, x []float64, xStride, columns int) {
	m := len(dst)
	copy(dst, src[:m])
	j, at := 0, 0
	next := func() []float64 {
		column := a[at:][:m]
		at += stride
		return column
	}
	for ; j+4 <= columns; j += 4 {
		a0, a1, a2, a3 := next(), next(), next(), next()
		x0, x1, x2, x3 := x[j*xStride], x[(j+1)*xStride], x[(j+2)*xStride], x[(j+3)*xStride]
		for i := range dst {
			dst[i] = dst[i] - a0[i]*x0 - a1[i]*x1 - a2[i]*x2 - a3[i]*x3
		}
	}
	for ; j < columns; j++ {
		factor := x[j*xStride]
		for i, v := range next() {
			dst[i] -= v * factor
		}
	}
}

func combinePortable(dst []float64, alpha float64, x []float64, beta float64, y []float64) {
	x, y = x[:len(dst)], y[:len(dst)]
	for i := range dst {
		dst[i] = alpha*x[i] + beta*y[i]
	}
}

func maxAbsPortable(x []float64) (largest float64) {
	for _, v := range x {
		if size := math.Abs(v); size > largest {
			largest = size
		}
	}
	return largest
}

// stripPortable is the reference for [Kernels.strip], in tiles of 4×2.
func stripPortable(c []float64, cStride int, a []float64, aStride, aStep int, b []float64, bStride, m, n, depth int) {
	for i, tile := 0, 0; i < m; i, tile = i+4, tile+aStep {
		var sums [2][4]float64
		if i+4 <= m {
			var s0, s1, s2, s3, t0, t1, t2, t3 float64
			for p := range depth {
				x, y := (*[4]float64)(a[tile+p*aStride:]), (*[2]float64)(b[p*bStride:])
				s0, s1, s2, s3 = s0+x[0]*y[0], s1+x[1]*y[0], s2+x[2]*y[0], s3+x[3]*y[0]
				t0, t1, t2, t3 = t0+x[0]*y[1], t1+x[1]*y[1], t2+x[2]*y[1], t3+x[3]*y[1]
			}
			sums = [2][4]float64{{s0, s1, s2, s3}, {t0, t1, t2, t3}}
		} else {
			for p := range depth {
				for r, v := range a[tile+p*aStride:][:m-i] {
					sums[0][r] += v * b[p*bStride]
					sums[1][r] += v * b[p*bStride+1]
				}
			}
		}
		for j := range n {
			for r, sum := range sums[j][:min(4, m-i)] {
				c[j*cStride+i+r] -= sum
			}
		}
	}
}
