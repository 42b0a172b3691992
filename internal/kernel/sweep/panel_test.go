package sweep

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/asolve/asolve/internal/kernel"
)

type panelRow struct {
	sum   float64
	index []int32
	value []float64
}

// randomPanelRows mixes empty, short and very long rows, and runs.
func randomPanelRows(rng *rand.Rand, slots, columns int) []panelRow {
	rows := make([]panelRow, slots)
	for s := range rows {
		length := rng.IntN(6)
		if rng.IntN(20) == 0 {
			length = rng.IntN(200)
		}
		rows[s].sum = rng.Float64()
		for range length {
			rows[s].index = append(rows[s].index, rng.Int32N(int32(columns)))
			rows[s].value = append(rows[s].value, (rng.Float64()-0.8)/float64(length))
		}
	}
	// Some slices begin with columns of consecutive indices, and some of those have a flaw.
	for top := 0; top < slots; top += PanelLanes {
		for range rng.IntN(3) {
			first, flaw := rng.Int32N(int32(columns-PanelLanes)), rng.IntN(2*PanelLanes)
			for lane := range PanelLanes {
				row, j := &rows[top+lane], first+int32(lane)
				if lane == flaw {
					j = rng.Int32N(int32(columns))
				}
				row.index, row.value = slices.Insert(row.index, 0, j), slices.Insert(row.value, 0, rng.Float64()/4)
			}
		}
	}
	return rows
}

func panelOf(kind kernel.Kind, rows []panelRow) *Panel {
	var lengths []int32
	for _, row := range rows {
		lengths = append(lengths, int32(len(row.index)))
	}
	p := NewPanel(kind, lengths)
	for s, row := range rows {
		p.Set(s, 7, 0, row.index, row.value)
		p.Set(s, 1, row.sum, nil, row.value)
	}
	p.FindRuns()
	if len(rows) > 0 { // a row that is replaced must end its slice's runs
		index, value := slices.Clone(rows[3].index), slices.Clone(rows[3].value)
		slices.Reverse(index)
		slices.Reverse(value)
		p.Replace(3, 1, rows[3].sum, index, value)
	}
	return p
}

func (row panelRow) times(x []float32, own float32) float32 {
	total := row.sum * float64(own)
	for k, j := range row.index {
		total += row.value[k] * float64(x[j]-own)
	}
	return float32(total)
}

func TestPanelKernelsFollowTheDefinition(t *testing.T) {
	for seed := range uint64(30) {
		rng := rand.New(rand.NewPCG(seed, 1))
		slots := PanelLanes * rng.IntN(12)
		x, b := make([]float32, slots+9), make([]float32, slots)
		for _, v := range [][]float32{x, b} {
			for i := range v {
				v[i] = rng.Float32()
			}
		}
		rows := randomPanelRows(rng, slots, len(x))
		sweep := func(x []float32, top int) {
			old := slices.Clone(x)
			for s := top; s < top+PanelLanes; s++ {
				x[s] += b[s] - rows[s].times(old, old[s])
			}
		}
		forward, backward, residual, collected := slices.Clone(x), slices.Clone(x), slices.Clone(x), slices.Clone(x)
		for top := 0; top < slots; top += PanelLanes {
			sweep(forward, top)
			sweep(backward, slots-PanelLanes-top)
		}
		for s, row := range rows {
			residual[s], collected[s] = b[s]-row.times(x, x[s]), -row.times(x, 0)
		}
		for _, kind := range kernel.Available() {
			p := panelOf(kind, rows)
			check := func(name string, want []float32, run func(got []float32)) {
				got := slices.Clone(x)
				run(got)
				if !slices.EqualFunc(got, want, func(a, b float32) bool { return math.Abs(float64(a-b)) < 1e-5 }) {
					t.Errorf("seed %d, %s %s: got %v, want %v", seed, kind, name, got, want)
				}
			}
			check("Forward", forward, func(got []float32) { p.Forward(got, b) })
			check("Backward", backward, func(got []float32) { p.Backward(got, b) })
			check("Residual", residual, func(got []float32) { p.Residual(got, x, b) })
			check("Subtract", collected, func(got []float32) {
				clear(got[:slots])
				p.Subtract(got, x)
			})
		}
	}
}
