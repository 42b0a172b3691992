package cluster

import "time"

const (
	// The window is the bytes that may be on their way unacknowledged. The largest keeps a
	// slow receiver from becoming a slow consumer, which the server would cut off, and still
	// fills 10 Gbit/s at a round trip of 1 ms.
	leastWindow, firstWindow, largestWindow = 8 << 10, 64 << 10, 1536 << 10
	// queueTarget is how long packets may wait in the queues along their way, which the
	// renewals of leases may have to share. It is the target of LEDBAT (RFC 6817).
	queueTarget = 100 * time.Millisecond
	// Bounds on the wait for an acknowledgement, after which a link asks for one.
	shortestTimeout, longestTimeout = 5 * time.Millisecond, time.Second
)

// A pace is what a link has measured of its round trips, and the window that suits them.
type pace struct {
	window            int
	shortest          time.Duration // of all round trips: the time without queues
	smooth, variation time.Duration
}

// observe takes in the round trip of a packet.
func (p *pace) observe(trip time.Duration) {
	if p.smooth == 0 {
		p.shortest, p.smooth, p.variation = trip, trip, trip/2
	}
	// The running means of RFC 6298.
	p.variation += ((p.smooth - trip).Abs() - p.variation) / 4
	p.smooth += (trip - p.smooth) / 8
	p.shortest = min(p.shortest, trip)
}

// resize sets the window from a fragment of the given size. It was acknowledged after trip,
// and flight bytes were on their way once it had been sent. So the line carries at least
// flight/trip, and the window that keeps the queues at their target is
//
//	flight/trip · (shortest + queueTarget).
//
// While the queues are shorter than that, the window at most doubles in each round trip.
func (p *pace) resize(size, flight int, trip time.Duration) {
	allowed := p.shortest + queueTarget
	fitting := int(min(float64(flight)*allowed.Seconds()/trip.Seconds(), largestWindow))
	switch {
	case trip > allowed:
		p.window = max(leastWindow, min(p.window, fitting))
	case fitting > p.window:
		p.window = min(p.window+size, fitting)
	}
}

// timeout returns how long to wait for an acknowledgement, after so many waits in vain.
func (p *pace) timeout(misses int) time.Duration {
	first := max(shortestTimeout, p.smooth+4*p.variation)
	return max(first, min(first<<min(misses, 8), longestTimeout))
}
