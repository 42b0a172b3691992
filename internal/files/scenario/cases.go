package scenario

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"iter"
	"regexp"
	"slices"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/encoding"

	"github.com/asolve/asolve/internal/files/textio"
)

const (
	// maxCaseBytes is the limit on a file of cases that can be read piece by piece.
	maxCaseBytes = 1 << 30
	// pieceBytes is about how much of such a file is parsed at once. The tree takes 100 times as much.
	pieceBytes = 32 << 10
)

// Cases are those of a what-if study. Of a long list only the text is kept.
type Cases struct {
	// Scenario has what the file says beside them. Its Epochs are the cases, unless there are pieces.
	*Scenario
	input  string
	text   []byte
	isLog  bool    // one JSON object a line
	pieces []piece // of a long list
}

// A piece is some consecutive items of a list.
type piece struct {
	line     int
	from, to int  // in the text
	isJSON   bool // and so lacks its brackets
}

// ReadCases reads the cases of a what-if study, as the epochs of a scenario that need not
// name a matrix. The file is such a scenario, in which "cases" may stand for "epochs", or
// just the list, or one JSON object a line. A fault in a case may show only in [Cases.All].
func ReadCases(path string, named encoding.Encoding) (*Cases, error) {
	input, folder := inputName(path), folderOf(path)
	text, err := textio.ReadAll(path, maxCaseBytes, named)
	if err != nil {
		return nil, err
	}
	c := &Cases{Scenario: &Scenario{folder: folder}, input: input, text: text, isLog: isJSONLines(text)}
	if c.isLog || len(bytes.TrimSpace(text)) == 0 {
		return c, nil
	}
	if len(text) > pieceBytes {
		c.pieces = cutList(text)
	}
	if len(c.pieces) > 0 {
		// What is left without the items keeps its lines.
		from, to := c.pieces[0].from, c.pieces[len(c.pieces)-1].to
		frame := slices.Concat(text[:from], bytes.Repeat([]byte("\n"), bytes.Count(text[from:to], []byte("\n"))), text[to:])
		if !c.pieces[0].isJSON {
			frame = slices.Insert(frame, from, []byte(" []")...)
		}
		if s, err := parseAs((*parser).cases, input, folder, frame); err == nil && s.Epochs != nil {
			c.Scenario = s
			return c, nil
		}
	}
	return c, c.parseWhole()
}

func (c *Cases) parseWhole() error {
	if len(c.text) > maxBytes {
		return Place{c.input, 1}.Errorf("more than the limit of %d MiB for cases that are not a plain list; write one JSON object a line", maxBytes>>20)
	}
	s, err := parseAs((*parser).cases, c.input, c.folder, c.text)
	if err == nil {
		c.Scenario, c.pieces, c.text = s, nil, nil
	}
	return err
}

// All yields the cases in order, and ends after an error.
func (c *Cases) All() iter.Seq2[*Epoch, error] {
	return func(yield func(*Epoch, error) bool) {
		if c.isLog {
			for lines := c.Follow(c.input, bytes.NewReader(c.text)); ; {
				e, err := lines.Next()
				if errors.Is(err, io.EOF) || !yield(e, err) || err != nil {
					return
				}
			}
		}
		count := 0
		yieldAll := func(epochs []Epoch) bool {
			for k := range epochs {
				if !yield(&epochs[k], nil) {
					return false
				}
			}
			count += len(epochs)
			return true
		}
		for _, piece := range c.pieces {
			epochs, err := c.parsePiece(piece)
			if err != nil && bytes.Contains(c.text[piece.from:piece.to], []byte("*")) {
				err = c.parseWhole() // an alias may need an anchor of another piece
				if err == nil {
					break
				}
			}
			if err != nil {
				yield(nil, err)
				return
			}
			if !yieldAll(epochs) {
				return
			}
		}
		if c.pieces == nil {
			yieldAll(c.Epochs[min(count, len(c.Epochs)):])
		}
	}
}

