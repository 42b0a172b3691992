package sweep

import (
	"slices"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/kernel"
)

// PanelLanes is the number of rows in a slice of a [Panel].
const PanelLanes = 16

// Panel is sparse rows in single precision, for preconditioners. Row s stands for
//
//	(Ax)[s] = sum[s]·x[s] + Σ value·(x[index] − x[s]),
//
// so rounding the entries cannot disturb what the matrix does to a constant, on
// which its smallest eigenvalues hang. The rows of a slice are updated together
// and see each other's old values. Kernels agree up to rounding.
//
// A Panel does not check indices against the vectors it is given.
type Panel struct {
	kind   kernel.Kind
	column []int32 // the first column of each slice, and the end
	val    []float32
	idx    []int32
	// runs has for each column its first index if the others follow that one by one, as on a
	// grid, and otherwise −1. A kernel then needs no index, and loads the values of x together.
	runs  []int32
	sum   []float32
	tails []tail // by slot
}

// A tail is the part of a long row that would cost its slice too much padding.
type tail struct {
	slot int
	val  []float32
	idx  []int32
}

// NewPanel returns zero rows with room for the given numbers of entries. The
// number of rows is a multiple of [PanelLanes].
func NewPanel(kind kernel.Kind, lengths []int32) *Panel {
	p := &Panel{kind: kind, column: make([]int32, len(lengths)/PanelLanes+1), sum: make([]float32, len(lengths))}
	spilled := 0
	for k := range len(lengths) / PanelLanes {
		slice := lengths[k*PanelLanes:][:PanelLanes]
		width, over := sliceWidth(slice)
		p.column[k+1], spilled = p.column[k]+width, spilled+over
	}
	size := PanelLanes * int(p.column[len(p.column)-1])
	p.val, p.idx = hugepage.Make[float32](size+spilled), hugepage.Make[int32](size+spilled)
	p.runs = slices.Repeat([]int32{noRun}, size/PanelLanes)
	for s := 0; spilled > 0; s++ {
		if over := int(lengths[s]) - p.width(s/PanelLanes); over > 0 {
			p.tails = append(p.tails, tail{s, p.val[size : size+over], p.idx[size : size+over]})
			size, spilled = size+over, spilled-over
		}
	}
	return p
}

const noRun = -1

// FindRuns speeds up the columns whose indices are consecutive. From then on, only
// [Panel.Replace] may store indices.
func (p *Panel) FindRuns() {
	for c := range p.runs {
		idx, gaps := (*[PanelLanes]int32)(p.idx[c*PanelLanes:]), int32(0)
		if idx[PanelLanes-1] != idx[0]+PanelLanes-1 {
			continue
		}
		for lane, j := range idx {
			gaps |= j - idx[0] - int32(lane)
		}
		if gaps == 0 {
			p.runs[c] = idx[0]
		}
	}
}

// sliceWidth returns the columns of a slice, and the entries that they leave to tails.
func sliceWidth(lengths []int32) (width int32, spilled int) {
	entries := 0
	for _, n := range lengths {
		width, entries = max(width, n), entries+int(n)
	}
	if PanelLanes*int(width) <= 2*entries+4*PanelLanes {
		return width, 0
	}
	sorted := [PanelLanes]int32(lengths)
	slices.Sort(sorted[:])
	width = sorted[PanelLanes*5/8]
	for _, n := range lengths {
		spilled += int(max(n-width, 0))
	}
	return width, spilled
}

func (p *Panel) width(slice int) int { return int(p.column[slice+1] - p.column[slice]) }

// Set stores scale times a row, with as many entries as [NewPanel] was told.
// A nil index keeps the row's indices.
func (p *Panel) Set(slot int, scale, sum float64, index []int32, value []float64) {
	slice := slot / PanelLanes
	at, head := PanelLanes*int(p.column[slice])+slot%PanelLanes, min(len(value), p.width(slice))
	p.sum[slot] = float32(scale * sum)
	for k, v := range value[:head] {
		p.val[at+k*PanelLanes] = float32(scale * v)
	}
	for k, j := range index[:min(head, len(index))] {
		p.idx[at+k*PanelLanes] = j
	}
	if head < len(value) {
		t, _ := p.findTail(slot)
		for k, v := range value[head:] {
			p.tails[t].val[k] = float32(scale * v)
		}
		copy(p.tails[t].idx, index[min(head, len(index)):])
	}
}

