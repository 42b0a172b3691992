package matfile

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/asolve/asolve/internal/testenv"
	"github.com/asolve/asolve/sparse"
)

// The types of data elements, and the classes and flags of arrays.
const (
	miINT8, miINT32, miUINT32, miDOUBLE, miMATRIX, miCOMPRESSED = 1, 5, 6, 9, 14, 15
	mxCELL, mxSTRUCT, mxCHAR, mxSPARSE, mxDOUBLE, mxUINT8       = 1, 2, 4, 5, 6, 9
	mxLogical, mxComplex                                        = 0x200, 0x800
)

// matWriter builds MAT-files of versions 4 to 7 from their parts, apart from the package's writer.
type matWriter struct{ order binary.ByteOrder }

var littleMAT, bigMAT = matWriter{binary.LittleEndian}, matWriter{binary.BigEndian}

func (w matWriter) file(variables ...string) string {
	return strings.Repeat(" ", 124) + packed(w.order, uint16(0x100), uint16('M'<<8|'I')) + strings.Join(variables, "")
}

func (w matWriter) element(kind uint32, values any) string {
	data := packed(w.order, values)
	if n := len(data); n > 0 && n <= 4 {
		return packed(w.order, uint32(n)<<16|kind) + data + "\x00\x00\x00"[:4-n]
	}
	return packed(w.order, kind, uint32(len(data))) + data + strings.Repeat("\x00", -len(data)&7)
}

func (w matWriter) array(name string, class uint32, dims []int32, contents ...string) string {
	header := w.element(miUINT32, []uint32{class, 0}) + w.element(miINT32, dims) + w.element(miINT8, []byte(name))
	return w.element(miMATRIX, []byte(header+strings.Join(contents, "")))
}

func (w matWriter) dense(name string, rows, cols int32, byColumns ...float64) string {
	return w.array(name, mxDOUBLE, []int32{rows, cols}, w.element(miDOUBLE, byColumns))
}

// sparse returns a 2×2 matrix with entries at (1, 1), (1, 2) and (2, 2), and room for one more.
func (w matWriter) sparse(name string, flags uint32, values ...string) string {
	return w.array(name, mxSPARSE|flags, []int32{2, 2}, w.element(miINT32, []int32{0, 0, 1, 77}), w.element(miINT32, []int32{0, 1, 3}), strings.Join(values, ""))
}

// structure takes names of up to 7 letters and arrays in turn.
func (w matWriter) structure(name string, fields ...string) string {
	var names, values string
	for k := 0; k < len(fields); k += 2 {
		names, values = names+(fields[k] + strings.Repeat("\x00", 8))[:8], values+fields[k+1]
	}
	return w.array(name, mxSTRUCT, []int32{1, 1}, w.element(miINT32, int32(8)), w.element(miINT8, []byte(names)), values)
}

func (w matWriter) compressed(variable string) string {
	var b bytes.Buffer
	z, _ := zlib.NewWriterLevel(&b, zlib.BestSpeed) // the level is valid, and a buffer takes everything
	_, _ = z.Write([]byte(variable))
	_ = z.Close()
	return packed(w.order, uint32(miCOMPRESSED), uint32(b.Len())) + b.String()
}

func (w matWriter) version4(name string, kind, rows, cols, imaginary int32, values any) string {
	if w.order == binary.BigEndian {
		kind += 1000
	}
	return packed(w.order, kind, rows, cols, imaginary, int32(len(name)+1), []byte(name+"\x00"), values)
}

