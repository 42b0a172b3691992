package matfile

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func marketFile(kind, body string) string {
	return "%%MatrixMarket " + kind + "\n" + strings.ReplaceAll(body, "; ", "\n") + "\n"
}

func coordinates(body string) string { return marketFile("matrix coordinate real general", body) }

var marketCases = []readCase{
	{name: "clean", file: marketM, want: shownM},
	{name: "CRLF", file: strings.ReplaceAll(marketM, "\n", "\r\n"), want: shownM},
	{name: "CR", file: strings.ReplaceAll(marketM, "\n", "\r"), want: shownM},
	{name: "tabs", file: strings.ReplaceAll(marketM, " ", "\t"), want: shownM},
	{name: "capitals", file: strings.ToUpper(marketM), want: shownM},
	{name: "indented", file: "  " + strings.ReplaceAll(marketM, "\n", "\n  "), want: shownM},
	{name: "one percent sign", file: marketM[1:], want: shownM},
	{name: "blank lines", file: "\n" + strings.ReplaceAll(marketM, "\n", "\n\n"), want: shownM},
	{name: "no final newline", file: strings.TrimSpace(marketM), want: shownM},
	{name: "byte-order mark", file: "\ufeff" + marketM, want: shownM},
	{name: "Latin-1 comment", file: coordinates("% caf\xe9; 1 1 1; 1 1 4"), want: "4"},
	{name: "gzip", file: gzipped(marketM), want: shownM},
	{name: "symmetric", file: marketFile("matrix coordinate real symmetric", "2 2 3; 1 1 4; 2 1 -1; 2 2 3"), want: shownM},
	{name: "upper triangle", file: marketFile("matrix coordinate integer symmetric", "2 2 3; 1 1 4; 1 2 -1; 2 2 3"), want: shownM},
	{name: "skew", file: marketFile("matrix coordinate real skew-symmetric", "2 2 1; 2 1 5"), want: "0 -5; 5 0"},
	{name: "repeats", file: coordinates("2 2 5; 1 1 9; 1 1 -5; 1 2 -1; 2 1 -1; 2 2 3"), want: shownM},
	{name: "reversed, stored zero", file: coordinates("2 2 5; 2 2 3; 2 1 -1; 1 2 -1; 1 2 0; 1 1 4"), want: shownM},
	{name: "array", file: marketFile("matrix array real general", "2 2; 4; 0; 1; 3"), want: "4 1; 0 3"},
	{name: "symmetric array", file: marketFile("matrix array real symmetric", "2 2; 4; -1; 3"), want: shownM},
	{name: "skew array", file: marketFile("matrix array real skew-symmetric", "3 3; 1; 2; 3"), want: "0 -1 -2; 1 0 -3; 2 3 0"},
	{name: "pattern", file: marketFile("matrix coordinate pattern general", "2 2 2; 1 1; 2 2"), want: "1 0; 0 1"},
	{name: "pattern with values", file: marketFile("matrix coordinate pattern general", "1 1 1; 1 1 7"), want: `error f:3: the line "1 1 7" has a value, but the banner says pattern`},
	{name: "pattern with ones", file: marketFile("matrix coordinate pattern general", "1 1 1; 1 1 1.0"), want: "1"},
	{name: "Fortran exponent", file: coordinates("1 1 1; 1 1 2.5D+01"), want: "25"},
	{name: "from 0, as told", file: coordinates("2 2 2; 0 0 4; 1 1 3"), opt: IndexBase(0), want: "4 0; 0 3"},

	{name: "from 0", file: coordinates("2 2 2; 0 0 4; 1 1 3"), want: "error f:3: row index 0: Matrix Market counts from 1 (use IndexBase(0)"},
	{name: "from 1, told 0", file: marketM, opt: IndexBase(0), want: "error f:4: column index 2 is outside 0 to 1"},
	{name: "too few", file: coordinates("2 2 2; 1 1 4"), want: "error f:3: the file ends after 1 entry"},
	{name: "too many", file: coordinates("2 2 1; 1 1 4; 2 2 3"), want: "error f:4: more entries"},
	{name: "cut short", file: coordinates("2 2 2; 1 1 4; 2 2"), want: `error f:4: the line "2 2" is cut short`},
	{name: "nan", file: coordinates("1 1 1; 1 1 nan"), want: `error f:3: the value "nan" is not a finite`},
	{name: "inf", file: coordinates("1 1 1; 1 1 -Inf"), want: "error f:3: the value"},
	{name: "too large", file: coordinates("1 1 1; 1 1 1e999"), want: "error f:3: the value"},
	{name: "sum too large", file: coordinates("1 1 2; 1 1 1e308; 1 1 1e308"), want: "error add up to more"},
	{name: "decimal comma", file: coordinates("1 1 1; 1 1 1,5"), want: "error needs a decimal point"},
	{name: "fraction as column", file: coordinates("2 2 1; 1 1.5"), want: "error f:3:"},
	{name: "complex", file: marketFile("matrix coordinate complex general", "1 1 1; 1 1 4 1"), want: "error f:1: the values are complex"},
	{name: "complex marked real", file: coordinates("1 1 1; 1 1 4 1"), want: "error too many fields"},
	{name: "both triangles", file: marketFile("matrix coordinate real symmetric", "2 2 2; 2 1 -1; 1 2 -1"), want: "error holds both"},
	{name: "short banner", file: marketFile("matrix coordinate", "1 1 1; 1 1 4"), want: "error f:1: the banner"},
}

