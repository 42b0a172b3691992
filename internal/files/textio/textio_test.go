package textio

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding/charmap"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

func gzipped(text string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = io.WriteString(w, text) // a buffer takes everything
	_ = w.Close()
	return b.String()
}

func linesOf(r io.Reader) (all []string, err error) {
	in, err := NewInput("f", r, 0)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	lines := NewLines(in, nil)
	for line, ok := lines.Next(); ok; line, ok = lines.Next() {
		all = append(all, string(line))
	}
	return all, lines.Err()
}

const plain = "a\n\nb\n"

var forms = map[string]string{
	"plain":           plain,
	"mixed line ends": "a\r\n\rb",
	"byte-order mark": "\ufeff" + plain,
	"UTF-16":          "\xff\xfea\x00\r\x00\n\x00\n\x00b\x00",
	"UTF-32":          "\xff\xfe\x00\x00a\x00\x00\x00\n\x00\x00\x00\n\x00\x00\x00b\x00\x00\x00",
	"gzip twice":      gzipped(gzipped(plain)),
	"gzip in parts":   gzipped("a\n") + gzipped("\nb\n"),
	"bzip2":           "\x42\x5a\x68\x39\x31\x41\x59\x26\x53\x59\x52\x54\xbe\x49\x00\x00\x01\xc1\x00\x00\x10\x30\x00\x20\x00\x21\x98\x19\x81\x7c\x2e\xe4\x8a\x70\xa1\x20\xa4\xa9\x7c\x92",
	"zstd":            string(zstd.EncodeTo(nil, []byte(plain))),
}

func TestEveryFormGivesTheSameLines(t *testing.T) {
	for name, file := range forms {
		for _, r := range []io.Reader{strings.NewReader(file), iotest.OneByteReader(strings.NewReader(file))} {
			if got, err := linesOf(r); err != nil || !slices.Equal(got, []string{"a", "", "b"}) {
				t.Errorf("%s: got %q, %v", name, got, err)
			}
		}
	}
}

func TestLongLinesArriveWhole(t *testing.T) {
	if testing.Short() {
		t.Skip("reads many megabytes")
	}
	line := strings.Repeat("0 ", 3*blockBytes)
	got, err := linesOf(strings.NewReader(strings.Repeat(gzipped(line+"\n"), 12)))
	if err != nil || !slices.Equal(got, slices.Repeat([]string{line}, 12)) {
		t.Errorf("got %d lines, %v", len(got), err)
	}
}

type endless struct{}

func (endless) Read(p []byte) (int, error) { return copy(p, bytes.Repeat([]byte("1"), len(p))), nil }

func TestRefusals(t *testing.T) {
	if testing.Short() {
		t.Skip("reads many megabytes")
	}
	whole := gzipped(plain)
	for want, r := range map[string]io.Reader{
		errLongLine.Error():    endless{},
		"more than 3 times":    strings.NewReader(gzipped(gzipped(gzipped(whole)))),
		"gzip data is damaged": strings.NewReader(whole[:len(whole)-1]),
		"window size exceeded": strings.NewReader("\x28\xb5\x2f\xfd\x00\xa0\x01\x00\x00"),
		"disk failed":          io.MultiReader(strings.NewReader("a long enough line\n"), iotest.ErrReader(errors.New("disk failed"))),
	} {
		if _, err := linesOf(r); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestEndlessExpansionIsForeseen(t *testing.T) {
	if testing.Short() {
		t.Skip("reads many megabytes")
	}
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(256 << 20))
	file := gzipped(strings.Repeat(gzipped(strings.Repeat("\n", 1<<20)), 10_000))
	in, err := NewInput("f", strings.NewReader(file), int64(len(file)))
	if err != nil {
		t.Fatal(err)
	}
	if n, err := io.Copy(io.Discard, in); !errors.Is(err, errExpansion) || n > 2*probeBytes {
		t.Errorf("got %v after %d bytes", err, n)
	}
}

func TestReadAll(t *testing.T) {
	path := filepath.Join(t.TempDir(), "f")
	if _, err := ReadAll(path, 9, nil); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing file gave %v", err)
	}
	if err := os.WriteFile(path, []byte("caf\xe9\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if got, err := ReadAll(path, 8, charmap.Windows1252); string(got) != "café\n" {
		t.Errorf("got %q, %v", got, err)
	}
	if _, err := ReadAll(path, 4, nil); err == nil || !strings.Contains(err.Error(), "limit of 4") {
		t.Errorf("a long file gave %v", err)
	}
}

func FuzzLines(f *testing.F) {
	for _, file := range forms {
		f.Add(file)
	}
	f.Fuzz(func(t *testing.T, file string) {
		whole, err := linesOf(strings.NewReader(file))
		if err != nil {
			return
		}
		piecewise, err := linesOf(iotest.OneByteReader(strings.NewReader(file)))
		if err != nil || !slices.Equal(whole, piecewise) || strings.ContainsAny(strings.Join(whole, ""), "\r\n") {
			t.Errorf("got %q at once and %q, %v byte by byte", whole, piecewise, err)
		}
	})
}
