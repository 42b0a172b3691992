package textio

import (
	"bufio"
	"errors"
	"fmt"
	"io"

	"github.com/asolve/asolve/internal/base/memory"
)

const (
	// Text takes more bytes than its numbers do, but data of more than maxExpansion times the
	// memory will not fit. That is foreseen once probeBytes have been decompressed.
	maxExpansion = 16
	probeBytes   = 256 << 20
)

var errExpansion = fmt.Errorf("the compressed data expands to more than %d times the memory; if it is genuine, decompress it first", maxExpansion)

// A layer is the bytes of a file, or what a decompressor makes of the layer below.
type layer struct {
	buffered *bufio.Reader // reads from the layer
	source   io.Reader
	format   string // of the compression
	below    *layer
	size     int64 // of a file, or 0 if that is unknown
	count    int64 // of the bytes read from source
	err      error // repeated, since bufio would report it only once
}

func newLayer(l layer) *layer {
	l.buffered = bufio.NewReaderSize(&l, headBytes)
	return &l
}

func (l *layer) Read(p []byte) (n int, err error) {
	if l.err != nil {
		return 0, l.err
	}
	n, l.err = l.source.Read(p)
	l.count += int64(n)
	switch {
	case l.below == nil:
		l.err = withoutPath(l.err)
	case l.err != nil && !errors.Is(l.err, io.EOF):
		l.err = damaged(l.format, l.err)
	case l.count > probeBytes && l.expected() > maxExpansion*float64(memory.Total()):
		l.err = errExpansion
	}
	return n, l.err
}

// used returns how many bytes have been consumed, and at least 1.
func (l *layer) used() float64 { return float64(max(l.count-int64(l.buffered.Buffered()), 1)) }

// expected returns how many bytes there will be, if the rest expands as the data so far has.
func (l *layer) expected() float64 {
	if l.below == nil {
		return float64(max(l.size, l.count, 1))
	}
	return float64(max(l.count, 1)) * l.below.expected() / l.below.used()
}

// damaged does not wrap, so that no reader takes the failure for the end of its data.
func damaged(format string, err error) error {
	if errors.Is(err, errExpansion) {
		return err
	}
	return fmt.Errorf("the %s data is damaged or cut short (%s)", format, err.Error())
}