func (w matWriter) cases() []readCase {
	const m, upper = shownM + " [] []", "4 1; 0 3 [] []"
	square := []int32{2, 2}
	matrixM := func(name string) string { return w.dense(name, 2, 2, 4, -1, -1, 3) }
	title := w.array("", mxCHAR, []int32{1, 2}, w.element(4, []uint16{'h', 'i'}))
	problem := w.structure("Problem", "title", title, "id", w.dense("", 1, 1, 7), "aux", w.structure("", "A", w.dense("", 2, 2, 9, 9, 9, 9)),
		"A", matrixM(""), "Zeros", w.dense("", 2, 2, 0, 0, 0, 0), "b", w.dense("", 2, 1, 2, 5), "x", w.dense("", 2, 1, 1, 2), "unset", w.element(miMATRIX, []byte{}))
	two := w.file(matrixM("K"), w.sparse("M", 0, w.element(miDOUBLE, []float64{4, 1, 3})))
	spoiled := []byte(w.file(w.compressed(matrixM("A"))))
	spoiled[len(spoiled)-1]++
	cases := []readCase{
		{name: "dense", file: w.file(matrixM("stiffness")), want: m},
		{name: "compressed", file: w.file(w.compressed(w.dense("n", 1, 1, 2)), w.compressed(matrixM("K"))), want: m},
		{name: "sparse", file: w.file(w.sparse("S", 0, w.element(miDOUBLE, []float64{4, 1, 3, 99}))), want: upper},
		{name: "sparse logical", file: w.file(w.sparse("S", mxLogical, w.element(miDOUBLE, []byte{1, 1, 1}))), want: "1 1; 0 1 [] []"},
		{name: "SuiteSparse", file: w.file(w.compressed(problem)), want: shownM + " [[2 5]] []"},
		{name: "struct by name", file: w.file(problem, matrixM("A")), variable: ":Problem", want: shownM + " [[2 5]] []"},
		{name: "field by name", file: w.file(problem), variable: ":Problem.aux.A", want: "9 9; 9 9 [] []"},
		{name: "cell by name", file: w.file(w.array("c", mxCELL, []int32{1, 2}, w.dense("", 2, 2, 9, 9, 9, 9), matrixM(""))), variable: ":c{2}", want: m},
		{name: "b as a row, and x0", file: w.file(w.dense("b", 1, 2, 2, 5), matrixM("A"), w.dense("x0", 2, 1, 1, 1)), want: shownM + " [[2 5]] [[1 1]]"},
		{name: "parameters called A and b", file: w.file(w.dense("A", 1, 1, 5), w.dense("b", 1, 1, 2), matrixM("K")), want: m},
		{name: "b of another length", file: w.file(matrixM("A"), w.dense("b", 3, 1, 1, 2, 3)), want: "error variable b (3×1 dense) does not fit"},
		{name: "x0 of another length", file: w.file(matrixM("K"), w.dense("x0", 3, 1, 1, 2, 3)), want: "error FILE.mat:K"},
		{name: "b left out by name", file: w.file(matrixM("A"), w.dense("b", 3, 1, 1, 2, 3)), variable: ":A", want: m},
		{name: "x0 without b", file: w.file(matrixM("A"), w.dense("x0", 2, 1, 1, 2)), want: shownM + " [] [[1 2]]"},
		{name: "sparse logical of Octave", want: "1 1; 0 1 [] []",
			file: w.file(w.array("S", mxUINT8|mxLogical, square, w.element(miINT32, []int32{0, 0, 1}), w.element(miINT32, []int32{0, 1, 3}), w.element(miDOUBLE, []float64{1, 1, 1})))},
		{name: "dense logical", file: w.file(w.array("L", mxUINT8|mxLogical, square, w.element(2, []uint8{1, 0, 1, 1}))), want: "1 1; 0 1 [] []"},
		{name: "a damaged bystander", file: w.file(matrixM("A"), w.dense("junk", 2, 2, 1)), want: m},
		{name: "ambiguous", file: two, want: "error K (2×2 dense), M (2×2 sparse)"},
		{name: "by name", file: two, variable: ":M", want: upper},
		{name: "unknown name", file: two, variable: ":Q", want: "error holds K (2×2 dense), M"},
		{name: "a name in another format", file: marketM, variable: ":A", want: "error only a MATLAB or Octave file"},
		{name: "in an archive", file: gzipped(tarred("m/m.mat", two)), variable: ":K", want: m},
		{name: "three dimensions", file: w.file(w.array("T", mxDOUBLE, []int32{1, 1, 2}, w.element(miINT8, []int8{1, 2}))), want: "error only T (1×1×2 dense)"},
		{name: "complex", file: w.file(w.array("Z", mxDOUBLE|mxComplex, []int32{1, 1}, w.element(miINT8, int8(1)), w.element(miINT8, int8(1)))), want: "error complex"},
		{name: "a row outside", file: w.file(w.array("S", mxSPARSE, square, w.element(miINT32, int32(2)), w.element(miINT32, []int32{0, 1, 1}), w.element(miDOUBLE, 1.0))), want: "error row index 2"},
		{name: "checksum", file: string(spoiled), want: "error damaged"},
		{name: "version 7.3", file: strings.Repeat(" ", 124) + "\x00\x02IM", want: "error -v7"},
		{name: "version 4", file: w.version4("t", 51, 1, 2, 0, []byte("hi")) + w.version4("A", 30, 2, 2, 0, []int16{4, -1, -1, 3}) + w.version4("b", 0, 2, 1, 0, []float64{2, 5}), want: shownM + " [[2 5]] []"},
		{name: "version 4, sparse", file: w.version4("S", 2, 4, 3, 0, []float64{1, 1, 2, 2, 1, 2, 2, 2, 4, 1, 3, 0}), want: upper},
	}
	for kind, values := range map[uint32]any{
		1: []int8{4, 0, 1, 3}, 2: []uint8{4, 0, 1, 3}, 3: []int16{4, 0, 1, 3}, 4: []uint16{4, 0, 1, 3}, 5: []int32{4, 0, 1, 3},
		6: []uint32{4, 0, 1, 3}, 7: []float32{4, 0, 1, 3}, 12: []int64{4, 0, 1, 3}, 13: []uint64{4, 0, 1, 3},
	} {
		cases = append(cases, readCase{name: "narrow numbers", file: w.file(w.array("A", mxDOUBLE+kind%10, square, w.element(kind, values))), want: upper})
	}
	return cases
}

