// Package numpy reads and writes NumPy's .npy and .npz files, and SciPy's sparse matrices in the latter.
package numpy

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/files/textio"
)

// The format is that of numpy.lib.format, versions 1 to 3: a magic string, a
// Python dictionary, and the numbers.

const (
	magic        = "\x93NUMPY"
	maxNPYHeader = 1 << 16
)

var (
	npyType  = regexp.MustCompile(`['"]descr['"]\s*:\s*(?:['"]([<>|=]?)([a-zA-Z?])(\d*)[^'"]*['"]|\[)`)
	npyOrder = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	npyShape = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([\d\sL,]*)\)`)

	errNPYHeader = errors.New("the .npy header is damaged or cut short")
)

// An npyArray is an array whose header has been read and whose numbers come next.
type npyArray struct {
	r         io.Reader
	numbers   stored.NumberType
	shape     []int
	count     int
	byColumns bool
	complex   bool // each element is two of the numbers
}

// IsArray reports whether head begins a .npy file.
func IsArray(head []byte) bool { return bytes.HasPrefix(head, []byte(magic)) }

// ReadArray reads a dense matrix or a vector.
func ReadArray(r io.Reader) (*stored.Entries, error) {
	a, err := openNPY(r)
	if err != nil {
		return nil, err
	}
	if len(a.shape) > 2 {
		return nil, fmt.Errorf("the array has %d dimensions; reshape it to a matrix or a vector", len(a.shape))
	}
	size := slices.Concat(a.shape, []int{1, 1})
	e := &stored.Entries{Rows: size[0], Cols: size[1]}
	if err := stored.CheckSize(e.Rows, e.Cols); err != nil {
		return nil, err
	}
	if a.complex {
		return e, a.readAll(2*a.count, stored.InPairs(stored.IntoCells(e, a.byColumns), stored.IntoCells(e.MakeComplex(), a.byColumns)))
	}
	return e, a.read(stored.IntoCells(e, a.byColumns))
}

func openNPY(r io.Reader) (*npyArray, error) {
	header, err := readNPYHeader(r)
	if err != nil {
		return nil, err
	}
	dtype, order, shape := npyType.FindStringSubmatch(header), npyOrder.FindStringSubmatch(header), npyShape.FindStringSubmatch(header)
	if dtype == nil || order == nil || shape == nil {
		return nil, errNPYHeader
	}
	a := &npyArray{r: r, count: 1, byColumns: order[1] == "True"}
	for word := range strings.FieldsFuncSeq(shape[1], func(r rune) bool { return r < '0' || r > '9' }) {
		n, err := strconv.Atoi(word)
		if err != nil || n > 0 && a.count > math.MaxInt/16/n {
			return nil, fmt.Errorf("the shape %s is beyond the limit of %d rows and columns", textio.Quote(shape[1]), stored.MaxDim)
		}
		a.shape, a.count = append(a.shape, n), a.count*n
	}
	size, _ := strconv.Atoi(dtype[3]) // 0 if it is missing, which no case accepts
	a.numbers = stored.NumberType{Kind: 'u', Size: size, BigEndian: dtype[1] == ">"}
	switch kind := dtype[2]; {
	case kind == "c" && (size == 8 || size == 16):
		a.numbers.Kind, a.numbers.Size, a.complex = 'f', size/2, true
	case kind == "c":
		return nil, fmt.Errorf("the array's type, %s, is not supported; convert it with astype(complex)", textio.Quote(dtype[0]))
	case kind == "O":
		return nil, textio.ErrPickle
	case (kind == "S" || kind == "U") && size == len("csr") && len(a.shape) == 0:
		// The name of a sparse format, as the codes of its letters.
		a.count, a.numbers.Size, a.shape = size, map[string]int{"S": 1, "U": 4}[kind], nil
		a.numbers.Kind = 'S'
	case kind == "b" && size == 1:
	case (kind == "i" || kind == "u" || kind == "f" && size > 1) && (size == 1 || size == 2 || size == 4 || size == 8):
		a.numbers.Kind = kind[0]
	default:
		return nil, fmt.Errorf("the array's type, %s, is not supported; convert it with astype(float)", textio.Quote(dtype[0]))
	}
	return a, nil
}

func readNPYHeader(r io.Reader) (string, error) {
	var failure error
	take := func(n int) []byte {
		b := make([]byte, n)
		if failure == nil {
			_, failure = io.ReadFull(r, b)
		}
		return b
	}
	preamble := take(len(magic) + 4)
	version, length := preamble[len(magic)], int(binary.LittleEndian.Uint16(preamble[len(magic)+2:]))
	if string(preamble[:len(magic)]) != magic || version < 1 || version > 3 {
		return "", errNPYHeader
	}
	if version > 1 && binary.LittleEndian.Uint16(take(2)) != 0 {
		return "", fmt.Errorf("the .npy header is longer than the limit of %d bytes", maxNPYHeader)
	}
	header := take(length)
	if errors.Is(failure, io.EOF) || errors.Is(failure, io.ErrUnexpectedEOF) {
		return "", errNPYHeader
	}
	return string(header), failure
}

// read passes all the elements of a real array to use.
func (a *npyArray) read(use func([]float64) error) error {
	switch {
	case a.numbers.Kind == 'S':
		return errors.New("the array holds text, not numbers")
	case a.complex:
		return stored.ErrComplex
	}
	return a.readAll(a.count, use)
}

// readAll passes n numbers to use. It reads on to the end, where checksums are verified.
func (a *npyArray) readAll(n int, use func([]float64) error) error {
	if err := stored.ReadNumbers(a.r, a.numbers, n, use); err != nil {
		return err
	}
	switch _, err := io.ReadFull(a.r, make([]byte, 1)); {
	case err == nil:
		return fmt.Errorf("more data follows the %d numbers that the header declares; save one array to a file", a.count)
	case !errors.Is(err, io.EOF):
		return err
	}
	return nil
}

// word returns the text of an array that holds the name of a sparse format.
func (a *npyArray) word() (word string, err error) {
	if a.numbers.Kind != 'S' {
		return "", errors.New("the array does not name a sparse format")
	}
	a.numbers.Kind = 'u'
	err = a.read(func(codes []float64) error {
		for _, code := range codes {
			word += string(rune(code))
		}
		return nil
	})
	return word, err
}
