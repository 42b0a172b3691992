package newton

import (
	"errors"
	"math"

	"github.com/asolve/asolve/internal/base/hugepage"
	"github.com/asolve/asolve/internal/maps/nodewise"
	"github.com/asolve/asolve/sparse"
)

// differences approximates a sparse Jacobian with one evaluation of F for each group of
// columns that share no row. See A. Curtis, M. Powell and J. Reid, "On the estimation of
// sparse Jacobian matrices", J. Inst. Math. Appl. 13 (1974).
type differences struct {
	stored
	pattern *sparse.CSR
	// Column j has entries in the rows row[first[j]:first[j+1]], at those places of the pattern.
	first, place []int
	row          []int32
	symmetric    bool // the pattern is
	groups       [][]int32
	// The increment of each unknown, and those of one group with zeros for the others.
	increments, direction []float64
}

func newDifferences(pattern *sparse.CSR) *differences {
	start, col, _ := pattern.Raw()
	n := len(start) - 1
	d := &differences{
		pattern: pattern, symmetric: true, increments: make([]float64, n), direction: make([]float64, n),
		first: make([]int, n+2), place: make([]int, len(col)), row: make([]int32, len(col)),
	}
	// Counts sit two places up, so that filling leaves the starts behind.
	for _, j := range col {
		d.first[j+2]++
	}
	for j := 2; j < len(d.first); j++ {
		d.first[j] += d.first[j-1]
	}
	for i := range n {
		for k := start[i]; k < start[i+1]; k++ {
			j := col[k]
			at := d.first[j+1]
			d.row[at], d.place[at], d.first[j+1] = int32(i), k, at+1
			d.symmetric = d.symmetric && start[j] <= at && at < start[j+1] && int(col[at]) == i
		}
	}
	d.colour(n)
	return d
}

// colour gives each column the first group in which no other shares a row with it.
func (d *differences) colour(n int) {
	group := make([]int32, n)
	var barred []int // by group: the last column that it could not take
	for j := range n {
		for _, i := range d.row[d.first[j]:d.first[j+1]] {
			others, _ := d.pattern.Row(int(i))
			for k := 0; int(others[k]) < j; k++ {
				barred[group[others[k]]] = j
			}
		}
		g := 0
		for g < len(barred) && barred[g] == j {
			g++
		}
		if g == len(barred) {
			barred, d.groups = append(barred, -1), append(d.groups, nil)
		}
		group[j], d.groups[g] = int32(g), append(d.groups[g], int32(j))
	}
}

const (
	// An increment must change some equation by leastSignal times its rounding error. One that
	// does not grows by incrementGrowth, at most maxGrowths times.
	leastSignal, incrementGrowth, maxGrowths = 0x1p10, 0x1p10, 12
)

func (d *differences) linearize(s *solve) (err error) {
	for j, v := range s.X {
		h := increment * max(math.Abs(v), s.typical[j])
		if s.distance != nil && s.distance[j] != 0 { // the derivative vanishes over that distance
			h = min(h, max(math.Abs(s.distance[j])/4, leastSignal*lastDigits*math.Abs(v)/4))
		}
		// A power of two is added and divided by with the least rounding.
		d.increments[j] = math.Float64frombits(math.Float64bits(max(h, tiny)) &^ (1<<52 - 1))
	}
	start, col, _ := d.pattern.Raw()
	val := hugepage.Make[float64](len(col))
	groups := d.groups
	for growths := 0; len(groups) > 0 && growths <= maxGrowths; growths++ {
		for _, group := range groups {
			// A longer increment may leave the domain of F, and the earlier values then stay.
			err := d.differentiate(s, group, val)
			if err != nil && (growths == 0 || !errors.Is(err, errNoDerivative)) {
				return err
			}
		}
		groups = d.lengthenDrowned(s, groups, val)
	}
	if d.symmetric {
		d.symmetrize(val)
	}
	if d.a, err = sparse.NewCSR(len(s.X), len(s.X), start, col, val); err != nil {
		return err
	}
	s.linear.SetMatrix(d.a)
	return nil
}

// differentiate sets the values of some columns that share no row.
func (d *differences) differentiate(s *solve, group []int32, val []float64) error {
	clear(d.direction)
	for _, j := range group {
		d.direction[j] = d.increments[j]
	}
	if err := s.difference(s.atTrial, d.direction, 1); err != nil {
		return err
	}
	for _, j := range group {
		for k := d.first[j]; k < d.first[j+1]; k++ {
			val[d.place[k]] = s.atTrial[d.row[k]] / d.increments[j]
		}
	}
	return nil
}

// lengthenDrowned finds the columns of the groups whose differences are lost in the rounding
// errors of larger terms. It lengthens their increments, and returns them in their groups.
func (d *differences) lengthenDrowned(s *solve, groups [][]int32, val []float64) (drowned [][]int32) {
	start, col, _ := d.pattern.Raw()
	threshold := d.direction
	for i, v := range s.f {
		lo, hi := start[i], start[i+1]
		threshold[i] = leastSignal * nodewise.Epsilon * (math.Abs(v) + sumOfTerms(col[lo:hi], val[lo:hi], s.X))
	}
	shows := func(j int32) bool {
		for k := d.first[j]; k < d.first[j+1]; k++ {
			if math.Abs(val[d.place[k]])*d.increments[j] > threshold[d.row[k]] {
				return true
			}
		}
		return false
	}
	for _, group := range groups {
		var again []int32
		for _, j := range group {
			if !shows(j) {
				d.increments[j] *= incrementGrowth
				again = append(again, j)
			}
		}
		if again != nil {
			drowned = append(drowned, again)
		}
	}
	return drowned
}

// symmetrize makes the values symmetric if only the errors of differences keep them from
// it, so that the faster methods for symmetric matrices apply.
func (d *differences) symmetrize(val []float64) {
	const slack = 64 * increment
	for k, mirror := range d.place {
		if math.Abs(val[k]-val[mirror]) > slack*math.Abs(val[k]) {
			return
		}
	}
	for k, mirror := range d.place {
		if k < mirror {
			mean := val[k] + (val[mirror]-val[k])/2
			val[k], val[mirror] = mean, mean
		}
	}
}
