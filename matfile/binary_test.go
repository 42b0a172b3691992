package matfile

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
)

const (
	npyMagic = "\x93NUMPY"

	petscVector, petscMatrix, petscIndexSet, petscDense = 1211214, 1211216, 1211218, -1
)

func packed(order binary.ByteOrder, parts ...any) string {
	var b []byte
	for _, part := range parts {
		var err error
		if b, err = binary.Append(b, order, part); err != nil {
			panic(err)
		}
	}
	return string(b)
}

func npyFile(dtype, shape string, data any) string {
	order := binary.ByteOrder(binary.LittleEndian)
	if dtype[0] == '>' {
		order = binary.BigEndian
	}
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%s), }\n", dtype, shape)
	return npyMagic + "\x01\x00" + packed(binary.LittleEndian, uint16(len(header))) + header + packed(order, data)
}

func npyInts(n ...int32) string { return npyFile("<i4", fmt.Sprint(len(n), ","), n) }

// zipped and tarred take names and contents in turn, and write to buffers, which cannot fail.
func zipped(files ...string) string {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for file := range slices.Chunk(files, 2) {
		member, _ := w.CreateHeader(&zip.FileHeader{Name: file[0], Method: zip.Store})
		_, _ = member.Write([]byte(file[1]))
	}
	_ = w.Close()
	return b.String()
}

func tarred(files ...string) string {
	var b bytes.Buffer
	w := tar.NewWriter(&b)
	for file := range slices.Chunk(files, 2) {
		_ = w.WriteHeader(&tar.Header{Name: file[0], Size: int64(len(file[1]))})
		_, _ = w.Write([]byte(file[1]))
	}
	_ = w.Close()
	return b.String()
}

func npzFile(format, dataShape string, data []float64, arrays ...string) string {
	return zipped(append(arrays, "format.npy", npyFile("|S3", "", []byte(format)), "shape.npy", npyInts(2, 2), "data.npy", npyFile("<f8", dataShape, data))...)
}

const upperM = "4 1; 0 3"

var (
	denseUpper = npyFile("<f8", "2, 2", []float64{4, 1, 0, 3})
	npyCases   = []readCase{
		{name: "by rows", file: denseUpper, want: upperM},
		{name: "by columns", file: strings.Replace(denseUpper, "False", "True ", 1), want: "4 0; 1 3"},
		{name: "big-endian", file: npyFile(">f4", "1, 2", []float32{0.5, -2}), want: "0.5 -2"},
		{name: "signed", file: npyFile("<i2", "2L,", []int16{-300, 7}), want: "-300; 7"},
		{name: "unsigned", file: npyFile("|u1", "1,", []uint8{200}), want: "200"},
		{name: "half", file: npyFile("<f2", "2,", []uint16{0xc100, 1}), want: "-2.5; 5.960464477539063e-08"},
		{name: "nan", file: npyFile("<f8", "2,", []float64{1, math.NaN()}), want: "error row 2, column 1 is NaN"},
		{name: "complex", file: npyFile("<c16", "1,", []float64{1, 0}), want: "error complex"},
		{name: "objects", file: npyFile("|O", "1,", []byte{}), want: "error pickled"},
		{name: "dates", file: npyFile("<M8[s]", "1,", []int64{1}), want: "error astype(float)"},
		{name: "cube", file: npyFile("<f8", "1, 1, 1", []float64{1}), want: "error 3 dimensions"},
		{name: "two arrays", file: denseUpper + denseUpper, want: "error more data follows"},
	}

	upperValues = []float64{4, 1, 3}
	csrUpper    = npzFile("csr", "3,", upperValues, "indptr.npy", npyInts(0, 2, 3), "indices.npy", npyInts(0, 1, 1))
	npzCases    = []readCase{
		{name: "csr", file: csrUpper, want: upperM},
		{name: "gzipped", file: gzipped(csrUpper), want: upperM},
		{name: "csc", file: npzFile("csc", "3,", upperValues, "indptr.npy", npyInts(0, 1, 3), "indices.npy", npyInts(0, 0, 1)), want: upperM},
		{name: "coo", file: npzFile("coo", "3,", upperValues, "row.npy", npyInts(0, 0, 1), "col.npy", npyInts(0, 1, 1)), want: upperM},
		{name: "coords", file: npzFile("coo", "3,", upperValues, "coords.npy", npyFile("<i8", "2, 3", []int64{0, 0, 1, 0, 1, 1})), want: upperM},
		{name: "dia", file: npzFile("dia", "2, 2", []float64{4, 3, 9, 1}, "offsets.npy", npyInts(0, 1)), want: upperM},
		{name: "NaN in the padding", file: npzFile("dia", "2, 2", []float64{4, 3, math.NaN(), 1}, "offsets.npy", npyInts(0, 1)), want: upperM},
		{name: "NaN on a diagonal", file: npzFile("dia", "2, 2", []float64{4, 3, 0, math.NaN()}, "offsets.npy", npyInts(0, 1)), want: "error row 1, column 2 is NaN"},
		{name: "Inf", file: npzFile("coo", "1,", []float64{math.Inf(1)}, "row.npy", npyInts(1), "col.npy", npyInts(0)), want: "error row 2, column 1 is +Inf"},
		{name: "bsr", file: npzFile("bsr", "1, 2, 2", []float64{4, 1, 0, 3}, "indptr.npy", npyInts(0, 1), "indices.npy", npyInts(0)), want: upperM},
		{name: "one dense array", file: zipped("arr_0.npy", denseUpper), want: upperM},
		{name: "two dense arrays", file: zipped("p.npy", denseUpper, "q.npy", denseUpper), want: "error unclear which"},
		{name: "no format", file: zipped("indptr.npy", npyInts(0)), want: "error save_npz"},
		{name: "pointers", file: npzFile("csr", "3,", upperValues, "indptr.npy", npyInts(0, 4, 3), "indices.npy", npyInts(0, 1, 1)), want: "error rise from 0 to 3"},
		{name: "index", file: npzFile("csr", "3,", upperValues, "indptr.npy", npyInts(0, 2, 3), "indices.npy", npyInts(0, 2, 1)), want: "error column index 2"},
		{name: "lengths", file: npzFile("coo", "3,", upperValues, "row.npy", npyInts(0), "col.npy", npyInts(0)), want: "error 3 values for 1 row"},
	}
)

