package accel

import (
	"context"
	"errors"
)

const haveMultigrid = false

func (s *Solver) buildSweeps(context.Context, *preconditioner) error {
	return errors.New("it is not available yet")
}
