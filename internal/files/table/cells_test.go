package table

import (
	"bytes"
	"slices"
	"testing"

	"github.com/asolve/asolve/internal/files/stored"
)

func FuzzPlainRows(f *testing.F) {
	for _, line := range []string{"1,2,3.5", "a b", "1,,2", "1\t2\t", " a;b", "(0, 1) x", "a # b", ""} {
		f.Add([]byte(line))
	}
	f.Fuzz(func(t *testing.T, line []byte) {
		for separator := range SeparatorNames {
			fast, general := row{text: line}, row{text: line}
			if !fast.splitPlain(separator) {
				continue
			}
			err := (&table{req: stored.Request{Goal: stored.WantGraph}}).splitAt(separator, &general)
			if err != nil || !slices.EqualFunc(fast.cells, general.cells, bytes.Equal) {
				t.Errorf("%q is split into %q, want %q", line, fast.cells, general.cells)
			}
		}
	})
}
