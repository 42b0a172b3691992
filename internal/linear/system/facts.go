package system

import (
	"math"
	"math/bits"
	"slices"
	"sync/atomic"

	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/par"
)

const (
	// Mirrored entries may differ by this share, as they do after assembly or printing.
	symmetrySlack = 1e-9
	// Entries below this share of the diagonal are left-overs of cancellation.
	negligible = 1e-14
	// A row is strong if its other entries add up to at most this share of its diagonal.
	// If all are, the error of x is at most 100 times its row-scaled residual.
	strongRow = 0.99
	// maxRatio caps a row's part in the coupling, so that it can be taken out again exactly enough.
	maxRatio = 1e6
)

// Facts are what one pass over a matrix tells about it. [Facts.Updated] follows a
// change in time proportional to its rows.
type Facts struct {
	Rows int
	// Symmetric is up to rounding. If it is false, Asymmetry is an entry that differs
	// from its mirror image.
	Symmetric bool
	Asymmetry [2]int
	// ZeroDiagonal is a row with entries but none on the diagonal, or -1.
	ZeroDiagonal int
	// Smallest and Largest bound the rows' largest entries, empty rows apart.
	Smallest, Largest float64
	// SmallWorld says that a few links lead everywhere, as in a random graph and in no mesh.
	SmallWorld bool
	// MayFloat is false if, when last inspected in full, every connected part of the
	// matrix had a row that does not add up to zero.
	MayFloat bool

	rowSums
}

// rowSums are the facts that add up over rows.
type rowSums struct {
	positive, negative, zeroDiagonals, weak int
	// marginless counts the rows that are not dominant by [MinMargin], and untied those with no
	// strong link to an earlier row.
	marginless, untied int
	coupling, contrary float64
	// sum is 1ᵀA1, and size the same sum of magnitudes.
	sum, size float64
	// weakCoupling is the part of coupling that comes from weak rows.
	weakCoupling float64
	// isolated is the part of sum that comes from rows with no links.
	isolated float64
}

func (s *rowSums) add(o rowSums, sign int) {
	s.positive, s.negative = s.positive+sign*o.positive, s.negative+sign*o.negative
	s.zeroDiagonals, s.weak = s.zeroDiagonals+sign*o.zeroDiagonals, s.weak+sign*o.weak
	s.marginless, s.untied = s.marginless+sign*o.marginless, s.untied+sign*o.untied
	s.coupling, s.contrary = s.coupling+float64(sign)*o.coupling, s.contrary+float64(sign)*o.contrary
	s.weakCoupling += float64(sign) * o.weakCoupling
	s.isolated += float64(sign) * o.isolated
	s.sum, s.size = s.sum+float64(sign)*o.sum, s.size+float64(sign)*o.size
}

// NoFacts returns the facts of a matrix of n rows with no entries.
func NoFacts(n int) Facts {
	return Facts{Rows: n, Symmetric: true, ZeroDiagonal: -1, Smallest: math.Inf(1)}
}

// Coupling is the mean over rows of Σ|off-diagonal| / |diagonal|.
func (f *Facts) Coupling() float64 { return f.coupling / float64(max(1, f.Rows)) }

// SlowestCoupling is the coupling of the weak rows if there are enough of them to set the pace of
// relaxation, and otherwise that of all.
func (f *Facts) SlowestCoupling() float64 {
	const enough = 1.0 / 16
	if float64(f.weak) > enough*float64(f.Rows) {
		return f.weakCoupling / float64(f.weak)
	}
	return f.Coupling()
}

// Contrary is the mean share of a row's Σ|off-diagonal| that has the diagonal's sign.
// It is 0 for diffusion, networks and Markov chains.
func (f *Facts) Contrary() float64 { return f.contrary / float64(max(1, f.Rows)) }

// StronglyDominant reports whether every row's diagonal outweighs the rest of it by a margin.
func (f *Facts) StronglyDominant() bool { return f.weak == 0 }

// Dominant reports whether every row is dominant by [MinMargin], so that its residual bounds the error.
func (f *Facts) Dominant() bool { return f.marginless == 0 }

// Marginless returns the number of rows that are not.
func (f *Facts) Marginless() int { return f.marginless }

// MayBeDefinite reports whether the matrix is symmetric with a diagonal of one sign, and 1ᵀA1
// does not have the other sign, as it does for a Helmholtz problem.
func (f *Facts) MayBeDefinite() bool {
	slack := 1e-6 * f.size // entries may have been printed with few digits
	return f.Symmetric && f.ZeroDiagonal < 0 && (f.negative == 0 && !(f.sum < -slack) || f.positive == 0 && !(f.sum > slack))
}

