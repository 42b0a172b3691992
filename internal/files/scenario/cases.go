package scenario

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"slices"

	"go.yaml.in/yaml/v3"
)

// ReadCases reads the cases of a what-if study, as the epochs of a scenario that need not
// name a matrix. The file is such a scenario, in which "cases" may stand for "epochs", or
// just the list, or one JSON object a line.
func ReadCases(path string) (*Scenario, error) { return read(path, nil, parseCases) }

func parseCases(input, folder string, text []byte) (*Scenario, error) {
	if len(bytes.TrimSpace(text)) == 0 {
		return &Scenario{}, nil
	}
	if !isJSONLines(text) {
		return parseAs((*parser).cases, input, folder, text)
	}
	s := &Scenario{folder: folder}
	for lines := s.Follow(input, bytes.NewReader(text)); ; {
		e, err := lines.Next()
		if errors.Is(err, io.EOF) {
			return s, nil
		} else if err != nil {
			return nil, err
		}
		s.Epochs = append(s.Epochs, *e)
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
