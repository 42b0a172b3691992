package checkpoint

import (
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"github.com/asolve/asolve/internal/files/scenario"
)

var example = State{
	Command: "run", Progress: Progress{Inputs: "0123456789abcdef", Epoch: 3, Missed: true},
	Followed: [][]byte{[]byte(`{"leave": [2]}`)}, Vectors: [][]float64{{1, -2.5, 1e-300}, {4}},
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestRoundTripAndVersion1(t *testing.T) {
	path := filepath.Join(t.TempDir(), "state")
	must(t, Write(path, example))
	for _, path := range []string{path, "testdata/version1.checkpoint"} {
		if got, err := Read(path); err != nil || !reflect.DeepEqual(got, example) {
			t.Errorf("%s: got %+v and %v", path, got, err)
		}
	}
}

func TestEveryDamageIsFound(t *testing.T) {
	data, err := os.ReadFile("testdata/version1.checkpoint")
	must(t, err)
	for at := range data {
		flipped, want := slices.Clone(data), ErrDamaged
		if at < len(magic) {
			want = ErrNotCheckpoint
		}
		if _, err := parse(data[:at]); !errors.Is(err, want) {
			t.Errorf("cut at %d: got %v", at, err)
		}
		if flipped[at] ^= 4; len(magic) <= at && at < len(magic)+4 {
			want = ErrVersion
		}
		if _, err := parse(flipped); !errors.Is(err, want) {
			t.Errorf("byte %d changed: got %v", at, err)
		}
	}
}

// logged returns a file with two entries, and its length before each.
func logged(t testing.TB) (data []byte, lengths []int) {
	path := filepath.Join(t.TempDir(), "state")
	must(t, Write(path, example))
	for _, e := range []Entry{{Progress: Progress{Epoch: 4}}, {Progress{Inputs: "later", Epoch: 5}, []byte("{}")}} {
		info, err := os.Stat(path)
		must(t, errors.Join(err, Append(path, e)))
		lengths = append(lengths, int(info.Size()))
	}
	data, err := os.ReadFile(path)
	must(t, err)
	return data, lengths
}

func TestALogCountsUpToItsLastWholeEntry(t *testing.T) {
	data, lengths := logged(t)
	s, err := parse(data)
	if err != nil || s.Epoch != 5 || s.Logged != 2 || s.Inputs != "later" || len(s.Followed) != 2 || !reflect.DeepEqual(s.Vectors, example.Vectors) {
		t.Errorf("got %+v and %v", s, err)
	}
	for at := lengths[0]; at < len(data); at++ {
		want, flipped := 3, slices.Clone(data)
		if at >= lengths[1] {
			want = 4
		}
		flipped[at] ^= 4
		for _, damaged := range [][]byte{data[:at], flipped} {
			if s, err := parse(damaged); err != nil || s.Epoch != want {
				t.Errorf("damage at %d: got epoch %d and %v, want %d", at, s.Epoch, err, want)
			}
		}
	}
}

func FuzzParse(f *testing.F) {
	data, _ := logged(f)
	f.Add(data)
	f.Fuzz(func(t *testing.T, data []byte) {
		if s, err := parse(data); err == nil && (len(s.Vectors) == 0 || s.Logged > s.Epoch) {
			t.Errorf("accepted %+v", s)
		}
	})
}

func TestFingerprintFollowsContent(t *testing.T) {
	of := func(content string, e scenario.Epoch) string {
		var f Fingerprint
		path := filepath.Join(t.TempDir(), "A")
		must(t, os.WriteFile(path, []byte(content), 0o600))
		must(t, errors.Join(f.AddFiles(path, "", "-"), f.AddEpoch(&e)))
		return f.String()
	}
	nodes := []scenario.Range{{First: 1, Last: 2}}
	base := of("1", scenario.Epoch{Leave: nodes})
	if base != of("1", scenario.Epoch{Leave: nodes, Label: "other", Blocks: 3}) {
		t.Error("the same problem has another fingerprint")
	}
	if base == of("2", scenario.Epoch{Leave: nodes}) || base == of("1", scenario.Epoch{Join: nodes}) {
		t.Error("another problem has the same fingerprint")
	}
}
