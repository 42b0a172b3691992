package matfile

import (
	"errors"

	"github.com/asolve/asolve/internal/textio"
)

// parse recognises the format of in by its content and reads it.
func parse(in *textio.Input, req request) (*contents, error) {
	lines := textio.NewLines(in)
	if isMarket(lines.Peek()) {
		return matrixOnly(readMarket(lines, in.Size, req))
	}
	return nil, errors.New("not a Matrix Market file")
}

func isComment(line []byte) bool { return line[0] == '#' }
