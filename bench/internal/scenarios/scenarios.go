// Package scenarios writes scenario files in which a system goes through one typical kind of change.
package scenarios

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"

	"github.com/asolve/asolve/bench/internal/measure"
	"github.com/asolve/asolve/internal/base/components"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/matfile"
	"github.com/asolve/asolve/sparse"
)

// A Kind says what changes in each epoch.
type Kind string

// The kinds. Outage and Drift need a symmetric matrix.
const (
	Outage    Kind = "outage"    // a link on a loop is removed, and the last one is restored
	Scattered Kind = "scattered" // 100 random diagonal entries are multiplied by 1.5
	Leave     Kind = "leave"     // ten random nodes take the place of the ten that had left
	Drift     Kind = "drift"     // each link changes by up to 1%, and no row sum does
	Source    Kind = "source"    // b is confined to a Gaussian window of rows, which moves on
)

// An epoch has a scenario's keys, and counts from 1.
type epoch struct {
	Matrix string       `json:"matrix,omitempty"`
	RHS    string       `json:"rhs,omitempty"`
	Set    [][3]float64 `json:"set,omitempty"`
	Leave  []int        `json:"leave,omitempty"`
	Join   []int        `json:"join,omitempty"`
}

// A writer holds the system as the epochs so far have left it.
type writer struct {
	folder string
	rng    *rand.Rand
	start  measure.System
	a      *paged.Matrix
	b      []float64
	epochs []epoch
	// spare lists the links that are still to fail, in reverse order, and failed the one that has.
	spare, failed []paged.Entry
}

// Write makes a folder with a scenario that starts from s, which the absolute paths matrix and
// rhs hold. It returns the scenario's path and the system of its last epoch, in which a node
// that has left has a row of the identity.
func Write(folder, matrix, rhs string, s measure.System, kind Kind, epochs int, seed uint64) (path string, last measure.System, err error) {
	w := &writer{folder: folder, rng: rand.New(rand.NewPCG(seed, 3)), start: s, a: paged.MatrixOf(s.A), b: slices.Clone(s.B)}
	next, known := map[Kind]func(*epoch) error{Outage: w.outage, Scattered: w.scatter, Leave: w.leave, Drift: w.drift, Source: w.moveSource}[kind]
	if !known {
		return "", last, fmt.Errorf("no kind of change is called %q", kind)
	}
	err = os.MkdirAll(folder, 0o777)
	for len(w.epochs) < epochs && err == nil {
		var e epoch
		err = next(&e)
		w.epochs = append(w.epochs, e)
	}
	if err != nil {
		return "", last, err
	}
	text, err := json.Marshal(map[string]any{"matrix": matrix, "rhs": rhs, "epochs": w.epochs})
	if err != nil {
		return "", last, err
	}
	path = filepath.Join(folder, "scenario.json")
	last, err = w.system()
	return path, last, errors.Join(err, os.WriteFile(path, text, 0o666))
}

func (w *writer) system() (measure.System, error) {
	var identity []paged.Entry
	for _, e := range w.epochs[max(0, len(w.epochs)-1):] {
		for _, node := range e.Leave {
			i := node - 1
			cols, _ := w.a.Row(i)
			for _, j := range cols {
				identity = append(identity, paged.Entry{Row: i, Col: int(j)})
			}
			identity, w.b[i] = append(identity, paged.Entry{Row: i, Col: i, Value: 1}), 0
		}
	}
	a, err := w.a.With(identity).CSR()
	return measure.System{A: a, B: w.b}, err
}

// add changes an entry in the matrix and in the epoch.
func (w *writer) add(e *epoch, i, j int, amount float64) {
	value := w.a.At(i, j) + amount
	w.a = w.a.With([]paged.Entry{{Row: i, Col: j, Value: value}})
	e.Set = append(e.Set, [3]float64{float64(i + 1), float64(j + 1), value})
}

