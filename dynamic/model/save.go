package model

import (
	"bufio"
	"compress/gzip"
	"encoding/binary"
	"fmt"
	"io"
)

// The file format is laid out in docs/theory.md.
const (
	fileMagic   = "asolve schedule\n"
	fileVersion = 1

	// maxEntries limits the ticks, activations, stale reads and participant flags
	// of a file taken together, and so the memory that a small file can claim.
	maxEntries = 1 << 27
)

// Save writes s in a compact, versioned format that [Load] reads. It writes nothing
// if s is not valid, or has more than 2²⁷ ticks, activations, stale reads and
// participant flags in all.
func Save(w io.Writer, s Schedule) error {
	var entries int64
	err := walk(s, func(now *tick) {
		entries += int64(1 + len(now.active) + len(now.stale))
		if now.begins {
			entries += int64(len(now.config.Participants))
		}
	})
	if err != nil {
		return err
	}
	if entries > maxEntries {
		return fmt.Errorf("model: the schedule has %d entries, and a file holds at most %d", entries, maxEntries)
	}
	if err := write(w, s); err != nil {
		return fmt.Errorf("model: saving a schedule: %w", err)
	}
	return nil
}

func write(w io.Writer, s Schedule) error {
	if _, err := w.Write(append([]byte(fileMagic), fileVersion)); err != nil {
		return err
	}
	zipped := gzip.NewWriter(w)
	e := encoder{out: bufio.NewWriter(zipped)}
	nodes, ticks := s.Size()
	e.put(nodes)
	e.put(ticks)
	if err := walk(s, e.putTick); err != nil {
		return err
	}
	if err := e.out.Flush(); err != nil {
		return err
	}
	return zipped.Close()
}

// An encoder writes each number as its difference from the last of its kind,
// which repeats from sweep to sweep and so compresses well.
type encoder struct {
	out   *bufio.Writer
	epoch int
	last  lastValues
}

type lastValues struct{ active, reader, source, sent int }

func (e *encoder) put(v int) {
	_, _ = e.out.Write(binary.AppendVarint(e.out.AvailableBuffer(), int64(v))) // Flush reports a failure
}

func (e *encoder) putStep(last *int, v int) {
	e.put(v - *last)
	*last = v
}

func (e *encoder) putTick(now *tick) {
	e.putStep(&e.epoch, now.config.Epoch)
	if now.begins {
		for _, in := range now.config.Participants {
			if in {
				e.put(1)
			} else {
				e.put(0)
			}
		}
	}
	if now.time == 0 {
		return
	}
	e.put(len(now.active))
	for _, i := range now.active {
		e.putStep(&e.last.active, int(i))
	}
	e.put(len(now.stale))
	for _, read := range now.stale {
		e.putStep(&e.last.reader, int(read.reader))
		e.putStep(&e.last.source, int(read.source))
		e.putStep(&e.last.sent, int(read.sent))
	}
}