func TestNumPy(t *testing.T) {
	check(t, asMatrix, npyCases)
	check(t, asMatrix, npzCases)
	check(t, asSystem, []readCase{
		{name: "system", file: zipped("A.npy", denseUpper, "b.npy", npyInts(6, 6)), want: upperM + " [[6 6]] []"},
		{name: "rhs", file: zipped("A.npy", denseUpper, "rhs.npy", npyInts(6, 6), "x.npy", npyInts(1, 2)), want: upperM + " [[6 6]] []"},
		{name: "K and F", file: zipped("K.npy", denseUpper, "F.npy", npyInts(6, 6), "nodes.npy", npyInts(0, 1)), want: upperM + " [[6 6]] []"},
		{name: "unnamed", file: zipped("arr_0.npy", denseUpper, "arr_1.npy", npyInts(6, 6)), want: upperM + " [[6 6]] []"},
		{name: "a solution is no b", file: zipped("A.npy", denseUpper, "x.npy", npyInts(1, 2)), want: upperM + " [] []"},
		{name: "b of another length", file: zipped("A.npy", denseUpper, "rhs.npy", npyInts(6, 6, 6)), want: "error stored right-hand side"},
		{name: "sparse with b", want: upperM + " [[6 6]] [[1 0]]",
			file: npzFile("csr", "3,", upperValues, "indptr.npy", npyInts(0, 2, 3), "indices.npy", npyInts(0, 1, 1), "b.npy", npyInts(6, 6), "x0.npy", npyInts(1, 0))},
	})
	refusesEveryPrefix(t, denseUpper, 0, 0)
	refusesEveryPrefix(t, csrUpper, 0, 0)
}

func petscFile(parts ...any) string { return packed(binary.BigEndian, parts...) }

