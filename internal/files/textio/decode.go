package textio

import (
	"bytes"
	"fmt"
	"io"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// Encoding returns the encoding with a name such as "windows-1251", "gbk" or "utf-16le".
// It is nil for UTF-8, which is also meant by "" and "auto".
func Encoding(name string) (e encoding.Encoding, ok bool) {
	label := strings.NewReplacer("cp932", "shift_jis", "cp936", "gbk", "cp949", "euc-kr", "cp950", "big5", "latin-", "latin").Replace(strings.ToLower(name))
	if label == "" || label == "auto" || strings.HasPrefix(label, "utf") && !strings.Contains(label, "16") {
		return nil, true
	}
	e, err := htmlindex.Get(strings.Replace(label, "utf16", "utf-16", 1))
	return e, err == nil
}

// decode turns UTF-16 and UTF-32 into UTF-8, drops a byte-order mark and unifies line ends.
// It also returns the code page of any bytes that are then not UTF-8, or nil.
func decode(in *Input, named encoding.Encoding) (text io.Reader, codePage encoding.Encoding) {
	var r io.Reader = in
	name, _ := htmlindex.Name(named) // empty for nil
	switch head := in.Head(); {
	case bytes.HasPrefix(head, []byte("\xff\xfe\x00\x00")), bytes.HasPrefix(head, []byte("\x00\x00\xfe\xff")):
		r = utf32.UTF32(utf32.LittleEndian, utf32.UseBOM).NewDecoder().Reader(in)
	case bytes.HasPrefix(head, []byte("\xff\xfe")), bytes.HasPrefix(head, []byte("\xfe\xff")), bytes.HasPrefix(head, []byte("\ufeff")):
		r = transform.NewReader(in, unicode.BOMOverride(transform.Nop))
	case strings.HasPrefix(name, "utf-16") && bytes.IndexByte(head, 0) >= 0:
		r = named.NewDecoder().Reader(in)
	case !strings.HasPrefix(name, "utf-16"):
		codePage = named
	}
	return &lineEnds{r: r}, codePage
}

// ReadAll returns a text file as [Lines] would. It refuses more than limit bytes of text.
// Its errors name the file.
func ReadAll(path string, limit int, named encoding.Encoding) (text []byte, err error) {
	in, err := Open(path)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	lines := NewLines(in, named)
	for block := lines.Block(nil); len(block) > 0; block = lines.Block(block) {
		text = append(text, block...)
		if len(text) > limit {
			return nil, fmt.Errorf("%s: the text is longer than the limit of %d bytes", in.Name, limit)
		}
	}
	return text, InFile(in.Name, lines.Err())
}

// lineEnds turns "\r\n" and "\r" into "\n".
type lineEnds struct {
	r       io.Reader
	afterCR bool
}

func (e *lineEnds) Read(p []byte) (int, error) {
	n, err := e.r.Read(p)
	if !e.afterCR && bytes.IndexByte(p[:n], '\r') < 0 {
		return n, err
	}
	kept, afterCR := 0, e.afterCR
	for _, c := range p[:n] {
		switch {
		case c == '\r':
			p[kept] = '\n'
			kept++
		case c != '\n' || !afterCR:
			p[kept] = c
			kept++
		}
		afterCR = c == '\r'
	}
	e.afterCR = afterCR
	return kept, err
}