func TestMatrixMarket(t *testing.T) { check(t, asMatrix, marketCases) }

func TestMatrixMarketInUTF16(t *testing.T) {
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		for _, mark := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
			file, err := unicode.UTF16(order, mark).NewEncoder().String(marketM)
			must(t, err)
			plain, named := readCase{name: fmt.Sprint(order, mark), file: file, want: shownM}, readCase{file: file, opt: Encoding("utf-16le"), want: shownM}
			if order == unicode.BigEndian {
				named.opt = Encoding("UTF-16BE")
			}
			if mark == unicode.IgnoreBOM {
				plain.want = `error without a byte-order mark, use Encoding("utf-16le")`
			}
			check(t, asMatrix, []readCase{plain, named})
		}
	}
}

func TestErrorsCountLinesAcrossBlocks(t *testing.T) {
	const n = 150_000
	entries := strings.Repeat("1 1 1\n", n)
	check(t, asMatrix, []readCase{
		{name: "whole", file: coordinates(fmt.Sprint("1 1 ", n)) + entries, want: fmt.Sprint(n)},
		{name: "first of two faults", file: coordinates(fmt.Sprint("1 1 ", 3*n)) + entries + "\n%\n1 1 x\n" + entries + "y\n", want: fmt.Sprintf("error f:%d: ", n+5)},
		{name: "one too many", file: coordinates(fmt.Sprint("1 1 ", n-1)) + entries, want: fmt.Sprintf("error f:%d: more", n+2)},
	})
}

func TestSystemMustBeSquare(t *testing.T) {
	check(t, asSystem, []readCase{
		{name: "square", file: marketM, want: shownM + " [] []"},
		{name: "wide", file: coordinates("2 3 1; 1 1 4"), want: "error f:2: the matrix is rectangular, 2×3"},
		{name: "vector", file: "2\n5\n", want: "error this is a vector"},
	})
}

func TestDashIsStandardInput(t *testing.T) {
	path := filepath.Join(t.TempDir(), "f")
	must(t, os.WriteFile(path, []byte(gzipped(marketM)), 0o600))
	f, err := os.Open(path)
	must(t, err)
	defer func(old *os.File) { os.Stdin = old; must(t, f.Close()) }(os.Stdin)
	os.Stdin = f
	if got, err := asMatrix("-"); got != shownM {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestForeignFilesAndBadOptionsAreNamed(t *testing.T) {
	check(t, asGraph, []readCase{
		{name: "MATLAB", file: "MATLAB 5.0 MAT-file, Platform", want: "error cut short"},
		{name: "HDF5", file: "\x89HDF\r\n", want: "error HDF5"},
		{name: "Octave's binary format", file: "Octave-1-L\x00", want: `error Octave, and save it again with save("-v7"`},
		{name: "pickle", file: "\x80\x04\x95", want: "error pickled"},
		{name: "workbook", file: zipped("[Content_Types].xml", "<x/>"), want: "error save the sheet as CSV"},
		{name: "xz", file: "\xfd7zXZ\x00\x00", want: "error xz -d"},
		{name: "other binary", file: "\x7fELF\x02\x01\x01\x00", want: "error neither text nor"},
		{name: "web page", file: "<!DOCTYPE html>\n<html lang>\n", want: "error web page"},
		{name: "GraphML", file: "<?xml version?>\n", want: "error GraphML"},
		{name: "JSON", file: `{"nodes": []}`, want: "error JSON"},
		{name: "GML", file: "graph [\n id 1\n]\n", want: "error GML"},
		{name: "DOT", file: "digraph G {\n a -> b\n}\n", want: "error DOT"},
		{name: "Pajek", file: "*Vertices 2\n1 a\n", want: "error Pajek"},
		{name: "empty", want: "error no data"},
		{name: "base", opt: IndexBase(2), want: "error IndexBase must"},
		{name: "layout", opt: Layout("rows"), want: "error Layout must"},
		{name: "decimal", opt: Decimal("dot"), want: "error Decimal must"},
		{name: "encoding", opt: Encoding("morse"), want: "error Encoding must"},
	})
}