var matlabCases = append(littleMAT.cases(), bigMAT.cases()...)

func TestMATLAB(t *testing.T) {
	check(t, asSystem, matlabCases)
	w := littleMAT
	model := w.file(w.dense("K", 2, 2, 4, -1, -1, 3), w.dense("f", 2, 1, 2, 5), w.dense("t", 1, 3, 0, 1, 2))
	check(t, asVectors(2), []readCase{
		{name: "the only one that fits", file: model, want: "[[2 5]]"},
		{name: "by name", file: model, variable: ":K", want: "[[4 -1] [-1 3]]"},
		{name: "b first", file: model + w.dense("b", 2, 1, 7, 8), want: "[[7 8]]"},
		{name: "two that fit", file: model + w.dense("g", 2, 1, 7, 8), want: "error unclear"},
	})
	refusesEveryPrefix(t, w.file(w.compressed(w.structure("P", "A", w.dense("", 1, 1, 4)))), 1+128, 0)
	refusesEveryPrefix(t, w.file(w.sparse("S", 0, w.element(miDOUBLE, []float64{4, 1, 3}))), 1+128, 0)
	refusesEveryPrefix(t, w.version4("A", 0, 1, 1, 0, 4.0), 1, 0)
}

func TestLargeContainersAreInflatedOnlyIfNeeded(t *testing.T) {
	const n = 1500
	w := littleMAT
	large := w.compressed(w.structure("s", "z", w.array("", mxDOUBLE, []int32{n, n}, w.element(miDOUBLE, make([]byte, 8*n*n))), "A", w.dense("", 2, 2, 4, 0, 1, 3)))
	system := func(name string) string { return w.dense(name, 2, 2, 4, -1, -1, 3) + w.dense("b", 2, 1, 2, 5) }
	checkWithin(t, 4, asSystem, []readCase{
		{name: "beside A", file: w.file(large, system("A")), want: shownM + " [[2 5]] []"},
		{name: "beside the only square one", file: w.file(large, system("K")), want: shownM + " [[2 5]] []"},
	})
	check(t, asSystem, []readCase{
		{name: "beside a scalar", file: w.file(large, w.dense("n", 1, 1, 2)), want: upperM + " [] []"},
		{name: "by name", file: w.file(large, system("A")), variable: ":s.A", want: upperM + " [] []"},
	})
}

func TestUnusedVariablesAreReported(t *testing.T) {
	w, path := littleMAT, filepath.Join(t.TempDir(), "w.mat")
	must(t, os.WriteFile(path, []byte(w.file(w.dense("n", 1, 1, 2), w.structure("s", "x", w.dense("", 2, 1, 1, 2), "y", w.dense("", 1, 1, 0)))), 0o600))
	var unused []string
	_, err := ReadVectors(path+":s.x", 2, OnRead(func(r Reading) { unused = r.Unused }))
	if err != nil || !slices.Equal(unused, []string{"n", "s.y"}) {
		t.Errorf("got %v, %v", unused, err)
	}
}

