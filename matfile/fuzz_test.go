package matfile

import (
	"bytes"
	"slices"
	"testing"
	"unicode/utf8"

	"github.com/rogpeppe/go-internal/txtar"

	"github.com/asolve/asolve/internal/files/decimal"
	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/files/table"
	"github.com/asolve/asolve/internal/files/textio"
)

func readBytes[T any](file []byte, req stored.Request, read func(*textio.Input, stored.Request) (T, error)) (result T, err error) {
	in, err := textio.NewInput("f", bytes.NewReader(file), int64(len(file)))
	if err != nil {
		return result, err
	}
	defer in.Close()
	req.Reading = new(Reading)
	return read(in, req)
}

// fuzz reads mutations of the seeds for every goal. Whatever is accepted must be well formed.
func fuzz(f *testing.F, seeds []readCase) {
	for k, seed := range seeds {
		f.Add([]byte(seed.file), uint8(k%3))
	}
	f.Fuzz(func(t *testing.T, file []byte, options uint8) {
		req := stored.Request{
			Goal: stored.Goal(options % 3), Base: int(1 - options/3%2),
			Layout:  []stored.Layout{stored.AnyLayout, stored.DenseLayout, stored.TripletLayout, stored.AdjacencyLayout}[options/6%4],
			Decimal: []byte{0, '.', ','}[options/24%3],
		}
		req.Labels, req.Lengths = new(stored.Labels), options > 127
		req.Labels.Set([]string{"b", "a"}, nil)
		req.Imaginary = new(stored.System)
		c, err := readBytes(file, req, parse)
		if err != nil {
			return
		}
		for _, e := range []*stored.Entries{c.Matrix, c.RHS, c.Guess} {
			if e != nil && max(e.Rows, e.Cols, e.Rows*e.Cols/1000) > 1e4 && max(e.Rows, e.Cols) <= 100_000 {
				return // allowed, but too slow to try by the thousand
			}
		}
		var columns [][]float64
		deliverImaginary := c.SplitComplex(req)
		switch req.Goal {
		case stored.WantMatrix:
			if s, err := c.ToSystem(req); err == nil {
				_ = deliverImaginary() // it may fail, but not panic
				columns = slices.Concat(s.B, s.X0, req.Imaginary.B, req.Imaginary.X0)
			}
		case stored.WantVectors:
			columns, _ = c.ToVectors(req)
		case stored.WantGraph:
			if g, err := c.ToGraph(req); err == nil {
				checkGraph(t, g)
			}
		}
		for _, column := range columns {
			if len(column) != len(columns[0]) || slices.ContainsFunc(column, func(v float64) bool { return !decimal.IsFinite(v) }) {
				t.Errorf("accepted the vectors %v", columns)
			}
		}
	})
}

func checkGraph(t *testing.T, g *stored.Graph) {
	must(t, g.Edges.Err())
	seen := map[string]bool{}
	for _, id := range g.Nodes {
		if id == "" || seen[id] || !utf8.ValidString(id) {
			t.Errorf("accepted the node %q", id)
		}
		seen[id] = true
	}
	g.Edges.DoNonZero(func(_, _ int, w float64) {
		if !stored.IsWeight(w) {
			t.Errorf("accepted the weight %v", w)
		}
	})
}

func FuzzMatrixMarket(f *testing.F) { fuzz(f, marketCases) }

func FuzzHarwellBoeing(f *testing.F) { fuzz(f, harwellCases) }

func FuzzTable(f *testing.F) { fuzz(f, slices.Concat(tableCases, writersFiles(f, "m", "v"))) }

func FuzzGraph(f *testing.F) {
	fuzz(f, slices.Concat(edgeListCases, dimacsCases, writersFiles(f, "g")))
}

func FuzzNPY(f *testing.F) { fuzz(f, npyCases) }

func FuzzPETSc(f *testing.F) { fuzz(f, petscCases) }

func FuzzMATLAB(f *testing.F) { fuzz(f, matlabCases) }

func FuzzOctave(f *testing.F)  { fuzz(f, octaveCases) }
func FuzzComplex(f *testing.F) { fuzz(f, complexCases) }

func FuzzArchive(f *testing.F) { fuzz(f, slices.Concat(archiveCases, npzCases)) }

// FuzzNPZ mutates the arrays, since checksums stop mutations of the whole file.
func FuzzNPZ(f *testing.F) {
	for format := range uint8(5) {
		f.Add(format, npyInts(2, 2), npyFile("<f8", "3,", upperValues), npyInts(0, 2, 3), npyInts(0, 1, 1))
	}
	f.Add(uint8(3), npyInts(2, 2), denseUpper, npyInts(0, 1), "")
	f.Add(uint8(4), npyInts(2, 2), npyFile("|i1", "1, 2, 2", []int8{4, 1, 0, 3}), npyInts(0, 1), npyInts(0))
	f.Fuzz(func(t *testing.T, format uint8, shape, data, first, second string) {
		names := [][3]string{{"csr", "indptr", "indices"}, {"csc", "indptr", "indices"}, {"coo", "row", "col"}, {"dia", "offsets", "x"}, {"bsr", "indptr", "indices"}, {"coo", "coords", "x"}}[format%6]
		file := zipped("format.npy", npyFile("|S3", "", []byte(names[0])), "shape.npy", shape, "data.npy", data, names[1]+".npy", first, names[2]+".npy", second)
		c, err := readBytes([]byte(file), stored.Request{}, parse)
		if err != nil {
			return
		}
		c.Matrix.Each(func(i, j int, v float64) {
			if i < 0 || i >= c.Matrix.Rows || j < 0 || j >= c.Matrix.Cols || !decimal.IsFinite(v) {
				t.Errorf("accepted %v at (%d, %d)", v, i, j)
			}
		})
	})
}

func FuzzNodeValues(f *testing.F) {
	for _, seed := range nodeValueCases {
		f.Add([]byte(seed.file))
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		values, _ := readBytes(file, stored.Request{Goal: stored.WantNodeValues}, table.ReadNodeWeights)
		for id, weight := range values {
			if id == "" || !stored.IsWeight(weight) {
				t.Errorf("accepted %q with weight %v", id, weight)
			}
		}
	})
}

// writersFiles returns every seventh of the files of common writers whose names have one of the initials.
func writersFiles(f *testing.F, initials ...string) (seeds []readCase) {
	archive, err := txtar.ParseFile("testdata/writers/files.txtar")
	must(f, err)
	for k, file := range archive.Files {
		if k%7 == 0 && slices.Contains(initials, file.Name[:1]) {
			seeds = append(seeds, readCase{file: string(file.Data)})
		}
	}
	return seeds
}
