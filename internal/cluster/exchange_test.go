package cluster

import (
	"bytes"
	"errors"
	"math"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"
)

// An end is a link whose packets stay in its outbox until a test moves them.
type end struct {
	*link
	outbox, sent, delivered [][]byte // the first is guarded by the link's mu
}

func newEnd() *end {
	e := new(end)
	publish, deliver := func(p []byte) { e.outbox = append(e.outbox, p) }, func(m []byte) { e.delivered = append(e.delivered, m) }
	e.link = newLink(5, publish, deliver, nil)
	return e
}

func (e *end) takePackets() (packets [][]byte) {
	e.mu.Lock()
	defer e.mu.Unlock()
	packets, e.outbox = e.outbox, nil
	return packets
}

// Whatever became of earlier packets, each message arrives once, whole and in its turn.
func TestLinkDeliversInOrder(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		ends := [2]*end{newEnd(), newEnd()}
		defer ends[0].close()
		defer ends[1].close()
		var underWay [2][][]byte
		for range rapid.IntRange(0, 80).Draw(t, "events") {
			side := rapid.IntRange(0, 1).Draw(t, "side")
			from, to := ends[side], ends[1-side]
			underWay[side] = append(underWay[side], from.takePackets()...)
			event, place := rapid.IntRange(0, 4).Draw(t, "event"), rapid.IntRange(0, 1000).Draw(t, "place")
			switch {
			case event == 0:
				from.sent = append(from.sent, rapid.SliceOfN(rapid.Byte(), 1, 12).Draw(t, "message"))
				from.send(from.sent[len(from.sent)-1])
			case event == 1:
				from.timeOut()
			case len(underWay[side]) > 0:
				packet := slices.Clone(underWay[side][place%len(underWay[side])])
				if event == 2 {
					packet[place%len(packet)]++
					packet = packet[:len(packet)-place%3]
				}
				to.receive(packet)
			}
		}
		for range 200 {
			for side, from := range ends {
				from.timeOut()
				for _, packet := range from.takePackets() {
					ends[1-side].receive(packet)
				}
			}
		}
		for side, e := range ends {
			if pending, _ := e.backlog(); pending || !slices.EqualFunc(e.sent, ends[1-side].delivered, bytes.Equal) {
				t.Fatalf("%v was sent, %v arrived, and pending is %v", e.sent, ends[1-side].delivered, pending)
			}
		}
	})
}

func TestSlowLinkSendsNothingTwice(t *testing.T) {
	t.Parallel()
	from, to, message, carried := newEnd(), newEnd(), []byte("several fragments long"), 0
	defer from.close()
	defer to.close()
	from.send(message)
	for range 20 {
		from.timeOut()
	}
	for line := from.takePackets(); len(line) > 0; line = append(line[1:], from.takePackets()...) {
		_, data, _ := parsePacket(line[0])
		carried += len(data)
		to.receive(line[0])
		for _, answer := range to.takePackets() {
			from.receive(answer)
		}
	}
	if carried != len(message) || len(to.delivered) != 1 {
		t.Errorf("%d bytes carried %d messages of %d", carried, len(to.delivered), len(message))
	}
}

// A full window on a line of a given rate and delay has a round trip of max(delay, window/rate).
func TestWindowFollowsTheLine(t *testing.T) {
	t.Parallel()
	const delay = 20 * time.Millisecond
	p := pace{window: firstWindow}
	p.observe(delay)
	for _, rate := range []float64{1e9, 625e3, 100e3, 5e6} {
		for range 100 {
			p.resize(p.window/4, p.window, max(delay, time.Duration(float64(p.window)/rate*1e9)))
		}
		if want := min(rate*(delay+queueTarget).Seconds(), largestWindow); math.Abs(float64(p.window)/want-1) > 0.01 {
			t.Errorf("at %g bytes a second the window is %d, want %g", rate, p.window, want)
		}
	}
}

func TestOtherFormatsAreRefused(t *testing.T) {
	t.Parallel()
	data := encode(notice{Job: "j"})
	if n, err := decode[notice](data); err != nil || n.Job != "j" {
		t.Errorf("got %v and %v", n, err)
	}
	data[0]++
	if _, err := decode[notice](data); !errors.Is(err, errFormat) {
		t.Errorf("got %v", err)
	}
}

func TestDamagedRowsNeverPanic(t *testing.T) {
	t.Parallel()
	s := generate(t, "web", 40, 1)
	rapid.Check(t, func(t *rapid.T) {
		var batch rowBatch
		for i := 10; i < 20; i++ {
			cols, values := s.a.Row(i)
			batch.add(i, cols, values)
		}
		merger := rowMerger{assignRows: assignRows{Nodes: 40, Own: slices.Clone(batch.Nodes), Entries: len(batch.Values)}}
		numbers := rapid.SampledFrom([]int32s{batch.Nodes, batch.Lengths, batch.Offsets}).Draw(t, "field")
		numbers[rapid.IntRange(0, len(numbers)-1).Draw(t, "at")] = rapid.Int32().Draw(t, "number")
		if merger.add(batch) != nil {
			return
		}
		if rows, err := merger.finish(); err == nil && !slices.Equal(gather(rows.nodes, rows.own), merger.Own) {
			t.Fatalf("the share has the nodes %v", gather(rows.nodes, rows.own))
		}
	})
}
