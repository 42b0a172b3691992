package matfile

import (
	"archive/zip"
	"bytes"
	"compress/flate"
	"fmt"
	"io"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/asolve/asolve/internal/files/decimal"
	"github.com/asolve/asolve/internal/files/table"
)

// checkWithin is check with a bound on the memory that each case may allocate.
func checkWithin(t *testing.T, megabytes uint64, read reader, cases []readCase) {
	t.Helper()
	for _, c := range cases {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		check(t, read, []readCase{c})
		runtime.ReadMemStats(&after)
		if used := (after.TotalAlloc - before.TotalAlloc) >> 20; used > megabytes {
			t.Errorf("%s: allocated %d MB, want at most %d", c.name, used, megabytes)
		}
	}
}

func TestHeadersAreNotBelieved(t *testing.T) {
	const billions = 2_000_000_000
	limitMemory(t, 1<<30)
	cases := []readCase{
		{name: "rows", file: coordinates("2000000000 2000000000 1; 1 1 1"), want: "error nearly all of it empty"},
		{name: "fewer rows", file: coordinates("10000000 10000000 1; 1 1 1"), want: "error nearly all of it empty"},
		{name: "Octave", file: octave("A", "matrix", "# rows: 2000000000; # columns: 2000000000; 1"), want: "error end after 1 of"},
		{name: "rows beyond 32 bits", file: coordinates("9000000000 9000000000 1; 1 1 1"), want: "error beyond the limit of 2147483647"},
		{name: "entries", file: coordinates("2 2 9000000000; 1 1 1"), want: "error ends after 1 entry"},
		{name: "array", file: marketFile("matrix array real general", "2000000000 2000000000; 1"), want: "error ends after 1 entry"},
		{name: "DIMACS", file: "p sp 2000000000 1\na 1 2 3\n", want: "error beyond the limit"},
		{name: "Harwell-Boeing columns", file: "t\n1\nrua 2000000000 2000000000 1\n(1I2) (1I2) (1E9.1)\n 1\n", want: "error would not fit in memory"},
		{name: "Harwell-Boeing entries", file: "t\n1\nrua 1 1 2000000000\n(2I11) (1I2) (1E9.1)\n1 2000000001\n", want: "error would not fit in memory"},
		{name: "npy", file: npyFile("<f8", "90000, 90000", []float64{1}), want: "error cut short"},
		{name: "npy shape", file: npyFile("<f8", "9000000000, 9000000000", []float64{1}), want: "error beyond the limit"},
		{name: "npy header", file: npyMagic + "\x02\x00\xff\xff\xff\x7f", want: "error longer than the limit"},
		{name: "npz", file: npzFile("csr", "9000000000,", upperValues), want: "error would not fit in memory"},
		{name: "PETSc", file: petscFile([]int32{petscMatrix, billions, billions, billions}), want: "error cut short"},
	}
	for _, read := range []reader{asSystem, asVectors(0), asGraph} {
		checkWithin(t, 8, read, cases)
	}
	checkWithin(t, 8, asSystem, []readCase{{name: "triplets", file: "1 1 1\n2000000000 2000000000 1\n", want: "error f:2: a size of"}})
}

func TestCountsAreLimited(t *testing.T) {
	if testing.Short() {
		t.Skip("builds large files")
	}
	var members []string
	for k := range 10_000 + 1 {
		members = append(members, "."+strconv.Itoa(k), "")
	}
	checkWithin(t, 400, asMatrix, []readCase{
		{name: "cells", file: strings.Repeat("1,", table.MaxCells+2), want: "error more cells than the limit"},
		{name: "digits", file: "1\n" + strings.Repeat("0", decimal.MaxBytes+1), want: "error is not a number"},
		{name: "quoted lines", file: "\"" + strings.Repeat("a\n", 16+1) + "\"\n1\n", want: "error never closed"},
		{name: "tar members", file: tarred(members...), want: "error more files than the limit"},
		{name: "zip members", file: zipped(members...), want: "error more files than the limit"},
		{name: "PETSc objects", file: strings.Repeat(petscB, 100_000+1), want: "error more objects than the limit"},
	})
}

func limitMemory(t *testing.T, bytes int64) {
	old := debug.SetMemoryLimit(bytes)
	t.Cleanup(func() { debug.SetMemoryLimit(old) })
	runtime.GC() // what counts is the live heap at the last collection
}

// deflated is zipped with compression.
func deflated(files ...string) string {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	w.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) { return flate.NewWriter(w, flate.BestSpeed) })
	for file := range slices.Chunk(files, 2) {
		member, _ := w.Create(file[0])
		_, _ = member.Write([]byte(file[1]))
	}
	_ = w.Close()
	return b.String()
}

func TestLimitsFollowMemory(t *testing.T) {
	if testing.Short() {
		t.Skip("builds large files")
	}
	const n = 2000
	shape, lines := fmt.Sprint(n, ", ", n), func(line string) string { return strings.Repeat(gzipped(strings.Repeat(line, 100*n)), 2*n/100) }
	ones := bytes.Repeat([]byte{1}, n*n)
	w := littleMAT
	tooLarge := []readCase{
		{name: "npz", file: deflated("A.npy", npyFile("|u1", shape, ones))},
		{name: "MATLAB", file: w.file(w.compressed(w.array("A", mxDOUBLE, []int32{n, n}, w.element(miINT8, ones))))},
		{name: "array", file: gzipped(marketFile("matrix array real general", fmt.Sprint(2*n, " ", n))) + lines("1\n")},
		{name: "coordinates", file: gzipped(coordinates(fmt.Sprint("1 1 ", 2*n*n))) + lines("1 1 1\n")},
		{name: "triplets", file: lines("1 1 1\n")},
		{name: "Octave", file: gzipped(octave("A", "matrix", fmt.Sprint("# rows: ", 2*n, "; # columns: ", n))) + lines("1\n")},
	}
	for k := range tooLarge {
		tooLarge[k].want = "error would not fit in memory"
	}
	// 32 MB of zeros but for one, which deflate more than 500-fold.
	sparse := gzipped(npyFile("<f8", shape, append([]float64{7}, make([]float64, n-1)...))) + strings.Repeat(gzipped(string(make([]byte, 8*n*(n-1)/20))), 20)
	limitMemory(t, 100<<20)
	checkWithin(t, 100, asMatrix, tooLarge)
	checkWithin(t, 100, asGraph, tooLarge[4:5])
	checkWithin(t, 8, func(path string, _ ...Option) (string, error) {
		a, err := ReadMatrix(path)
		if err != nil {
			return "", err
		}
		return fmt.Sprint(a.NNZ(), a.At(0, 0)), nil
	}, []readCase{{name: "genuine", file: gzipped(sparse), want: "1 7"}})
}
