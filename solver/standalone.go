package solver

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/base/callback"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/kernel"
	"github.com/asolve/asolve/internal/linear/driver"
)

// A standalone is the frame of a solve that has no blocks or epochs of its own, such as
// [Newton]: its workers, its time limit and its report.
type standalone struct {
	engine.Settings
	ctx    context.Context
	cancel context.CancelFunc
	team   *par.Team
	began  time.Time
	report Report
}

func newStandalone(ctx context.Context, public *Settings) (*standalone, error) {
	settings, err := driver.Resolve(public)
	if err != nil {
		return nil, err
	}
	s := &standalone{Settings: settings, ctx: ctx, cancel: func() {}, team: par.NewTeam(settings.Workers), began: time.Now()}
	if s.Timeout > 0 {
		s.ctx, s.cancel = context.WithTimeout(ctx, s.Timeout)
	}
	s.report = Report{ErrorBound: math.Inf(1), Schedule: Sync, Acceleration: NoAcceleration, Kernel: string(kernel.Portable), Workers: s.team.Size(), Blocks: 1}
	return s, nil
}

func (s *standalone) close() {
	s.cancel()
	s.team.Close()
}

// sample adds a point to the history, and tells the monitor.
func (s *standalone) sample(stage Method, iterations int, residual float64, verified bool) error {
	const maxSamples = 1024
	point := Sample{Elapsed: time.Since(s.began), Iterations: float64(iterations), Residual: residual, Verified: verified, Stage: string(stage)}
	history := s.report.History
	if len(history) == maxSamples {
		for k := range maxSamples / 2 {
			history[k] = history[2*k]
		}
		history = history[:maxSamples/2]
	}
	history = append(history, point)
	s.report.History = history
	if s.Monitor == nil {
		return nil
	}
	return callback.Call("Settings.Monitor", func() { s.Monitor(point) })
}

// finish returns the result of a solve that ended with err. The method's own errors for a
// stall and for its iteration limit set the status.
func (s *standalone) finish(x []float64, err, stalled, limited error) (*Result[float64], error) {
	r := &Result[float64]{X: x, Report: s.report}
	r.Solve = time.Since(s.began) - r.Setup
	switch interrupted := s.ctx.Err(); {
	case err == nil:
		r.Status = Converged
		return r, nil
	case interrupted != nil && errors.Is(err, interrupted):
		r.Status = Canceled
		if errors.Is(interrupted, context.DeadlineExceeded) {
			r.Status = Timeout
		}
		if cause := context.Cause(s.ctx); !errors.Is(err, cause) {
			err = fmt.Errorf("%w: %w", err, cause)
		}
	case errors.Is(err, stalled):
		r.Status = Stalled
	case errors.Is(err, limited):
		r.Status = IterationLimit
	}
	r.Status = cmp.Or(r.Status, Diverged)
	return r, fmt.Errorf("%w: %w", ErrNotConverged, err)
}
