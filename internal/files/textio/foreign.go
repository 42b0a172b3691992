package textio

import (
	"bytes"
	"errors"
	"regexp"

	"golang.org/x/text/encoding"
)

// OpenText is [NewLines], but refuses what is not text, and text that would only pass for a table.
// asUTF16 is how a message spells the option that names that encoding.
func OpenText(in *Input, named encoding.Encoding, asUTF16 string) (*Lines, error) {
	for _, format := range foreignBinary {
		if bytes.HasPrefix(in.Head(), []byte(format.magic)) {
			return nil, format.refusal
		}
	}
	lines := NewLines(in, named)
	head := lines.Peek()
	head = head[:min(len(head), 4096)]
	if at := bytes.IndexByte(head, 0); at >= 0 {
		return nil, ErrorAt(1+bytes.Count(head[:at], []byte("\n")), "a NUL byte: the file is neither text nor a known binary format; save it as Matrix Market, CSV or .npz, or if it is UTF-16 without a byte-order mark, use %s", asUTF16)
	}
	for _, format := range foreignText {
		if format.opening.Match(head) {
			return nil, errors.New(format.refusal)
		}
	}
	return lines, nil
}

// Refusals of formats that may also stand within a zip file.
var (
	ErrWorkbook = errors.New("spreadsheet workbooks are not supported; save the sheet as CSV")
	ErrPickle   = errors.New("pickled Python objects are not read; save numbers with scipy.sparse.save_npz or numpy.save")
)

var foreignBinary = []struct {
	magic   string
	refusal error
}{
	{"\xd0\xcf\x11\xe0", ErrWorkbook},
	{"\x80\x02", ErrPickle},
	{"\x80\x03", ErrPickle},
	{"\x80\x04", ErrPickle},
	{"\x80\x05", ErrPickle},
	{"\x89HDF", errors.New("HDF5 files are not supported; save the data as Matrix Market or .npz, or from Octave with -v7")},
	{"Octave-1-", errors.New(`the binary format of Octave is not supported; load the file in Octave, and save it again with save("-v7", "A.mat")`)},
	{"PAR1\x15", errors.New("the Parquet format is not supported; save the table as CSV")},
}

const saveAsTable = " is not supported; save a matrix as Matrix Market or CSV, and a graph as an edge list"

var foreignText = []struct {
	opening *regexp.Regexp
	refusal string
}{
	{regexp.MustCompile(`(?i)^\s*<(!doctype html|html)`), "this is a web page, perhaps saved by a failed download; download the file again"},
	{regexp.MustCompile(`^version https://git-lfs`), "this is a Git LFS pointer; fetch the file with git lfs pull"},
	{regexp.MustCompile(`^\s*<(\?xml|graphml|gexf)`), "XML (GraphML, GEXF)" + saveAsTable},
	{regexp.MustCompile(`^\s*(\{\s*"|\[\s*[\[{])`), "JSON" + saveAsTable},
	{regexp.MustCompile(`^\s*(Creator .*\s*)?(Version .*\s*)?graph\s*\[`), "GML" + saveAsTable},
	{regexp.MustCompile(`^\s*(strict\s+)?(di)?graph(\s+("[^"]*"|\w+))?\s*\{`), "DOT" + saveAsTable},
	{regexp.MustCompile(`(?i)^\s*(%.*\s*)*\*(vertices|network)\s`), "the Pajek format" + saveAsTable},
	{regexp.MustCompile(`^\s*%?(Mat|Vec) Object:`), "PETSc's text output is not supported; view the object with a binary viewer, as in -ksp_view_mat binary"},
}
