package scenario

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// ErrUnreadable is wrapped by the error of a stream that cannot go on.
var ErrUnreadable = errors.New("cannot be read")

// A Stream reads epochs, one JSON object a line, and never waits for more than a
// line. It is not safe for concurrent use.
type Stream struct {
	reader   *bufio.Reader
	folder   string
	encoding encoding.Encoding
	place    Place
	last     Line
}

// A Line is what a reply needs of a line of a [Stream], whether or not that was a good epoch.
type Line struct {
	Number int
	Text   []byte
	// ID is the value of the key "id" as it was written, or nil.
	ID json.RawMessage
}

// Follow returns the stream of further epochs in r, which messages call name. Their
// paths are relative to the scenario's file.
func (s *Scenario) Follow(name string, r io.Reader) *Stream {
	decoded := transform.NewReader(r, unicode.BOMOverride(transform.Nop))
	return &Stream{reader: bufio.NewReader(decoded), folder: s.folder, encoding: s.encoding, place: Place{Input: name}}
}

// Next returns the next epoch, or io.EOF. Any other error is about one line, and the
// stream goes on after it, unless it wraps [ErrUnreadable].
func (s *Stream) Next() (*Epoch, error) {
	for {
		line, err := s.line()
		s.last = Line{Number: s.place.Line}
		if err != nil {
			return nil, err
		}
		// Files that were joined with cat have a byte-order mark each.
		line = bytes.TrimSpace(bytes.TrimPrefix(line, []byte("\ufeff")))
		if len(line) > 0 {
			s.last.Text = line
			return s.parse(line)
		}
	}
}

// Line returns the line that [Stream.Next] last read.
func (s *Stream) Line() Line { return s.last }

// line skips a line that is too long, without keeping it.
func (s *Stream) line() ([]byte, error) {
	s.place.Line++
	var line []byte
	for {
		part, err := s.reader.ReadSlice('\n')
		if len(line) <= maxBytes {
			line = append(line, part...)
		}
		switch {
		case errors.Is(err, bufio.ErrBufferFull):
		case err != nil && !errors.Is(err, io.EOF):
			return nil, s.place.Errorf("%w: %w", ErrUnreadable, err)
		case len(line) > maxBytes:
			return nil, s.place.Errorf("the line is longer than the limit of %d MiB", maxBytes>>20)
		case len(line) == 0:
			return nil, io.EOF
		default:
			return line, nil
		}
	}
}

func (s *Stream) parse(line []byte) (*Epoch, error) {
	if s.encoding != nil && !utf8.Valid(line) {
		line, _ = s.encoding.NewDecoder().Bytes(line) // a decoder replaces what it does not know
	}
	line, legacy := asUTF8(line)
	var keys struct{ ID json.RawMessage }
	if err, broken := errors.AsType[*json.SyntaxError](json.Unmarshal(line, &keys)); broken {
		return nil, s.place.Errorf("not one JSON object: %w", err)
	}
	s.last.ID = keys.ID
	if err := checkSize(s.place, line); err != nil {
		return nil, err
	}
	root, err := jsonTree(s.place, line)
	if err != nil {
		return nil, err
	}
	p := &parser{input: s.place.Input, folder: s.folder, legacy: legacy}
	epoch := p.epoch(root, lineKeys)
	if p.err != nil {
		return nil, p.err
	}
	return &epoch, nil
}
