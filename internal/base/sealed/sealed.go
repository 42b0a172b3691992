// Package sealed lets a public type carry a value that only this module can make or read,
// so that the value's contract can change without breaking users' programs.
package sealed

// A Handle is a [Box], or any type that embeds one.
type Handle interface{ content() any }

// A Box holds a value.
type Box struct{ value any }

func (b Box) content() any { return b.value }

// Wrap returns a box that holds value.
func Wrap(value any) Box { return Box{value} }

// Open returns the value behind h.
func Open(h Handle) any { return h.content() }
