package model

import (
	"fmt"
	"math/rand/v2"
	"slices"
)

// Faults says how far a [Random] schedule strays from the static, synchronous one,
// which the zero value gives.
type Faults struct {
	Idle        float64 // chance that a node does not activate at a tick
	Delay       int     // a message is late by 0 to Delay ticks, all equally likely
	Loss        float64 // chance that a message never arrives
	Reorder     float64 // chance that a message is accepted although a newer one overtook it
	Duplicate   float64 // chance that a message is accepted again, 1 to Delay+1 ticks later
	EpochLength int     // mean number of ticks in an epoch; 0 is one epoch for ever
	Churn       float64 // chance that a node leaves or joins when the epoch changes
}

// Random returns a seeded schedule in which each node sends its state to every
// node at every tick, over a network with the given faults. All nodes take part
// in epoch 0. It takes time and space in proportion to nodes² × ticks.
func Random(nodes, ticks int, seed uint64, faults Faults) (Schedule, error) {
	if err := checkSize(nodes, ticks); err != nil {
		return nil, err
	}
	if pairs := float64(nodes) * float64(nodes); (pairs+1)*float64(ticks+1) > maxEntries {
		return nil, fmt.Errorf("model: %d nodes and %d ticks are too many for a random schedule", nodes, ticks)
	}
	if err := faults.check(); err != nil {
		return nil, err
	}
	net := network{
		Faults: faults, rng: rand.New(rand.NewPCG(seed, 0)), nodes: nodes, ticks: ticks,
		latest: make([]int32, nodes*nodes), inFlight: map[int][]message{},
	}
	s := newTable(nodes)
	now := &tick{begins: true, config: Config{0, everyone(nodes)}}
	s.add(now)
	for now.time = 1; now.time <= ticks; now.time++ {
		net.reconfigure(now)
		net.send(now.time)
		net.deliver(now)
		s.add(now)
	}
	return s, nil
}

func everyone(nodes int) []bool { return slices.Repeat([]bool{true}, nodes) }

func (f Faults) check() error {
	for _, p := range []float64{f.Idle, f.Loss, f.Reorder, f.Duplicate, f.Churn} {
		if !(p >= 0 && p <= 1) {
			return fmt.Errorf("model: a chance of %v is outside 0 to 1", p)
		}
	}
	if f.Delay < 0 || f.Delay > maxEntries || f.EpochLength < 0 {
		return fmt.Errorf("model: a delay of %d or an epoch length of %d is out of range", f.Delay, f.EpochLength)
	}
	return nil
}

type network struct {
	Faults
	rng          *rand.Rand
	nodes, ticks int
	latest       []int32           // β, by reader and then source
	inFlight     map[int][]message // by time of arrival
}

type message struct {
	pair, sent int32
	insists    bool // accepted even if it is older than what the reader has
}

func (n *network) happens(chance float64) bool { return n.rng.Float64() < chance }

func (n *network) reconfigure(now *tick) {
	now.active = now.active[:0]
	for i := range n.nodes {
		if !n.happens(n.Idle) {
			now.active = append(now.active, int32(i))
		}
	}
	if now.begins = n.EpochLength > 0 && n.rng.IntN(n.EpochLength) == 0; now.begins {
		now.config.Epoch++
		for i, in := range now.config.Participants {
			now.config.Participants[i] = in != n.happens(n.Churn)
		}
	}
}

// send posts the states of time t − 1, which can be read from time t.
func (n *network) send(t int) {
	post := func(arrival int, m message) {
		if arrival <= n.ticks {
			n.inFlight[arrival] = append(n.inFlight[arrival], m)
		}
	}
	for pair := range int32(len(n.latest)) {
		if n.happens(n.Loss) {
			continue
		}
		arrival := t + n.rng.IntN(n.Delay+1)
		post(arrival, message{pair, int32(t - 1), n.happens(n.Reorder)})
		if n.happens(n.Duplicate) {
			post(arrival+1+n.rng.IntN(n.Delay+1), message{pair, int32(t - 1), true})
		}
	}
}

func (n *network) deliver(now *tick) {
	// Newest first, so that an old message that insists is the one that is seen.
	for _, m := range slices.Backward(n.inFlight[now.time]) {
		if m.insists || m.sent > n.latest[m.pair] {
			n.latest[m.pair] = m.sent
		}
	}
	delete(n.inFlight, now.time)
	now.stale = now.stale[:0]
	for pair, sent := range n.latest {
		if int(sent) != now.time-1 {
			now.stale = append(now.stale, staleRead{int32(pair / n.nodes), int32(pair % n.nodes), sent})
		}
	}
}
