package matfile

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/internal/files/stored"
)

// The matrix M of most tests, as show writes it and as a file.
const (
	shownM  = "4 -1; -1 3"
	banner  = "%%MatrixMarket matrix coordinate real general\n"
	marketM = banner + "2 2 4\n1 1 4\n1 2 -1\n2 1 -1\n2 2 3\n"
)

// A readCase is a file with its right reading or, if want begins with "error",
// a part of its message.
type readCase struct {
	name, file, want string
	opt              Option
	variable         string // follows the path, as in ":A"
}

type reader func(path string, opts ...Option) (string, error)

func check(t *testing.T, read reader, cases []readCase) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "f")
	for _, c := range cases {
		must(t, os.WriteFile(path, []byte(c.file), 0o600))
		got, err := read(path+c.variable, c.opt)
		part, wantsError := strings.CutPrefix(c.want, "error ")
		switch {
		case wantsError && (err == nil || !strings.Contains(err.Error(), part)):
			t.Errorf("%s: got %q, %v; want an error with %q", c.name, got, err, part)
		case !wantsError && (err != nil || got != c.want):
			t.Errorf("%s: got %q, %v; want %q", c.name, got, err, c.want)
		}
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func show(m mat.Matrix) string {
	rows, _ := m.Dims()
	lines := make([]string, rows)
	for i := range lines {
		lines[i] = strings.Trim(fmt.Sprint(mat.Row(nil, i, m)), "[]")
	}
	return strings.Join(lines, "; ")
}

func asMatrix(path string, opts ...Option) (string, error) {
	a, err := ReadMatrix(path, opts...)
	if err != nil {
		return "", err
	}
	return show(a), nil
}

func asSystem(path string, opts ...Option) (string, error) {
	s, err := ReadSystem(path, opts...)
	if err != nil {
		return "", err
	}
	return fmt.Sprint(show(s.A), " ", s.B, s.X0), nil
}

func asVectors(n int) reader {
	return func(path string, opts ...Option) (string, error) {
		columns, err := ReadVectors(path, n, opts...)
		return fmt.Sprint(columns), err
	}
}

// asGraph writes "[nodes] from>to:weight ...", without weights of 1.
func asGraph(path string, opts ...Option) (string, error) {
	g, err := ReadGraph(path, opts...)
	if err != nil {
		return "", err
	}
	text := fmt.Sprint(g.Nodes)
	g.Edges.DoNonZero(func(i, j int, w float64) {
		if text += " " + g.Nodes[i] + ">" + g.Nodes[j]; w != 1 {
			text += fmt.Sprint(":", w)
		}
	})
	return text, nil
}

func gzipped(text string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = w.Write([]byte(text)) // a buffer takes everything
	_ = w.Close()
	return b.String()
}

// refusesEveryPrefix checks that a file which is cut anywhere before its last spare bytes is an error.
func refusesEveryPrefix(t *testing.T, file string, from, spare int) {
	t.Helper()
	for n := from; n < len(file)-spare; n++ {
		if s, err := readBytes([]byte(file[:n]), stored.Request{Base: 1}, parsed((*stored.Contents).ToSystem)); err == nil {
			t.Errorf("%d of %d bytes were read as %s", n, len(file), show(s.A))
		}
	}
}
