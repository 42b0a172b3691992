package matfile

import (
	"archive/zip"
	"bytes"
	"errors"
	"runtime"
	"strconv"
	"strings"
	"testing"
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
	cases := []readCase{
		{name: "rows", file: coordinates("2000000000 2000000000 1; 1 1 1"), want: "error beyond the limit of 10000000 plus 16"},
		{name: "rows beyond 32 bits", file: coordinates("9000000000 9000000000 1; 1 1 1"), want: "error beyond the limit of 2147483647"},
		{name: "entries", file: coordinates("2 2 9000000000; 1 1 1"), want: "error ends after 1 entry"},
		{name: "array", file: market("matrix array real general", "2000000000 2000000000; 1"), want: "error ends after 1 entry"},
		{name: "DIMACS", file: "p sp 2000000000 1\na 1 2 3\n", want: "error beyond the limit"},
		{name: "Harwell-Boeing columns", file: "t\n1\nrua 2000000000 2000000000 1\n(1I2) (1I2) (1E9.1)\n 1\n", want: "error ends after 1 of"},
		{name: "Harwell-Boeing entries", file: "t\n1\nrua 1 1 2000000000\n(2I11) (1I2) (1E9.1)\n1 2000000001\n", want: "error ends after 0 of"},
		{name: "npy", file: npyFile("<f8", "90000, 90000", []float64{1}), want: "error cut short"},
		{name: "npy shape", file: npyFile("<f8", "9000000000, 9000000000", []float64{1}), want: "error beyond the limit"},
		{name: "npy header", file: npyMagic + "\x02\x00\xff\xff\xff\x7f", want: "error longer than the limit"},
		{name: "npz", file: npzFile("csr", "9000000000,", upperValues), want: "error cut short"},
		{name: "PETSc", file: petsc([]int32{petscMatrix, billions, billions, billions}), want: "error cut short"},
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
	for k := range maxMembers + 1 {
		members = append(members, "."+strconv.Itoa(k), "")
	}
	var huge bytes.Buffer
	w := zip.NewWriter(&huge)
	_, err := w.CreateRaw(&zip.FileHeader{Name: "data.npy", Method: zip.Deflate, UncompressedSize64: 1 << 30})
	must(t, errors.Join(err, w.Close()))
	checkWithin(t, 400, asMatrix, []readCase{
		{name: "cells", file: strings.Repeat("1,", maxCells+2), want: "error more cells than the limit"},
		{name: "digits", file: "1\n" + strings.Repeat("0", maxNumberBytes+1), want: "error is not a number"},
		{name: "quoted lines", file: "\"" + strings.Repeat("a\n", maxQuotedLines+1) + "\"\n1\n", want: "error never closed"},
		{name: "tar members", file: tarred(members...), want: "error more files than the limit"},
		{name: "zip members", file: zipped(members...), want: "error more files than the limit"},
		{name: "PETSc objects", file: strings.Repeat(petscB, maxPETScObjects+1), want: "error more objects than the limit"},
		{name: "endless gzip", file: gzipped(market("matrix array real general", "90000 90000")) + strings.Repeat(gzipped(strings.Repeat("1\n", 1<<19)), 500), want: "error expands to more than"},
		{name: "endless npz", file: huge.String(), want: "error expands to more than"},
	})
}
