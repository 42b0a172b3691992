package main

import (
	"strings"
	"testing"
	"time"

	"github.com/asolve/asolve/solver"
)

func TestProgressFitsOneLineAndErasesIt(t *testing.T) {
	var screen strings.Builder
	p := &progress{terminal: &screen, columns: func() int { return 31 }}
	p.begin("solving")
	p.monitor()(solver.Sample{Stage: "sor", Iterations: 12, Residual: 1e-3})
	p.draw(p.began) // too soon to show
	p.draw(p.began.Add(time.Second))
	p.clear()
	p.draw(p.began.Add(time.Minute))
	if want := "\rsolving  1.0s  sor  iteration \r" + strings.Repeat(" ", 30) + "\r"; screen.String() != want {
		t.Errorf("got %q, want %q", screen.String(), want)
	}
}
