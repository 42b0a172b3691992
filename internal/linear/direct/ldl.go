package direct

import "math"

// maxGrowth bounds what a pivot that fails the threshold test may add to an entry. No pivot
// of a positive definite matrix adds more than the diagonal, which scaling keeps below this.
const maxGrowth = 8

// stable reports whether d is a good pivot for a symmetric column whose other entries are
// at most the given size.
func stable(d, others, threshold, null float64) bool {
	d = math.Abs(d)
	return d > null && (d >= threshold*others || others*others <= maxGrowth*d)
}

// eliminateSymmetric takes 1×1 and 2×2 pivots under the threshold test of Duff and Reid.
func (f *front) eliminateSymmetric(parentHeight int) {
	f.eliminate((*front).trySymmetric, (*front).swapSymmetric)
	if f.delaysAreDear(parentHeight) && !f.factors.opts.Strict && !f.stopped() {
		f.eliminate((*front).tryRegularized, (*front).swapSymmetric)
	}
	if f.summed == f.size {
		// A root has a stable pivot as long as its entries are numbers.
		for ; f.pivots < f.size; f.pivots++ {
			f.setNullColumn(f.pivots)
		}
	}
}

// delaysAreDear reports whether the columns that are left would grow much longer in the parent's
// front, or have piled up.
func (f *front) delaysAreDear(parentHeight int) bool {
	const fewDelays, shortColumn = 16, 64
	delays := f.summed - f.pivots
	return delays > 0 && parentHeight > max(shortColumn, 3*f.size) || delays > max(fewDelays, f.size/8)
}

// tryRegularized is [front.trySymmetric] where delays are dear, as they are for the dependent
// constraints of an interior-point method. It also takes a small pivot that the matrix itself has put
// there, and no cancellation. A quasi-definite matrix can be factorized so in any order (Gill, Saunders
// and Shinnerl, "On the stability of Cholesky factorization for symmetric quasidefinite systems", 1996).
func (f *front) tryRegularized() bool {
	const growth = 1e9 // leaves seven digits, which refinement completes
	k := f.pivots
	column := f.multiplier(k)[k:f.size]
	f.updateColumn(column, f.column(k)[k:], k)
	i := int(f.at[lower][f.rows[k]])
	given := entry(f.a, i, i) * f.factors.scale[lower][i] * f.factors.scale[lower][i]
	d, others := column[0], f.kernels.MaxAbs(column[1:])
	if math.Abs(given) > f.null && d/given > 0.5 && others*others <= growth*math.Abs(d) {
		f.takeSingle(column)
		return true
	}
	return f.trySymmetric()
}

func (f *front) setNullColumn(k int) {
	clear(f.column(k)[k:])
	f.column(k)[k] = nullPivot
}

// trySymmetric tries the next column alone, then the summed column to which it is most
// strongly joined, and then both together.
func (f *front) trySymmetric() bool {
	k := f.pivots
	first := f.multiplier(k)[k:f.size]
	f.updateColumn(first, f.column(k)[k:], k)
	others := f.kernels.MaxAbs(first[1:])
	if stable(first[0], others, f.threshold, f.null) {
		f.takeSingle(first)
		return true
	}
	if max(others, math.Abs(first[0])) <= f.null {
		clear(first)
		f.setNullColumn(k)
		f.pivots++
		return true
	}
	r, link := largest(first[1 : f.summed-k])
	r++
	if link <= f.null && (link == 0 || others > link) {
		return false
	}
	second := f.multiplier(k + 1)[k:f.size]
	for j := range r {
		second[j] = f.val[(k+j)*f.stride+k+r]
	}
	copy(second[r:], f.column(k + r)[k+r:])
	f.updateColumn(second, second, k+r)
	a, b, c := first[0], first[r], second[r]
	firstRest := max(f.kernels.MaxAbs(first[1:r]), f.kernels.MaxAbs(first[r+1:]))
	secondRest := max(f.kernels.MaxAbs(second[1:r]), f.kernels.MaxAbs(second[r+1:]))
	if stable(c, max(secondRest, link), f.threshold, f.null) {
		f.swapSymmetric(k, k+r)
		second[0], second[r] = c, b
		copy(first, second)
		f.takeSingle(first)
		return true
	}
	det := a*c - b*b
	if bound := math.Abs(det) / f.threshold; !(math.Abs(det) > b*b/2 &&
		math.Abs(c)*firstRest+link*secondRest <= bound && link*firstRest+math.Abs(a)*secondRest <= bound) {
		return false
	}
	f.swapSymmetric(k+1, k+r)
	first[1], first[r] = first[r], first[1]
	second[1], second[r] = second[r], second[1]
	left, right := f.column(k)[k:], f.column(k + 1)[k:]
	left[0], left[1], right[1] = a, 0, c
	f.kernels.Combine(left[2:], c/det, first[2:], -b/det, second[2:])
	f.kernels.Combine(right[2:], -b/det, first[2:], a/det, second[2:])
	for len(f.subdiagonal) < k {
		f.subdiagonal = append(f.subdiagonal, 0)
	}
	f.subdiagonal = append(f.subdiagonal, b)
	f.pivots += 2
	return true
}

// takeSingle makes the first element of an updated column the next pivot.
func (f *front) takeSingle(updated []float64) {
	column := f.column(f.pivots)[f.pivots:]
	column[0] = updated[0]
	f.divide(column[1:], updated[1:], updated[0])
	f.pivots++
}

// swapSymmetric exchanges the summed rows i ≤ j, and those columns too.
func (f *front) swapSymmetric(i, j int) {
	if i == j {
		return
	}
	f.rows[i], f.rows[j], f.permuted = f.rows[j], f.rows[i], true
	swapRows(f.val, f.stride, i, i, j)
	swapRows(f.multiplier(f.inSummed), f.stride, f.pivots-f.inSummed, i, j)
	a, b := f.column(i), f.column(j)
	a[i], b[j] = b[j], a[i]
	for k := i + 1; k < j; k++ {
		a[k], f.val[k*f.stride+j] = f.val[k*f.stride+j], a[k]
	}
	swapElements(a[j+1:], b[j+1:])
}
