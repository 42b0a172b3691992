package cluster

import (
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/asolve/asolve/solver"
)

// A line is a proxy of limited rate. In each direction, all its connections share one queue
// that has no end, which is the worst case for leases.
type line struct {
	url      string
	byteTime float64 // seconds
	carried  atomic.Int64

	mu        sync.Mutex
	freeAt    [2]time.Time
	worstWait time.Duration
}

func startLine(t testing.TB, backend string, bitsPerSecond float64) *line {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	l := &line{url: "nats://" + listener.Addr().String(), byteTime: 8 / bitsPerSecond}
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			if server, err := net.Dial("tcp", backend); err == nil {
				go l.carry(0, client, server)
				go l.carry(1, server, client)
			}
		}
	}()
	return l
}

func (l *line) carry(direction int, from, to net.Conn) {
	queue := make(chan func(), 1<<14)
	defer close(queue)
	go func() {
		for write := range queue {
			write()
		}
		_ = to.Close()
	}()
	for {
		chunk := make([]byte, 8<<10)
		size, err := from.Read(chunk)
		if err != nil {
			return
		}
		l.carried.Add(int64(size))
		l.mu.Lock()
		wait := max(0, time.Until(l.freeAt[direction])) + time.Duration(1e9*l.byteTime*float64(size))
		due := time.Now().Add(wait)
		l.freeAt[direction], l.worstWait = due, max(l.worstWait, wait)
		l.mu.Unlock()
		queue <- func() {
			time.Sleep(time.Until(due))
			_, _ = to.Write(chunk[:size]) // if this end is gone, so is the other soon
		}
	}
}

// solveOverLine has one worker behind a line, and returns the bytes that it carried and the
// longest that any of them waited.
func solveOverLine(t testing.TB, s testSystem, settings solver.Settings, bitsPerSecond float64, lease time.Duration) (int64, time.Duration) {
	job := openJob(t, JobOptions{Listen: "127.0.0.1:0", WaitFor: 1, Lease: lease})
	defer job.close()
	l := startLine(t, job.server.Addr().String(), bitsPerSecond)
	workHere(t, l.url, 1)
	settings.Workers = 1
	result, err := solver.Solve(t.Context(), s.a, s.b, job.on(settings))
	must(t, err)
	s.expectAnswer(t, result.X)
	job.expectWorkers(t, 1, 0)
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.carried.Load(), l.worstWait
}

const slowLine, fastLine = 5e6, 1e15

// Synchronous cycles send the same messages at any pace.
func TestSlowLine(t *testing.T) {
	t.Parallel()
	s, settings := generate(t, "porous3d", 8000, 1), solver.Settings{Method: solver.Multigrid, Schedule: solver.Sync}
	fast, _ := solveOverLine(t, s, settings, fastLine, longLease)
	slow, _ := solveOverLine(t, s, settings, slowLine, 2*DefaultLease)
	if float64(slow) > 1.3*float64(fast) {
		t.Errorf("the slow line carried %d bytes, and the fast one %d", slow, fast)
	}
}

// BenchmarkSlowLine compares a line of 5 Mbit/s with one that has no limit.
func BenchmarkSlowLine(b *testing.B) {
	for _, c := range []struct {
		name string
		n    int
	}{{"heat3d", 200_000}, {"heat3d", 20_000}, {"web", 30_000}, {"poisson2d", 200_000}, {"porous3d", 100_000}} {
		b.Run(fmt.Sprint(c.name, "/", c.n), func(b *testing.B) {
			s := generate(b, c.name, c.n, 1)
			fast, _ := solveOverLine(b, s, solver.Settings{}, fastLine, DefaultLease)
			for b.Loop() {
				slow, wait := solveOverLine(b, s, solver.Settings{}, slowLine, DefaultLease)
				b.ReportMetric(float64(slow)/1e6, "MB")
				b.ReportMetric(float64(slow)/float64(fast), "bytes/unpaced")
				b.ReportMetric(wait.Seconds(), "worst-queue-s")
			}
		})
	}
}