// addLink adds to two mirrored entries, and keeps their rows' sums.
func (w *writer) addLink(e *epoch, i, j int, amount float64) {
	w.add(e, i, j, amount)
	w.add(e, j, i, amount)
	w.add(e, i, i, -amount)
	w.add(e, j, j, -amount)
}

func (w *writer) outage(e *epoch) error {
	if len(w.epochs) == 0 {
		w.spare = loopLinks(w.start.A, w.rng)
	}
	if len(w.spare) == 0 {
		return errors.New("too few links lie on loops")
	}
	for _, link := range w.failed {
		w.addLink(e, link.Row, link.Col, link.Value)
	}
	last := len(w.spare) - 1
	w.spare, w.failed = w.spare[:last], w.spare[last:]
	w.addLink(e, w.failed[0].Row, w.failed[0].Col, -w.failed[0].Value)
	return nil
}

// loopLinks returns, shuffled, the negative entries above the diagonal that a random spanning forest leaves out.
func loopLinks(a *sparse.CSR, rng *rand.Rand) (links []paged.Entry) {
	n, _ := a.Dims()
	for i := range n {
		cols, values := a.Row(i)
		for k, j := range cols {
			if int(j) > i && values[k] < 0 {
				links = append(links, paged.Entry{Row: i, Col: int(j), Value: values[k]})
			}
		}
	}
	shuffle := func() { rng.Shuffle(len(links), func(p, q int) { links[p], links[q] = links[q], links[p] }) }
	shuffle()
	onLoops, trees := links[:0], components.NewSets(n)
	for _, link := range links {
		if !trees.Join(int32(link.Row), int32(link.Col)) {
			onLoops = append(onLoops, link)
		}
	}
	links = onLoops
	shuffle()
	return links
}

// pick returns up to so many distinct random rows.
func (w *writer) pick(count int) []int { return w.rng.Perm(len(w.b))[:min(count, len(w.b))] }

func (w *writer) scatter(e *epoch) error {
	for _, i := range w.pick(100) {
		w.add(e, i, i, w.a.At(i, i)/2)
	}
	return nil
}

func (w *writer) leave(e *epoch) error {
	if len(w.epochs) > 0 {
		e.Join = w.epochs[len(w.epochs)-1].Leave
	}
	for _, i := range w.pick(20) {
		if len(e.Leave) < 10 && !slices.Contains(e.Join, i+1) {
			e.Leave = append(e.Leave, i+1)
		}
	}
	return nil
}

func (w *writer) drift(e *epoch) error {
	start, col, val := w.a.Base().Raw()
	val = slices.Clone(val)
	entry := func(i, j int) *float64 {
		k, _ := slices.BinarySearch(col[start[i]:start[i+1]], int32(j))
		return &val[start[i]+k]
	}
	for i := range w.b {
		for k := start[i]; k < start[i+1]; k++ {
			if j := int(col[k]); j > i {
				step := val[k] * (0.02*w.rng.Float64() - 0.01)
				val[k] += step
				*entry(j, i) += step
				*entry(i, i) -= step
				*entry(j, j) -= step
			}
		}
	}
	a, err := sparse.NewCSR(len(w.b), len(w.b), start, col, val)
	if err != nil {
		return err
	}
	w.a, e.Matrix = paged.MatrixOf(a), fmt.Sprintf("matrix-%d.npz", len(w.epochs)+1)
	return matfile.WriteMatrix(filepath.Join(w.folder, e.Matrix), a)
}

func (w *writer) moveSource(e *epoch) error {
	const width = 0.1 // as a share of the rows; it moves by a twentieth of that
	number := len(w.epochs) + 1
	centre := 0.3 + float64(number)*width/20
	for i, v := range w.start.B {
		distance := (float64(i)/float64(len(w.b)) - centre) / width
		w.b[i] = v * math.Exp(-distance*distance)
	}
	e.RHS = fmt.Sprintf("rhs-%d.npy", number)
	return matfile.WriteVectors(filepath.Join(w.folder, e.RHS), w.b)
}
