package dense

// Width is the number of right-hand sides that a solve carries in the lanes of its vectors.
const Width = 8

// Lanes is one row of [Width] right-hand sides. It fills a line of the cache.
type Lanes = [Width]float64

// A trapezoid, in the loops below, is the first columns of a unit lower triangle, packed, with
// the pivots in place of its diagonal. Its row i belongs to element index[i] of the vectors. The
// assembly does not check that those elements exist.

// ForwardLanes eliminates the pivots of a trapezoid from the later rows of y. If divide is
// set, it then divides their own rows by them.
func (k Kernels) ForwardLanes(val []float64, index []int32, pivots int, divide bool, y []Lanes) {
	if pivots == 0 {
		return
	}
	_, _ = val[pivots*len(index)-pivots*(pivots-1)/2-1], index[pivots-1]
	if k.hasAVX2() {
		forwardLanesAVX2(&val[0], &index[0], &y[0], len(index), pivots, divide)
		return
	}
	for j, own := range index[:pivots] {
		x := y[own]
		for i, row := range index[j+1:] {
			subtractLanes(&y[row], val[1+i], &x)
		}
		if divide {
			ScaleLanes(&y[own], 1/val[0], &x)
		}
		val = val[len(index)-j:]
	}
}

// BackwardLanes solves with the transpose of a trapezoid. It finds the rows of x at the pivots
// from its later rows, and from the rows of y that from lists. y may be x.
func (k Kernels) BackwardLanes(val []float64, index, from []int32, pivots int, x, y []Lanes) {
	if pivots == 0 {
		return
	}
	end := pivots*len(index) - pivots*(pivots-1)/2
	_, _, _ = val[end-1], index[pivots-1], from[pivots-1]
	if k.hasAVX2() {
		backwardLanesAVX2(&val[end-1], &index[0], &from[0], &x[0], &y[0], len(index), pivots)
		return
	}
	for j := pivots - 1; j >= 0; j-- {
		end -= len(index) - j
		sum := y[from[j]]
		for i, row := range index[j+1:] {
			subtractLanes(&sum, val[end+1+i], &x[row])
		}
		x[index[j]] = sum
	}
}

func subtractLanes(y *Lanes, alpha float64, x *Lanes) {
	y[0], y[1], y[2], y[3] = y[0]-alpha*x[0], y[1]-alpha*x[1], y[2]-alpha*x[2], y[3]-alpha*x[3]
	y[4], y[5], y[6], y[7] = y[4]-alpha*x[4], y[5]-alpha*x[5], y[6]-alpha*x[6], y[7]-alpha*x[7]
}

// ScaleLanes sets y to alpha·x.
func ScaleLanes(y *Lanes, alpha float64, x *Lanes) {
	y[0], y[1], y[2], y[3] = alpha*x[0], alpha*x[1], alpha*x[2], alpha*x[3]
	y[4], y[5], y[6], y[7] = alpha*x[4], alpha*x[5], alpha*x[6], alpha*x[7]
}