// Diffusive reports whether the matrix is near a dominant M-matrix, for which multigrid is made.
func (f *Facts) Diffusive() bool {
	return f.ZeroDiagonal < 0 && f.Contrary() < 0.1 && f.Coupling() < 1.001+2.5*f.Contrary()
}

// Inspect returns the facts of a matrix.
func Inspect(team *par.Team, a *paged.Matrix) Facts {
	n := a.Len()
	pages := make([]Facts, (n+paged.PageLen-1)/paged.PageLen)
	var asymmetry atomic.Uint64
	TeamFor(team, a).Ranges(n, paged.PageLen, func(_, lo, hi int) {
		f := NoFacts(0)
		for i := lo; i < hi; i++ {
			f.addRow(a, i)
		}
		// Most unsymmetric matrices show it in any row.
		f.compareUpper(a, lo)
		if f.Symmetric {
			asymmetry.Add(asymmetryHash(a, lo, hi))
		}
		pages[lo/paged.PageLen] = f
	})
	f := NoFacts(n)
	for _, p := range pages {
		if f.Symmetric {
			f.Symmetric, f.Asymmetry = p.Symmetric, p.Asymmetry
		}
		if f.ZeroDiagonal < 0 {
			f.ZeroDiagonal = p.ZeroDiagonal
		}
		f.add(p.rowSums, 1)
		f.Smallest, f.Largest, f.MayFloat = min(f.Smallest, p.Smallest), max(f.Largest, p.Largest), f.MayFloat || p.MayFloat
	}
	if f.Symmetric && asymmetry.Load() != 0 {
		f.compareAll(team, a)
	}
	f.SmallWorld = n > 16*paged.PageLen && Expands(a, n)
	return f
}

// Glance guesses the facts of a matrix from a sample of its rows, in a time that does not grow
// with its size. It takes no matrix for a small world, or for one that may float.
func Glance(a *paged.Matrix) Facts {
	const rowsSampled, entriesSampled = 127, 2
	f := NoFacts(min(a.Len(), rowsSampled))
	for k := range f.Rows {
		i := k
		if a.Len() > rowsSampled {
			_, fraction := math.Modf(float64(k) * math.Phi) // which keeps in step with no grid
			i = int(fraction * float64(a.Len()))
		}
		f.addRow(a, i)
		cols, _ := a.Row(i)
		f.compare(a, i, cols[:min(len(cols), entriesSampled)])
	}
	f.MayFloat = false
	return f
}

// Updated returns the facts of a, given that f are those of c.Old.
func (f Facts) Updated(team *par.Team, a *paged.Matrix, c paged.Change) Facts {
	if len(c.Rows) > a.Len()/8 {
		return Inspect(team, a)
	}
	mayFloat := f.MayFloat
	for _, row := range c.Rows {
		i, before := int(row), NoFacts(0)
		before.addRow(c.Old, i)
		f.add(before.rowSums, -1)
		f.addRow(a, i)
		for _, m := range [2]*paged.Matrix{c.Old, a} {
			cols, _ := m.Row(i)
			f.compare(a, i, cols)
		}
	}
	f.MayFloat = mayFloat
	if f.zeroDiagonals == 0 {
		f.ZeroDiagonal = -1
	}
	// If the change has mended the one example that was known, another must be looked for.
	i, j := f.Asymmetry[0], f.Asymmetry[1]
	if !f.Symmetric && !differ(a, i, j, a.At(i, j), a.At(j, i)) || f.ZeroDiagonal >= 0 && a.At(f.ZeroDiagonal, f.ZeroDiagonal) != 0 {
		return Inspect(team, a)
	}
	return f
}

// addRow adds what row i alone tells.
func (f *Facts) addRow(a *paged.Matrix, i int) {
	var diagonal, signed, total, largest, linkBack float64
	cols, vals := a.Row(i)
	for k, v := range vals[:len(cols)] {
		size := math.Abs(v)
		if size > largest {
			largest = size
		}
		if int(cols[k]) == i {
			diagonal, linkBack = v, total // the columns are in order
			continue
		}
		signed += v
		total += size
	}
	if total == 0 {
		f.isolated += diagonal
	} else if linkBack < strongLink*largest {
		f.untied++
	}
	if !(total < (1-MinMargin)*math.Abs(diagonal)) {
		f.marginless++
	}
	// The first row of a connected part links to no earlier one.
	if linkBack == 0 && SumsToZero(diagonal+signed, math.Abs(diagonal)+total) {
		f.MayFloat = true
	}
	f.sum, f.size = f.sum+diagonal+signed, f.size+math.Abs(diagonal)+total
	if !(total < strongRow*math.Abs(diagonal)) {
		f.weak++
	}
	if largest == 0 {
		return
	}
	if largest < f.Smallest {
		f.Smallest = largest
	}
	if largest > f.Largest {
		f.Largest = largest
	}
	switch {
	case diagonal > 0:
		f.positive++
	case diagonal < 0:
		f.negative++
		signed = -signed
	default:
		f.zeroDiagonals++
		if f.ZeroDiagonal < 0 {
			f.ZeroDiagonal = i
		}
		return
	}
	if total > 0 && total <= math.MaxFloat64 {
		ratio := min(total/math.Abs(diagonal), maxRatio)
		f.coupling += ratio
		if ratio >= strongRow {
			f.weakCoupling += ratio
		}
		f.contrary += (1 + signed/total) / 2
	}
}

