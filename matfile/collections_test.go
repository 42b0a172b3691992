package matfile

import (
	"io/fs"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/asolve/asolve/internal/testenv"
	"github.com/asolve/asolve/sparse"
)

func TestOtherProjectsFiles(t *testing.T) {
	hasLine := regexp.MustCompile(`\.mtx:\d+: `)
	complexName := regexp.MustCompile(`complex|\.cua$|/c\.mtx$|array_hermitian|hermitian_row`)
	must(t, filepath.WalkDir(testenv.Shared(t, "data", "formats"), func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || filepath.Ext(path) == ".mat" { // TestMATLABFilesOfOtherProjects has those
			return err
		}
		if _, err = ReadMatrix(path); err != nil && strings.Contains(err.Error(), "no matrix") {
			_, err = ReadVectors(path, 0)
		}
		ok := err == nil
		switch name := filepath.ToSlash(path); {
		case strings.HasPrefix(entry.Name(), "invalid_"), strings.HasPrefix(entry.Name(), "bad_"):
			ok = !ok && hasLine.MatchString(err.Error())
		case entry.Name() == "Ragusa16.mtx":
			ok = !ok && strings.Contains(err.Error(), "the banner says pattern")
		case entry.Name() == "c32.mtx":
			_, err = ReadComplexMatrix(path, IndexBase(0))
			ok = err == nil
		case complexName.MatchString(name):
			ok = !ok && strings.Contains(err.Error(), ErrComplex.Error())
			if _, err = ReadComplexMatrix(path); err != nil {
				ok = false
			}
		case strings.HasSuffix(name, ".pse"):
			ok = !ok && strings.Contains(err.Error(), "elemental")
		}
		if !ok {
			t.Errorf("%s: got the error %v", path, err)
		}
		return nil
	}))
}

func TestTwinsAgree(t *testing.T) {
	const harwell, petsc = "formats/harwell_boeing/", "formats/petsc_binary/petsc/spd-real-"
	read := func(name string) *sparse.CSR {
		a, err := ReadMatrix(testenv.Shared(t, "data", name))
		must(t, err)
		return a
	}
	for name, twin := range map[string]string{
		harwell + "rbio/valid/west0479.rua":    "matrices/west0479.mtx",
		harwell + "rbio/valid/west0479.rb":     "matrices/west0479.mtx",
		harwell + "umfpack/valid/arc130.rua":   "matrices/arc130.mtx",
		harwell + "umfpack/valid/west0067.rua": "matrices/west0067.mtx",
		harwell + "umfpack/valid/can_24.psa":   "formats/matrixmarket/cholmod/valid/can___24.mtx",
		harwell + "rbio/valid/bcsstk01.rb":     harwell + "cholmod/valid/bcsstk01.rsa",
		petsc + "int32-float128":               petsc + "int32-float64",
		petsc + "int64-float32":                petsc + "int32-float64",
		"formats/npz/scipy/csc_py2.npz":        "formats/npz/scipy/csc_py3.npz",
		"graphs/web/wb-cs-stanford.tar.gz":     "graphs/web/wb-cs-stanford.mtx",
	} {
		a, b := read(name), read(twin)
		differs := false
		a.DoNonZero(func(i, j int, v float64) { differs = differs || b.At(i, j) != v })
		b.DoNonZero(func(i, j int, v float64) { differs = differs || a.At(i, j) != v })
		if differs {
			t.Errorf("%s differs from %s", name, twin)
		}
	}
}

func TestPublishedGraphSizes(t *testing.T) {
	for name, want := range map[string][2]int{
		"snap/Wiki-Vote.txt":                      {7115, 103689},
		"snap/p2p-Gnutella08.txt":                 {6301, 20777},
		"dimacs/rome99.gr":                        {3353, 8870},
		"graphalytics/example/example-directed.e": {10, 17},
		"graphalytics/pr/dir-input":               {50, 246},
	} {
		g, err := ReadGraph(testenv.Shared(t, "data", "graphs", name))
		must(t, err)
		if got := [2]int{len(g.Nodes), g.Edges.NNZ()}; got != want {
			t.Errorf("%s: %v nodes and edges, want %v", name, got, want)
		}
	}
}
