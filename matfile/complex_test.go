package matfile

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/asolve/asolve/sparse"
)

func showComplex(a mat.CMatrix) string {
	rows, cols := a.Dims()
	lines := make([]string, rows)
	for i := range rows {
		for j := range cols {
			lines[i] += " " + strings.TrimSuffix(strings.Trim(fmt.Sprint(a.At(i, j)), "()"), "+0i")
		}
	}
	return strings.TrimSpace(strings.Join(lines, ";"))
}

func asComplexMatrix(path string, opts ...Option) (string, error) {
	a, err := ReadComplexMatrix(path, opts...)
	if err != nil {
		return "", err
	}
	return showComplex(a), nil
}

func asComplexSystem(path string, opts ...Option) (string, error) {
	s, err := ReadComplexSystem(path, opts...)
	if err != nil {
		return "", err
	}
	return fmt.Sprint(showComplex(s.A), " ", s.B), nil
}

const (
	complexUpper     = "4 1+2i; 0 0+3i []"
	complexLowerText = " 4. 0. 1. 2. 3. 0.\n"
)

var (
	complexValues = []complex128{4, 1 + 2i, 3i}
	complexCases  = []readCase{
		{name: "general", file: marketFile("matrix coordinate complex general", "2 2 4; 1 1 4 0; 1 2 1 1.5; 2 2 0 3D0; 1 2 0 .5"), want: complexUpper},
		{name: "symmetric", file: marketFile("matrix coordinate complex symmetric", "2 2 2; 1 1 4 1; 2 1 1 2"), want: "4+1i 1+2i; 1+2i 0 []"},
		{name: "hermitian", file: marketFile("matrix coordinate complex hermitian", "2 2 2; 1 1 4 0; 2 1 1 2"), want: "4 1-2i; 1+2i 0 []"},
		{name: "skew", file: marketFile("matrix array complex skew-symmetric", "2 2; 1 2"), want: "0 -1-2i; 1+2i 0 []"},
		{name: "hermitian array", file: marketFile("matrix array complex hermitian", "2 2; 4 0; 0 2; 3 0"), want: "4 0-2i; 0+2i 3 []"},
		{name: "one triangle", file: marketFile("matrix coordinate complex general", "2 2 1; 1 2 1 2"), opt: Symmetric(true), want: "0 1+2i; 1+2i 0 []"},
		{name: "no imaginary part", file: marketFile("matrix coordinate complex general", "1 1 1; 1 1 4"), want: "error f:3: the line \"1 1 4\" is cut short"},
		{name: "parts that touch", file: marketFile("matrix coordinate complex general", "1 1 1; 1 1 4-1"), want: "error f:3:"},
		{name: "NaN", file: marketFile("matrix coordinate complex general", "1 1 1; 1 1 4 nan"), want: "error not a finite"},
		{name: "Harwell-Boeing", file: harwellFile("CHA", "(6F3.0) (4F3.0)", "F  1  0\n", complexLowerText+" 1. 2. 3. 4.\n"), want: "4 1-2i; 1+2i 3 [[(1+2i) (3+4i)]]"},
		{name: "Harwell-Boeing, symmetric", file: harwellFile("CSA", "(6F3.0)", "", complexLowerText), want: "4 1+2i; 1+2i 3 []"},
		{name: "npy", file: npyFile(">c8", "2, 2", []complex64{4, 1 + 2i, 0, 3i}), want: complexUpper},
		{name: "npz", file: zipped("format.npy", npyFile("|S3", "", []byte("csr")), "shape.npy", npyInts(2, 2), "indptr.npy", npyInts(0, 2, 3), "indices.npy", npyInts(0, 1, 1),
			"data.npy", npyFile("<c16", "3,", complexValues)), want: complexUpper},
		{name: "a real matrix with a complex b", file: zipped("A.npy", denseUpper, "b.npy", npyFile("<c16", "2,", complexValues[1:])), want: "4 1; 0 3 [[(1+2i) (0+3i)]]"},
		{name: "PETSc", file: petscFile(petscPattern, complexValues, []int32{petscVector, 2}, complexValues[:2]), want: "4 1+2i; 0 0+3i [[(4+0i) (1+2i)]]"},
		{name: "MATLAB", file: bigMAT.file(bigMAT.sparse("A", mxComplex, bigMAT.element(miINT8, []int8{4, 1, 0}), bigMAT.element(miDOUBLE, []float64{0, 2, 3}))), want: complexUpper},
		{name: "numpy.savetxt", file: " (4.0e+00+0.0e+00j)  (1.0e+00+2.0e+00j)\n (0.0e+00+0.0e+00j)  (0.0e+00+3.0e+00j)\n", want: complexUpper},
		{name: "writematrix", file: "4,1+2i\n0,0+3i\n", want: complexUpper},
		{name: "Julia", file: "4.0 + 0.0im\t1.0 + 2.0im\n0.0 + 0.0im\t0.0 + 3.0im\n", want: complexUpper},
		{name: "decimal commas", file: "4;1,0+2,0i\n0;3i\n", want: complexUpper},
		{name: "a data frame", file: ",0,1\n0,(4+0j),(1+2j)\n1,0j,3j\n", want: complexUpper},
		{name: "a data frame without its index", file: "0,1\n(4+0j),(1+2j)\n0j,3j\n", want: complexUpper},
		{name: "triplets", file: "1 1 4\n1 2 1+1j\n2 2 3j\n1 2 1j\n", want: complexUpper},
		{name: "columns of parts", file: "row,col,imag,real\n1,1,0,4\n1,2,2,1\n2,2,3,0\n", want: complexUpper},
		{name: "spconvert", file: "1 1 4 0\n1 2 1 2\n2 2 0 3\n", opt: Layout("triplets"), want: complexUpper},
		{name: "a faulty part", file: "4,1+2..0j\n0,3\n", want: "error f:1:"},
		{name: "a missing part", file: "row,col,re,im\n1,1,4,0\n2,2,3,\n", want: "error f:3:"},
		{name: "MATLAB 4", file: littleMAT.version4("A", 0, 2, 2, 1, []float64{4, 0, 1, 0, 0, 0, 2, 3}), want: complexUpper},
	}
)

