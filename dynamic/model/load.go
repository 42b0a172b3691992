package model

import (
	"bufio"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
)

// Load reads a schedule that [Save] wrote, in this release or an earlier one.
// It refuses a file that is damaged, cut short or followed by other data, and
// the schedule that it returns is valid.
func Load(r io.Reader) (Schedule, error) {
	s, err := load(r, maxEntries)
	if err != nil {
		return nil, fmt.Errorf("model: loading a schedule: %w", err)
	}
	return s, nil
}

func load(r io.Reader, entries int) (*table, error) {
	file := bufio.NewReader(r)
	if err := readHeader(file); err != nil {
		return nil, err
	}
	zipped, err := gzip.NewReader(file)
	if err != nil {
		return nil, unexpected(err)
	}
	zipped.Multistream(false)
	d := decoder{in: bufio.NewReader(zipped), entries: entries}
	d.nodes = d.get("number of nodes", 0, 0, entries)
	ticks := d.get("number of ticks", 0, 0, entries)
	d.spend(ticks + 1)
	if d.err != nil {
		return nil, d.err
	}
	s, now := newTable(d.nodes), new(tick)
	for ; now.time <= ticks; now.time++ {
		d.getTick(now)
		if d.err != nil {
			return nil, fmt.Errorf("time %d: %w", now.time, d.err)
		}
		s.add(now)
	}
	// Reaching the end of the compressed stream also verifies its checksum.
	for _, rest := range []*bufio.Reader{d.in, file} {
		if _, err := rest.ReadByte(); err == nil {
			return nil, errors.New("data follows the last tick")
		} else if !errors.Is(err, io.EOF) {
			return nil, err
		}
	}
	return s, nil
}

func readHeader(file *bufio.Reader) error {
	header, err := file.Peek(len(fileMagic) + 1)
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return err
	case err != nil || string(header[:len(fileMagic)]) != fileMagic:
		return errors.New("this is not a schedule file")
	case header[len(fileMagic)] != fileVersion:
		return fmt.Errorf("the file has version %d, and this release reads version %d", header[len(fileMagic)], fileVersion)
	}
	_, err = file.Discard(len(header))
	return err
}

func unexpected(err error) error {
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}

// A decoder keeps its first error, after which every number is 0.
type decoder struct {
	in      *bufio.Reader
	nodes   int
	entries int // how many more the file may hold
	last    lastValues
	err     error
}

// get returns base plus the next number, which must come to between lo and hi.
func (d *decoder) get(what string, base, lo, hi int) int {
	if d.err != nil {
		return 0
	}
	step, err := binary.ReadVarint(d.in)
	switch {
	case err != nil:
		d.err = unexpected(err)
	case step < int64(lo)-int64(base) || step > int64(hi)-int64(base):
		d.err = fmt.Errorf("the %s is %d, outside %d to %d", what, int64(base)+step, lo, hi)
	default:
		return base + int(step)
	}
	return 0
}

func (d *decoder) spend(entries int) {
	if d.entries -= entries; d.entries < 0 && d.err == nil {
		d.err = errors.New("the schedule has too many entries")
	}
}

func (d *decoder) getTick(now *tick) {
	epoch := d.get("epoch", now.config.Epoch, now.config.Epoch, math.MaxInt)
	if now.begins = now.time == 0 || epoch > now.config.Epoch; now.begins {
		flags := now.config.Participants[:0]
		for d.spend(d.nodes); d.err == nil && len(flags) < d.nodes; {
			flags = append(flags, d.get("participant flag", 0, 0, 1) == 1)
		}
		now.config = Config{epoch, flags}
	}
	if now.time > 0 {
		d.getActive(now)
		d.getStale(now)
	}
}

func (d *decoder) getActive(now *tick) {
	count := d.get("number of active nodes", 0, 0, d.nodes)
	d.spend(count)
	now.active = now.active[:0]
	for least := 0; d.err == nil && len(now.active) < count; least = d.last.active + 1 {
		d.last.active = d.get("active node", d.last.active, least, d.nodes-1)
		now.active = append(now.active, int32(d.last.active))
	}
}

func (d *decoder) getStale(now *tick) {
	count := d.get("number of stale reads", 0, 0, maxEntries)
	d.spend(count)
	now.stale = now.stale[:0]
	for k := 0; d.err == nil && k < count; k++ {
		d.last.reader = d.get("reading node", d.last.reader, 0, d.nodes-1)
		d.last.source = d.get("node that is read", d.last.source, 0, d.nodes-1)
		d.last.sent = d.get("time of a stale value", d.last.sent, 0, now.time-2)
		now.stale = append(now.stale, staleRead{int32(d.last.reader), int32(d.last.source), int32(d.last.sent)})
		if d.err == nil && k > 0 && byPair(now.stale[k-1], now.stale[k]) >= 0 {
			d.err = errors.New("the stale reads are out of order")
		}
	}
}
