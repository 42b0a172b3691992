package cluster

import (
	"encoding/binary"
	"hash/crc32"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
)

// A link is one end of a reliable, ordered channel over NATS, which by itself may drop
// messages, limits their size, and cuts off a receiver that falls behind. JetStream would
// resend too, but after a fixed time and with a fixed window, and from a copy of every row
// that counts against the account's storage.
//
// A link cuts messages into numbered fragments, with a sliding window and cumulative
// acknowledgements as in TCP. No timer resends a fragment. It is sent again only when a later
// packet is known to have arrived without it, as in RACK (RFC 8985), and the timer sends an
// empty packet to find that out. So a line that is merely slow carries nothing twice.
//
// It is safe for concurrent use.
type link struct {
	publish    func(packet []byte)
	packetSize int
	deliver    func(message []byte)
	wake       chan<- struct{} // is notified when fragments are acknowledged, or the other end is gone
	opened     time.Time

	mu       sync.Mutex
	waiting  [][]byte   // the messages, or rests of them, for which the window has no room yet
	inFlight []fragment // from the oldest that is not acknowledged
	flight   int        // their bytes
	acked    uint64     // the number of inFlight[0]
	pace     pace
	clock    time.Duration // the last stamp
	timer    *time.Timer
	misses   int // timeouts since the last answer

	expected uint64              // the number of the next fragment to take in
	early    map[uint64]fragment // those that came before their turn
	partial  []byte              // of the message that is coming in

	probedAt time.Time // of the oldest probe since which nothing has come, or zero
	heard    bool      // something has come from the other end
	gone     bool      // the server has said that nobody listens there
	closed   bool
}

// A fragment is a piece of a message.
type fragment struct {
	data   []byte
	last   bool
	stamp  time.Duration // of the last packet that carried it
	flight int           // the link's, once this was first sent
}

// A packetHeader follows the format byte. After it come a fragment, if there is one, and a
// CRC-32C of them all. A packet has either a Stamp, which asks for an answer, or an Echo.
type packetHeader struct {
	Number   uint64        // of the fragment
	Expected uint64        // acknowledges all fragments before it
	Stamp    time.Duration // since the sender opened the link
	Echo     time.Duration // the stamp of the packet that this one answers
	Last     bool
}

// packetOverhead bounds what a packet adds to its fragment.
const packetOverhead = 64

func newLink(packetSize int, publish, deliver func([]byte), wake chan<- struct{}) *link {
	l := &link{
		publish: publish, packetSize: packetSize, deliver: deliver, wake: wake,
		opened: time.Now(), pace: pace{window: firstWindow}, early: map[uint64]fragment{},
	}
	l.timer = time.AfterFunc(longestTimeout, l.timeOut)
	return l
}

// send queues a message, which must not be empty or change afterwards. It does not wait.
func (l *link) send(message []byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.closed {
		l.waiting = append(l.waiting, message)
		l.fillWindow()
	}
}

func (l *link) sendEnvelope(e envelope) { l.send(encode(e)) }

// fillWindow sends the fragments for which there is room. The caller holds mu.
func (l *link) fillWindow() {
	for len(l.waiting) > 0 && l.flight < l.pace.window {
		if len(l.inFlight) == 0 {
			l.timer.Reset(l.pace.timeout(0))
		}
		// Several fragments to a window keep the line busy while acknowledgements return.
		rest := l.waiting[0]
		size := min(len(rest), l.packetSize, l.pace.window/4)
		l.flight += size
		l.inFlight = append(l.inFlight, fragment{data: rest[:size], last: size == len(rest), flight: l.flight})
		l.transmit(len(l.inFlight) - 1)
		l.waiting[0] = rest[size:]
		if size == len(rest) {
			l.waiting[0] = nil
			l.waiting = l.waiting[1:]
		}
	}
}

// transmit sends inFlight[k].
func (l *link) transmit(k int) {
	f := &l.inFlight[k]
	f.stamp = l.nextStamp()
	l.emit(packetHeader{Number: l.acked + uint64(k), Stamp: f.stamp, Last: f.last}, f.data)
}

// nextStamp never returns the same time twice, however coarse the clock is.
func (l *link) nextStamp() time.Duration {
	l.clock = max(l.clock+1, time.Since(l.opened))
	return l.clock
}

func (l *link) emit(header packetHeader, data []byte) {
	header.Expected = l.expected
	packet := append(make([]byte, 0, len(data)+packetOverhead), format)
	packet, _ = binary.Append(packet, binary.LittleEndian, header) // it is of fixed size
	packet = append(packet, data...)
	l.publish(binary.LittleEndian.AppendUint32(packet, crc32.Checksum(packet, castagnoli)))
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// parsePacket is the inverse of [link.emit]. It reports whether the packet is intact.
func parsePacket(packet []byte) (header packetHeader, data []byte, ok bool) {
	end := len(packet) - crc32.Size
	if end < 1 || packet[0] != format || crc32.Checksum(packet[:end], castagnoli) != binary.LittleEndian.Uint32(packet[end:]) {
		return header, nil, false
	}
	size, err := binary.Decode(packet[1:end], binary.LittleEndian, &header)
	return header, packet[1+size : end], err == nil
}

// timeOut asks what has arrived, if an acknowledgement is overdue.
func (l *link) timeOut() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.inFlight) > 0 {
		l.emit(packetHeader{Stamp: l.nextStamp()}, nil)
		l.misses++
		l.timer.Reset(l.pace.timeout(l.misses))
	}
}

