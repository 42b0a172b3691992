package textio

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"unicode/utf8"

	"golang.org/x/text/encoding"
)

// maxLine is the length of the longest line, in bytes.
const maxLine = 64 << 20

const blockBytes = 256 << 10

// errLongLine is the refusal of a line that does not end.
var errLongLine = fmt.Errorf("the line is longer than the limit of %d MiB", maxLine>>20)

// Lines reads text. Bytes that are not UTF-8 pass through unchanged, unless their code page is named.
type Lines struct {
	in       *Input
	r        io.Reader
	codePage encoding.Encoding
	whole    []byte // unread whole lines, a suffix of buffer
	buffer   []byte
	tail     []byte // the beginning of the line after them
	number   int
	err      error
}

// NewLines returns the text of in. named is the encoding of text that neither has a
// byte-order mark nor is UTF-8, or nil.
func NewLines(in *Input, named encoding.Encoding) *Lines {
	r, codePage := decode(in, named)
	return &Lines{in: in, r: r, codePage: codePage}
}

// Progress is [Input.Progress].
func (l *Lines) Progress() float64 { return l.in.Progress() }

// Peek returns some of the next lines, each ending in "\n", without consuming
// them. It returns none only at the end of the text or after an error.
func (l *Lines) Peek() []byte {
	if len(l.whole) == 0 {
		l.buffer = l.Block(l.buffer)
		l.whole = l.buffer
	}
	return l.whole
}

// Next returns the next line without its end. It is valid until the next call.
func (l *Lines) Next() (line []byte, ok bool) {
	text := l.Peek()
	end := bytes.IndexByte(text, '\n')
	if end < 0 {
		return nil, false
	}
	l.whole = text[end+1:]
	l.number++
	return text[:end:end], true
}

// Number returns how many lines [Lines.Next] has returned.
func (l *Lines) Number() int { return l.number }

// Block consumes what [Lines.Peek] would return, into the storage of buf, so
// that it can be parsed while the next block is read. It does not count lines.
func (l *Lines) Block(buf []byte) []byte {
	if len(l.whole) > 0 {
		buf, l.whole = append(buf[:0], l.whole...), nil
		return buf
	}
	buf = l.nextLines(buf)
	if l.codePage != nil && !utf8.Valid(buf) {
		buf, _ = l.codePage.NewDecoder().Bytes(buf) // a decoder replaces what it cannot read
	}
	return buf
}

func (l *Lines) nextLines(buf []byte) []byte {
	buf, l.tail = append(buf[:0], l.tail...), l.tail[:0]
	for l.err == nil {
		searched := len(buf)
		buf = l.fill(buf)
		fresh := buf[searched:]
		first := bytes.IndexByte(fresh, '\n')
		if first < 0 && len(buf) > maxLine || searched+first > maxLine {
			l.err = errLongLine
		} else if first >= 0 {
			end := searched + bytes.LastIndexByte(fresh, '\n') + 1
			l.tail = append(l.tail, buf[end:]...)
			return buf[:end]
		}
	}
	if len(buf) == 0 || l.Err() != nil {
		return buf[:0]
	}
	return append(buf, '\n')
}

// fill appends a block's worth of text. It asks for more as a line grows, so
// that a long line is copied only a few times.
func (l *Lines) fill(buf []byte) []byte {
	want := len(buf) + max(blockBytes, min(len(buf), maxLine+1-len(buf)))
	buf = slices.Grow(buf, want-len(buf))
	for len(buf) < want && l.err == nil {
		var n int
		n, l.err = l.r.Read(buf[len(buf):want])
		buf = buf[:len(buf)+n]
	}
	return buf
}

// Err returns what ended the text early, if anything did.
func (l *Lines) Err() error {
	if errors.Is(l.err, io.EOF) {
		return nil
	}
	return l.err
}