// asymmetryHash returns a sum over some rows, to which an entry and an equal mirror image add
// opposite hashes. So the sum over all rows is 0 only if a is exactly symmetric, but for a chance
// of 2⁻⁶⁴. Unlike a comparison, it reads the matrix in order.
func asymmetryHash(a *paged.Matrix, lo, hi int) (sum uint64) {
	const odd = 0x9e3779b97f4a7c15
	for i := lo; i < hi; i++ {
		cols, vals := a.Row(i)
		for k, v := range vals[:len(cols)] {
			distance := int(cols[k]) - i
			high, low := bits.Mul64(uint64(2*i+distance)*odd, uint64(distance*distance)*odd+1)
			high, low = bits.Mul64(high^low|1, bits.RotateLeft64(math.Float64bits(v), 32)*odd)
			sum += (high ^ low) * uint64(distance)
		}
	}
	return sum
}

// compareAll compares every entry with its mirror image, until one differs.
func (f *Facts) compareAll(team *par.Team, a *paged.Matrix) {
	n := a.Len()
	pages := make([]Facts, (n+paged.PageLen-1)/paged.PageLen)
	var balance atomic.Int64
	team.Ranges(n, paged.PageLen, func(_, lo, hi int) {
		page, unmatched := NoFacts(0), 0
		for i := lo; i < hi && page.Symmetric; i++ {
			unmatched += page.compareUpper(a, i)
		}
		pages[lo/paged.PageLen] = page
		balance.Add(int64(unmatched))
	})
	if k := slices.IndexFunc(pages, func(page Facts) bool { return !page.Symmetric }); k >= 0 {
		f.Symmetric, f.Asymmetry = false, pages[k].Asymmetry
	}
	// Some entries below the diagonal have no mirror image, which is symmetric only if they are tiny.
	for i := 0; balance.Load() != 0 && i < n && f.Symmetric; i++ {
		cols, _ := a.Row(i)
		f.compare(a, i, cols)
	}
}

// compareUpper compares the entries of row i above the diagonal with their mirror images.
// It returns the row's nonzeros below the diagonal, less the nonzero images that it met.
func (f *Facts) compareUpper(a *paged.Matrix, i int) (unmatched int) {
	cols, vals := a.Row(i)
	for k, v := range vals[:len(cols)] {
		switch j := int(cols[k]); {
		case j < i && v != 0:
			unmatched++
		case j > i:
			mirror := Entry(a, j, i)
			if mirror != v && differ(a, i, j, v, mirror) {
				f.Symmetric, f.Asymmetry = false, [2]int{i, j}
				return 0
			}
			if mirror != 0 {
				unmatched--
			}
		}
	}
	return unmatched
}

// compare compares the given entries of row i with their mirror images, until one differs.
func (f *Facts) compare(a *paged.Matrix, i int, cols []int32) {
	for _, col := range cols {
		if j := int(col); f.Symmetric && differ(a, i, j, Entry(a, i, j), Entry(a, j, i)) {
			f.Symmetric, f.Asymmetry = false, [2]int{i, j}
		}
	}
}

// differ reports whether the values of entries (i, j) and (j, i) differ by more than rounding.
func differ(a *paged.Matrix, i, j int, v, mirror float64) bool {
	gap := math.Abs(v - mirror)
	return gap > symmetrySlack*math.Abs(v) &&
		gap > negligible*math.Sqrt(math.Abs(a.At(i, i)))*math.Sqrt(math.Abs(a.At(j, j)))
}

// Entry is a.At, but faster on short rows.
func Entry(a *paged.Matrix, i, j int) float64 {
	cols, vals := a.Row(i)
	if len(cols) > 16 {
		if k, found := slices.BinarySearch(cols, int32(j)); found {
			return vals[k]
		}
		return 0
	}
	for k, col := range cols {
		if int(col) == j {
			return vals[k]
		}
	}
	return 0
}

// RowSize returns the magnitude of the largest entry of row i, or 1 if all are zero.
func RowSize(a *paged.Matrix, i int) float64 {
	_, vals := a.Row(i)
	size := 0.0
	for _, v := range vals {
		if v = math.Abs(v); v > size {
			size = v
		}
	}
	if size == 0 {
		return 1
	}
	return size
}
