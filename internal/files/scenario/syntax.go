package scenario

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
)

// asUTF8 replaces bytes that are not UTF-8, so that a comment may be in any code page.
func asUTF8(text []byte) (valid []byte, replaced bool) {
	if utf8.Valid(text) {
		return text, false
	}
	return bytes.ToValidUTF8(text, []byte(string(utf8.RuneError))), true
}

// tree parses a file that is JSON or YAML. JSON has a parser of its own because
// YAML's refuses some of it, such as surrogate pairs and leading tabs.
func tree(start Place, text []byte) (*yaml.Node, error) {
	if err := checkSize(start, text); err != nil {
		return nil, err
	}
	if json.Valid(text) {
		return jsonTree(start, text)
	}
	return yamlTree(start, text)
}

// checkSize refuses too many values before a parser spends memory on each. It
// counts the marks that announce one, those in comments and strings too.
func checkSize(start Place, text []byte) error {
	values := 0
	for _, mark := range []string{",", ":", "[", "{", "?", "- ", "-\t", "-\n"} {
		values += bytes.Count(text, []byte(mark))
	}
	if values > maxValues {
		return start.Errorf("%w", errTooLarge)
	}
	return nil
}

var (
	errTooLarge = fmt.Errorf("more than the limit of %d values, with aliases written out; put a large change in a matrix file", maxValues)
	errTooDeep  = fmt.Errorf("nested deeper than the limit of %d levels", maxDepth)
)

// jsonTree needs valid JSON, and so has only to find where each token ends. The tokens of
// package json would take most of the time of a line that lists a right-hand side.
func jsonTree(start Place, data []byte) (*yaml.Node, error) {
	open := []*yaml.Node{new(yaml.Node)}
	for text, line := string(data), start.Line; text != ""; {
		token := text[:tokenLength(text)]
		text = text[len(token):]
		switch token[0] {
		case '\n':
			line++
			continue
		case ' ', '\t', '\r', ',', ':':
			continue
		case ']', '}':
			open = open[:len(open)-1]
			continue
		}
		node, parent := &yaml.Node{Kind: yaml.ScalarNode, Line: line}, open[len(open)-1]
		switch token[0] {
		case '[':
			node.Kind, open = yaml.SequenceNode, append(open, node)
		case '{':
			node.Kind, open = yaml.MappingNode, append(open, node)
		case '"':
			_ = json.Unmarshal([]byte(token), &node.Value) // it is valid
		case 'n':
			node.Tag, node.Value = nullTag, token
		default:
			node.Value = token
		}
		if len(open) > maxDepth+1 {
			return nil, start.at(line).Errorf("%w", errTooDeep)
		}
		parent.Content = append(parent.Content, node)
	}
	return open[0].Content[0], nil
}

// tokenLength measures the string, the literal or the single mark with which valid JSON goes on.
func tokenLength(text string) int {
	if text[0] != '"' {
		end := strings.IndexAny(text, " \t\r\n,:[]{}")
		if end < 0 {
			return len(text)
		}
		return max(end, 1)
	}
	end := 1
	for ; text[end] != '"'; end++ {
		if text[end] == '\\' {
			end++
		}
	}
	return end + 1
}

// versionDirective is made a comment, since the parser refuses all but 1.1. Values are read from
// their text here, so the versions do not differ for a scenario.
var versionDirective = regexp.MustCompile(`(?m)^%YAML[ \t]+1\.\d`)

func yamlTree(start Place, text []byte) (*yaml.Node, error) {
	if at := bytes.IndexFunc(text, isControl); at >= 0 {
		r, _ := utf8.DecodeRune(text[at:])
		return nil, start.after(lineOf(text, at)).Errorf("the control character %U; a scenario is YAML or JSON text", r)
	}
	if bytes.Contains(text, []byte("%YAML")) { // far quicker than the search
		text = versionDirective.ReplaceAll(text, []byte("#"))
	}
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	var root *yaml.Node
	for {
		var document yaml.Node
		switch err := decoder.Decode(&document); {
		case errors.Is(err, io.EOF) && root == nil:
			return nil, start.Errorf("the scenario is empty; it needs at least \"matrix: FILE\"")
		case errors.Is(err, io.EOF):
			shiftLines(root, start.Line-1)
			return root, nil
		case err != nil:
			return nil, yamlError(start, text, err)
		case len(document.Content) == 0 || document.Content[0].Tag == nullTag:
		case root != nil:
			return nil, start.after(document.Line).Errorf("a second YAML document; a file holds one scenario")
		default:
			root = document.Content[0]
		}
	}
}

func shiftLines(n *yaml.Node, by int) {
	if by == 0 {
		return
	}
	n.Line += by
	for _, child := range n.Content {
		shiftLines(child, by)
	}
}

func isControl(r rune) bool {
	return r < ' ' && r != '\t' && r != '\n' && r != '\r' || 0x7f <= r && r < 0xa0 && r != 0x85
}

var yamlMessage = regexp.MustCompile(`(?s)^(?:yaml: )?(?:line (\d+): )?(.*)`)

// slips are common causes of a syntax error that the parser's message does not name.
var slips = []struct {
	sign   *regexp.Regexp
	advice string
}{
	{regexp.MustCompile("(?m)^```"), "remove the Markdown fence"},
	{regexp.MustCompile(`(?m)^\{.*\}\s*^\{`), "a file of one JSON object a line may hold nothing else, and no NaN or Infinity"},
	{regexp.MustCompile(`(?m)^[ \t]*/[/*]`), "a comment begins with #"},
	{regexp.MustCompile(`(?m)(^ *-?|:)\x{a0}`), "replace the no-break space with a plain one"},
	{regexp.MustCompile(`(?m)^ *\t[ \t]*[^\s#]`), "YAML is indented with spaces, never tabs"},
}

// yamlError puts the parser's message in the form that all others have.
func yamlError(start Place, text []byte, err error) error {
	parts := yamlMessage.FindStringSubmatch(err.Error())
	first := start
	if line, err := strconv.Atoi(parts[1]); err == nil {
		start = first.after(line)
	}
	if strings.HasPrefix(parts[2], "exceeded max depth") {
		return start.Errorf("%w", errTooDeep)
	}
	message := "not valid YAML or JSON: " + printable(parts[2])
	for _, slip := range slips {
		if at := slip.sign.FindIndex(text); at != nil {
			return start.Errorf("%s (line %d: %s)", message, first.after(lineOf(text, at[0])).Line, slip.advice)
		}
	}
	return start.Errorf("%s", message)
}

func lineOf(text []byte, offset int) int { return 1 + bytes.Count(text[:offset], []byte("\n")) }
