package whatif

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/asolve/asolve/internal/base/indexed"
	"github.com/asolve/asolve/internal/kernel"
	"github.com/asolve/asolve/internal/kernel/multivec"
	"github.com/asolve/asolve/sparse"
)

// Outputs are the quantities that a study holds against limits. Output k is row k of C times
// x, times its scale. Its loading is its magnitude over its limit.
type Outputs struct {
	C      *sparse.CSR
	Scales []float64 // nil for all ones
	Limits []float64 // 0 or +Inf for none
	// Complex gives each output two rows of C, for its real and its imaginary part.
	Complex bool
}

// A Scale is the one that an output has in a case. For a flow it is the weight of the link.
type Scale struct {
	Output int
	Value  float64
}

// Overload is the loading above which an output is over its limit. A flow that just meets
// its limit must not exceed it by rounding.
const Overload = 1 + 1e-9

// limitedOutputs finds the loadings of a case. It numbers the outputs that have a limit
// afresh, and is nil if there are none.
type limitedOutputs struct {
	rows   multivec.Rows // scaled so that their magnitudes are loadings
	width  int           // rows for each output
	cols   int
	number []int // in [Outputs]
	limits []float64
	all    []int32 // 0, 1, 2, ...

	// Of the base: a few of the most loaded outputs, and the numbers of all that are overloaded.
	heaviest   []int32
	overloaded []int
}

// newLimitedOutputs checks the outputs of a system with n unknowns.
func newLimitedOutputs(o Outputs, n int) (*limitedOutputs, error) {
	if o.C == nil {
		return nil, nil
	}
	l := &limitedOutputs{width: 1, cols: n}
	if o.Complex {
		l.width = 2
	}
	rows, cols := o.C.Dims()
	if cols != n || rows != l.width*len(o.Limits) {
		return nil, fmt.Errorf("the matrix of outputs is %d×%d, but there are %d limits and %d unknowns", rows/l.width, cols/l.width, len(o.Limits), n/l.width)
	}
	for k, limit := range o.Limits {
		if !(limit >= 0) {
			return nil, indexed.Errorf("the limit of output %d is %v; it must be positive, or 0 for none", indexed.Index(k), limit)
		}
		if limit == 0 || math.IsInf(limit, 1) {
			continue
		}
		scale := 1.0
		if o.Scales != nil {
			scale = math.Abs(o.Scales[k])
		}
		for part := range l.width {
			cols, values := o.C.Row(l.width*k + part)
			l.rows.Append(cols, values, scale/limit)
		}
		l.all, l.number, l.limits = append(l.all, int32(len(l.all))), append(l.number, k), append(l.limits, limit)
	}
	if len(l.all) == 0 {
		return nil, nil
	}
	return l, nil
}

func (l *limitedOutputs) rowCount() int {
	if l == nil {
		return 0
	}
	return len(l.rows.Scale)
}

// loading returns that of output k in a case, for the vector whose element j is x[j·stride].
func (l *limitedOutputs) loading(k int32, scales []Scale, x []float64, stride int) float64 {
	product := func(row int) float64 {
		lo, hi := l.rows.Start[row], l.rows.Start[row+1]
		return multivec.Dot(l.rows.Col[lo:hi], l.rows.Val[lo:hi], x, stride)
	}
	row := l.width * int(k)
	size, gain := math.Abs(product(row)), l.rows.Scale[row]
	if l.width == 2 {
		size = math.Hypot(size, product(row+1))
	}
	if len(scales) > 0 {
		if at, found := slices.BinarySearchFunc(scales, l.number[k], func(s Scale, number int) int { return s.Output - number }); found {
			gain = math.Abs(scales[at].Value) / l.limits[k]
		}
	}
	return size * gain
}

// threshold returns a value that some row reaches of each output that matters in a case: the
// most loaded one, and those that are overloaded.
func (l *limitedOutputs) threshold(scales []Scale, x []float64, stride int) float64 {
	if l == nil {
		return 0
	}
	largest := 0.0
	for _, k := range l.heaviest {
		largest = max(largest, l.loading(k, scales, x, stride))
	}
	return min(1, largest) / float64(l.width)
}

// reaching lists the outputs that reach the threshold in some lane of a block, with their
// scales in the base.
func (l *limitedOutputs) reaching(kind kernel.Kind, dst []int32, block []float64, threshold multivec.Vector) []int32 {
	if l == nil {
		return nil
	}
	dst = l.rows.Reaching(kind, dst, block, threshold)
	for at := range dst {
		dst[at] /= int32(l.width)
	}
	return slices.Compact(dst)
}

// load sets the loadings of a result from its answer, whose element j is x[j·stride]. With
// those whose scales have changed, the candidates include all outputs that matter.
func (l *limitedOutputs) load(r *Result, scales []Scale, candidates []int32, x []float64, stride int) {
	r.MaxLoading, r.MaxLoadingAt = math.NaN(), -1
	if l == nil {
		return
	}
	consider := func(k int32) {
		loading, number := l.loading(k, scales, x, stride), l.number[k]
		if !(loading <= r.MaxLoading) || loading == r.MaxLoading && number < r.MaxLoadingAt {
			r.MaxLoading, r.MaxLoadingAt = loading, number
		}
		if loading > Overload {
			r.Overloaded = append(r.Overloaded, number)
		}
	}
	r.Overloaded = slices.Grow(r.Overloaded, len(l.overloaded))
	for _, k := range candidates {
		consider(k)
	}
	for _, s := range scales {
		if k, limited := slices.BinarySearch(l.number, s.Output); limited {
			consider(int32(k))
		}
	}
	slices.Sort(r.Overloaded)
	r.Overloaded = slices.Compact(r.Overloaded)
	for _, number := range r.Overloaded {
		if _, before := slices.BinarySearch(l.overloaded, number); !before {
			r.NewlyOverloaded = append(r.NewlyOverloaded, number)
		}
	}
}

// loadAll is load for the X of any result.
func (l *limitedOutputs) loadAll(r *Result, scales []Scale) {
	if l == nil {
		l.load(r, nil, nil, nil, 1)
		return
	}
	x := r.X
	if len(x) < l.cols {
		x = slices.Concat(x, make([]float64, l.cols-len(x))) // nodes that have left hold 0
	}
	l.load(r, scales, l.all, x, 1)
}

// setBase takes note of the base's result, in which nothing is newly overloaded.
func (l *limitedOutputs) setBase(r *Result) {
	const probes = 8 // so that some stay heavy whatever a case does
	if l == nil {
		return
	}
	l.overloaded, r.NewlyOverloaded = slices.Clone(r.Overloaded), nil
	loadings := make([]float64, len(l.all))
	for _, k := range l.all {
		loadings[k] = l.loading(k, nil, r.X, 1)
		at, _ := slices.BinarySearchFunc(l.heaviest, k, func(a, b int32) int { return cmp.Compare(loadings[b], loadings[a]) })
		if at < probes {
			l.heaviest = slices.Insert(l.heaviest, at, k)[:min(probes, len(l.heaviest)+1)]
		}
	}
}