func TestComplexFiles(t *testing.T) {
	check(t, asComplexSystem, complexCases)
	check(t, asComplexSystem, []readCase{{name: "real", file: marketM, want: shownM + " []"}})
}

func TestComplexVectorsInTables(t *testing.T) {
	const want = "[[(1+2i) (0-3.5i) (4+0i)]]"
	check(t, func(path string, opts ...Option) (string, error) {
		columns, err := ReadComplexVectors(path, 3, opts...)
		return fmt.Sprint(columns), err
	}, []readCase{
		{name: "a column", file: "1+2j\n-3.5j\n4\n", want: want},
		{name: "a row", file: "1+2i,0-3.5i,4\n", want: want},
		{name: "blanks within", file: "1 + 2im\n0 - 3.5im\n4 + 0im\n", want: want},
		{name: "a series out of order", file: ",0\n2,(4+0j)\n0,(1+2j)\n1,-3.5j\n", want: want},
		{name: "a series without its index", file: "0\n(1+2j)\n-3.5j\n(4+0j)\n", want: want},
		{name: "parts", file: "Real,Imag\n1,2\n0,-3.5\n4,0\n", want: want},
		{name: "parts named in a comment", file: "# re im\n1 2\n0 -3.5\n4 0\n", want: want},
		{name: "parts with an index", file: "dof,re,im\n3,4,0\n1,1,2\n2,0,-3.5\n", want: want},
	})
}

func TestImaginaryPartsAreNeverDropped(t *testing.T) {
	path := filepath.Join(t.TempDir(), "f")
	for _, c := range complexCases {
		must(t, os.WriteFile(path, []byte(c.file), 0o600))
		_, errSystem := ReadSystem(path, c.opt)
		_, errVectors := ReadVectors(path, 0, c.opt)
		if !strings.HasPrefix(c.want, "error") && (!errors.Is(errSystem, ErrComplex) || !errors.Is(errVectors, ErrComplex) && c.name != "spconvert") {
			t.Errorf("%s: the readers of real values give %v and %v", c.name, errSystem, errVectors)
		}
	}
}

func TestComplexValuesSurviveEveryWriter(t *testing.T) {
	x := []complex128{complex(0.1, -1.0/3), 0, complex(-1e-300, 1e300), 2i, 7, complex(math.Pi, 1e-7)}
	a, err := sparse.FromCMatrix(mat.NewCDense(3, 2, x))
	must(t, err)
	for _, extension := range []string{".mtx", ".mat", ".mat.gz", ".np", ".csv", ".tsv", ".txt"} {
		path := filepath.Join(t.TempDir(), "f"+extension)
		matrixPath, vectorPath := strings.Replace(path, "f.np", "f.npz", 1), strings.Replace(path, "f.np", "f.npy", 1)
		must(t, WriteComplexMatrix(matrixPath, a))
		if got, err := ReadComplexMatrix(matrixPath); err != nil || !mat.CEqual(got, a) {
			t.Errorf("%s: the matrix was changed (%v)", extension, err)
		}
		for _, columns := range [][][]complex128{{x}, {x[:3], x[3:]}} {
			must(t, WriteComplexVectors(vectorPath, columns...))
			if got, err := ReadComplexVectors(vectorPath, len(columns[0])); err != nil || !slices.EqualFunc(got, columns, slices.Equal) {
				t.Errorf("%s: got %v, %v; want %v", extension, got, err, columns)
			}
		}
	}
}