func (c *Cases) parsePiece(piece piece) ([]Epoch, error) {
	text := c.text[piece.from:piece.to]
	if piece.isJSON {
		text = slices.Concat([]byte("["), bytes.TrimLeft(text, ","), []byte("]"))
	}
	s, err := parseAt((*parser).cases, Place{c.input, piece.line}, c.folder, text)
	if err != nil {
		return nil, err
	}
	return s.Epochs, nil
}

// cutList returns the pieces of the first list in a text, or nil if it cannot find one.
func cutList(text []byte) (pieces []piece) {
	isJSON := json.Valid(text)
	bounds := yamlItemBounds(text)
	if isJSON {
		bounds = jsonItemBounds(text)
	}
	line, counted := 1, 0
	for at := range bounds {
		last := len(pieces) - 1
		if last >= 0 {
			pieces[last].to = at
		}
		if last < 0 || at-pieces[last].from >= pieceBytes {
			line, counted = line+bytes.Count(text[counted:at], []byte("\n")), at
			pieces = append(pieces, piece{line, at, at, isJSON})
		}
	}
	return slices.DeleteFunc(pieces, func(p piece) bool { return p.from == p.to })
}

var firstItem = regexp.MustCompile(`\A(?:(?:[^\n]*\n)*?["']?(?:cases|epochs)["']?:[ \t]*(?:#.*)?\n|(?:---.*\n|[ \t]*(?:#.*)?\n)*)(?:[ \t]*(?:#.*)?\n)*(( *)-\s)`)

// yamlItemBounds yields the start of each line that begins an item of the list of cases, and
// then the end of the list.
func yamlItemBounds(text []byte) iter.Seq[int] {
	return func(yield func(int) bool) {
		match := firstItem.FindSubmatchIndex(text[:min(len(text), pieceBytes)])
		if match == nil {
			return
		}
		at, indent := match[2], match[5]-match[4]
		for line := range bytes.Lines(text[at:]) {
			rest := bytes.TrimLeft(line, " ")
			depth, words := len(line)-len(rest), bytes.TrimSpace(rest)
			isItem := depth == indent && (string(words) == "-" || bytes.HasPrefix(words, []byte("- ")))
			if !isItem && depth <= indent && len(words) > 0 && words[0] != '#' {
				break
			}
			if isItem && !yield(at) {
				return
			}
			at += len(line)
		}
		yield(at)
	}
}

// jsonItemBounds yields the start of the first array in valid JSON, and the end of each of its items.
func jsonItemBounds(text []byte) iter.Seq[int] {
	return func(yield func(int) bool) {
		decoder := json.NewDecoder(bytes.NewReader(text))
		for token, key := json.Token(nil), json.Token(nil); token != json.Delim('[') || key != nil && key != "cases" && key != "epochs"; {
			next, err := decoder.Token()
			if err != nil {
				return
			}
			key, token = token, next
		}
		var item json.RawMessage
		for yield(int(decoder.InputOffset())) && decoder.More() {
			if decoder.Decode(&item) != nil {
				return
			}
		}
	}
}

// isJSONLines reports whether the first line is a whole JSON object that lists no cases.
func isJSONLines(text []byte) bool {
	first, _, _ := bytes.Cut(bytes.TrimSpace(text), []byte("\n"))
	var keys map[string]json.RawMessage
	return json.Unmarshal(first, &keys) == nil && keys["epochs"] == nil && keys["cases"] == nil
}

func (p *parser) cases(root *yaml.Node) *Scenario {
	const what = "a file of cases"
	if root.Kind == yaml.SequenceNode {
		return &Scenario{Epochs: p.epochs(root, p.place(root), "cases"), folder: p.folder}
	}
	if root.Kind != yaml.MappingNode {
		p.failf(root, "%s must be a list, each item beginning with \"- \", not %s", what, shown(root))
	}
	return p.keys(p.fields(root, what, 0), what, append(slices.Clip(scenarioKeys), "cases"))
}
