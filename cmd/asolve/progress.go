package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"

	"golang.org/x/term"

	"github.com/asolve/asolve/solver"
)

// redrawEvery is also how long a task runs before it shows, so quick ones never flicker.
const redrawEvery = 150 * time.Millisecond

// progress keeps one line of a terminal up to date. A nil *progress, which is what
// a pipe gets, shows nothing. It is safe for concurrent use.
type progress struct {
	terminal io.Writer
	columns  func() int
	stopped  chan struct{}

	mu     sync.Mutex
	task   string // empty while there is nothing to show
	began  time.Time
	latest *solver.Sample
	shown  int // characters on the screen
}

func startProgress(w io.Writer) *progress {
	f, ok := w.(*os.File)
	if !ok || !term.IsTerminal(int(f.Fd())) {
		return nil
	}
	p := &progress{terminal: f, stopped: make(chan struct{}), columns: func() int {
		if columns, _, err := term.GetSize(int(f.Fd())); err == nil && columns > 1 {
			return columns
		}
		return 80
	}}
	go func() {
		for ticks := time.Tick(redrawEvery); ; {
			select {
			case now := <-ticks:
				p.draw(now)
			case <-p.stopped:
				return
			}
		}
	}()
	return p
}

// begin shows a task until the next one, or until clear.
func (p *progress) begin(task string) {
	if p == nil {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.task, p.began, p.latest = task, time.Now(), nil
}

// advance renames the task and keeps its clock running, so that a series of quick steps shows.
func (p *progress) advance(task string) {
	if p == nil {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.task == "" {
		p.began = time.Now()
	}
	p.task = task
}

// monitor is for [solver.Settings.Monitor]. It only takes note, so that a slow
// terminal does not set the workers' pace.
func (p *progress) monitor() func(solver.Sample) {
	if p == nil {
		return nil
	}
	return func(s solver.Sample) {
		if p.mu.TryLock() {
			p.latest = &s
			p.mu.Unlock()
		}
	}
}

func (p *progress) draw(now time.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()
	elapsed := now.Sub(p.began)
	if p.task == "" || elapsed < redrawEvery {
		return
	}
	text := fmt.Sprintf("%s  %.1fs", p.task, elapsed.Seconds())
	if s := p.latest; s != nil && s.Stage != "" {
		text += "  " + s.Stage
		if s.Iterations > 0 {
			text += fmt.Sprintf("  iteration %.0f  residual %.1e", s.Iterations, s.Residual)
		}
	}
	// A line that wrapped could not be taken back.
	line := []rune(text)
	line = line[:min(len(line), p.columns()-1)]
	fmt.Fprintf(p.terminal, "\r%-*s", p.shown, string(line))
	p.shown = max(p.shown, len(line))
}

// clear ends the task and erases its line, with spaces, which any terminal knows.
func (p *progress) clear() {
	if p == nil {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.shown > 0 {
		fmt.Fprintf(p.terminal, "\r%s\r", strings.Repeat(" ", p.shown))
	}
	p.task, p.shown = "", 0
}

func (p *progress) stop() {
	if p != nil {
		p.clear()
		close(p.stopped)
	}
}
