package matfile

import (
	"bytes"
	"errors"

	"github.com/asolve/asolve/internal/textio"
)

// parse recognises the format of in by its content and reads it.
func parse(in *textio.Input, req request) (*contents, error) {
	return parseText(in, req)
}

func parseText(in *textio.Input, req request) (*contents, error) {
	lines := textio.NewLines(in)
	if isBinary(lines.Peek()) {
		return nil, errors.New("the file is neither text nor a known binary format; save it as Matrix Market, CSV or .npz")
	}
	switch head := lines.Peek(); {
	case isMarket(head):
		return matrixOnly(readMarket(lines, in.Size, req))
	case isDIMACS(head):
		return matrixOnly(readDIMACS(lines, req))
	}
	t, err := openTable(lines, req)
	if err != nil {
		return nil, err
	}
	if req.goal != wantGraph || req.layout == denseLayout {
		return matrixOnly(readTable(t, req))
	}
	g, err := readEdgeList(t, in.Name, req)
	return &contents{graph: g}, err
}

func isBinary(head []byte) bool { return bytes.IndexByte(head[:min(len(head), 4096)], 0) >= 0 }
