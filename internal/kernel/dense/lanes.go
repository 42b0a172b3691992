package dense

// Width is the number of right-hand sides that a solve carries in the lanes of its vectors.
const Width = 8

// Lanes is one row of [Width] right-hand sides. It fills a line of the cache.
type Lanes = [Width]float64

// ForwardLanes is [Kernels.Forward] for several right-hand sides.
func (k Kernels) ForwardLanes(val []float64, index []int32, pivots int, divide bool, y []Lanes) {
	if pivots == 0 {
		return
	}
	_, _ = val[trapezoidLen(len(index), pivots)-1], index[pivots-1]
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

// BackwardLanes is [Kernels.Backward] for several right-hand sides.
func (k Kernels) BackwardLanes(val []float64, index, from []int32, pivots int, x, y []Lanes) {
	if pivots == 0 {
		return
	}
	end := trapezoidLen(len(index), pivots)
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