// receive takes in a packet, and delivers the messages that it completes. Calls must not overlap.
func (l *link) receive(packet []byte) {
	header, data, ok := parsePacket(packet)
	if !ok {
		return
	}
	var whole [][]byte
	l.mu.Lock()
	if !l.closed {
		l.probedAt, l.heard = time.Time{}, true
		whole = l.reassemble(header, data)
		if header.Stamp != 0 {
			l.emit(packetHeader{Echo: header.Stamp}, nil)
		}
		l.acknowledge(header)
	}
	l.mu.Unlock()
	for _, message := range whole {
		l.deliver(message)
	}
}

// reassemble returns the messages that a fragment makes whole.
func (l *link) reassemble(header packetHeader, data []byte) (whole [][]byte) {
	if len(data) > 0 && header.Number >= l.expected {
		l.early[header.Number] = fragment{data: data, last: header.Last}
	}
	for f, found := l.early[l.expected]; found; f, found = l.early[l.expected] {
		delete(l.early, l.expected)
		l.expected++
		if l.partial == nil {
			l.partial = f.data[:len(f.data):len(f.data)]
		} else {
			l.partial = append(l.partial, f.data...)
		}
		if f.last {
			whole, l.partial = append(whole, l.partial), nil
		}
	}
	return whole
}

// acknowledge drops the fragments that have arrived, and resends one that evidently has not.
func (l *link) acknowledge(header packetHeader) {
	count := header.Expected - l.acked
	if count > uint64(len(l.inFlight)) {
		return // a later packet has overtaken this one
	}
	trip := max(1, time.Since(l.opened)-header.Echo)
	if header.Echo != 0 {
		l.pace.observe(trip)
		l.misses = 0
	}
	for _, f := range l.inFlight[:count] {
		if f.stamp == header.Echo {
			l.pace.resize(len(f.data), f.flight, trip)
		}
		l.flight -= len(f.data)
	}
	clear(l.inFlight[:count])
	l.inFlight, l.acked = l.inFlight[count:], header.Expected
	lost := len(l.inFlight) > 0 && l.inFlight[0].stamp < header.Echo
	if lost {
		l.transmit(0)
	}
	if lost || count > 0 {
		l.timer.Reset(l.pace.timeout(0))
		l.fillWindow()
		notify(l.wake)
	}
}

// backlog reports whether anything is not yet acknowledged, and whether more is
// queued than the window takes.
func (l *link) backlog() (pending, congested bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.inFlight) > 0, len(l.waiting) > 0
}

// probe asks the other end for a sign of life.
func (l *link) probe() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.probedAt.IsZero() {
		l.probedAt = time.Now()
	}
	l.emit(packetHeader{Stamp: l.nextStamp()}, nil)
}

// noListener takes the server's word that nobody is subscribed at the other end. Of a new
// link, the server may only not have heard yet from the other servers of its cluster.
func (l *link) noListener() {
	const newFor = time.Second
	l.mu.Lock()
	defer l.mu.Unlock()
	l.gone = l.heard || time.Since(l.opened) > newFor
	notify(l.wake)
}

// health returns for how long probes have had no answer, and whether the server has said
// that the other end is not there.
func (l *link) health() (silence time.Duration, gone bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.probedAt.IsZero() {
		silence = time.Since(l.probedAt)
	}
	return silence, l.gone
}

func (l *link) close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.closed, l.waiting, l.inFlight = true, nil, nil
	l.timer.Stop()
}

// A switchboard is one subscription that serves many links, since a server may allow a
// client only a few. It is safe for concurrent use.
type switchboard struct {
	conn         *connection
	subscription *nats.Subscription
	links        sync.Map // by the subject on which they receive
}

// openSwitchboard listens on the data connection for a subject, which may have wildcards.
func openSwitchboard(conn *connection, subject string) (s *switchboard, err error) {
	s = &switchboard{conn: conn}
	s.subscription, err = conn.data.Subscribe(subject, func(m *nats.Msg) {
		const noResponders = "503"
		switch l, found := s.links.Load(m.Subject); {
		case !found:
		case m.Header.Get("Status") == noResponders:
			l.(*link).noListener()
		default:
			l.(*link).receive(m.Data)
		}
	})
	return s, err
}

// connect returns a link that sends on one subject and receives on another.
func (s *switchboard) connect(out, in string, deliver func([]byte), wake chan<- struct{}) *link {
	// Naming a subject for replies makes the server say when nobody is subscribed.
	publish := func(packet []byte) { _ = s.conn.data.PublishRequest(out, in, packet) } // or it is sent again
	l := newLink(s.conn.payloadSize(), publish, deliver, wake)
	s.links.Store(in, l)
	return l
}

// disconnect closes the link that receives on a subject.
func (s *switchboard) disconnect(in string) {
	if l, found := s.links.LoadAndDelete(in); found {
		l.(*link).close()
	}
}

func (s *switchboard) close() {
	_ = s.subscription.Unsubscribe() // fails only if the connection is closed
	for in := range s.links.Range {
		s.disconnect(in.(string))
	}
}