var (
	petscPattern = []int32{petscMatrix, 2, 2, 3, 2, 1, 0, 1, 1}
	petscUpper   = petscFile(petscPattern, upperValues)
	petscB       = petscFile([]int32{petscVector, 2}, []float64{6, 6})
	petscCases   = []readCase{
		{name: "matrix", file: petscUpper, want: upperM + " [] []"},
		{name: "system", file: gzipped(petscUpper + petscB + petscFile([]int32{petscVector, 2}, []float64{1, 0})), want: upperM + " [[6 6]] [[1 0]]"},
		{name: "index set and bag", file: petscFile([]int32{petscIndexSet, 1, 0}) + petscUpper + petscB + petscFile([]int32{1211219, 5}), want: upperM + " [[6 6]] []"},
		{name: "64-bit indices", file: petscFile([]int64{petscMatrix, 2, 2, 3, 2, 1, 0, 1, 1}, upperValues), want: upperM + " [] []"},
		{name: "single", file: petscFile(petscPattern, []float32{4, 1, 3}), want: upperM + " [] []"},
		{name: "quad", file: petscFile(petscPattern, []uint64{0x4001 << 48, 0, 0x3ffb999999999999, 0x999999999999999a, 0x40008 << 44, 0}), want: "4 0.1; 0 3 [] []"},
		{name: "dense", file: petscFile([]int32{petscMatrix, 2, 2, petscDense}, []float64{4, 1, 0, 3}), want: upperM + " [] []"},
		{name: "dense b", file: petscUpper + petscFile([]int32{petscMatrix, 2, 1, 2, 1, 1, 0, 0}, []float64{6, 6}), want: upperM + " [[6 6]] []"},
		{name: "native dense b", file: petscUpper + petscFile([]int32{petscMatrix, 2, 2, petscDense}, []float64{6, 4, 6, 0}), want: upperM + " [[6 6] [4 0]] []"},
		{name: "second operator", file: petscUpper + petscUpper, want: upperM + " [] []"},
		{name: "reals that end like complex singles", file: petscFile(petscPattern, []float64{14e10, -7e10, 14e10}), want: "1.4e+11 -7e+10; 0 1.4e+11 [] []"},
		{name: "complex", file: petscFile(petscPattern, []complex128{4, 1 + 1i, 3}), want: "error complex"},
		{name: "complex build, real values", file: petscFile(petscPattern, []complex128{2, -1, 2}), want: "error complex"},
		{name: "complex single", file: petscFile(petscPattern, []complex64{4, 1 + 1i, 3}), want: "error complex"},
		{name: "complex single, real values", file: petscFile([]int32{petscMatrix, 2, 2, 2, 1, 1, 0, 1}, []complex64{2, 4}, []int32{petscVector, 2}, []complex64{6, 20}), want: "error single-precision complex"},
		{name: "row lengths", file: petscFile([]int32{petscMatrix, 2, 2, 3, 1, 1, 0, 1, 1}, upperValues), want: "error do not add up"},
		{name: "cut in the vector", file: petscUpper + petscB[:12], want: "error cut short"},
		{name: "vector alone", file: petscB, want: "error no matrix"},
	}
)

func TestPETSc(t *testing.T) {
	check(t, asSystem, petscCases)
	check(t, asVectors(2), []readCase{{name: "two vectors", file: petscB + petscB, want: "[[6 6] [6 6]]"}})
	refusesEveryPrefix(t, petscUpper, 0, 0)
}

var (
	marketB      = marketFile("matrix array real general", "2 1; 2; 5")
	suiteSparse  = tarred("m/m_b.mtx", marketB, "m/._m.mtx", "\x00", "m/m_coord.mtx", "junk", "m/m.mtx", marketM, "m/m_x.mtx", marketB)
	archiveCases = []readCase{
		{name: "SuiteSparse", file: suiteSparse, want: shownM + " [[2 5]] []"},
		{name: "zip", file: zipped("README.txt", "hello", "A.mtx.gz", gzipped(marketM), "b.csv", "2\n5\n"), want: shownM + " [[2 5]] []"},
		{name: "matrix named like a vector", file: tarred("lp_b.mtx", marketM), want: shownM + " [] []"},
		{name: "another's vector", file: tarred("m/m.mtx", marketM, "m/n_b.mtx", marketB), want: shownM + " [] []"},
		{name: "faulty matrix", file: tarred("m/m.mtx", banner+"1 1 1\nx\n"), want: "error f(m/m.mtx):3:"},
		{name: "faulty vector", file: tarred("m/m.mtx", marketM, "m/m_b.mtx", "2\nnan\n"), want: "error f(m/m_b.mtx):2:"},
		{name: "two matrices", file: tarred("p.mtx", marketM, "q.mtx", marketM), want: "error unpack it and name one"},
		{name: "nothing", file: tarred("README", "hello"), want: "error holds no matrix"},
		{name: "nested", file: tarred("inner.tar", suiteSparse), want: "error within an archive"},
	}
)

func TestArchives(t *testing.T) {
	check(t, asSystem, archiveCases)
	check(t, asVectors(2), []readCase{{name: "right-hand side", file: suiteSparse, want: "[[2 5]]"}})
	refusesEveryPrefix(t, gzipped(suiteSparse), 0, 0)
	refusesEveryPrefix(t, gzipped(marketM), 0, 0)
}
