package matfile

import (
	"github.com/asolve/asolve/internal/files/archive"
	"github.com/asolve/asolve/internal/files/dimacs"
	"github.com/asolve/asolve/internal/files/harwell"
	"github.com/asolve/asolve/internal/files/market"
	"github.com/asolve/asolve/internal/files/matlab"
	"github.com/asolve/asolve/internal/files/numpy"
	"github.com/asolve/asolve/internal/files/petsc"
	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/files/table"
	"github.com/asolve/asolve/internal/files/textio"
)

// parse recognises the format of in by its content and reads it.
func parse(in *textio.Input, req stored.Request) (*stored.Contents, error) {
	switch head := in.Head(); {
	case archive.Is(head):
		return archive.Read(in, req, parse)
	case matlab.Is(head):
		return matlab.Read(in, req)
	case req.Variable != "" && (numpy.IsArray(head) || petsc.Is(head)):
		return nil, req.ErrNoVariables()
	case numpy.IsArray(head):
		return stored.MatrixOnly(numpy.ReadArray(in))
	case petsc.Is(head):
		return petsc.Read(in, req)
	}
	lines, err := req.OpenText(in)
	if err != nil {
		return nil, err
	}
	switch head := lines.Peek(); {
	case matlab.IsOctaveText(head):
		return matlab.ReadOctaveText(lines, req)
	case req.Variable != "":
		return nil, req.ErrNoVariables()
	case market.Is(head):
		e, err := market.Read(lines, in.Size, req)
		return &stored.Contents{Matrix: e, MarksSymmetry: true}, err
	case harwell.Is(head):
		return harwell.Read(lines)
	case dimacs.Is(head):
		return stored.MatrixOnly(dimacs.Read(lines, req))
	}
	return table.Read(lines, req)
}
