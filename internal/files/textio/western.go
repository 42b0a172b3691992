package textio

import (
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// UTF8 returns text itself if it is valid UTF-8, and otherwise reads the bytes
// that are not as Windows-1252.
func UTF8(text []byte) []byte {
	if utf8.Valid(text) {
		return text
	}
	decoded := make([]byte, 0, len(text)+len(text)/4)
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		if r == utf8.RuneError && size == 1 {
			if r = charmap.Windows1252.DecodeByte(text[0]); r == utf8.RuneError {
				r = rune(text[0]) // the five unassigned bytes must keep names apart too
			}
		}
		decoded, text = utf8.AppendRune(decoded, r), text[size:]
	}
	return decoded
}
