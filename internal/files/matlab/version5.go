package matlab

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/klauspost/compress/zlib"

	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/files/textio"
)

// MAT-files of versions 5 to 7 are a header of 128 bytes and a data element for each
// variable. An element is a tag, which gives its type and its length, and data that is
// padded to 8 bytes. An array is an element that holds further ones: its flags, its
// dimensions, its name, and then its numbers, fields or cells. Version 7 wraps each
// variable in an element of zlib data.

const matlab5HeaderBytes = 128

// Types of data elements, by the names that MathWorks gives them.
const (
	miINT8       = 1
	miINT32      = 5
	miUINT32     = 6
	miDOUBLE     = 9
	miMATRIX     = 14
	miCOMPRESSED = 15
)

// Classes of arrays, and the flags that share their word.
const (
	mxCELL   = 1
	mxSTRUCT = 2
	mxCHAR   = 4
	mxSPARSE = 5
	mxDOUBLE = 6 // the first of the numeric classes
	mxUINT64 = 15
	mxOPAQUE = 17 // a string, a table or another object; it has no dimensions

	mxLogical = 0x200
	mxComplex = 0x800
)

// maxSearched is the most cells or fields that a container may have and still be
// searched for matrices. Larger ones are lists of names and the like.
const maxSearched = 10_000

// largeContainerBytes is the size from which a compressed container is inflated only if it must be.
const largeContainerBytes = 16 << 20

// version returns 5 for a file of versions 5 to 7, 73 for one of version 7.3, or 0.
func version(head []byte) int {
	if len(head) >= matlab5HeaderBytes {
		switch string(head[matlab5HeaderBytes-4 : matlab5HeaderBytes]) {
		case "\x00\x01IM", "\x01\x00MI":
			return 5
		case "\x00\x02IM", "\x02\x00MI":
			return 73
		}
	}
	return 0
}

// An element is a data element whose tag has been read.
type element struct {
	kind  uint32
	data  *io.SectionReader
	order binary.ByteOrder
}

// next returns the element that comes next within e.
func (e element) next() (element, error) {
	at, _ := e.data.Seek(0, io.SeekCurrent) // cannot fail
	var tag [8]byte
	if n, err := e.data.ReadAt(tag[:], at); n < len(tag) {
		if errors.Is(err, io.EOF) {
			err = errDamaged
		}
		return e, err
	}
	kind, size, begin := e.order.Uint32(tag[:]), int64(e.order.Uint32(tag[4:])), at+8
	end := begin + (size+7)&^7
	switch {
	case kind>>16 > 4:
		return e, errDamaged
	case kind>>16 > 0: // up to 4 bytes of data fit in the tag
		kind, size, begin, end = kind&0xffff, int64(kind>>16), at+4, at+8
	case kind == miCOMPRESSED:
		end = begin + size
	}
	if left := e.data.Size() - begin; size > left && kind == miMATRIX && size-left < 8 {
		size = left // some writers count padding that they leave out
	} else if size > left {
		return e, errDamaged
	}
	_, _ = e.data.Seek(end, io.SeekStart) // cannot fail
	return element{kind, io.NewSectionReader(e.data, begin, size), e.order}, nil
}

// nextBytes returns the data of the next element, which must not be longer than most.
func (e element) nextBytes(most int64) ([]byte, error) {
	inner, err := e.next()
	if err != nil {
		return nil, err
	} else if inner.data.Size() > most {
		return nil, errDamaged
	}
	data := make([]byte, inner.data.Size())
	_, err = io.ReadFull(inner.data, data)
	return data, err
}

// An array is an array whose header has been read. Its contents come next in the element.
type array struct {
	element
	class, flags  uint32
	dims          []int
	name          string
	inflatedBytes int64 // 0 unless it is compressed
}

// arrayHeaderBytes is more than the flags, dimensions and name of an array may take.
const arrayHeaderBytes = 1024

func (e element) array() (*array, error) {
	a := &array{element: e}
	if e.kind != miMATRIX {
		return nil, errDamaged
	} else if e.data.Size() == 0 {
		return a, nil // a cell or a field that was never set
	}
	flags, err := e.nextBytes(8)
	if err != nil || len(flags) != 8 {
		return nil, errDamaged
	}
	a.flags = e.order.Uint32(flags)
	if a.class = a.flags & 0xff; a.class != mxOPAQUE {
		dims, err := e.nextBytes(4 * maxDims)
		if err != nil {
			return nil, err
		}
		for ; len(dims) >= 4; dims = dims[4:] {
			n := int32(e.order.Uint32(dims))
			if n < 0 {
				return nil, fmt.Errorf("a dimension of an array is negative or beyond the limit of %d", stored.MaxDim)
			}
			a.dims = append(a.dims, int(n))
		}
		a.dims = matrixDims(a.dims)
	}
	name, err := e.nextBytes(maxName)
	a.name = string(name)
	return a, err
}

func (a *array) isNumeric() bool { return a.class >= mxSPARSE && a.class <= mxUINT64 }

func (a *array) describe() string {
	switch kind, known := map[uint32]string{0: "empty", mxCELL: "cell", mxSTRUCT: "struct", mxCHAR: "text", mxSPARSE: "sparse"}[a.class]; {
	case known:
		return kind
	case a.isNumeric():
		return "dense"
	}
	return "object"
}