func TestAColonInAFileNameNamesNoVariable(t *testing.T) {
	path := filepath.Join(t.TempDir(), "m.mat:A")
	if os.WriteFile(path, []byte(marketM), 0o600) != nil {
		t.Skip("this file system has no such names")
	}
	if got, err := asMatrix(path); got != shownM {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestMATLABLimits(t *testing.T) {
	const billions = 2_000_000_000
	w := littleMAT
	nested := w.dense("", 1, 1, 4)
	for range 32 {
		nested = w.structure("", "s", nested)
	}
	// The header of this variable promises a gigabyte, which its zlib data cannot hold.
	bomb := w.array("A", mxDOUBLE, []int32{1 << 15, 1 << 15}, packed(w.order, uint32(miINT8), uint32(1<<30)))
	bomb = packed(w.order, uint32(miMATRIX), uint32(1<<30+64)) + bomb[8:]
	checkWithin(t, 8, asSystem, []readCase{
		{name: "dense", file: w.file(w.dense("A", billions, billions, 1)), want: "error cut short"},
		{name: "columns", file: w.file(w.array("A", mxSPARSE, []int32{2, billions}, w.element(miINT32, int32(0)), w.element(miINT32, int32(0)))), want: "error cut short"},
		{name: "entries", file: w.file(w.array("A", mxSPARSE, []int32{1, 1}, w.element(miINT32, int32(0)), w.element(miINT32, []int32{0, billions}))), want: "error damaged"},
		{name: "version 4", file: w.version4("A", 0, billions, billions, 1, 1.0), want: "error cut short"},
		{name: "version 4, sparse", file: w.version4("A", 2, 1, 3, 0, []float64{billions, billions, 0}), want: "error beyond the limit"},
		{name: "nesting", file: w.file(w.structure("s", "s", nested)), want: "error nested deeper than the limit"},
		{name: "inflation", file: w.file(w.compressed(bomb + strings.Repeat("\x01", 1<<20))), want: "error damaged"},
	})
	check(t, asSystem, []readCase{{name: "variables", file: strings.Repeat(w.version4("v", 0, 0, 0, 0, []byte{}), 100_000+1), want: "error more variables than the limit"}})
}

// The values are those that scipy.io.loadmat gives.
func TestMATLABFilesOfOtherProjects(t *testing.T) {
	folder := testenv.Shared(t, "data", "formats", "matlab", "MAT.jl", "valid")
	for name, want := range map[string]string{
		"v4_sparse.mat":                "1 2 3 4 5; 2 0 0 0 0; 3 0 0 0 0",
		"v4_sparse_complex.mat":        "1+1i 2 3 4 5; 2 0 0 0 0; 3 0 0 0 0",
		"v?_array.mat":                 "1 3; 4 2",
		"v?_complex.mat:imaginary":     "1 -1 1+1i 1-1i -1+1i -1-1i 0+1i",
		"v?_logical.mat":               "1 0 0; 0 1 0; 1 0 0",
		"v?_sparse.mat:sparse_random":  "0 6 0; 8 0 1; 0 0 9",
		"v?_sparse.mat:sparse_complex": "0 6+6i 0; 8+8i 0 1+1i; 0 0 9+9i",
		"v?_sparse.mat:sparse_logical": "1 0 0 0 0; 0 1 0 0 0; 0 0 1 0 0; 0 0 0 1 0; 0 0 0 0 1",
		"v?_struct.mat:s.c":            "1 2 3",
		"v?_struct.mat:s2(2).a":        "2",
	} {
		for _, version := range []string{"6", "7"} {
			if got, err := asComplexMatrix(filepath.Join(folder, strings.Replace(name, "?", version, 1))); got != want {
				t.Errorf("%s: got %q, %v; want %q", name, got, err, want)
			}
		}
	}
	if _, err := ReadMatrix(filepath.Join(folder, "v7.3_sparse.mat")); err == nil || !strings.Contains(err.Error(), "-v7") {
		t.Errorf("version 7.3 gives %v", err)
	}
	s, err := ReadSystem(testenv.Shared(t, "data", "larger", "c-39.mat"))
	if must(t, err); len(s.B) != 1 || len(s.B[0]) != 9271 {
		t.Errorf("the right-hand side of a SuiteSparse problem is not read")
	}
}

func TestWrittenMATLABMatricesHaveNoStoredZeros(t *testing.T) {
	a, err := sparse.NewCSR(2, 3, []int{0, 2, 4}, []int32{0, 2, 0, 1}, []float64{0, 0.1, -1e300, 3})
	must(t, err)
	path := filepath.Join(t.TempDir(), "a.mat")
	must(t, WriteMatrix(path, a))
	got, err := ReadMatrix(path + ":A")
	if must(t, err); show(got) != show(a) || got.NNZ() != 3 {
		t.Errorf("got %s with %d entries, want %s with 3", show(got), got.NNZ(), show(a))
	}
}
