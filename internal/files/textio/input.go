package textio

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/asolve/asolve/internal/base/memory"
)

const (
	maxLayers     = 3
	maxZstdWindow = 128 << 20
	headBytes     = 64 << 10
)

// Input is a stream of decompressed bytes.
type Input struct {
	*bufio.Reader
	// Name is what messages call the input.
	Name string
	// File holds the same bytes, Size of them, if the input is an uncompressed
	// regular file. Otherwise both are zero.
	File io.ReaderAt
	Size int64

	top     *layer
	closers []func()
}

// Open opens a file, or standard input for "-". Its errors name the file.
func Open(path string) (*Input, error) {
	if path == "-" {
		return NewInput("standard input", os.Stdin, 0)
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, withoutPath(err))
	}
	var size int64
	if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
		size = info.Size()
	}
	in, err := NewInput(path, f, size)
	if err != nil {
		_ = f.Close()
		return nil, err
	}
	if size > 0 && in.top.below == nil {
		in.File, in.Size = f, size
	}
	in.closers = append(in.closers, func() { _ = f.Close() })
	return in, nil
}

// NewInput is [Open] for a stream of the given size, which is 0 if it is unknown.
func NewInput(name string, r io.Reader, size int64) (*Input, error) {
	in := &Input{Name: name, top: newLayer(layer{source: r, size: size})}
	for layers := 0; ; layers++ {
		in.Reader = in.top.buffered
		format, unpacked, err := in.decompressor()
		if err == nil && unpacked != nil && layers == maxLayers {
			err = fmt.Errorf("compressed more than %d times over; decompress it first", maxLayers)
		}
		if err != nil {
			in.Close()
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		if unpacked == nil {
			return in, nil
		}
		in.top = newLayer(layer{source: unpacked, format: format, below: in.top})
	}
}

// decompressor returns a nil reader if the input is not compressed.
func (in *Input) decompressor() (format string, r io.Reader, err error) {
	head, err := in.Peek(10)
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return "", nil, err
	case bytes.HasPrefix(head, []byte("\x1f\x8b")):
		z, err := gzip.NewReader(in.Reader)
		if err != nil {
			return "", nil, damaged("gzip", err)
		}
		return "gzip", z, nil
	case len(head) == 10 && string(head[:3]) == "BZh" && (string(head[4:]) == "1AY&SY" || head[4] == 0x17):
		return "bzip2", bzip2.NewReader(in.Reader), nil
	case bytes.HasPrefix(head, []byte("\x28\xb5\x2f\xfd")), bytes.HasPrefix(head, []byte("\x50\x2a\x4d\x18")):
		z, err := zstd.NewReader(in.Reader, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxZstdWindow))
		if err != nil {
			return "", nil, damaged("zstd", err)
		}
		in.closers = append(in.closers, z.Close)
		return "zstd", z, nil
	case bytes.HasPrefix(head, []byte("\xfd7zXZ\x00")):
		return "", nil, errors.New("xz compression is not supported; decompress it with xz -d, or pipe xz -dc into -")
	}
	return "", nil, nil
}

// Progress estimates the share of the input that has been read. Of a pipe that is all there is so far.
func (in *Input) Progress() float64 { return in.top.used() / in.top.expected() }

// Head returns the first unread bytes, up to 64 KiB, without consuming them.
func (in *Input) Head() []byte {
	head, _ := in.Peek(headBytes) // an error comes again when the data is read
	return head
}

// Close releases the file and its decompressors.
func (in *Input) Close() {
	for _, release := range in.closers {
		release()
	}
}

func withoutPath(err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return e.Err
	}
	return err
}

// RandomAccess returns the bytes of in, from memory unless it is a plain file.
func (in *Input) RandomAccess() (*io.SectionReader, error) {
	if in.File != nil {
		return io.NewSectionReader(in.File, 0, in.Size), nil
	}
	var all bytes.Buffer
	for step := int64(1 << 20); ; step *= 2 {
		_, err := io.CopyN(&all, in, step)
		if errors.Is(err, io.EOF) {
			return io.NewSectionReader(bytes.NewReader(all.Bytes()), 0, int64(all.Len())), nil
		} else if err != nil {
			return nil, err
		}
		// The buffer doubles as it grows.
		if err := memory.Check(max(4*float64(all.Len()), in.top.expected())); err != nil && all.Len() > probeBytes/16 {
			return nil, fmt.Errorf("the unpacked file %w; unpack it into a plain file", err)
		}
	}
}