// Replace is [Panel.Set] for a row of any length. Entries that do not fit the slice go
// to the row's tail.
func (p *Panel) Replace(slot int, scale, sum float64, index []int32, value []float64) {
	slice := slot / PanelLanes
	for c := p.column[slice]; c < p.column[slice+1]; c++ {
		p.runs[c] = noRun
	}
	for k := len(value); k < p.width(slice); k++ {
		p.val[PanelLanes*(int(p.column[slice])+k)+slot%PanelLanes] = 0
	}
	over := len(value) - p.width(slice)
	switch t, found := p.findTail(slot); {
	case found && over <= 0:
		p.tails = slices.Delete(p.tails, t, t+1)
	case found && over != len(p.tails[t].val):
		p.tails[t] = tail{slot, make([]float32, over), make([]int32, over)}
	case !found && over > 0:
		p.tails = slices.Insert(p.tails, t, tail{slot, make([]float32, over), make([]int32, over)})
	}
	p.Set(slot, scale, sum, index, value)
}

func (p *Panel) findTail(slot int) (int, bool) {
	return slices.BinarySearchFunc(p.tails, slot, func(t tail, slot int) int { return t.slot - slot })
}

// Forward adds b − Ax to x slice by slice, each seeing the slices before it.
func (p *Panel) Forward(x, b []float32) { p.run(x, x, x, b, 1, 1) }

// Backward is [Panel.Forward] from the last slice to the first.
func (p *Panel) Backward(x, b []float32) { p.run(x, x, x, b, 1, -1) }

// Residual sets dst, which may be b, to b − Ax.
func (p *Panel) Residual(dst, x, b []float32) { p.run(dst, x, x, b, 0, 1) }

// Subtract takes Σ value·x[index] from dst[s], for rows that are not part of a square
// matrix. Each row's sum must be that of its values.
func (p *Panel) Subtract(dst, x []float32) { p.run(dst, x, dst, dst, 0, 1) }

// A panelJob sets out to keep·own + rhs − Ax in some consecutive slices, with own
// in the place of x[s]. The assembly knows its layout from go_asm.h.
type panelJob struct {
	column           []int32
	val              []float32
	idx, runs        []int32
	sum              []float32
	x, own, rhs, out []float32
	first, end, step int // slices
	keep             float32
}

func (p *Panel) run(out, x, own, rhs []float32, keep float32, step int) {
	n := len(p.sum)
	j := panelJob{column: p.column, val: p.val, idx: p.idx, runs: p.runs, sum: p.sum, x: x, own: own[:n], rhs: rhs[:n], out: out[:n], step: step, keep: keep}
	end, t := n/PanelLanes, 0
	if step < 0 {
		j.first, end, t = end-1, -1, len(p.tails)-1
	}
	for uint(t) < uint(len(p.tails)) {
		slice := p.tails[t].slot / PanelLanes
		var parts [PanelLanes]float32
		for ; uint(t) < uint(len(p.tails)) && p.tails[t].slot/PanelLanes == slice; t += step {
			j.advance(p.kind, slice)
			parts[p.tails[t].slot%PanelLanes] = p.tails[t].product(x, own[p.tails[t].slot])
		}
		j.advance(p.kind, slice+step)
		for l, part := range &parts {
			out[slice*PanelLanes+l] -= part
		}
	}
	j.advance(p.kind, end)
}

// advance does the slices up to end.
func (j *panelJob) advance(kind kernel.Kind, end int) {
	j.end = end
	if j.first != end {
		runPanel(kind, j)
	}
	j.first = end
}

func (t *tail) product(x []float32, own float32) float32 {
	total, val := 0.0, t.val[:len(t.idx)]
	for k, c := range t.idx {
		total += float64(val[k] * (x[c] - own))
	}
	return float32(total)
}

// panelPortable moves 8 bytes an entry and 16 a row.
func panelPortable(j *panelJob) {
	x := j.x
	for k := j.first; k != j.end; k += j.step {
		s, lo, hi := k*PanelLanes, PanelLanes*int(j.column[k]), PanelLanes*int(j.column[k+1])
		own := [PanelLanes]float32(j.own[s:])
		var next [PanelLanes]float32
		for l := 0; l < PanelLanes; l += 4 {
			o, b, sum := (*[4]float32)(own[l:]), (*[4]float32)(j.rhs[s+l:]), (*[4]float32)(j.sum[s+l:])
			t0, t1, t2, t3 := b[0]-sum[0]*o[0], b[1]-sum[1]*o[1], b[2]-sum[2]*o[2], b[3]-sum[3]*o[3]
			for at := lo + l; at < hi; at += PanelLanes {
				v, c := (*[4]float32)(j.val[at:at+4]), (*[4]int32)(j.idx[at:at+4])
				t0 -= v[0] * (x[c[0]] - o[0])
				t1 -= v[1] * (x[c[1]] - o[1])
				t2 -= v[2] * (x[c[2]] - o[2])
				t3 -= v[3] * (x[c[3]] - o[3])
			}
			next[l], next[l+1], next[l+2], next[l+3] = t0+j.keep*o[0], t1+j.keep*o[1], t2+j.keep*o[2], t3+j.keep*o[3]
		}
		*(*[PanelLanes]float32)(j.out[s:]) = next
	}
}