func (w *workspace) listVersion5(in *textio.Input) (err error) {
	file := element{order: binary.LittleEndian}
	if in.Head()[matlab5HeaderBytes-1] == 'I' {
		file.order = binary.BigEndian
	}
	if file.data, err = in.RandomAccess(); err != nil {
		return err
	}
	_, _ = file.data.Seek(matlab5HeaderBytes, io.SeekStart) // cannot fail
	for file.hasMore() {
		e, err := file.next()
		if err == nil {
			err = w.addElement(e)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// hasMore reports whether another element follows within e.
func (e element) hasMore() bool {
	at, _ := e.data.Seek(0, io.SeekCurrent) // cannot fail
	return at < e.data.Size()
}

// addElement lists an element at the top of the file. Of a compressed one it inflates
// only the header, until its contents are needed.
func (w *workspace) addElement(e element) error {
	open := sync.OnceValues(e.array)
	header := open
	if e.kind == miCOMPRESSED {
		open = func() (*array, error) { return e.inflate(false) }
		header = func() (*array, error) { return e.inflate(true) }
	}
	a, err := header()
	if err != nil {
		return err
	}
	if a.name == "" { // MATLAB's own data about objects and function handles
		a.class = mxOPAQUE
	}
	return w.addArray(nil, a.name, a, open)
}

// inflate returns the array within a compressed element, or if headerOnly is set one
// whose contents cannot be read.
func (e element) inflate(headerOnly bool) (*array, error) {
	const deflateRatio = 1032 // at most
	z, err := zlib.NewReader(io.NewSectionReader(e.data, 0, e.data.Size()))
	var tag [8]byte
	if err == nil {
		_, err = io.ReadFull(z, tag[:])
	}
	if err != nil {
		return nil, fmt.Errorf("%w (%s)", errDamaged, err.Error())
	}
	size := int64(e.order.Uint32(tag[4:]))
	most := size + 8 // beyond any padding, so that the checksum is reached
	if headerOnly {
		most = arrayHeaderBytes
	} else if size > deflateRatio*e.data.Size() {
		return nil, errDamaged
	}
	if err := stored.CheckRoom(float64(most)); err != nil {
		return nil, err
	}
	inflated := bytes.NewBuffer(make([]byte, 0, most+bytes.MinRead))
	if _, err := inflated.ReadFrom(io.LimitReader(z, most)); err != nil {
		return nil, fmt.Errorf("%w (%s)", errDamaged, err.Error())
	} else if !headerOnly && int64(inflated.Len()) == most {
		return nil, errDamaged
	}
	data := io.NewSectionReader(bytes.NewReader(inflated.Bytes()), 0, min(size, int64(inflated.Len())))
	a, err := element{e.order.Uint32(tag[:]), data, e.order}.array()
	if err == nil {
		a.inflatedBytes = size
	}
	return a, err
}

// addArray lists an array and all within it. open returns the array with its contents.
func (w *workspace) addArray(parent *variable, step string, header *array, open func() (*array, error)) error {
	v := &variable{parent: parent, step: step, kind: header.describe(), dims: header.dims}
	if err := w.add(v); err != nil {
		return err
	}
	addMembers := func() error {
		container, err := open()
		if err != nil {
			return err
		}
		return w.addMembers(v, container)
	}
	switch {
	case header.isNumeric():
		v.read = func() (*stored.Entries, error) {
			a, err := open()
			if err != nil {
				return nil, err
			}
			return a.entries()
		}
	case header.class != mxCELL && header.class != mxSTRUCT, v.count() > maxSearched:
	case header.inflatedBytes > largeContainerBytes:
		w.closed = append(w.closed, closedContainer{v, addMembers})
	default:
		return addMembers()
	}
	return nil
}

// addMembers lists the cells of a cell array, or the fields of each struct of an array.
func (w *workspace) addMembers(v *variable, container *array) (err error) {
	fields := []string{""}
	if container.class == mxSTRUCT {
		if fields, err = container.fieldNames(); err != nil || v.count()*len(fields) > maxSearched {
			return err
		}
	}
	for k := range v.count() * len(fields) {
		step := v.fieldStep(k/len(fields), fields[k%len(fields)])
		if container.class == mxCELL {
			step = fmt.Sprintf("{%d}", k+1)
		}
		e, err := container.next()
		if err != nil {
			return err
		}
		member, err := e.array()
		if err != nil {
			return err
		}
		if err := w.addArray(v, step, member, func() (*array, error) { return member, nil }); err != nil {
			return err
		}
	}
	return nil
}

// fieldNames reads the names of a struct's fields, which are padded with zeros to one length.
func (a *array) fieldNames() (names []string, err error) {
	word, err := a.nextBytes(4)
	if err != nil || len(word) != 4 || a.order.Uint32(word) > maxName+1 {
		return nil, errDamaged
	}
	length := int(a.order.Uint32(word))
	padded, err := a.nextBytes(int64(length) * maxVariables)
	for ; err == nil && length > 0 && len(padded) >= length; padded = padded[length:] {
		name, _, _ := bytes.Cut(padded[:length], []byte{0})
		names = append(names, string(name))
	}
	return names, err
}
