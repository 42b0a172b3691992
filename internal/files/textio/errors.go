package textio

import (
	"errors"
	"fmt"
	"strconv"
	"unicode"
	"unicode/utf8"
)

// A Fault is an error at a place. Parsers fill in the line, and whoever opened
// the input fills in its name.
type Fault struct {
	file string
	Line int // 0 if the fault has no line
	Err  error
}

func (f *Fault) Error() string {
	if f.Line == 0 {
		return fmt.Sprintf("%s: %v", f.file, f.Err)
	}
	return fmt.Sprintf("%s:%d: %v", f.file, f.Line, f.Err)
}

func (f *Fault) Unwrap() error { return f.Err }

// AtLine places err, which may be nil, at a line.
func AtLine(line int, err error) error {
	if err == nil {
		return nil
	}
	return &Fault{Line: line, Err: err}
}

// ErrorAt formats an error at a line.
func ErrorAt(line int, format string, args ...any) error {
	return AtLine(line, fmt.Errorf(format, args...))
}

// InFile names the file of err, unless it has one.
func InFile(name string, err error) error {
	if err == nil {
		return nil
	}
	f, ok := errors.AsType[*Fault](err)
	if !ok {
		return &Fault{file: name, Err: err}
	}
	if f.file == "" {
		f.file = name
	}
	return f
}

// EndedEarly prefers the reason why the text ended, if there is one, to what was missed.
func EndedEarly(lines *Lines, format string, args ...any) error {
	if err := lines.Err(); err != nil {
		return AtLine(lines.Number()+1, err)
	}
	return ErrorAt(max(lines.Number(), 1), format, args...)
}

// Quote shows a piece of a file in a message, shortened and safe for a terminal.
func Quote[T string | []byte](text T) string {
	const most = 60
	if len(text) <= 4*most && utf8.RuneCountInString(string(text)) <= most {
		return strconv.Quote(string(text))
	}
	return strconv.Quote(string(text[:most])) + "..."
}

// Plural writes a count with its noun.
func Plural(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return strconv.Itoa(n) + " " + many
}

// Printable replaces a character that is not safe for a terminal, for [strings.Map].
func Printable(r rune) rune {
	if unicode.IsPrint(r) {
		return r
	}
	return '?'
}
