package matfile

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/asolve/asolve/internal/gallery"
)

// BenchmarkFiles writes and reads heat3d with a million unknowns. Rates are of the file's bytes.
func BenchmarkFiles(b *testing.B) {
	a, _, err := gallery.Generate("heat3d", 1_000_000, 1)
	must(b, err)
	for _, format := range []string{"mtx", "npz", "csv"} {
		path := filepath.Join(b.TempDir(), "heat3d."+format)
		run := func(name string, once func() error) {
			b.Run(name+"/"+format, func(b *testing.B) {
				must(b, WriteMatrix(path, a))
				info, err := os.Stat(path)
				must(b, err)
				b.SetBytes(info.Size())
				b.ReportAllocs()
				for b.Loop() {
					must(b, once())
				}
			})
		}
		run("write", func() error { return WriteMatrix(path, a) })
		run("read", func() error { _, err := ReadMatrix(path); return err })
	}
}
